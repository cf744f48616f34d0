#include "fs/store/reconcile.h"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

#include "backend/base/events.h"
#include "backend/base/text.h"
#include "backend/log/rivals.h"
#include "fs/store/catalogue.h"
#include "fs/store/unlock.h"
#include "meta/schema.h"

namespace mendfs::fs {
namespace {

using backend::History;
using backend::Position;

void replay(const History& history, const Position& to, meta::WorkingCopy& copy,
            meta::OnConflict on_conflict) {
  history.replay(to_position(copy.mark()), to, [&](ByteView changes) {
    meta::apply(copy.database(), changes, on_conflict);
    copy.advance(to_mark(to), changes);
  });
  copy.set_closed(false);
}

class Reconciler {
 public:
  Reconciler(const VolumeDirectory& directory, const Options& options)
      : directory_(&directory),
        options_(&options),
        is_sealed_(options.database == DatabaseTrust::kVerify && directory.is_database_sealed()),
        copy_(std::in_place, directory.database()) {
    result_.pool = unlocked_pool(settings().volume().uuid, options, slot_at_home_, [&] {
      result_.pool = unlocked_pool(
          settings().volume().uuid,
          {.io_timeout = options.io_timeout, .open_directory = options.open_directory}, {}, {});
      match_disks();
      members_.clear();
      result_.pool->probe();
      return key_slots_of(*result_.pool);
    });
  }

  Reconciled run() && {
    // A later record may name a disk that holds a still later one.
    std::optional<History> history;
    bool distrust = options_->database == DatabaseTrust::kRebuild;
    if (options_->database == DatabaseTrust::kVerify && !is_sealed_ && !is_intact()) {
      distrust = is_damaged_ = true;
    }
    while (match_disks() || !history) {
      result_.pool->probe();
      expect_present_key(*result_.pool, slot_at_home_);
      wait_for_late_disks();
      if (learn_from_newcomers(distrust) && match_disks()) result_.pool->probe();
      catch_up(history.emplace(*result_.pool), std::exchange(distrust, false));
    }
    for (const backend::DiskStatus& disk : result_.pool->disks()) {
      result_.newest_epoch = std::max(result_.newest_epoch, disk.epoch_found);
    }
    // The lineage of a damaged database is not to be trusted.
    if (!is_damaged_ && (options_->database != DatabaseTrust::kAsIs || is_intact())) {
      keep_to(*result_.pool, lineage_of(copy_->database()),
              history->contains(to_position(copy_->mark())));
    }
    judge(*history);
    return std::move(result_);
  }

 private:
  meta::Settings settings() { return meta::Settings(copy_->database()); }

  void wait_for_late_disks() {
    constexpr std::chrono::milliseconds kLookInterval(250);
    const auto is_late = [](const backend::DiskStatus& disk) {
      return disk.state == backend::DiskState::kMissing && !disk.member.is_leaving();
    };
    while (Clock::now() < wait_ends_at_) {
      const std::vector<backend::DiskStatus> disks = result_.pool->disks();
      const auto late = std::ranges::find_if(disks, is_late);
      if (late == disks.end()) return;
      if (!std::exchange(has_waited_, true)) {
        events::info("waiting for disk " + late->member.path.native());
        if (options_->on_wait) options_->on_wait(late->member.path);
      }
      std::this_thread::sleep_for(kLookInterval);
      result_.pool->probe();
      expect_present_key(*result_.pool, slot_at_home_);
    }
  }

  bool is_intact() {
    bool intact = false;
    // After a failure, the connection is of no more use.
    if (Failure::of([&] { intact = copy_->rows_are_intact(); })) {
      copy_.emplace(directory_->database());
    }
    if (!intact) events::warning("the database has been damaged or edited");
    return intact;
  }

  std::uint64_t last_epoch() {
    const std::vector<meta::EpochRow> epochs = settings().epochs();
    return epochs.empty() ? 0 : epochs.back().number;
  }

  /// Makes the pool's members those of the database. Returns whether that changed anything.
  bool match_disks() {
    std::vector<backend::Member> members;
    for (const meta::DiskRow& row : settings().disks()) {
      backend::Member& member = members.emplace_back(to_member(row));
      const auto moved = options_->moved_disks.find(member.uuid);
      if (moved != options_->moved_disks.end()) member.path = moved->second;
    }
    if (members == members_) return false;
    for (const backend::Member& member : members_) result_.pool->remove(member.id);
    for (const backend::Member& member : members) result_.pool->add(member);
    members_ = std::move(members);
    return true;
  }

