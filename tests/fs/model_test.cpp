#include <linux/falloc.h>
#include <sys/stat.h>

#include <random>

#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using Urgency = fs::GarbageCollector::Urgency;

/// A file, byte by byte.
struct ModelFile {
  Bytes bytes;
  /// 1 where a byte is no hole.
  Bytes is_data;
  std::map<std::string, std::string> xattrs;

  void resize(std::size_t size) {
    bytes.resize(size);
    is_data.resize(size);
  }

  void put(std::size_t offset, ByteView new_bytes, ByteView new_is_data) {
    if (new_bytes.empty()) return;
    resize(std::max(bytes.size(), offset + new_bytes.size()));
    std::ranges::copy(new_bytes, bytes.data() + offset);
    std::ranges::copy(new_is_data, is_data.data() + offset);
  }
};

struct Model {
  std::map<std::string, InodeId> names;
  std::map<InodeId, ModelFile> files;

  [[nodiscard]] std::size_t links(InodeId id) const {
    return std::ranges::count(names, id, &decltype(names)::value_type::second);
  }

  void unlink(const std::string& name) {
    const auto entry = names.extract(name);
    if (entry && links(entry.mapped()) == 0) files.erase(entry.mapped());
  }
};

/// Does the same to a volume and to a model.
class RandomOperations : public ::testing::TestWithParam<const char*> {
 protected:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::string any_name() { return std::to_string(below(7)); }
  static fs::Place at(const std::string& name) { return {InodeId::kRoot, name}; }

  InodeId file(const std::string& name) {
    const InodeId id = model_.names[name] = volume_.file(name);
    model_.files[id];
    return id;
  }

