#include "fs/reshape/domains.h"

#include <fmt/format.h>

#include "backend/base/text.h"
#include "backend/segment/domains.h"
#include "fs/reshape/membership.h"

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

void set_domain(Store& store, Repairer& repairer, const std::vector<std::filesystem::path>& paths,
                const std::string& name) {
  if (!name.empty()) expect_domain_name(name);
  store.expect_writable();
  const auto turn = repairer.take_turn();
  const std::vector<backend::DiskStatus> disks = store.pool().disks();
  std::vector<backend::Member> members;
  for (const std::filesystem::path& path : paths) {
    const backend::DiskStatus* const disk = disk_at(disks, path);
    if (disk == nullptr) throw no_such_disk(path);
    members.emplace_back(disk->member).domain = name;
  }
  {
    const Metadata::Lock state = store.lock();
    for (const backend::Member& member : members) state->catalogue.put(member);
    state->catalogue.review_domains();
  }
  for (const backend::Member& member : members) store.pool().update(member);
  store.committer().commit();
}

std::vector<std::string> set_domain_policy(Store& store, backend::DomainPolicy policy) {
  store.expect_writable();
  std::vector<std::string> warnings;
  if (policy == backend::DomainPolicy::kLocal) {
    const backend::Placement placement(store.pool().disks(), policy);
    const std::vector<Code> codes = store.wanted_codes();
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
  store.lock()->settings.put(meta::Choice::kDomainPolicy, static_cast<std::int64_t>(policy));
  store.pool().set_domain_policy(policy);
  store.committer().commit();
  return warnings;
}

}  // namespace mendfs::fs
