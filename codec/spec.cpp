#include "codec/spec.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "codec/families/registry.h"

namespace mendfs::codec {
namespace {

const Family& read_family(SpecReader& spec) {
  const std::string name = spec.word();
  std::vector<std::string_view> names;
  for (const Family& family : families()) {
    if (family.name == name) {
      spec.suggest(family.examples.front());
      spec.expect(':');
      return family;
    }
    names.push_back(family.name);
  }
  spec.refuse(fmt::format("it must start with a family ({})", fmt::join(names, ", ")));
}

}  // namespace

Layout NamedCode::layout() const {
  return {spec, code.generator.rows(), code.generator.cells(), code.groups, code.distance};
}

NamedCode construct(std::string_view spec) {
  SpecReader reader(spec, "lrc:8+2+2");
  const Family& family = read_family(reader);
  const Recipe recipe = family.read(reader);
  return {fmt::format("{}:{}", family.name, recipe.arguments), recipe.build()};
}

}  // namespace mendfs::codec
