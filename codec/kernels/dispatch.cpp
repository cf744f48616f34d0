#include "codec/kernels/dispatch.h"

#include <vector>

namespace mendfs::codec {
namespace {

/// The kernels of this architecture, fastest first.
std::vector<Kernel::Implementation> probe_cpu() {
#if defined(__x86_64__)
  // These also ask whether the operating system saves the wide registers.
  __builtin_cpu_init();
  const bool gfni = __builtin_cpu_supports("gfni");
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw");
  const bool avx2 = __builtin_cpu_supports("avx2");
  const bool ssse3 = __builtin_cpu_supports("ssse3");
#endif
  return {
#if defined(__x86_64__)
      {"gfni-avx512", kernels::run_gfni_avx512, gfni && avx512},
      {"gfni-avx2", kernels::run_gfni_avx2, gfni && avx2},
      {"avx512bw", kernels::run_avx512bw, avx512},
      {"avx2", kernels::run_avx2, avx2},
      {"ssse3", kernels::run_ssse3, ssse3},
#elif defined(__aarch64__)
      {"neon", kernels::run_neon, true},
#endif
      {"portable", kernels::run_portable, true},
  };
}

}  // namespace

std::span<const Kernel> Kernel::supported() {
  static const std::vector<Implementation> implementations = probe_cpu();
  static const std::vector<Kernel> usable = [] {
    std::vector<Kernel> found;
    for (const Implementation& implementation : implementations) {
      if (implementation.runs_on_this_cpu) found.push_back(Kernel(implementation));
    }
    return found;
  }();
  return usable;
}

std::optional<Kernel> Kernel::named(std::string_view name) {
  for (const Kernel kernel : supported()) {
    if (kernel.name() == name) return kernel;
  }
  return std::nullopt;
}

std::string_view Kernel::name() const { return implementation_->name; }

}  // namespace mendfs::codec
