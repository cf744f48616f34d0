#include "backend/segment/verifier.h"

#include <algorithm>
#include <cstring>

#include "backend/segment/checksum.h"

namespace mendfs::backend {

Verifier::Verifier(const Pool& pool, Segment segment, std::uint64_t first_row)
    : pool_(&pool),
      segment_(std::move(segment)),
      next_row_(first_row),
      available_(segment_.available(pool, ShardState::kMissing)),
      digests_(segment_.shards.size()),
      fully_verified_(codec::first_indices(first_row == 0 ? segment_.shards.size() : 0)) {}

void Verifier::note(ShardFault fault) {
  const auto known = std::ranges::find(findings_.faults, fault.shard, &ShardFault::shard);
  if (known == findings_.faults.end()) {
    findings_.faults.push_back(fault);
  } else {
    known->state = std::max(known->state, fault.state);
  }
}

std::uint64_t Verifier::step(std::uint64_t max_bytes) {
  const std::uint64_t height = std::clamp<std::uint64_t>(
      max_bytes / (segment_.shards.size() * kBlockBytes), 1, background_window_rows(segment_));
  const Rows rows{next_row_, std::min(height, segment_.rows - next_row_)};
  const codec::IndexSet shards = segment_.available(*pool_, ShardState::kMissing);
  Window window(*pool_, segment_, rows, IoClass::kBackground);
  window.fetch(shards);
  for (const ShardFault& fault : window.faults()) note(fault);
  findings_.interrupted |= window.was_interrupted() || shards != available_;
  for (const Window::Band& band : window.bands(shards)) check_band(window, band, rows.count);
  if (next_row_ == 0) check_headers(shards);
  next_row_ = rows.end();
  return window.bytes_read();
}

void Verifier::check_headers(const codec::IndexSet& shards) {
  std::vector<std::tuple<std::size_t, std::shared_ptr<bool>, Job>> checks;
  for (const std::size_t i : codec::indices_of(shards)) {
    auto verified = std::make_shared<bool>();
    auto check = [verified, identity = pool_->identity(),
                  name = ShardName{segment_.id, i}](Disk& disk) {
      const Blocks header(1);
      *verified = disk.read(name.path(), 0, header, Access::kReadUncached) == 1 &&
                  Checksummer(identity, name).verify(header.at(0), 0);
    };
    checks.emplace_back(i, verified,
                        pool_->submit(segment_.shards[i].disk, IoClass::kBackground, check));
  }
  for (const auto& [i, verified, job] : checks) {
    const Failure failure = job.wait();
    if (failure ? failure.code == EIO : !*verified) note({i, ShardState::kCorrupt});
  }
}

void Verifier::check_band(const Window& window, const Window::Band& band,
                          std::uint64_t window_rows) {
  const codec::Planner& planner = *segment_.planner;
  fully_verified_ &= band.good;
  for (const std::size_t i : codec::indices_of(fully_verified_)) {
    for (std::uint64_t row = band.rows.first; row < band.rows.end(); ++row) {
      digests_[i] += Checksummer::digest_term(window.block(i, row));
    }
  }

  if (!planner.decodable(band.good)) {
    const codec::Selection lost{
        codec::first_indices(segment_.layout().k()) & ~planner.derivable(band.good).symbols, {}};
    std::vector<Loss>& losses = findings_.losses;
    if (losses.empty() || losses.back().lost != lost ||
        losses.back().rows.end() != band.rows.first) {
      losses.push_back({{band.rows.first, 0}, lost});
    }
    losses.back().rows.count += band.rows.count;
  }

  const auto equations = planner.check(band.good);
  const std::vector<std::size_t> redundant = codec::indices_of(equations->yields.shards);
  std::vector<Blocks> expected;
  for (std::size_t i = 0; i < redundant.size(); ++i) expected.emplace_back(window_rows);
  window.apply(*equations, band.rows, expected);
  for (std::uint64_t row = band.rows.first; row < band.rows.end(); ++row) {
    bool holds = true;
    for (std::size_t i = 0; i < redundant.size() && holds; ++i) {
      holds = std::memcmp(expected[i].at(row - next_row_), window.block(redundant[i], row),
                          kPayloadBytes) == 0;
    }
    if (holds) continue;
    std::vector<Rows>& mismatches = findings_.mismatches;
    if (mismatches.empty() || mismatches.back().end() != row) mismatches.push_back({row, 0});
    ++mismatches.back().count;
  }
}

Findings Verifier::finish() {
  findings_.interrupted |= segment_.available(*pool_, ShardState::kMissing) != available_;
  std::vector<std::size_t> failed_digests;
  codec::IndexSet matched_digests;
  for (const std::size_t i : codec::indices_of(fully_verified_)) {
    const std::optional<std::uint64_t>& digest = segment_.shards[i].digest;
    if (digest && *digest != digests_[i]) failed_digests.push_back(i);
    matched_digests[i] = digest == digests_[i];
  }
  // A shard with valid checksums is marked wrong only if both the parity and its digest fail.
  if (!findings_.mismatches.empty() && !failed_digests.empty() &&
      segment_.planner->decodable(matched_digests)) {
    for (const std::size_t i : failed_digests) note({i, ShardState::kWrong});
    findings_.mismatches.clear();
  } else {
    findings_.doubted_digests = failed_digests;
  }
  return std::move(findings_);
}

}  // namespace mendfs::backend
