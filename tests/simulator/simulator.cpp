#include "tests/simulator/simulator.h"

#include <fmt/core.h>

#include "backend/segment/checksum.h"
#include "fs/admin/create.h"
#include "fs/admin/health.h"
#include "fs/admin/membership.h"
#include "fs/admin/purge.h"
#include "fs/admin/recover.h"
#include "fs/admin/replace.h"
#include "fs/tasks/deleter.h"
#include "fs/tasks/orphans.h"
#include "tests/fs/test_volume.h"
#include "tests/simulator/reshaping.h"
#include "tests/simulator/workload.h"
#include "tests/support/memory_disks.h"

namespace mendfs::testing {
namespace {

constexpr std::array kSimulatedSpecs{
    "mirror:2",  "mirror:3",    "rs:2+1",           "rs:3+2",
    "lrc:4+2+1", "simplex:k=3", "ledc:3@0-1/4@1-2", "tamo-barg:n=6,k=3,r=2"};

class Breach : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// In each round some disks are victims, never more than the layout survives. Anything may happen
/// to those. Half of the rounds reshape the pool meanwhile. At the end of the round they behave
/// again, and the volume must heal.
class Simulation {
 public:
  Simulation(std::uint64_t seed, Sabotage sabotage)
      : random_(seed), sabotage_(sabotage), workload_(seed) {
    for (const stdfs::path& path : scratch_.make_disks(layout_.n() + below(2))) add_disk(path);
    options_.open_directory = [this](const stdfs::path& path) {
      const std::scoped_lock lock(disks_mutex_);
      return disks_.at(path)->open();
    };
    if (seed % 3 == 0) {
      options_.passphrase = std::make_shared<backend::Secret>(bytes_of("simulated"));
      options_.key_cost = 1;
    }
    fs::create_volume(home_, paths_, layout_, options_);
    note(fmt::format("{} on {} disks{}", layout_.spec(), paths_.size(),
                     options_.passphrase ? ", encrypted" : ""));
    calm();
    open();
  }

  void run_round() {
    story_.resize(1);
    has_afflicted_ = false;
    choose_move();
    choose_victims();
    work_until_the_power_fails();
    do {
      do {
        restart();
      } while (!reopen());
      if (!workload_.resume_from(moment_of(*volume_))) {
        throw Breach("it is not as it was at any moment since the last sync");
      }
      expect_protection();
    } while (!heal());
  }

  [[nodiscard]] std::size_t crashes() const { return crashes_; }
  [[nodiscard]] std::string story() const {
    std::string text;
    for (const std::string& line : story_) text += line + "; ";
    return text;
  }

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  void note(std::string line) { story_.push_back(std::move(line)); }
  MemoryDisk& disk(std::size_t index) { return *disks_.at(paths_[index]); }

  void add_disk(const stdfs::path& path) {
    const std::scoped_lock lock(disks_mutex_);
    disks_[path] = std::make_shared<MemoryDisk>(power_, random_());
    if (std::ranges::count(paths_, path) == 0) paths_.push_back(path);
  }

  void open() { volume_.emplace(fs::VolumeDirectory::try_lock(home_).value(), options_); }

  [[nodiscard]] MemoryDisk::Faults usual_faults() const {
    MemoryDisk::Faults faults{.ignores_folder_syncs = sabotage_ == Sabotage::kFoldersAreNotSynced};
    if (sabotage_ == Sabotage::kDataIsNotSynced) faults.unsynced_files_below = backend::kDataFolder;
    if (sabotage_ == Sabotage::kLogIsNotSynced) {
      faults.unsynced_files_below = std::string(backend::kLogFolder) + "/log";
    }
    return faults;
  }

  void calm() {
    for (std::size_t i = 0; i < paths_.size(); ++i) disk(i).set_faults(usual_faults());
  }

  void choose_victims() {
    victims_.clear();
    for (const backend::DiskStatus& status : volume_->store().pool().disks()) {
      victims_.push_back(std::ranges::find(paths_, status.member.path) - paths_.begin());
    }
    std::ranges::shuffle(victims_, random_);
    // With half of the disks away, a volume rightly refuses to be written.
    const std::size_t members =
        victims_.size() - (move_ && move_->kind == Reshaping::Kind::kRemove ? 1 : 0);
    losses_ = std::min(losses_survived(*volume_), move_ ? move_->layout.distance() - 1 : SIZE_MAX);
    victims_.resize(below(1 + std::min(losses_, members / 2)));
  }

