#include "tests/simulator/reshaping.h"

#include <fmt/format.h>

#include "fs/admin/attach.h"
#include "fs/admin/domains.h"
#include "fs/admin/layout_change.h"
#include "fs/admin/rebalance.h"
#include "fs/admin/remove.h"
#include "fs/state/policy.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

constexpr std::size_t kMostSimulatedDisks = 9;

std::size_t widest_layout(fs::Volume& volume) {
  const fs::Metadata::Lock state = volume.metadata.lock();
  std::size_t widest = 0;
  for (const std::uint32_t id : state->settings.layouts_in_use()) {
    widest = std::max<std::size_t>(widest, state->layouts.at(id)->layout().n());
  }
  return widest;
}

}  // namespace

std::string Reshaping::text() const {
  constexpr std::array kNames = {"new volume layout", "new file layout", "growth", "removal",
                                 "new domains"};
  return fmt::format("{} ({})", kNames.at(static_cast<std::size_t>(kind)), layout.spec());
}

void Reshaping::carry_out(fs::Volume& volume, const std::function<stdfs::path()>& fresh_disk) {
  const std::vector<backend::DiskStatus> disks = volume.pool.disks();
  const auto grow_to = [&](std::size_t count) {
    while (volume.pool.disks().size() < count) {
      fs::attach_disk(volume, fresh_disk(), false);
    }
  };
  const bool waits = (choice >> 40) % 2 == 0;
  const bool is_first = !std::exchange(has_begun, true);

  if (kind == Kind::kRemove) {
    if (is_first) {
      // A removal that leaves too few disks for a layout is refused.
      grow_to(widest_layout(volume) + 1);
      fs::remove_disk(volume, disks[choice % disks.size()].member.path, keep_going);
    }
  } else if (kind == Kind::kGrow || kind == Kind::kDomains) {
    if (kind == Kind::kGrow && is_first) grow_to(std::min(disks.size() + 1, kMostSimulatedDisks));
    for (std::size_t i = 0; kind == Kind::kDomains && i < disks.size(); ++i) {
      fs::set_domain(volume, {disks[i].member.path}, std::to_string((choice >> (2 * i)) % 4));
    }
    fs::set_rebalancing(volume, true);
    if (waits) fs::finish_rebalancing(volume, keep_going);
  } else {
    grow_to(layout.n());
    const std::vector<meta::Entry> files =
        volume.metadata.lock()->tree.list(InodeId::kRoot, 0, SIZE_MAX);
    const bool is_of_file = kind == Kind::kFileLayout && !files.empty();
    fs::change_layout(volume, is_of_file ? files[choice % files.size()].inode.id : InodeId::kRoot,
                      layout, keep_going);
    if (waits) fs::finish_recoding(volume, keep_going);
  }
}

std::size_t losses_survived(fs::Volume& volume) {
  const fs::Metadata::Lock state = volume.metadata.lock();
  std::size_t losses = SIZE_MAX;
  for (const std::uint32_t id : state->settings.layouts_in_use()) {
    losses = std::min(losses, state->layouts.at(id)->layout().distance() - 1);
  }
  return losses;
}

std::string unfinished_moves(fs::Volume& volume) {
  std::string found;
  for (const backend::DiskStatus& disk : volume.pool.disks()) {
    if (disk.member.is_draining) found += disk.member.path.native() + " is still being drained\n";
  }
  if (volume.rebalancer.is_wanted()) found += "it is still being rebalanced\n";

  const fs::Metadata::Lock state = volume.metadata.lock();
  const std::vector<meta::Extent> extents = state->extents.page({}, INT32_MAX);
  const std::vector<std::uint32_t> wanted = fs::wanted_layouts(*state, extents);
  for (std::size_t i = 0; i < extents.size(); ++i) {
    if (state->segments.layout_of(extents[i].segment) == wanted[i]) continue;
    found += fmt::format("segment {} has data that wants another layout\n", extents[i].segment);
  }
  return found;
}

}  // namespace mendfs::testing
