#include "codec/families/registry.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "codec/families/ledc.h"
#include "codec/families/lrc.h"
#include "codec/families/mirror.h"
#include "codec/families/reed_solomon.h"
#include "codec/families/tamo_barg.h"

namespace mendfs::codec {

std::span<const Family> families() {
  static constexpr std::array kFamilies{
      Family{"mirror", "mirror:3", read_mirror},
      Family{"rs", "rs:4+2", read_reed_solomon},
      Family{"lrc", "lrc:8+2+2", read_lrc},
      Family{"tamo-barg", "tamo-barg:n=15,k=10,r=4", read_tamo_barg},
      Family{"ledc", "ledc:5@0-3/7@1-6", read_ledc},
  };
  return kFamilies;
}

const Family& read_family(SpecReader& spec) {
  const std::string name = spec.word();
  std::vector<std::string_view> names;
  for (const Family& family : families()) {
    if (family.name == name) {
      spec.suggest(family.example);
      spec.expect(':');
      return family;
    }
    names.push_back(family.name);
  }
  spec.refuse(fmt::format("it must start with a family ({})", fmt::join(names, ", ")));
}

}  // namespace mendfs::codec
