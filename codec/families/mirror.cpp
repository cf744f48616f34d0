#include "codec/families/mirror.h"

namespace mendfs::codec {

NamedCode read_mirror(SpecReader& spec) {
  const std::size_t copies = spec.number("the number of copies");
  spec.expect_end();
  if (copies == 0) spec.refuse("it needs at least one copy");
  const std::vector<Element> ones(copies, 1);
  return {std::to_string(copies), {Matrix(Field::bytes(), 1, copies, ones), {}, copies}};
}

}  // namespace mendfs::codec