  void choose_move() {
    move_.reset();
    if (sabotage_ != Sabotage::kNone && sabotage_ != Sabotage::kChecksumsAreIgnored) return;
    if (below(2) == 0) return;
    move_ = {static_cast<Reshaping::Kind>(below(Reshaping::kKinds)),
             codec::Layout::from_spec(kSimulatedSpecs[below(kSimulatedSpecs.size())]), random_()};
    note(move_->text());
  }

  stdfs::path fresh_disk() {
    // Adding a disk syncs the database, so no power cut takes it back past that.
    stdfs::remove(backup_);
    stdfs::path path = scratch_.make("disk" + std::to_string(paths_.size()));
    add_disk(path);
    disk(paths_.size() - 1).set_faults(usual_faults());
    return path;
  }

  /// Whatever was under way, only the victims may have cost any protection.
  void expect_protection() {
    const fs::Health health = fs::assess_health(volume_->store(), volume_->upkeep().repairer());
    if (health.losses_survivable + victims_.size() >= losses_) return;
    throw Breach(fmt::format("it is less protected than under its weakest layout, and survives {}",
                             health.losses_survivable));
  }

  void afflict(std::size_t victim) {
    MemoryDisk::Faults faults = usual_faults();
    const std::size_t kind = below(7);
    has_afflicted_ = true;
    note(fmt::format("disk {} gets fault {}", victim, kind));
    if (kind == 0) return rot(victim);
    faults.is_gone = kind == 1;
    faults.read_errors = kind == 2 ? 0.3 : 0;
    faults.write_errors = kind == 3 ? 0.2 : 0;
    faults.sync_errors = kind == 4 ? 0.3 : 0;
    faults.misplaced_writes = kind == 5 ? 0.3 : 0;
    faults.stalls = kind == 6 ? 0.02 : 0;
    // Now and then for longer than a reader waits.
    faults.stall = std::chrono::milliseconds(below(50) == 0 ? 600 : 2);
    disk(victim).set_faults(faults);
    volume_->store().pool().probe();
  }

  /// Flips bits, swaps blocks and cuts files short.
  void rot(std::size_t victim) {
    for (const std::string& name : disk(victim).names()) {
      const auto shard = backend::ShardName::parse(name);
      if (!shard || below(2) == 0) continue;
      disk(victim).tamper(name, [&](Bytes& bytes) {
        const std::size_t blocks = bytes.size() / backend::kBlockBytes;
        if (blocks == 0) return;
        const std::size_t position = below(blocks);
        std::uint8_t* const block = &bytes[position * backend::kBlockBytes];
        std::uint8_t* const other = &bytes[below(blocks) * backend::kBlockBytes];
        const std::size_t kind = below(4);
        if (kind == 0) return bytes.resize(below(bytes.size()));
        if (kind == 1 && other != block) {
          std::swap_ranges(block, block + backend::kBlockBytes, other);
        }
        block[below(backend::kBlockBytes)] ^= static_cast<std::uint8_t>(1U << below(8));
        if (sabotage_ == Sabotage::kChecksumsAreIgnored) {
          backend::Checksummer(identity_, *shard).apply(block, position);
        }
      });
    }
  }

  void do_upkeep() {
    fs::Store& store = volume_->store();
    fs::Repairer& repairer = volume_->upkeep().repairer();
    if (move_ && below(2) == 0) return move_->carry_out(*volume_, [&] { return fresh_disk(); });
    switch (below(5)) {
      case 0:
        return store.committer().checkpoint_if_possible();
      case 1:
        std::ignore = repairer.repair_all({}, keep_going);
        return;
      case 2:
        fs::Deleter(store).finish();
        return fs::Sweep(store, store.pool().disks()[below(store.pool().disks().size())].member.id)
            .finish();
      default:
        volume_->cleaner().step(fs::GarbageCollector::Urgency::kOutOfSpace);
    }
  }

