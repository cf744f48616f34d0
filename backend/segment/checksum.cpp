#include "backend/segment/checksum.h"

#include <endian.h>
#include <xxhash.h>
#if defined(__x86_64__)
#include <xxh_x86dispatch.h>
#endif

#include <algorithm>
#include <cstring>

#include "backend/disk/label.h"

namespace mendfs::backend {
namespace {

constexpr std::string_view kHeaderMagic = "mendfsSH";
constexpr std::size_t kMaxSpecBytes = 4000;

ByteWriter& put_identity(ByteWriter& out, const Uuid& volume, const ShardName& shard) {
  return out.put(volume)
      .put(shard.segment.epoch_id)
      .put(shard.segment.number)
      .put(static_cast<std::uint16_t>(shard.segment.kind))
      .put(static_cast<std::uint16_t>(shard.index));
}

}  // namespace

Checksummer::Checksummer(const Identity& identity, const ShardName& shard)
    : shard_(static_cast<std::uint32_t>(shard.index)) {
  ByteWriter name;
  const ByteView bytes = put_identity(name, identity.volume, shard).bytes();
  salt_ = XXH3_64bits(bytes.data(), bytes.size());
  if (identity.key) {
    key_ =
        identity.key->derive("mendfs segment", bytes.first(bytes.size() - sizeof(std::uint16_t)));
  }
}

Nonce Checksummer::nonce_for(std::uint64_t position) const {
  Nonce nonce{};
  const std::uint32_t shard = htole32(shard_);
  position = htole64(position);
  std::memcpy(nonce.data(), &shard, sizeof shard);
  std::memcpy(&nonce[sizeof shard], &position, sizeof position);
  return nonce;
}

Checksummer::Checksum Checksummer::checksum_for(const std::uint8_t* block,
                                                std::uint64_t position) const {
  const Checksum place = {htole64(salt_), htole64(position)};
  const XXH128_hash_t hash =
      XXH3_128bits_withSeed(block, kPayloadBytes, XXH3_64bits(place.data(), sizeof place));
  return {htole64(hash.low64), htole64(hash.high64)};
}

std::uint64_t Checksummer::apply(std::uint8_t* block, std::uint64_t position) const {
  if (key_) {
    std::ranges::copy(encrypt(*key_, nonce_for(position), {block, kPayloadBytes}),
                      block + kPayloadBytes);
  } else {
    std::memcpy(block + kPayloadBytes, checksum_for(block, position).data(), kChecksumBytes);
  }
  return digest_term(block);
}

bool Checksummer::verify_and_decrypt(std::uint8_t* block, std::uint64_t position) const {
  if (!key_) return verify(block, position);
  Tag tag{};
  std::memcpy(tag.data(), block + kPayloadBytes, kChecksumBytes);
  return decrypt(*key_, nonce_for(position), {block, kPayloadBytes}, tag);
}

bool Checksummer::verify(const std::uint8_t* block, std::uint64_t position) const {
  if (key_) return verify_and_decrypt(Bytes(block, block + kBlockBytes).data(), position);
  return std::memcmp(block + kPayloadBytes, checksum_for(block, position).data(), kChecksumBytes) ==
         0;
}

std::uint64_t Checksummer::digest_term(const std::uint8_t* block) {
  std::uint64_t low = 0;
  std::memcpy(&low, block + kPayloadBytes, sizeof low);
  return le64toh(low);
}

Blocks make_header(const Identity& identity, const Segment& segment, std::size_t index) {
  const ShardName name{segment.id, index};
  const std::string spec = segment.layout().spec().substr(0, kMaxSpecBytes);
  ByteWriter out;
  out.put(bytes_of(kHeaderMagic)).put(kFormatVersion).put(std::uint32_t{0});
  put_identity(out, identity.volume, name)
      .put(static_cast<std::uint32_t>(segment.cell_rows))
      .put(static_cast<std::uint16_t>(spec.size()))
      .put(bytes_of(spec))
      .pad_to(kPayloadBytes);
  Blocks header(1);
  std::ranges::copy(out.bytes(), header.at(0));
  Checksummer(identity, name).apply(header.at(0), 0);
  return header;
}

std::optional<Uuid> volume_in_headers(Directory& disk) {
  const Blocks header(1);
  for (const ShardName& name : shards_in(disk, kLogFolder)) {
    if (disk.open(name.path(), Access::kRead)->read(0, header.bytes()) != kBlockBytes) continue;
    Identity identity;
    ByteReader(header.bytes().subspan(kHeaderMagic.size() + 8)).take_into(identity.volume);
    if (Checksummer(identity, name).verify(header.at(0), 0)) return identity.volume;
  }
  return std::nullopt;
}

bool holds_intact_shard(Disk& disk, const Identity& identity, const Segment& segment,
                        std::size_t index) {
  constexpr std::uint64_t kBlocksAtOnce = 256;
  const ShardName name{segment.id, index};
  const Checksummer checksummer(identity, name);
  const std::uint64_t end = block_of_row(segment.rows);
  std::uint64_t digest = 0;
  for (std::uint64_t first = 0; first < end; first += kBlocksAtOnce) {
    const Blocks blocks(std::min(kBlocksAtOnce, end - first));
    if (disk.read(name.path(), first, blocks, Access::kReadUncached) < blocks.count()) return false;
    for (std::size_t i = 0; i < blocks.count(); ++i) {
      if (!checksummer.verify(blocks.at(i), first + i)) return false;
      if (first + i > 0) digest += Checksummer::digest_term(blocks.at(i));
    }
  }
  return segment.shards.at(index).digest.value_or(digest) == digest;
}

}  // namespace mendfs::backend
