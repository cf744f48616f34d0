#include "codec/families/mirror.h"

namespace mendfs::codec {
namespace {

Recipe read_mirror(SpecReader& spec) {
  const std::size_t copies = spec.number("the number of copies");
  spec.expect_end();
  if (copies == 0) spec.refuse("it needs at least one copy");
  return {std::to_string(copies), [=] { return mirror(Field::bytes(), copies); }};
}

}  // namespace

Code mirror(const Field& field, std::size_t copies) {
  const std::vector<Element> ones(copies, 1);
  return systematic_code(Matrix(field, 1, copies, ones), {}, copies);
}

Family mirror_family() {
  return {"mirror",
          "Whole copies. The simplest layout and the quickest to repair, but the most costly in "
          "space. Good for two or three disks.",
          {"mirror:3", "mirror:2"},
          read_mirror};
}

}  // namespace mendfs::codec
