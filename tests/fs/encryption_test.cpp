#include <gtest/gtest.h>

#include <algorithm>

#include "backend/base/text.h"
#include "backend/segment/checksum.h"
#include "fs/admin/key_change.h"
#include "fs/admin/recover.h"
#include "fs/admin/replace.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using backend::kBlockBytes;

std::vector<std::string> change_passphrase(TestVolume& volume, const char* from, const char* to) {
  return fs::change_key(*volume, backend::Secret(bytes_of(from)), backend::Secret(bytes_of(to)));
}

/// The errno with which that fails, or 0 with the volume open.
int open_with(TestVolume& volume, const char* passphrase) {
  volume.use_passphrase(passphrase);
  return Failure::of([&] { volume.open(); }).code;
}

int recover_with(TestVolume& volume, const char* passphrase) {
  volume.use_passphrase(passphrase);
  return Failure::of([&] { volume.recover(); }).code;
}

/// Every block of every shard file, by the file's name and its place there.
std::map<std::pair<std::string, std::size_t>, Bytes> blocks_on(const TestVolume& volume) {
  std::map<std::pair<std::string, std::size_t>, Bytes> blocks;
  for (const stdfs::path& disk : volume.disks) {
    for (const char* folder : {backend::kDataFolder, backend::kLogFolder}) {
      for (const stdfs::path& file : files_below(disk / folder)) {
        const Bytes bytes = read_file(file);
        for (std::size_t at = 0; at + kBlockBytes <= bytes.size(); at += kBlockBytes) {
          blocks[{file.filename(), at}] = Bytes(&bytes[at], &bytes[at] + kBlockBytes);
        }
      }
    }
  }
  return blocks;
}

bool disks_mention(const TestVolume& volume, std::string_view text) {
  return std::ranges::any_of(volume.disks, [&](const stdfs::path& disk) {
    return std::ranges::any_of(files_below(disk), [&](const stdfs::path& file) {
      const Bytes bytes = read_file(file);
      return !std::ranges::search(bytes, bytes_of(text)).empty();
    });
  });
}

TEST(Encryption, NoNameContentOrPatternIsOnTheDisks) {
  for (const char* passphrase : {static_cast<const char*>(nullptr), "secret"}) {
    TestVolume volume("lrc:4+2+1", 0, passphrase);
    volume.write("salary-list", 0, bytes_of("confidential words"));
    volume.write("same", 0, Bytes(kMiB, 'A'));
    volume->sync();
    volume->committer.checkpoint();
    volume.put("after-the-checkpoint", 10);

    // Without a key, the search must find them.
    for (const char* text : {"salary-list", "confidential words", "after-the-checkpoint",
                             "AAAAAAAA", "SQLite format"}) {
      EXPECT_EQ(disks_mention(volume, text), passphrase == nullptr) << text;
    }
    std::vector<std::uint64_t> words;
    for (const auto& [place, block] : blocks_on(volume)) {
      for (ByteReader in(block); !in.empty();) words.push_back(in.take<std::uint64_t>());
    }
    std::ranges::sort(words);
    EXPECT_EQ(std::ranges::adjacent_find(words) == words.end(), passphrase != nullptr)
        << "whether no 8 bytes repeat";
  }
}

TEST(Encryption, ABlockIsAesGcmUnderItsSegmentsKeyAndItsPlace) {
  // The known answer for a key, a nonce and a block of zeros.
  Bytes text(16);
  EXPECT_EQ(to_hex(backend::encrypt({}, {}, text)), "d0d1c8a799996bf0265b98b5d48ab919");
  EXPECT_EQ(to_hex(text), "cea7403d4d606b6e074ec5d3baf39d18");

  const backend::Identity identity{random_uuid(), backend::MasterKey::generate()};
  const backend::ShardName name{{backend::SegmentKind::kData, 7, 8}, 3};
  const Bytes plain = random_bytes(kBlockBytes, 1);
  Bytes block = plain;
  backend::Checksummer(identity, name).apply(block.data(), 9);

  const backend::CipherKey key = identity.key->derive("mendfs segment", ByteWriter()
                                                                            .put(identity.volume)
                                                                            .put(std::uint64_t{7})
                                                                            .put(std::uint64_t{8})
                                                                            .put(std::uint16_t{1})
                                                                            .bytes());
  Bytes expected = plain;
  std::ranges::copy(
      backend::encrypt(key, {3, 0, 0, 0, 9}, std::span(expected).first(backend::kPayloadBytes)),
      &expected[backend::kPayloadBytes]);
  EXPECT_TRUE(same_bytes(block, expected));
  EXPECT_FALSE(backend::Checksummer({identity.volume, backend::MasterKey::generate()}, name)
                   .verify(block.data(), 9));
}

