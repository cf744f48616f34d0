#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "tests/codec/spec_invariants.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string fault =
      mendfs::codec::test::fault_in_spec({reinterpret_cast<const char*>(data), size});
  if (fault.empty()) return 0;
  std::fprintf(stderr, "This spec is mishandled: %s\n", fault.c_str());
  std::abort();
}