  /// A disk of this volume that the database does not know may have replaced one since the database
  /// was saved, and hold the only log that says so. Returns whether there were any.
  bool learn_from_newcomers(bool distrust) {
    std::vector<backend::DiskId> guests;
    for (const backend::DiskStatus& disk : result_.pool->disks()) {
      if (!disk.stranger ||
          std::ranges::count(members_, *disk.stranger, &backend::Member::uuid) > 0) {
        continue;
      }
      guests.push_back(backend::DiskId{UINT32_MAX - static_cast<std::uint32_t>(guests.size())});
      result_.pool->add({guests.back(), *disk.stranger, disk.member.path});
    }
    if (guests.empty()) return false;
    result_.pool->probe();
    History history(*result_.pool);
    catch_up(history, distrust);
    for (const backend::DiskId guest : guests) result_.pool->remove(guest);
    return true;
  }

  void catch_up(History& history, bool distrust) {
    const Position mark = to_position(copy_->mark());
    if (!distrust) {
      if (history.empty() || history.tip().position() == mark) return;
      const backend::Frame& tip = history.tip();
      if (history.contains(mark)) {
        if (try_replay(history)) return;
      } else if (std::pair(last_epoch(), mark.record) >
                     std::pair(tip.epoch.number, tip.position().record) ||
                 stands_apart_from(history)) {
        history = history.within(lineage_of(copy_->database()));
        if (!history.contains(mark) || history.tip().position() == mark || try_replay(history)) {
          return;
        }
      }
    }
    restore(history);
  }

  /// Whether the database, and some of the disks with it, have changes that the newest history
  /// lacks. It then says which of the two is wanted.
  bool stands_apart_from(const History& newest) {
    const Position mark = to_position(copy_->mark());
    const std::vector<meta::EpochRow> epochs = settings().epochs();
    if (epochs.empty() || !newest.within(lineage_of(copy_->database())).contains(mark)) {
      return false;
    }
    const ScratchDatabase other(*directory_, "other");
    if (!restore_database(newest, newest.tip().position(), other.path())) return false;
    const backend::Frame own{.kind = backend::FrameKind::kCheckpoint,
                             .epoch = {epochs.back().number, epochs.back().id},
                             .after = mark,
                             .base_record = epochs.back().base_record};
    return lineage_of(meta::WorkingCopy(other.path()).database()).is_rivalled_by(own);
  }

  bool try_replay(const History& history) {
    if (options_->read_only && !result_.stand_in) {
      result_.stand_in = std::make_unique<ScratchDatabase>(*directory_, "stand-in");
      copy_.reset();
      meta::WorkingCopy::export_image(directory_->database(), result_.stand_in->path());
      copy_.emplace(result_.stand_in->path());
    }
    try {
      replay(history, history.tip().position(), *copy_, meta::OnConflict::kThrow);
      copy_->save();
      return true;
    } catch (const meta::DatabaseFull&) {
      throw;
    } catch (const meta::DatabaseError& error) {
      events::warning(fmt::format("the database cannot be brought forward: {}", error.what()));
      return false;
    }
  }

  void restore(const History& history) {
    copy_.reset();
    result_.stand_in.reset();
    auto restored = std::make_unique<ScratchDatabase>(*directory_, "restored");
    if (history.empty() || !restore_database(history, history.tip().position(), restored->path())) {
      if (is_damaged_) {
        // It is still the best that there is. judge() keeps it from being written to.
        copy_.emplace(directory_->database());
        return;
      }
      throw Error(EIO,
                  "the database is out of date or damaged, and the disks that are there hold "
                  "no whole copy of it; bring back the disks that are away");
    }
    is_damaged_ = false;
    if (options_->read_only) {
      result_.stand_in = std::move(restored);
      copy_.emplace(result_.stand_in->path());
    } else {
      directory_->install_database(restored->path());
      copy_.emplace(directory_->database());
      events::info("the database was rebuilt from the disks");
    }
  }

