#pragma once

#include <string_view>

#include "codec/kernels/pass.h"
#include "codec/transform.h"

namespace mendfs::codec {

struct Kernel::Implementation {
  std::string_view name;
  void (*run)(const kernels::Pass&);
  bool runs_on_this_cpu;
};

}  // namespace mendfs::codec
