#include "backend/disk/label.h"

#include <fmt/core.h>
#include <openssl/crypto.h>

#include <algorithm>
#include <bit>
#include <tuple>

#include "backend/disk/blocks.h"

namespace mendfs::backend {
namespace {

constexpr std::string_view kLabelMagic = "mendfsLB";
constexpr std::uint32_t kEncrypted = 1;
/// Set in every new label, to lock out older releases. They would replay records of schema 3 into
/// tables of another shape, and would delete what is set aside.
constexpr std::uint32_t kStamps = 2;
/// Likewise. Older releases would miss the data in the log, and the marks of later checkpoints.
constexpr std::uint32_t kLoggedData = 4;
constexpr std::uint32_t kKnownFeatures = kEncrypted | kStamps | kLoggedData;
constexpr std::size_t kLastCommitOffset = 160;
constexpr std::size_t kHashedBytes = kBlockBytes - sizeof(Sha256);
constexpr std::size_t kSignedBytes = kHashedBytes - sizeof(Sha256);
constexpr std::string_view kLabelPurpose = "mendfs label";

bool is_signed_with(ByteView bytes, const MasterKey& key) {
  return CRYPTO_memcmp(key.derive(kLabelPurpose, bytes.first(kSignedBytes)).data(),
                       &bytes[kSignedBytes], sizeof(Sha256)) == 0;
}

std::uint64_t key_generation(const Label& label) {
  return label.key_slot ? label.key_slot->generation : 0;
}

}  // namespace

Bytes encode(const Label& label, const MasterKey* key) {
  if (label.key_slot.has_value() != (key != nullptr)) {
    throw Error(ENOKEY, "a label needs both its key and its key slot, or neither");
  }
  ByteWriter out;
  out.put(bytes_of(kLabelMagic)).put(kFormatVersion);
  out.put(kStamps | kLoggedData | (label.key_slot ? kEncrypted : 0));
  out.put(label.volume).put(label.disk).put(label.epoch.number).put(label.epoch.id);
  out.put(label.next_disk);
  if (const std::optional<KeySlot>& slot = label.key_slot) {
    out.put(slot->generation).put(slot->cost).put(slot->salt).put(slot->wrapped).put(slot->tag);
  }
  out.pad_to(kLastCommitOffset);
  out.put(label.last_commit.epoch_id).put(label.last_commit.record).pad_to(kSignedBytes);
  if (key != nullptr) out.put(key->derive(kLabelPurpose, out.bytes()));
  out.pad_to(kHashedBytes);
  return out.put(sha256(out.bytes())).bytes();
}

std::optional<Label> decode_label(ByteView bytes, const MasterKey* key) {
  if (bytes.size() != kBlockBytes ||
      !std::ranges::equal(sha256(bytes.first(kHashedBytes)), bytes.subspan(kHashedBytes))) {
    return std::nullopt;
  }
  if (key != nullptr && !is_signed_with(bytes, *key)) return std::nullopt;
  ByteReader in(bytes);
  if (!std::ranges::equal(in.take(kLabelMagic.size()), bytes_of(kLabelMagic))) return std::nullopt;
  if (const auto version = in.take<std::uint32_t>(); version != kFormatVersion) {
    throw Error(ENOTSUP, fmt::format("its label is of format {}, and this mendfs reads format {}; "
                                     "use a newer mendfs",
                                     version, kFormatVersion));
  }
  const auto features = in.take<std::uint32_t>();
  if (const std::uint32_t unknown = features & ~kKnownFeatures; unknown != 0) {
    throw Error(ENOTSUP, fmt::format("its label needs feature {}, which this mendfs lacks; "
                                     "use a newer mendfs",
                                     std::countr_zero(unknown)));
  }
  Label label;
  in.take_into(label.volume);
  in.take_into(label.disk);
  label.epoch.number = in.take<std::uint64_t>();
  label.epoch.id = in.take<std::uint64_t>();
  label.next_disk = in.take<std::uint32_t>();
  if ((features & kEncrypted) != 0) {
    KeySlot& slot = label.key_slot.emplace();
    slot.generation = in.take<std::uint64_t>();
    slot.cost = in.take<std::uint32_t>();
    in.take_into(slot.salt);
    in.take_into(slot.wrapped);
    in.take_into(slot.tag);
  }
  ByteReader rest(bytes.subspan(kLastCommitOffset));
  label.last_commit.epoch_id = rest.take<std::uint64_t>();
  label.last_commit.record = rest.take<std::uint64_t>();
  return label;
}

LabelCopies read_label(Directory& directory, const MasterKey* key) {
  LabelCopies copies;
  Failure failure;
  for (const char* name : kLabelNames) {
    const Blocks block(1);
    std::size_t size = 0;
    try {
      size = directory.open(name, Access::kReadUncached)->read(0, block.bytes());
    } catch (const Error& error) {
      if (is_local_shortage(error.code())) throw;
      if (error.code() != ENOENT) failure = Failure::current();
    }
    const std::optional<Label> label = decode_label(block.bytes().first(size), key);
    if (!label) continue;
    const auto age = [](const Label& one) {
      return std::tuple(one.epoch.number, one.last_commit.record, key_generation(one));
    };
    if (!copies.label || key_generation(*label) == key_generation(*copies.label)) ++copies.intact;
    if (!copies.label || age(*label) > age(*copies.label)) copies.label = label;
  }
  if (!copies.label) failure.throw_if_failed();
  return copies;
}

void replace_file(Directory& directory, const std::string& name, ByteView bytes) {
  const std::string staged = name + ".new";
  auto file = directory.open(staged, Access::kCreate);
  file->write(0, bytes);
  file->sync();
  // Some file systems cannot rename an open file.
  file.reset();
  directory.rename(staged, name);
}

void write_label(Directory& directory, const Label& label, const MasterKey* key) {
  const Bytes bytes = encode(label, key);
  for (const char* name : kLabelNames) replace_file(directory, name, bytes);
  directory.sync_folder(".");
}

bool has_shard_folders(Directory& directory) {
  return directory.stat(kDataFolder) || directory.stat(kLogFolder);
}

void erase_label(Directory& directory) {
  for (const std::string name : kLabelNames) {
    directory.remove(name);
    directory.remove(name + ".new");
  }
  directory.sync_folder(".");
}

}  // namespace mendfs::backend
