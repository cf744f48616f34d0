#include "codec/analysis/span.h"

#include <algorithm>
#include <utility>

namespace mendfs::codec {

Span::Span(const Matrix& vectors)
    : vectors_(vectors.field(), vectors.columns(), vectors.rows()),
      basis_(vectors.field(), vectors.rows() + 1, vectors.rows()) {
  for (std::size_t r = 0; r < vectors.rows(); ++r) {
    for (std::size_t c = 0; c < vectors.columns(); ++c) vectors_(c, r) = vectors(r, c);
  }
}

bool Span::add(std::size_t column) {
  constexpr std::size_t kRowOverhead = 12;
  const Field& field = basis_.field();
  const std::span<Element> rest = basis_.row(rank());
  std::ranges::copy(vectors_.row(column), rest.begin());
  work_ += 2 * (rest.size() + kRowOverhead) + rank();
  for (std::size_t row = 0; row < rank(); ++row) {
    const std::size_t pivot = pivots_[row];
    if (rest[pivot] == 0) continue;
    field.add_multiple(rest.subspan(pivot), basis_.row(row).subspan(pivot), rest[pivot]);
    work_ += rest.size() - pivot + kRowOverhead;
  }

  const auto lead = std::ranges::find_if(rest, [](Element entry) { return entry != 0; });
  if (lead == rest.end()) return false;
  field.scale(rest, field.negate(field.inverse(*lead)));
  pivots_.push_back(static_cast<std::size_t>(lead - rest.begin()));
  return true;
}

std::size_t Span::take_work() { return std::exchange(work_, 0); }

}  // namespace mendfs::codec
