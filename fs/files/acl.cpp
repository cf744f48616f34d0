#include "fs/files/acl.h"

#include <endian.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

#include <algorithm>
#include <cstring>

#include "backend/base/error.h"

namespace mendfs::fs {

Acl::Acl(std::string_view attribute) {
  posix_acl_xattr_header header{};
  posix_acl_xattr_entry entry{};
  if (attribute.size() % sizeof entry != sizeof header) throw Error(EINVAL);
  std::memcpy(&header, attribute.data(), sizeof header);
  for (std::size_t at = sizeof header; at < attribute.size(); at += sizeof entry) {
    std::memcpy(&entry, &attribute[at], sizeof entry);
    entries_.push_back({le16toh(entry.e_tag), le16toh(entry.e_perm), le32toh(entry.e_id)});
  }
  const auto count = [this](int tag) { return std::ranges::count(entries_, tag, &Entry::tag); };
  const auto masks = count(ACL_MASK);
  const auto named = count(ACL_USER) + count(ACL_GROUP);
  if (le32toh(header.a_version) != POSIX_ACL_XATTR_VERSION || count(ACL_USER_OBJ) != 1 ||
      count(ACL_GROUP_OBJ) != 1 || count(ACL_OTHER) != 1 || masks > 1 ||
      (named > 0 && masks == 0) || 3 + masks + named != std::ssize(entries_) ||
      std::ranges::max(entries_, {}, &Entry::permissions).permissions > 7) {
    throw Error(EINVAL);
  }
}

std::string Acl::attribute() const {
  const posix_acl_xattr_header header{htole32(POSIX_ACL_XATTR_VERSION)};
  std::string bytes(reinterpret_cast<const char*>(&header), sizeof header);
  for (const auto& [tag, permissions, id] : entries_) {
    const posix_acl_xattr_entry entry{htole16(tag), htole16(permissions), htole32(id)};
    bytes.append(reinterpret_cast<const char*>(&entry), sizeof entry);
  }
  return bytes;
}

int Acl::shift_of(const Entry& entry) const {
  if (entry.tag == ACL_USER_OBJ) return 6;
  if (entry.tag == (is_minimal() ? ACL_GROUP_OBJ : ACL_MASK)) return 3;
  return entry.tag == ACL_OTHER ? 0 : -1;
}

std::uint32_t Acl::permissions() const {
  std::uint32_t mode = 0;
  for (const Entry& entry : entries_) {
    if (const int shift = shift_of(entry); shift >= 0) mode |= entry.permissions << shift;
  }
  return mode;
}

void Acl::set_permissions(std::uint32_t mode) {
  for (Entry& entry : entries_) {
    if (const int shift = shift_of(entry); shift >= 0) entry.permissions = (mode >> shift) & 7;
  }
}

}  // namespace mendfs::fs
