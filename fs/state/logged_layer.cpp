#include "fs/state/logged_layer.h"

#include <algorithm>

namespace mendfs::fs {
namespace {

// In an encrypted volume a row holds the ciphertext, a random salt and the tag. The salt gives each
// row a key of its own, so the nonce can be zero.
constexpr std::string_view kKeyPurpose = "mendfs logged data";
constexpr std::size_t kSaltBytes = sizeof(Uuid);
constexpr std::size_t kTrailerBytes = kSaltBytes + sizeof(backend::Tag);

Bytes place_of(const meta::OverlayRow& row) {
  return ByteWriter().put(static_cast<std::uint64_t>(row.inode)).put(row.start).bytes();
}

}  // namespace

LoggedLayer::LoggedLayer(meta::Database& database, backend::Identity identity, Layer& layer)
    : rows_(database), identity_(std::move(identity)), layer_(layer) {
  for (meta::OverlayRow& row : rows_.all()) {
    // The audit reports such a row.
    if (row.length == 0 || row.start > kEndOfFile || row.length > kEndOfFile - row.start) continue;
    Overlay& overlay = layer_.files[row.inode];
    Piece piece = piece_of(std::move(row));
    count(piece, 1);
    overlay.put(std::move(piece));
  }
}

meta::OverlayRow LoggedLayer::row_of(meta::InodeId inode, const Piece& piece) const {
  const Range range = range_of(piece);
  meta::OverlayRow row{inode, range.from, range.size()};
  if (std::holds_alternative<Range>(piece)) return row;
  Bytes& bytes = row.bytes.emplace();
  // What is left of a damaged row stays damaged: it has no bytes.
  const auto* slice = std::get_if<Slice>(&piece);
  if (slice == nullptr) return row;
  bytes.assign(slice->bytes().begin(), slice->bytes().end());
  if (!identity_.key) return row;
  const Uuid salt = random_uuid();
  const backend::Tag tag =
      backend::encrypt(identity_.key->derive(kKeyPurpose, salt), {}, bytes, place_of(row));
  bytes.insert(bytes.end(), salt.begin(), salt.end());
  bytes.insert(bytes.end(), tag.begin(), tag.end());
  return row;
}

Piece LoggedLayer::piece_of(meta::OverlayRow row) const {
  if (!row.bytes) return Range{row.start, row.start + row.length};
  // No segment has the number 0, so reading this extent fails.
  const meta::Extent unreadable{row.inode, row.start, row.length};
  if (row.bytes->size() != row.length + (identity_.key ? kTrailerBytes : 0)) return unreadable;
  const std::span<std::uint8_t> text = std::span(*row.bytes).first(row.length);
  if (identity_.key) {
    ByteReader trailer(ByteView(*row.bytes).last(kTrailerBytes));
    const backend::CipherKey key = identity_.key->derive(kKeyPurpose, trailer.take(kSaltBytes));
    backend::Tag tag{};
    trailer.take_into(tag);
    if (!backend::decrypt(key, {}, text, tag, place_of(row))) return unreadable;
  }
  return Slice(row.start, text);
}

void LoggedLayer::count(const Piece& piece, int sign) {
  if (std::holds_alternative<Range>(piece)) hole_count_ += sign;
  if (!std::holds_alternative<Slice>(piece)) return;
  data_rows_ += sign;
  data_bytes_ += sign * range_of(piece).size();
}

void LoggedLayer::add(meta::InodeId inode, const Piece& piece) {
  rows_.insert(row_of(inode, piece));
  count(piece, 1);
  layer_.files[inode].put(piece);
}

void LoggedLayer::clear(meta::InodeId inode, Range range) {
  const auto file = layer_.files.find(inode);
  if (file == layer_.files.end()) return;
  auto& pieces = file->second.pieces;
  Overlay cut;
  for (auto it = pieces.upper_bound(range.from);
       it != pieces.end() && range_of(it->second).from < range.to;) {
    const std::uint64_t start = range_of(it->second).from;
    std::holds_alternative<Range>(it->second) ? rows_.erase_hole(inode, start)
                                              : rows_.erase_data(inode, start);
    count(it->second, -1);
    cut.pieces.insert(pieces.extract(it++));
  }
  if (pieces.empty()) layer_.files.erase(file);
  cut.clear(range);
  for (const auto& [end, rest] : cut.pieces) {
    // A copy, so that a few bytes do not keep a whole row's memory.
    const auto* slice = std::get_if<Slice>(&rest);
    add(inode, slice != nullptr ? Slice(slice->start(), slice->bytes()) : rest);
  }
}

void LoggedLayer::put_data(meta::InodeId inode, std::uint64_t start, ByteView bytes) {
  clear(inode, {start, start + bytes.size()});
  add(inode, Slice(start, bytes));
}

void LoggedLayer::put_hole(meta::InodeId inode, Range range) {
  clear(inode, range);
  add(inode, range);
}

Layer LoggedLayer::data() const {
  Layer data;
  for (const auto& [inode, overlay] : layer_.files) {
    for (const auto& [end, piece] : overlay.pieces) {
      if (std::holds_alternative<Slice>(piece)) data.files[inode].put(piece);
    }
  }
  return data;
}

std::multimap<meta::InodeId, Range> LoggedLayer::damaged() const {
  std::multimap<meta::InodeId, Range> ranges;
  for (const auto& [inode, overlay] : layer_.files) {
    for (const auto& [end, piece] : overlay.pieces) {
      if (std::holds_alternative<meta::Extent>(piece)) ranges.emplace(inode, range_of(piece));
    }
  }
  return ranges;
}

std::optional<std::pair<meta::InodeId, Range>> LoggedLayer::first_hole() const {
  for (const auto& [inode, overlay] : layer_.files) {
    for (const auto& [end, piece] : overlay.pieces) {
      if (const auto* hole = std::get_if<Range>(&piece)) return std::pair(inode, *hole);
    }
  }
  return std::nullopt;
}

}  // namespace mendfs::fs
