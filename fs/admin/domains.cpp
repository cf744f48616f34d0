#include "fs/admin/domains.h"

#include <fmt/format.h>
#include <set>

#include "backend/base/text.h"
#include "backend/segment/domains.h"
#include "fs/admin/membership.h"

namespace mendfs::fs {
namespace {

constexpr std::size_t kLongestDomainName = 64;

std::string why_groups_do_not_fit(const codec::Layout& layout) {
  std::vector<std::size_t> sizes;
  for (const codec::Layout::Group& group : backend::separate_groups(layout)) {
    sizes.push_back(group.size());
  }
  if (sizes.empty()) return layout.spec() + " has no local groups";
  return fmt::format("the groups of {} have {} shards, and do not fit in the domains",
                     layout.spec(), fmt::join(sizes, ", "));
}

}  // namespace

void expect_domain_name(const std::string& name) {
  if (!name.empty() && name.size() <= kLongestDomainName && printable(name) == name) return;
  throw Error(EINVAL,
              fmt::format("a domain's name is 1 to {} bytes of printable text, such as shelf-1",
                          kLongestDomainName));
}

std::uint64_t CapacityWatch::total_bytes() const {
  return backend::Placement(volume_.pool)
      .capacity(volume_.metadata.volume_code()->layout())
      .total_bytes;
}

void CapacityWatch::warn_of_loss(std::vector<std::string>& warnings) const {
  const std::uint64_t now = total_bytes();
  if (now >= before_ - before_ / 100) return;
  warnings.push_back(fmt::format(
      "the volume now holds {}, where it held {}, because its shards follow the failure domains; "
      "to have the space back, even out the domains' sizes, or run `mendfs domain clear`",
      size_text(now), size_text(before_)));
}

std::vector<std::string> set_domain(Volume& volume, const std::vector<std::filesystem::path>& paths,
                                    const std::string& name) {
  if (!name.empty()) expect_domain_name(name);
  volume.access.expect_writable();
  const MaintenanceLock maintenance = volume.relocator.lock();
  const std::vector<backend::DiskStatus> disks = volume.pool.disks();
  std::vector<backend::Member> members;
  for (const std::filesystem::path& path : paths) {
    const backend::DiskStatus* const disk = disk_at(disks, path);
    if (disk == nullptr) throw no_such_disk(path);
    members.emplace_back(disk->member).domain = name;
  }
  volume.access.begin_changes();
  const CapacityWatch watch(volume);
  {
    // Block commits so that this is all one record. Files can be read meanwhile.
    const auto held = volume.committer.hold();
    std::set<std::uint64_t> segments;
    for (const backend::Member& member : members) {
      const Metadata::Lock state = volume.metadata.lock();
      state->catalogue.put(member);
      volume.pool.update(member);
      std::ranges::copy(state->segments.on_disk(number_of(member.id)),
                        std::inserter(segments, segments.end()));
    }
    for (const std::uint64_t number : segments) {
      if (const auto segment = volume.metadata.find_segment(number)) {
        volume.metadata.lock()->catalogue.note_exposure(*segment);
      }
    }
  }
  volume.committer.flush();
  std::vector<std::string> warnings;
  watch.warn_of_loss(warnings);
  return warnings;
}

std::vector<std::string> set_domain_policy(Volume& volume, backend::DomainPolicy policy) {
  volume.access.expect_writable();
  std::vector<std::string> warnings;
  if (policy == backend::DomainPolicy::kLocal) {
    const backend::Placement placement(volume.pool.disks(), policy);
    const std::vector<Code> codes = volume.metadata.wanted_codes();
    for (const Code& code : codes) {
      if (!placement.keeps_groups_together(code->layout())) {
        warnings.push_back(why_groups_do_not_fit(code->layout()));
      }
    }
    if (warnings.size() == codes.size()) {
      throw Error(EINVAL, warnings.front() + "; see `mendfs domain set` and `mendfs layout set`");
    }
    for (std::string& warning : warnings) warning += ", so its shards are spread";
  }
  volume.access.begin_changes();
  volume.metadata.lock()->settings.put(meta::Choice::kDomainPolicy,
                                       static_cast<std::int64_t>(policy));
  const CapacityWatch watch(volume);
  volume.pool.set_domain_policy(policy);
  volume.committer.flush();
  watch.warn_of_loss(warnings);
  return warnings;
}

}  // namespace mendfs::fs
