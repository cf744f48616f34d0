#include "backend/disk/label.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "backend/disk/blocks.h"

namespace mendfs::backend {
namespace {

constexpr std::string_view kLabelMagic = "mendfsLB";
constexpr std::uint32_t kKnownFeatures = 0;
constexpr std::size_t kHashedBytes = kBlockBytes - sizeof(Sha256);

}  // namespace

Bytes encode(const Label& label) {
  ByteWriter out;
  out.put(bytes_of(kLabelMagic)).put(kFormatVersion).put(kKnownFeatures);
  out.put(label.volume).put(label.disk).put(label.epoch.number).put(label.epoch.id);
  out.put(label.next_disk);
  out.pad_to(kHashedBytes);
  return out.put(sha256(out.bytes())).bytes();
}

std::optional<Label> decode_label(ByteView bytes) {
  if (bytes.size() != kBlockBytes ||
      !std::ranges::equal(sha256(bytes.first(kHashedBytes)), bytes.subspan(kHashedBytes))) {
    return std::nullopt;
  }
  ByteReader in(bytes);
  if (!std::ranges::equal(in.take(kLabelMagic.size()), bytes_of(kLabelMagic))) return std::nullopt;
  if (const auto version = in.take<std::uint32_t>(); version != kFormatVersion) {
    throw Error(ENOTSUP, fmt::format("its label is of format {}, and this mendfs reads format {}; "
                                     "use a newer mendfs",
                                     version, kFormatVersion));
  }
  if (const std::uint32_t unknown = in.take<std::uint32_t>() & ~kKnownFeatures; unknown != 0) {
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
  return label;
}

LabelCopies read_label(Directory& directory) {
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
    const std::optional<Label> label = decode_label(block.bytes().first(size));
    if (!label) continue;
    ++copies.intact;
    if (!copies.label || label->epoch.number > copies.label->epoch.number) copies.label = label;
  }
  if (!copies.label) failure.throw_if_failed();
  return copies;
}

void write_label(Directory& directory, const Label& label) {
  const Bytes bytes = encode(label);
  for (const std::string name : kLabelNames) {
    const std::string staged = name + ".new";
    const auto file = directory.open(staged, Access::kCreate);
    file->write(0, bytes);
    file->sync();
    directory.rename(staged, name);
  }
  directory.sync_folder(".");
}

void erase_label(Directory& directory) {
  for (const std::string name : kLabelNames) {
    directory.remove(name);
    directory.remove(name + ".new");
  }
  directory.sync_folder(".");
}

}  // namespace mendfs::backend