TEST(Encryption, NoPlaceEverHoldsTwoContentsThroughCrashesRepairsAndMoves) {
  TestVolume volume("rs:2+1", 4, "secret");
  auto seen = blocks_on(volume);
  const auto look = [&] {
    for (const auto& [place, block] : blocks_on(volume)) {
      ASSERT_TRUE(seen.try_emplace(place, block).first->second == block)
          << place.first << " " << place.second;
    }
  };
  for (int round = 0; round < 12; ++round) {
    volume.put("file", 20'000 + round);
    volume.faulty.lose_power_after(1 + round);
    std::ignore = Failure::of([&] {
      volume.write("torn", 0, random_bytes(30'000, round));
      volume->sync();
    });
    volume.crash();
    look();
    volume.faulty.restart();
    volume.open();
    if (round % 3 == 0) stdfs::remove_all(volume.disks[round % 4] / backend::kDataFolder);
    std::ignore = volume.check(true);
    look();
    volume.tidy(fs::GarbageCollector::Urgency::kOutOfSpace);
    look();
  }
  EXPECT_GT(seen.size(), 500);
}

TEST(Encryption, AWrongKeyIsRefusedAsSuchAndChangesNothing) {
  TestVolume volume("rs:2+1", 0, "secret");
  volume.put("file", 10'000);
  volume.close();
  const auto before = fingerprint(volume.scratch.path());
  EXPECT_EQ(open_with(volume, "Secret"), EKEYREJECTED);
  EXPECT_EQ(open_with(volume, nullptr), ENOKEY);
  volume.use_passphrase("Secret");
  EXPECT_EQ(Failure::of([&] {
              std::ignore = fs::repair_closed_volume(volume.lock(), volume.options, keep_going);
            }).code,
            EKEYREJECTED);
  EXPECT_EQ(Failure::of([&] {
              fs::recover_volume(volume.scratch / "other", volume.disks, volume.options);
            }).code,
            EKEYREJECTED);
  EXPECT_EQ(fingerprint(volume.scratch.path()), before);

  stdfs::remove(volume.home / fs::kKeySlotName);
  EXPECT_EQ(open_with(volume, nullptr), ENOKEY);
  EXPECT_EQ(recover_with(volume, nullptr), ENOKEY);
  ASSERT_EQ(recover_with(volume, "secret"), 0);
  volume.open();
  EXPECT_TRUE(volume.holds_everything());

  TestVolume plain("mirror:1");
  plain.close();
  EXPECT_EQ(open_with(plain, "needless"), EINVAL);
}

TEST(Encryption, ATamperedBlockOrLabelIsOneMoreErasureAndIsHealed) {
  TestVolume volume("rs:2+1", 0, "secret");
  volume.put("file", 100'000);
  volume.close();
  // Each is forged as well as one can without the key.
  const stdfs::path shard = volume.shards_on(0).at(0);
  const Bytes original = read_file(shard);
  Bytes forged = original;
  const auto disk = backend::open_posix_directory(volume.disks[0]);
  backend::Label label = backend::read_label(*disk).label.value();
  backend::Checksummer(
      {label.volume},
      backend::ShardName::parse(stdfs::relative(shard, volume.disks[0]).native()).value())
      .apply(&forged[kBlockBytes], 1);
  write_file(shard, forged);
  label.epoch.number += 1000;
  write_file(volume.disks[0] / backend::kLabelNames[0],
             encode(label, backend::MasterKey::generate().get()));

  volume.open();
  EXPECT_TRUE(volume.holds_everything());
  EXPECT_EQ(volume.check(true).faults_left, 0);
  EXPECT_TRUE(same_bytes(read_file(shard), original));
  EXPECT_LT(backend::read_label(*disk).label->epoch.number, 1000);

  // Nor can a disk talk the volume out of its encryption.
  volume.close();
  label.key_slot.reset();
  backend::write_label(*disk, label);
  volume.open();
  EXPECT_TRUE(mentions(volume.status_of(0).reason, "not made with this volume's key"));
}

TEST(Encryption, AChangeOfKeyTouchesNoDataAndReachesADiskThatWasAway) {
  TestVolume volume("rs:2+1", 0, "old");
  volume.put("file", 100'000);
  const auto data_on_disks = [&] {
    std::vector<std::vector<std::string>> data;
    for (const stdfs::path& disk : volume.disks) {
      data.push_back(fingerprint(disk / backend::kDataFolder));
    }
    return data;
  };
  const auto before = data_on_disks();
  EXPECT_EQ(Failure::of([&] { change_passphrase(volume, "guess", "new"); }).code, EKEYREJECTED);
  volume.pull(0);
  EXPECT_TRUE(
      mentions(change_passphrase(volume, "old", "new").at(0), "disk0 could not be written"));
  volume.crash();
  volume.put_back(0);
  EXPECT_EQ(data_on_disks(), before);

  EXPECT_EQ(open_with(volume, "old"), EKEYREJECTED);
  EXPECT_EQ(recover_with(volume, "old"), EKEYREJECTED);
  ASSERT_EQ(recover_with(volume, "new"), 0);
  const backend::Label label =
      backend::read_label(*backend::open_posix_directory(volume.disks[0])).label.value();
  EXPECT_FALSE(
      backend::MasterKey::unwrap(*label.key_slot, label.volume, backend::Secret(bytes_of("old"))));
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
}

TEST(Encryption, ALabelThatMissedAChangeOfKeyGetsItWithoutARemount) {
  const SimulatedTime time;
  TestVolume volume("rs:2+1", 0, "old");
  volume.faults(0).write_error = EIO;
  EXPECT_EQ(change_passphrase(volume, "old", "new").size(), 1);
  volume.faults(0).write_error = 0;
  EXPECT_TRUE(eventually([&] {
    volume->pool.probe();
    return volume.status_of(0).key_slot() == volume->pool.key_slot();
  }));
}

TEST(Encryption, APowerCutAtAnyStepOfAChangeOfKeyLeavesOnePassphraseThatWorks) {
  for (int steps = 1;; ++steps) {
    TestVolume volume("mirror:2", 0, "old");
    volume.put("file", 1000);
    volume.faulty.lose_power_after(steps);
    const Failure failure = Failure::of([&] { change_passphrase(volume, "old", "new"); });
    const bool was_cut = volume.faulty.has_lost_power();
    ASSERT_TRUE(was_cut || steps > 1) << "nothing was written";
    volume.crash();
    volume.faulty.restart();

    if (steps % 2 == 0) {
      ASSERT_TRUE(recover_with(volume, "new") == 0 || recover_with(volume, "old") == 0) << steps;
      volume.open();
    } else {
      ASSERT_EQ(open_with(volume, failure ? "old" : "new"), 0) << steps;
    }
    EXPECT_TRUE(volume.holds_everything());
    if (!was_cut) break;
  }
}

TEST(Encryption, ANewDiskGetsTheKeyToo) {
  TestVolume volume("mirror:1", 0, "secret");
  volume.put("file", 10'000);
  const stdfs::path fresh = volume.scratch.make("fresh");
  fs::replace_disk(*volume, volume.disks[0], fresh, keep_going);
  volume.close();
  volume.disks = {fresh};
  ASSERT_EQ(recover_with(volume, "secret"), 0);
  volume.open();
  EXPECT_TRUE(volume.holds_everything());
}

}  // namespace

}  // namespace mendfs::testing
