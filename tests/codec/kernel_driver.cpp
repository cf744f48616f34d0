// Checks every kernel of the CPU that it runs on, and that the best is the one named by argv[1].

#include <iostream>
#include <string_view>

#include "tests/codec/kernel_check.h"

int main(int argc, char** argv) {
  using mendfs::codec::Kernel;
  namespace test = mendfs::codec::test;

  const std::string_view expected = argc == 2 ? argv[1] : "";
  std::cout << "chose " << Kernel::best().name() << ", expected " << expected << '\n';
  bool passed = Kernel::best().name() == expected;
  for (const Kernel kernel : Kernel::supported()) {
    const bool right =
        test::multiplies_like_the_schoolbook(kernel) && !test::first_length_unlike_portable(kernel);
    std::cout << kernel.name() << (right ? " is right\n" : " is WRONG\n");
    passed = passed && right;
  }
  return passed ? 0 : 1;
}
