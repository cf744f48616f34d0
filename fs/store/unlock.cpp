#include "fs/store/unlock.h"

#include <algorithm>

namespace mendfs::fs {
namespace {

using backend::KeySlot;

/// Each costs a run of scrypt, and a forged label may offer any.
constexpr std::size_t kMostSlotsTried = 6;

Error needs_key() {
  return {
      ENOKEY,
      "the volume is encrypted; give its passphrase with --key-file F, or run this on a terminal"};
}

/// Each once. Those that most disks agree on come first.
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

std::unique_ptr<backend::Pool> unlocked_pool(
    const Uuid& volume, const Options& options, const std::optional<KeySlot>& at_home,
    const std::function<std::vector<KeySlot>()>& on_disks) {
  const auto pool_with = [&](std::shared_ptr<const backend::MasterKey> key) {
    return std::make_unique<backend::Pool>(backend::Identity{volume, std::move(key)},
                                           options.open_directory, options.io_timeout);
  };
  if (!options.passphrase && at_home) throw needs_key();
  if (!options.passphrase) return pool_with(nullptr);

  const auto attempt = [&](const KeySlot& slot) -> std::unique_ptr<backend::Pool> {
    auto key = backend::MasterKey::unwrap(slot, volume, *options.passphrase);
    if (!key) return nullptr;
    auto pool = pool_with(std::move(key));
    pool->set_key_slot(slot);
    return pool;
  };
  if (auto pool = at_home ? attempt(*at_home) : nullptr) return pool;
  const std::vector<KeySlot> slots = likeliest(on_disks());
  for (const KeySlot& slot : slots) {
    if (auto pool = slot != at_home ? attempt(slot) : nullptr) return pool;
  }
  if (!at_home && slots.empty()) {
    throw Error(EINVAL, "the volume is not encrypted; leave out the key");
  }
  throw wrong_key();
}

Error wrong_key() {
  return {EKEYREJECTED, "wrong key: that is not this volume's passphrase; nothing was changed"};
}

std::vector<KeySlot> key_slots_of(const backend::Pool& pool) {
  std::vector<KeySlot> slots;
  for (const backend::DiskStatus& disk : pool.disks()) {
    if (disk.key_slot) slots.push_back(*disk.key_slot);
  }
  return slots;
}

void expect_present_key(const backend::Pool& pool, const std::optional<KeySlot>& at_home) {
  std::vector<KeySlot> slots = key_slots_of(pool);
  if (at_home) slots.push_back(*at_home);
  for (const KeySlot& slot : slots) {
    if (!pool.key_slot()) throw needs_key();
    if (slot.generation <= pool.key_slot()->generation) continue;
    throw Error(EKEYREJECTED,
                "wrong key: that is a former passphrase of this volume; give the one that it was "
                "changed to");
  }
}

}  // namespace mendfs::fs