  void judge(const History& history) {
    const std::vector<backend::DiskStatus> disks = result_.pool->disks();
    std::size_t away = 0;
    // A disk that is leaving takes no new records.
    std::size_t writers_away = 0;
    std::uint64_t label_epoch = 0;
    bool misses_disks = false;
    for (const backend::DiskStatus& disk : disks) {
      away += is_readable(disk.state) ? 0 : 1;
      writers_away += is_readable(disk.state) || disk.member.is_leaving() ? 0 : 1;
      if (disk.is_rival) continue;
      label_epoch = std::max(label_epoch, disk.epoch_found);
      misses_disks |= disk.next_disk_found > settings().volume().next_disk;
    }
    result_.log_copies = settings().metadata_copies();

    const std::uint64_t own_epoch = std::max(copy_->claimed_epoch(), last_epoch());
    result_.position = to_position(copy_->mark());
    result_.is_damaged = is_damaged_;
    const bool is_logged = !is_damaged_ && history.contains(result_.position);
    result_.was_closed = copy_->was_closed() && label_epoch <= own_epoch;
    result_.saw_whole_log =
        !is_damaged_ && !misses_disks && (result_.was_closed || (is_logged && away == 0));
    result_.newest_epoch = std::max(
        {own_epoch, result_.newest_epoch, history.empty() ? 0 : history.tip().epoch.number});
    if (is_logged) result_.live_log = history.live_segments(!result_.was_closed);

    // An opening that died at once may have taken in a record that was on one disk, now away.
    const bool is_in_step =
        is_logged || (!is_damaged_ && copy_->claimed_epoch() > last_epoch() && !history.empty() &&
                      history.tip().position().record + 1 == result_.position.record);

    // A disk that is being replaced has a successor to speak for it.
    const auto voters = std::ranges::count(members_, std::optional<backend::DiskId>(),
                                           &backend::Member::replaced_by);
    if (2 * (disks.size() - away) < static_cast<std::size_t>(voters)) {
      result_.doubt = fmt::format("only {} of its {} disks are there", disks.size() - away, voters);
    } else if (misses_disks) {
      result_.doubt =
          "it has gained disks that its database does not know, so it needs `mendfs recover` with "
          "them all";
    } else if (is_damaged_) {
      result_.doubt = "its database is damaged, and the disks that are there hold no whole copy";
    } else if (!result_.was_closed && writers_away >= (is_in_step ? result_.log_copies : 1)) {
      result_.doubt = "its latest changes may all be on the disks that are away";
    } else if (!is_logged && label_epoch > own_epoch) {
      result_.doubt = "its disks were written after its database, and their log is lost";
    }
  }

  const VolumeDirectory* directory_;
  const Options* options_;
  /// Found out before SQLite opens the file, since closing any descriptor of it would drop SQLite's
  /// locks.
  bool is_sealed_;
  const std::optional<backend::KeySlot> slot_at_home_ = directory_->key_slot();
  Reconciled result_;
  std::optional<meta::WorkingCopy> copy_;
  std::vector<backend::Member> members_;
  bool is_damaged_ = false;
  const Clock::time_point wait_ends_at_ = Clock::now() + options_->disk_wait;
  bool has_waited_ = false;
};

}  // namespace

backend::Lineage lineage_of(meta::Database& database) {
  std::vector<backend::Lineage::Start> starts;
  for (const meta::EpochRow& epoch : meta::Settings(database).epochs()) {
    starts.push_back({epoch.id, epoch.base_record});
  }
  return backend::Lineage(std::move(starts));
}

void keep_to(backend::Pool& pool, backend::Lineage lineage, bool is_complete) {
  const auto rivals =
      std::make_shared<backend::Rivals>(std::move(lineage), pool.identity(), is_complete);
  const auto test = [rivals](backend::Directory& disk) { return rivals->include(disk); };
  pool.keep_out_rivals(test);
  // What one disk gave away may condemn another that was looked at before it.
  if (std::ranges::any_of(pool.disks(), &backend::DiskStatus::is_rival)) pool.keep_out_rivals(test);
}

bool restore_database(const History& history, const Position& position,
                      const std::filesystem::path& file) {
  if (!history.restore_checkpoint(file, position)) return false;
  meta::WorkingCopy copy(file);
  // Rows clash only if the working copy that made these records had been damaged. What the
  // records say is then the best that can be had, and fsck judges the result.
  replay(history, position, copy, meta::OnConflict::kOverwrite);
  copy.vouch_for_rows();
  copy.save();
  return true;
}

Reconciled reconcile(const VolumeDirectory& directory, const Options& options) {
  return Reconciler(directory, options).run();
}

Error unusable_database(const VolumeDirectory& directory, const std::exception& cause) {
  if (dynamic_cast<const meta::NewerSchema*>(&cause) != nullptr) {
    return {ENOTSUP, fmt::format("cannot use {}: {}", directory.database().native(), cause.what())};
  }
  if (dynamic_cast<const meta::DatabaseFull*>(&cause) != nullptr) {
    return {
        ENOSPC,
        fmt::format("the file system that holds {} is full; free some space there, and try again",
                    directory.path().native())};
  }
  return {EIO,
          fmt::format("cannot use {}: {}. The disks hold a copy: delete or move that file, and "
                      "run `mendfs recover {} DISK...`",
                      directory.database().native(), cause.what(),
                      shell_quoted(directory.path().native()))};
}

}  // namespace mendfs::fs
