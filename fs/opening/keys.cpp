#include "fs/opening/keys.h"

#include <algorithm>

namespace mendfs::fs {
namespace {

using backend::KeySlot;

/// Each slot costs a run of scrypt, and forged labels could offer any number.
constexpr std::size_t kMostSlotsTried = 6;

/// The distinct slots, commonest first.
std::vector<KeySlot> likeliest(const std::vector<KeySlot>& slots) {
  std::vector<KeySlot> distinct;
  for (const KeySlot& slot : slots) {
    if (std::ranges::count(distinct, slot) == 0) distinct.push_back(slot);
  }
  std::ranges::stable_sort(distinct, std::greater(),
                           [&](const KeySlot& slot) { return std::ranges::count(slots, slot); });
  distinct.resize(std::min(distinct.size(), kMostSlotsTried));
  return distinct;
}

}  // namespace

Unlocked unlock(const Uuid& volume, const Options& options, const std::optional<KeySlot>& at_home,
                const std::function<std::vector<KeySlot>()>& on_disks) {
  if (options.unlocked) return *options.unlocked;
  if (!options.passphrase && at_home) throw needs_key();
  if (!options.passphrase) return {{volume, nullptr}};

  const auto attempt = [&](const KeySlot& slot) {
    return backend::MasterKey::unwrap(slot, volume, *options.passphrase);
  };
  if (auto key = at_home ? attempt(*at_home) : nullptr) return {{volume, std::move(key)}, at_home};
  const std::vector<KeySlot> slots = likeliest(on_disks());
  for (const KeySlot& slot : slots) {
    if (auto key = slot != at_home ? attempt(slot) : nullptr) {
      return {{volume, std::move(key)}, slot};
    }
  }
  if (!at_home && slots.empty()) {
    throw Error(EINVAL, "the volume is not encrypted; leave out the key");
  }
  throw wrong_key();
}

std::optional<KeySlot> present_slot(const Unlocked& unlocked, const Options& options,
                                    const std::vector<KeySlot>& slots) {
  if (!unlocked.slot || slots.empty()) return unlocked.slot;
  const KeySlot present = std::ranges::max(slots, {}, [&](const KeySlot& slot) {
    return std::pair(slot.generation, std::ranges::count(slots, slot));
  });
  if (present == unlocked.slot || options.unlocked ||
      backend::MasterKey::unwrap(present, unlocked.identity.volume, *options.passphrase)) {
    return present;
  }
  throw Error(EKEYREJECTED,
              present.generation > unlocked.slot->generation
                  ? "wrong key: that is a former passphrase of this volume; give the one that it "
                    "was changed to"
                  : "wrong key: that is the passphrase of another copy of this volume; give the "
                    "one that these disks had");
}

Error needs_key() {
  return {
      ENOKEY,
      "the volume is encrypted; give its passphrase with --key-file F, or run this on a terminal"};
}

Error wrong_key() {
  return {EKEYREJECTED, "wrong key: that is not this volume's passphrase; nothing was changed"};
}

}  // namespace mendfs::fs
