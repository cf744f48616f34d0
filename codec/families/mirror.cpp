#include "codec/families/mirror.h"

namespace mendfs::codec {

static Recipe read_mirror(SpecReader& spec) {
  const std::size_t copies = spec.number("the number of copies");
  spec.expect_end();
  if (copies == 0) spec.refuse("it needs at least one copy");
  const std::vector<Element> ones(copies, 1);
  return {std::to_string(copies),
          [=] { return Code{Matrix(Field::bytes(), 1, copies, ones), {}, copies}; }};
}

Family mirror_family() { return {"mirror", "", {"mirror:3"}, read_mirror}; }

}  // namespace mendfs::codec
