#include "tests/admin/auditor.h"

#include <fmt/core.h>

#include <algorithm>
#include <ranges>

namespace mendfs::testing::admin {
namespace {

std::optional<backend::Label> label_in(const DiskImage& image) {
  const auto file = image.find(backend::kLabelNames[0]);
  return file == image.end() ? std::nullopt : backend::decode_label(file->second->bytes);
}

/// What a history has had in use while it wrote the disk is its own to delete.
void release_to(const State& history, Drive::Relic& relic) {
  for (const auto& [version, pieces] : history.versions) relic.live.insert(version);
  std::erase_if(relic.files, [&](const auto& entry) {
    const DiskFile& file = *entry.second;
    if (!file.shard) return true;
    const auto used = history.segment_rows.find(file.shard->segment);
    return used != history.segment_rows.end() && file.intact_rows.size() <= used->second;
  });
}

}  // namespace

void Auditor::reread(const stdfs::path& path) {
  Drive& drive = drives[path];
  drive.image = reader_.read(path, drive.image);
  if (const auto label = label_in(drive.image)) drive.member = label->disk;
  reader_.learn({&drive.image});
}

std::map<Version, const State*> Auditor::recoverable() const {
  std::vector<const DiskImage*> images;
  for (const auto& [path, drive] : drives) images.push_back(&drive.image);
  return reader_.recoverable(images);
}

const std::string& Auditor::passphrase_of(const State& history) const {
  for (const Write& write : writes_ | std::views::reverse) {
    if (write.new_passphrase && history.includes(write.last)) return *write.new_passphrase;
  }
  return first_passphrase_;
}

// It goes by who wrote what, and not by what the labels say.
bool Auditor::is_in_step(const Drive& drive, const State& history, const Step& step) const {
  for (std::size_t i = 0; i < writes_.size(); ++i) {
    const Write& write = writes_[i];
    if (drive.steps.contains(i)) {
      // Of an epoch's last records, only those that a user made matter.
      if (!history.includes({write.last.epoch_id, write.is_users ? write.last.record : 0})) {
        return false;
      }
      continue;
    }
    if (!write.has_record || !write.members.contains(drive.member) ||
        !history.includes(write.last)) {
      continue;
    }
    if (write.stamped.contains(drive.member)) return false;
    // A backup made while mounted shows only by where the log on all the disks ends.
    const auto has_it = [&](const stdfs::path& path) {
      const std::set<std::size_t>& steps = drives.at(path).steps;
      return std::any_of(steps.lower_bound(i), steps.end(),
                         [&](std::size_t later) { return history.includes(writes_[later].last); });
    };
    if (std::ranges::none_of(step.reach, has_it)) return false;
  }
  return true;
}

// A version that the history no longer has may be lost, but not through a disk that was out of
// step.
void Auditor::expect_no_loss(const Images& after, const std::set<stdfs::path>& among,
                             const State* history) const {
  std::vector<const DiskImage*> then;
  std::vector<const DiskImage*> now;
  for (const stdfs::path& path : among) {
    then.push_back(&drives.at(path).image);
    now.push_back(after.contains(path) ? &after.at(path) : then.back());
  }
  const std::map<Version, const State*> left = reader_.recoverable(now);
  for (const auto& [version, state] : reader_.recoverable(then)) {
    if (left.contains(version)) continue;
    if (history != nullptr && history->versions.contains(version)) {
      throw Breach(fmt::format("version {} is lost, which the volume has", version));
    }
    std::vector<const DiskImage*> with_relics = now;
    std::list<DiskImage> deleted;
    for (const auto& [path, image] : after) {
      const Drive& drive = drives.at(path);
      for (const Drive::Relic& relic : drive.relics) {
        if (relic.live.contains(version)) continue;
        DiskImage& files = deleted.emplace_back(relic.files);
        std::erase_if(files, [&](const auto& entry) {
          return std::ranges::none_of(drive.image, [&](const auto& had) {
            return had.second->bytes == entry.second->bytes;
          });
        });
        with_relics.push_back(&files);
      }
    }
    if (reader_.recoverable(with_relics).contains(version)) {
      throw Breach(fmt::format("version {} is lost, from disks that were not in step", version));
    }
  }
}

void Auditor::expect_passphrase(const DiskImage& image, const State& history) const {
  const std::optional<backend::Label> label = label_in(image);
  if (!label || !label->key_slot) return;
  const backend::Secret passphrase(bytes_of(passphrase_of(history)));
  if (!backend::MasterKey::unwrap(*label->key_slot, label->volume, passphrase)) {
    throw Breach("a disk was given a passphrase that is not its history's");
  }
}

void Auditor::note_write(const Step& step, Images after, const State* history) {
  Write write{history != nullptr ? history->name() : RecordName{}, last_written_ != nullptr,
              step.is_users, step.new_passphrase};
  std::vector<stdfs::path> stamped;
  for (auto& [path, image] : after) {
    Drive& drive = drives.at(path);
    const std::optional<backend::Label> label = label_in(image);
    if (label) drive.member = label->disk;
    write.members.insert(drive.member);
    if (label != label_in(drive.image)) {
      write.stamped.insert(drive.member);
      stamped.push_back(path);
    }
    drive.image = std::move(image);
    if (history == nullptr) continue;
    // From now on it is a disk of this history.
    drive.steps = {writes_.size()};
    for (std::size_t i = 0; i < writes_.size(); ++i) {
      if (writes_[i].members.contains(drive.member) && history->includes(writes_[i].last)) {
        drive.steps.insert(i);
      }
    }
  }
  if (history == nullptr) return;
  writes_.push_back(std::move(write));
  for (const stdfs::path& path : stamped) expect_passphrase(drives.at(path).image, *history);
}

std::vector<stdfs::path> Auditor::audit(const Step& step,
                                        const std::optional<backend::Position>& open_at) {
  Images after;
  std::vector<stdfs::path> changed;
  std::vector<const DiskImage*> images;
  std::set<stdfs::path> everywhere;
  for (const auto& [path, drive] : drives) {
    everywhere.insert(path);
    DiskImage image = reader_.read(path, drive.image);
    if (image == drive.image) continue;
    if (!step.reach.contains(path)) throw Breach(path.native() + " has changed, out of reach");
    images.push_back(&(after[path] = std::move(image)));
    changed.push_back(path);
  }
  last_written_ = reader_.learn(images);
  if (changed.empty()) return changed;

  const State* const history = open_at ? reader_.state_at(*open_at) : last_written_;
  for (const stdfs::path& path : changed) {
    Drive& drive = drives.at(path);
    if (history == nullptr || !is_in_step(drive, *history, step)) {
      drive.relics.push_back({drive.image});
    }
    if (step.purges) drive.relics.clear();
    if (history == nullptr) continue;
    for (Drive::Relic& relic : drive.relics) release_to(*history, relic);
  }
  // Copies elsewhere must not hide a loss.
  expect_no_loss(after, step.reach, history);
  expect_no_loss(after, everywhere, history);
  note_write(step, std::move(after), history);
  return changed;
}

}  // namespace mendfs::testing::admin