  void work_until_the_power_fails() {
    identity_ = volume_->store().pool().identity();
    power_->changes_left = static_cast<std::int64_t>(1 + below((move_ ? 120 : 40) * paths_.size()));
    while (!power_->is_off()) {
      const std::size_t choice = below(100);
      const Failure failure = Failure::of([&] {
        if (choice < 15 && !victims_.empty()) return afflict(victims_[below(victims_.size())]);
        if (choice < 20) return back_up_database();
        if (choice >= 95) return volume_->store().committer().spill();
        if (choice < 30) {
          try {
            do_upkeep();
          } catch (const Error& error) {
            // Only a bad disk may make upkeep fail, and it must lose nothing by that.
            if (!has_afflicted_) throw;
            note(std::string("upkeep fails: ") + error.what());
          }
        } else if (choice < 35) {
          if (!workload_.is_latest(moment_of(*volume_))) throw Breach("a read gave wrong bytes");
        } else {
          workload_.step(*volume_);
        }
      });
      if (failure && !power_->is_off()) throw Breach("with the power on: " + failure.message);
    }
  }

  /// The files as they are, with a WAL that is cut short anywhere, are what a power cut may leave.
  void back_up_database() {
    for (const std::string suffix : {"", "-wal"}) {
      stdfs::copy_file(database_.native() + suffix, backup_.native() + suffix,
                       stdfs::copy_options::overwrite_existing);
    }
    // Only SQLite knows how much of the WAL the main file has taken in.
    const stdfs::path wal = backup_.native() + "-wal";
    const bool may_have_checkpointed = stdfs::file_size(wal) > 3 * kMiB;
    if (!may_have_checkpointed) stdfs::resize_file(wal, below(stdfs::file_size(wal) + 1));
  }

  void restart() {
    ++crashes_;
    volume_.reset();
    for (std::size_t i = 0; i < paths_.size(); ++i) disk(i).restart();
    calm();
    for (const std::size_t victim : victims_) {
      if (below(3) != 0) continue;
      note(fmt::format("disk {} is dead at the restart", victim));
      disk(victim).set_faults({.is_gone = true});
    }

    const std::size_t fate = below(4);
    note(fmt::format("power cut, with fate {} for the database", fate));
    if (fate == 0) stdfs::remove_all(home_);
    has_lost_database_ |= fate == 0;
    if (fate == 1 && stdfs::exists(backup_) && stdfs::exists(database_)) {
      meta::WorkingCopy::remove(database_);
      for (const std::string suffix : {"", "-wal"}) {
        stdfs::copy_file(backup_.native() + suffix, database_.native() + suffix);
      }
    }
  }

  /// Now and then the power fails during `work`, and this returns false.
  template <typename Work>
  bool gets_through(const char* name, Work work) {
    power_->changes_left =
        below(5) == 0 ? static_cast<std::int64_t>(1 + below(25 * paths_.size())) : INT64_MAX;
    const Failure failure = Failure::of(work);
    if (power_->is_off()) {
      note(fmt::format("{} is cut short", name));
      return false;
    }
    power_->changes_left = INT64_MAX;
    if (failure) throw Breach(fmt::format("{} fails: {}", name, failure.message));
    return true;
  }

  bool reopen() {
    const auto opening = [&] {
      if (!stdfs::exists(database_)) {
        ++recoveries_;
        fs::recover_volume(home_, paths_, options_);
      }
      open();
    };
    if (!gets_through("opening", opening)) return false;
    if (!volume_->store().is_writable()) {
      throw Breach("it is read-only: " + volume_->store().read_only_reason());
    }
    return true;
  }

  void repair() {
    fs::Store& store = volume_->store();
    fs::Repairer& repairer = volume_->upkeep().repairer();
    for (const std::size_t victim : victims_) {
      const stdfs::path& path = paths_[victim];
      // A replacement that the power cut short is begun anew.
      if (below(3) != 0 && !unfinished_.contains(victim)) continue;
      if (const auto disks = store.pool().disks(); fs::disk_at(disks, path) == nullptr) continue;
      unfinished_.insert(victim);
      note("replacing " + path.filename().native());
      disk(victim).set_faults({.is_gone = true});
      store.pool().probe();
      add_disk(path);
      disk(victim).set_faults(usual_faults());
      fs::replace_disk(store, repairer, path, path, keep_going);
      unfinished_.erase(victim);
    }
    std::ignore = fs::check_volume(store, repairer, {.repair = true}, keep_going);
    volume_->reshaper().finish_recoding(keep_going);
    volume_->reshaper().finish_rebalancing(keep_going);
    expect_no_leak();
  }

