#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace mendfs::fs {

inline constexpr std::string_view kAccessAclName = "system.posix_acl_access";
inline constexpr std::string_view kDefaultAclName = "system.posix_acl_default";

/// A POSIX access control list, as Linux puts it in an extended attribute. The kernel enforces it;
/// this keeps it in step with the mode.
class Acl {
 public:
  /// Throws Error(EINVAL) unless it has one entry each for the owner, the group and others, and a
  /// mask if it names anybody.
  explicit Acl(std::string_view attribute);

  [[nodiscard]] std::string attribute() const;

  /// True if the mode bits can express the whole ACL.
  [[nodiscard]] bool is_minimal() const { return entries_.size() == 3; }

  /// The nine bits of a mode. The middle three are those of the mask, if there is one.
  [[nodiscard]] std::uint32_t permissions() const;
  void set_permissions(std::uint32_t mode);

 private:
  struct Entry {
    std::uint16_t tag;
    std::uint16_t permissions;
    std::uint32_t id;
  };

  /// Where in a mode the permissions of `entry` stand, or -1.
  [[nodiscard]] int shift_of(const Entry& entry) const;

  std::vector<Entry> entries_;
};

}  // namespace mendfs::fs
