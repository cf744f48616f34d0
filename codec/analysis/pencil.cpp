#include "codec/analysis/pencil.h"

#include <algorithm>
#include <utility>

namespace mendfs::codec {
namespace {

std::size_t work_to_scan(std::size_t places) { return 4 * places + 16; }

}  // namespace

PencilScanner::PencilScanner(const Field& field) : field_(field) {
  for (std::size_t a = 1; a < field.order(); ++a) {
    negated_inverses_[a] = field.negate(field.inverse(static_cast<Element>(a)));
  }
}

std::span<const PencilScanner::Mix> PencilScanner::scan(std::span<const Element> u,
                                                        std::span<const Element> v,
                                                        std::size_t heaviest, Budget& budget) {
  // A combination weighs as much as the votes against it.
  std::size_t cast = 0;
  std::size_t most = 0;
  std::size_t place = 0;
  for (; place < u.size() && cast - most <= heaviest; ++place) {
    if ((u[place] | v[place]) == 0) continue;
    const std::uint16_t ballot =
        v[place] == 0 ? kForVAlone : field_.multiply(u[place], negated_inverses_[v[place]]);
    ballots_[cast++] = ballot;
    most = std::max<std::size_t>(most, ++votes_[ballot]);
  }
  budget.spend(work_to_scan(place));

  light_.clear();
  for (const std::uint16_t ballot : std::span(ballots_).first(cast)) {
    const std::size_t votes = std::exchange(votes_[ballot], 0);
    if (votes == 0 || cast - votes > heaviest) continue;
    light_.push_back(ballot == kForVAlone ? Mix{0, 1} : Mix{1, static_cast<Element>(ballot)});
  }
  return light_;
}

std::size_t PencilScanner::work(std::size_t length, std::size_t heaviest) {
  return work_to_scan(std::min(length, 2 * heaviest + 4));
}

}  // namespace mendfs::codec
