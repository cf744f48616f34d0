#include "codec/families/registry.h"

#include <array>

#include "codec/families/ledc.h"
#include "codec/families/lrc.h"
#include "codec/families/mirror.h"
#include "codec/families/reed_solomon.h"
#include "codec/families/tamo_barg.h"

namespace mendfs::codec {

std::span<const Family> families() {
  static const std::array all{mirror_family(), reed_solomon_family(), lrc_family(),
                              tamo_barg_family(), ledc_family()};
  return all;
}

}  // namespace mendfs::codec