  void write(const std::string& name, std::size_t most) {
    ModelFile& model = model_.files[file(name)];
    const Bytes bytes = random_bytes(1 + below(most), random_());
    const std::size_t offset = below(model.bytes.size() + 10'000);
    volume_.write(name, offset, bytes);
    model.put(offset, bytes, Bytes(bytes.size(), 1));
  }

  void truncate(InodeId id) {
    ModelFile& model = model_.files[id];
    model.resize(below(model.bytes.size() + 20'000));
    std::ignore = volume_->names.set_attributes(id, {.size = model.bytes.size()});
  }

  void allocate(InodeId id) {
    constexpr std::array kModes{0, FALLOC_FL_KEEP_SIZE, FALLOC_FL_ZERO_RANGE,
                                FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE};
    ModelFile& model = model_.files[id];
    const int mode = kModes[below(kModes.size())];
    const std::size_t from = below(model.bytes.size() + 1000);
    const std::size_t length = 1 + below(100'000);
    volume_->ranges.allocate({id, from}, length, mode);
    const std::size_t size = model.bytes.size();
    if ((mode & ~FALLOC_FL_KEEP_SIZE) != 0) model.put(from, Bytes(length), Bytes(length));
    model.resize((mode & FALLOC_FL_KEEP_SIZE) != 0 ? size : std::max(size, from + length));
  }

  void clone(InodeId source, InodeId target) {
    const ModelFile original = model_.files[source];
    const std::size_t from = below(original.bytes.size() + 1);
    const std::size_t to =
        below(std::min<std::size_t>(model_.files[target].bytes.size(), kMiB) + 1000);
    const std::size_t wanted = 1 + below(kMiB);
    const std::size_t length = volume_->ranges.clone({source, from}, {target, to}, wanted);
    ASSERT_EQ(length, std::min(wanted, original.bytes.size() - from));
    model_.files[target].put(to, ByteView(original.bytes).subspan(from, length),
                             ByteView(original.is_data).subspan(from, length));
  }

  void change_xattr(InodeId id) {
    auto& xattrs = model_.files[id].xattrs;
    const std::string name = "user." + any_name();
    if (xattrs.erase(name) > 0) return volume_->xattrs.remove(id, name);
    volume_->xattrs.set(id, name,
                        xattrs[name] = std::string(below(3000), static_cast<char>(random_())));
  }

  void change_names(const std::string& name, const std::string& other) {
    const InodeId id = file(name);
    const std::size_t choice = below(3);
    if (choice == 0 || (model_.names.contains(other) && model_.names[other] == id)) {
      volume_->names.unlink(at(name));
      model_.unlink(name);
    } else if (!model_.names.contains(other)) {
      volume_->names.forget(volume_->names.link(id, at(other)).id, 1);
      model_.names[other] = id;
    } else if (choice == 1) {
      volume_->names.rename(at(name), at(other), fs::RenameMode::kExchange);
      std::swap(model_.names[name], model_.names[other]);
    } else {
      volume_->names.rename(at(name), at(other), fs::RenameMode::kReplace);
      model_.unlink(other);
      model_.names[other] = model_.names.extract(name).mapped();
    }
  }

  /// Commits, cleans, remounts or crashes.
  void disturb() {
    const std::size_t choice = below(20);
    const std::uint64_t record = volume_->log.position().record;
    if (choice < 2) {
      volume_.crash();
      volume_.open();
      model_ = durable_;
      return;
    }
    if (choice < 5) {
      // Leaves a cut frozen under whatever comes next, as a commit in progress does.
      volume_->sync();
      durable_ = model_;
      write(any_name(), 20'000);
      std::ignore = volume_->committer.pause();
      return;
    }
    if (choice < 14) {
      const std::uint64_t generation = volume_->metadata.lock()->gc_hints.generation;
      cleanings_ += volume_.tidy(choice < 10 ? Urgency::kOutOfSpace : Urgency::kIdle) &&
                            volume_->metadata.lock()->gc_hints.generation != generation
                        ? 1
                        : 0;
      if (volume_->log.position().record == record) return;
    }
    choice < 18 ? volume_->sync() : volume_.reopen();
    durable_ = model_;
  }

  void expect_agreement(const std::string& name) {
    ASSERT_EQ(volume_.has(name), model_.names.contains(name));
    if (!volume_.has(name)) return;
    const InodeId id = volume_.file(name);
    ASSERT_EQ(id, model_.names[name]);
    const ModelFile& model = model_.files.at(id);
    ASSERT_TRUE(same_bytes(volume_.read(name), model.bytes));
    const meta::Inode inode = volume_->names.stat(id);
    ASSERT_EQ(inode.links, model_.links(id));
    ASSERT_EQ(inode.allocated, std::ranges::count(model.is_data, 1));

    std::string listed;
    for (const auto& [key, value] : model.xattrs) {
      ASSERT_EQ(volume_->xattrs.get(id, key), value);
      listed.append(key).push_back('\0');
    }
    ASSERT_EQ(volume_->xattrs.list(id, true), listed);

    if (model.bytes.empty()) return;
    const std::size_t from = below(model.bytes.size());
    const auto is_hole = [&](std::size_t at) {
      const ByteView block = ByteView(model.is_data).subspan(at / fs::kHoleBytes * fs::kHoleBytes);
      return std::ranges::max(block.first(std::min(block.size(), fs::kHoleBytes))) == 0;
    };
    const auto skip = [&](std::size_t at, bool holes) {
      while (at < model.bytes.size() && is_hole(at) == holes) {
        at += fs::kHoleBytes - at % fs::kHoleBytes;
      }
      return std::min(at, model.bytes.size());
    };
    const std::size_t hole = skip(from, false);
    const std::size_t data = skip(hole, true);
    const fs::Range found = volume_->ranges.next_hole({id, from});
    ASSERT_EQ(volume_->ranges.is_in_hole({id, from}), hole == from);
    ASSERT_EQ(found.from, hole);
    ASSERT_EQ(found.to, data == model.bytes.size() ? fs::kEndOfFile : data);
  }

  TestVolume volume_{GetParam()};
  Model model_;
  Model durable_;
  std::mt19937_64 random_{std::hash<std::string>()(GetParam())};
  std::size_t cleanings_ = 0;
};

TEST_P(RandomOperations, MatchASimpleModelThroughCleaningRemountsAndCrashes) {
  for (int step = 0; step < 700; ++step) {
    SCOPED_TRACE(step);
    const std::string name = any_name();
    const std::string other = any_name();
    const std::size_t choice = below(100);
    if (choice < 35) {
      write(name, choice < 2 ? 1'500'000 : 20'000);
    } else if (choice < 42) {
      truncate(file(name));
    } else if (choice < 50) {
      allocate(file(name));
    } else if (choice < 62) {
      // A clone of much buffered data commits it first.
      const InodeId source = file(name);
      const InodeId target = file(other);
      const Model before = model_;
      const std::uint64_t record = volume_->log.position().record;
      clone(source, target);
      if (volume_->log.position().record != record) durable_ = before;
    } else if (choice < 68) {
      change_xattr(file(name));
    } else if (choice < 76) {
      change_names(name, other);
    } else {
      disturb();
    }
    expect_agreement(name);
    expect_agreement(other);
    if (HasFailure()) return;
  }
  EXPECT_GT(cleanings_, 20U);
  volume_->sync();
  EXPECT_TRUE(volume_.is_clean());

  for (const auto& [name, id] : model_.names) volume_->names.unlink(at(name));
  volume_->sync();
  while (volume_.tidy(Urgency::kOutOfSpace)) continue;
  EXPECT_EQ(volume_.shards_on(0), std::vector<stdfs::path>());
}

INSTANTIATE_TEST_SUITE_P(Layouts, RandomOperations,
                         ::testing::Values("mirror:2", "lrc:4+2+1", "ledc:5@0-3/7@1-6"));

}  // namespace
}  // namespace mendfs::testing