  /// Disks alone cannot tell a crash from a backup that was made while they were mounted. So the
  /// epoch that `recover` finds unfinished may leave files set aside, and nothing else may.
  void expect_no_leak() {
    fs::Store& store = volume_->store();
    if (has_lost_database_) {
      std::ignore = fs::purge(store, volume_->upkeep().repairer(), UINT64_MAX, keep_going);
    }
    has_lost_database_ = false;
    const std::vector<meta::EpochRow> epochs = store.lock()->settings.epochs();
    std::set<std::uint64_t> unfinished;
    for (std::size_t i = 1; i < epochs.size(); ++i) {
      if (!epochs[i].saw_whole_log) unfinished.insert(epochs[i - 1].id);
    }
    if (unfinished.size() > recoveries_) throw Breach("a crash alone has left an epoch in doubt");

    fs::Deleter(store).finish();
    for (const backend::DiskStatus& status : store.pool().disks()) {
      fs::Sweep(store, status.member.id).finish();
      for (const fs::Orphan& orphan : fs::find_orphans(store, status.member.id)) {
        const auto name = backend::ShardName::parse(orphan.path);
        if (name && unfinished.contains(name->segment.epoch_id)) continue;
        throw Breach(fmt::format("{} is leaked", (status.member.path / orphan.path).native()));
      }
    }
  }

  /// With no command: by the threads of a mounted volume. They take a second or two.
  void let_it_mend_itself() {
    note("left to itself");
    volume_->close();
    fs::Options options = options_;
    options.scrub_interval = std::chrono::seconds(1);
    volume_.reset();
    volume_.emplace(fs::VolumeDirectory::try_lock(home_).value(), options);
    volume_->start();
    const bool has_healed = eventually([&] { return ailments(false).empty(); });
    volume_->close();
    volume_.reset();
    open();
    if (!has_healed) throw Breach("it does not heal by itself: " + ailments(false));
  }

  std::string ailments(bool with_database) {
    fs::Store& store = volume_->store();
    fs::Repairer& repairer = volume_->upkeep().repairer();
    std::string found =
        describe(fs::check_volume(store, repairer, {.database = with_database}, keep_going));
    for (const backend::DiskStatus& status : store.pool().disks()) {
      if (status.is_kept_out()) found += status.member.path.native() + ": " + status.reason + "\n";
    }
    if (fs::assess_health(store, repairer).state != fs::VolumeState::kHealthy) {
      found += "it is not healthy\n";
    }
    return found + unfinished_moves(*volume_);
  }

  /// False if the power failed again meanwhile.
  bool heal() {
    calm();
    if (unfinished_.empty() && sabotage_ == Sabotage::kNone && below(40) == 0) {
      let_it_mend_itself();
    } else if (!gets_through("healing", [&] { repair(); })) {
      return false;
    }
    if (const std::string left = ailments(below(4) == 0); !left.empty()) {
      throw Breach("it does not heal: " + left);
    }
    if (!workload_.is_latest(moment_of(*volume_))) {
      throw Breach("a read gave wrong bytes after healing");
    }
    return true;
  }

  std::mt19937_64 random_;
  const Sabotage sabotage_;
  const codec::Layout layout_ =
      codec::Layout::from_spec(kSimulatedSpecs[below(kSimulatedSpecs.size())]);
  Scratch scratch_;
  const stdfs::path home_ = scratch_ / "volume";
  const stdfs::path database_ = home_ / fs::kDatabaseName;
  const stdfs::path backup_ = scratch_ / "backup";
  std::shared_ptr<Power> power_ = std::make_shared<Power>();
  std::mutex disks_mutex_;
  std::map<stdfs::path, std::shared_ptr<MemoryDisk>> disks_;
  std::vector<stdfs::path> paths_;
  std::optional<Reshaping> move_;
  /// What the weakest layout of the round survives.
  std::size_t losses_ = 0;
  std::vector<std::size_t> victims_;
  std::set<std::size_t> unfinished_;
  backend::Identity identity_;
  fs::Options options_;
  Workload workload_;
  std::size_t crashes_ = 0;
  std::size_t recoveries_ = 0;
  bool has_afflicted_ = false;
  bool has_lost_database_ = false;
  std::vector<std::string> story_;
  std::optional<fs::Volume> volume_;
};

}  // namespace

Verdict simulate(std::uint64_t seed, std::size_t rounds, Sabotage sabotage) {
  Simulation simulation(seed, sabotage);
  for (std::size_t round = 0; round < rounds; ++round) {
    if (const Failure failure = Failure::of([&] { simulation.run_round(); })) {
      return {simulation.crashes(), fmt::format("seed {}, round {}: {}{}", seed, round,
                                                simulation.story(), failure.message)};
    }
  }
  return {simulation.crashes()};
}

}  // namespace mendfs::testing
