#include "codec/advice/narrower.h"

#include <algorithm>

#include "codec/advice/shapes.h"

namespace mendfs::codec {

std::optional<Layout> narrower_layout(const Layout& layout, std::size_t width) {
  const std::size_t losses = layout.distance() - 1;
  if (width <= losses || losses == 0) return std::nullopt;
  const std::size_t k = std::min(layout.k(), width - losses);
  return Layout::from_spec(reed_solomon_shape(k + losses, k).spec);
}

}  // namespace mendfs::codec
