#include "tests/admin/admin.h"

#include <fmt/core.h>

#include <algorithm>
#include <random>

#include "meta/database.h"
#include "tests/admin/commands.h"

namespace mendfs::testing::admin {
namespace {

constexpr std::array kSpecs{"mirror:2", "mirror:3", "rs:2+1", "rs:2+2"};
constexpr std::size_t kMoves = 24;

class Admin {
 public:
  explicit Admin(std::uint64_t seed)
      : random_(seed),
        is_careful_(seed % 8 == 0),
        machine_(layout_, layout_.n() + below(2), seed % 3 == 0) {}

  void play() {
    write_files();
    for (std::size_t i = 0; i < kMoves; ++i) {
      site_ = &machine_.sites.at(!is_careful_ && has_clone_ && one_in(3) ? 1 : 0);
      std::invoke(pick_move(), this);
    }
    stop_daemon();
    is_careful_ ? expect_no_trouble() : expect_rescue();
  }

  [[nodiscard]] std::string story() const { return machine_.story(); }

 private:
  using Move = void (Admin::*)();

  struct Backup {
    std::size_t site = 0;
    /// By the bay that each was in.
    std::map<std::size_t, stdfs::path> disks;
    std::optional<stdfs::path> volume;
  };

  std::size_t below(std::size_t limit) { return random_() % limit; }
  bool one_in(std::size_t count) { return below(count) == 0; }
  template <typename List>
  const List::value_type& any_of(const List& choices) {
    return choices[below(choices.size())];
  }

  Move pick_move() {
    const std::vector<std::pair<std::size_t, Move>> ordinary = {
        {8, &Admin::write_files}, {3, &Admin::stop_daemon},   {3, &Admin::leave_mounted},
        {4, &Admin::back_up},     {2, &Admin::swap_disks},    {2, &Admin::shelve},
        {4, &Admin::unshelve},    {2, &Admin::look},          {2, &Admin::repair},
        {1, &Admin::change_key},  {1, &Admin::restore_volume}};
    std::vector<std::pair<std::size_t, Move>> moves = {
        {4, &Admin::restore}, {2, &Admin::clone},           {1, &Admin::lose_labels},
        {2, &Admin::recover}, {1, &Admin::damage_database}, {4, &Admin::add_disks},
        {2, &Admin::reshape}, {1, &Admin::purge},           {1, &Admin::use_other_volume}};
    if (is_careful_) moves.clear();
    moves.insert(moves.end(), ordinary.begin(), ordinary.end());
    std::vector<Move> weighted;
    for (const auto& [weight, move] : moves) weighted.insert(weighted.end(), weight, move);
    return any_of(weighted);
  }

  [[nodiscard]] const stdfs::path& volume() const { return site_->volumes[0]; }
  [[nodiscard]] Paths disks() const {
    Paths paths;
    std::ranges::copy_if(site_->bays, std::back_inserter(paths),
                         [&](const stdfs::path& bay) { return machine_.has_disk(bay); });
    return paths;
  }

  /// Often all, and often one.
  template <typename T>
  std::vector<T> some_of(std::vector<T> all) {
    std::ranges::shuffle(all, random_);
    if (!all.empty() && one_in(2)) all.resize(one_in(2) ? 1 : 1 + below(all.size()));
    return all;
  }

  /// Runs it, and again with each flag that its message suggests.
  Outcome run(const std::function<Command(Flags)>& command) {
    for (Flags flags;;) {
      Outcome outcome = machine_.run(command(flags));
      if (is_careful_ || (!outcome.failure && outcome.code == 0)) return outcome;
      if (outcome.says("--rejoin") && !std::exchange(flags.rejoin, true)) continue;
      if (!outcome.says("--force") || std::exchange(flags.force, true)) return outcome;
    }
  }

  // With the volume.

  void stop_daemon() {
    if (machine_.daemon() != nullptr) one_in(4) ? machine_.kill() : machine_.unmount();
  }

  void stop_daemon_of(const stdfs::path& path) {
    if (machine_.daemon() != nullptr && machine_.daemon()->path() == path) stop_daemon();
  }

  bool mount() {
    if (machine_.daemon() != nullptr && machine_.daemon()->path() == volume() &&
        machine_.daemon()->volume().access.is_writable()) {
      return true;
    }
    stop_daemon();
    if (!Machine::has_database(volume())) recover();
    const Outcome outcome = machine_.mount(volume(), !is_careful_ && one_in(12), false);
    if (!is_careful_ && outcome.says("force")) {
      if (machine_.daemon() != nullptr) machine_.use("read", [](Daemon&) {});
      stop_daemon();
      machine_.mount(volume(), outcome.says("ro,force"), true);
    }
    return machine_.daemon() != nullptr;
  }

  void write_files() {
    if (!mount()) return;
    for (std::size_t count = 1 + below(3); count > 0; --count) {
      const std::string name = any_of(kFileNames);
      if (one_in(3) && versions_ > 0) {
        machine_.use("remove " + name, [&](Daemon& daemon) { daemon.remove(name); }, true);
      } else {
        machine_.use(
            fmt::format("write version {} to {}", ++versions_, name),
            [&](Daemon& daemon) { daemon.write(name, versions_); }, true);
      }
    }
    if (one_in(2)) stop_daemon();
  }

  void leave_mounted() {
    if (mount()) machine_.use("upkeep", &Daemon::do_maintenance);
  }

  // With the disks.

  void back_up() {
    Backup backup{site_ == machine_.sites.data() ? 0U : 1U};
    for (const stdfs::path& disk : one_in(2) ? disks() : some_of(disks())) {
      const std::size_t bay = std::ranges::find(site_->bays, disk) - site_->bays.begin();
      machine_.copy_disk(disk, backup.disks[bay] = machine_.new_path("backup"));
    }
    if (Machine::has_database(volume()) && !one_in(3)) {
      machine_.copy_volume(volume(), backup.volume.emplace(machine_.new_path("backup")));
    }
    backups_.push_back(std::move(backup));
  }

  void put_copy(const stdfs::path& disk, const stdfs::path& bay, bool keeps_former) {
    if (keeps_former && machine_.has_disk(bay)) machine_.shelve(bay);
    machine_.copy_disk(disk, bay);
  }

  void restore() {
    if (backups_.empty()) return back_up();
    const Backup& backup = any_of(backups_);
    site_ = &machine_.sites.at(one_in(4) ? 1 - backup.site : backup.site);
    has_clone_ |= site_ != machine_.sites.data();
    if (!one_in(4)) stop_daemon();
    const bool keeps_former = one_in(2);
    for (const auto& [bay, disk] : some_of(std::vector<std::pair<std::size_t, stdfs::path>>(
             backup.disks.begin(), backup.disks.end()))) {
      put_copy(disk, site_->bays[bay], keeps_former);
    }
    machine_.notice_disks();
    if (!backup.volume || one_in(2)) return;
    stop_daemon_of(volume());
    machine_.copy_volume(*backup.volume, volume());
  }

  void restore_volume() {
    if (backups_.empty()) return;
    // Either of two disks is half of the pool, and only VOLUME knows that one was written alone.
    if (is_careful_ && has_shelved_ && disks().size() + shelved_.size() == 2) return;
    if (const Backup& backup = any_of(backups_); backup.volume) {
      stop_daemon_of(volume());
      machine_.copy_volume(*backup.volume, volume());
    }
  }

  void clone() {
    const auto& [original, copy] = machine_.sites;
    stop_daemon_of(copy.volumes[0]);
    for (std::size_t i = 0; i < original.bays.size(); ++i) {
      if (machine_.has_disk(original.bays[i])) put_copy(original.bays[i], copy.bays[i], false);
    }
    machine_.notice_disks();
    has_clone_ = true;
    site_ = &machine_.sites[1];
    if (Machine::has_database(original.volumes[0]) && one_in(2)) {
      machine_.copy_volume(original.volumes[0], volume());
      if (one_in(2)) run([&](Flags flags) { return admin::add_disks(volume(), disks(), flags); });
    } else {
      recover();
    }
    write_files();
  }

  void swap_disks() {
    const Paths here = disks();
    if (here.empty()) return;
    const stdfs::path one = any_of(here);
    const stdfs::path other =
        any_of(is_careful_ || !has_clone_ ? here : any_of(machine_.sites).bays);
    if (one == other) return;
    const stdfs::path hand = machine_.shelve(one);
    if (machine_.has_disk(other)) machine_.move_disk(other, one);
    machine_.move_disk(hand, other);
    machine_.notice_disks();
  }

  void shelve() {
    if (is_careful_ && !shelved_.empty()) return;
    Paths chosen = some_of(disks());
    if (is_careful_) chosen.resize(1);
    has_shelved_ = true;
    for (const stdfs::path& bay : chosen) shelved_[machine_.shelve(bay)] = bay;
    machine_.notice_disks();
  }

  void unshelve() {
    for (const stdfs::path& disk : some_of(machine_.shelf())) {
      const auto known = shelved_.extract(disk);
      const stdfs::path bay =
          known && (is_careful_ || !one_in(6)) ? known.mapped() : any_of(site_->bays);
      if (machine_.has_disk(bay)) shelved_[machine_.shelve(bay)] = bay;
      machine_.move_disk(disk, bay);
    }
    machine_.notice_disks();
  }

  void lose_labels() {
    if (disks().empty()) return;
    const stdfs::path disk = any_of(disks());
    Daemon* const daemon = machine_.daemon();
    const bool was_in_use = daemon != nullptr && daemon->keeps_data_on(disk);
    machine_.erase_labels(disk);
    machine_.notice_disks();
    if (was_in_use && one_in(2) &&
        machine_.run(admin::add_disks(daemon->path(), {disk}, {})).failure) {
      throw Breach("a disk that lost only its labels is not taken back");
    }
  }

  void damage_database() {
    stop_daemon_of(volume());
    if (!Machine::has_database(volume())) return;
    machine_.note("damage " + volume().native());
    meta::Database(volume() / fs::kDatabaseName, meta::Database::Mode::kReadWrite)
        .run_script("UPDATE extents SET skip = skip + 1");
    if (one_in(2)) shelve();
    if (one_in(2)) repair();
  }

  void use_other_volume() { std::ranges::reverse(site_->volumes); }

  // With commands.

  void look() {
    machine_.run(one_in(3)   ? admin::status(volume())
                 : one_in(2) ? fsck(volume(), false, {})
                             : admin::purge(volume(), false));
  }

  void repair() {
    const bool scrubs = one_in(2);
    run([&](Flags flags) { return scrubs ? scrub(volume(), flags) : fsck(volume(), true, flags); });
  }

  void purge() { machine_.run(admin::purge(volume(), true)); }

  void change_key() {
    if (!machine_.is_encrypted()) return;
    machine_.run(admin::change_key(volume(), fmt::format("key{}", ++keys_)));
  }

  void recover() {
    if (disks().empty()) return;
    if (one_in(3)) use_other_volume();
    stop_daemon_of(volume());
    if (one_in(2)) stop_daemon();
    const bool is_in_place = Machine::has_database(volume()) && one_in(2);
    machine_.note(fmt::format("rm {}{}", volume().native(), is_in_place ? "/metadata.db" : ""));
    stdfs::remove_all(is_in_place ? volume() / fs::kDatabaseName : volume());
    const Paths named = some_of(disks());
    const Outcome outcome =
        run([&](Flags flags) { return admin::recover(volume(), named, flags); });
    if (outcome.failure.code == ENOTEMPTY) throw Breach("the manual's steps are refused");
  }

  void add_disks() {
    const Paths named = one_in(5) ? Paths{any_of(site_->bays)} : some_of(disks());
    if (named.empty()) return;
    if (one_in(2)) stop_daemon_of(volume());
    run([&](Flags flags) { return admin::add_disks(volume(), named, flags); });
  }

  void reshape() {
    const stdfs::path one = any_of(site_->bays);
    const stdfs::path other = one_in(2) ? site_->bays.back() : any_of(site_->bays);
    switch (below(6)) {
      case 0:
        machine_.run(set_layout(volume(), any_of(kSpecs)));
        break;
      case 1:
        machine_.run(rebalance(volume()));
        break;
      case 2:
        run([&](Flags flags) { return remove_disk(volume(), one, flags); });
        break;
      default:
        run([&](Flags flags) { return replace_disk(volume(), one, other, flags); });
    }
  }

  // At the end.

  /// Crashes, absences, changes of place and old copies of VOLUME need no command, and leak
  /// nothing.
  void expect_no_trouble() {
    while (!shelved_.empty()) unshelve();
    const Outcome outcome = machine_.mount(volume(), false, false);
    if (!outcome.text.empty()) throw Breach("an ordinary history needs more than a mount");
    const std::set<Version> served = machine_.use("upkeep", &Daemon::do_maintenance);
    const State* const state =
        machine_.auditor().reader().state_at(machine_.daemon()->volume().log.position());
    if (served.size() != state->versions.size()) {
      throw Breach("an ordinary history has lost a file");
    }
    const Outcome report = machine_.run(fsck(volume(), false, {}));
    if (report.code != 0 || report.says("Set aside")) {
      throw Breach("an ordinary history leaves a mess");
    }
  }

  /// What the auditor counts as recoverable, the commands can get.
  void expect_rescue() {
    const std::map<Version, const State*> versions = machine_.auditor().recoverable();
    if (versions.empty()) return;
    const auto [version, state] =
        *std::next(versions.begin(), static_cast<int>(below(versions.size())));
    Paths everything;
    for (const auto& [path, drive] : machine_.auditor().drives) {
      if (!drive.image.empty()) everything.push_back(path);
    }
    const stdfs::path path = machine_.new_path("rescue");
    const Outcome outcome = machine_.run(rescue(path, everything, state));
    // Only labels hold the key.
    if (machine_.is_encrypted() && outcome.says("none of these directories")) return;
    if (outcome.failure || machine_.mount(path, true, false).failure ||
        !machine_.use("read", [](Daemon&) {}).contains(version)) {
      throw Breach(fmt::format("no command gets version {}, which the disks hold", version));
    }
  }

  std::mt19937_64 random_;
  /// Makes only ordinary moves, and never forces anything.
  const bool is_careful_;
  const codec::Layout layout_ = codec::Layout::from_spec(any_of(kSpecs));
  Machine machine_;
  Site* site_ = machine_.sites.data();
  bool has_clone_ = false;
  bool has_shelved_ = false;
  std::vector<Backup> backups_;
  /// The bay that each disk on the shelf came from, if the admin remembers.
  std::map<stdfs::path, stdfs::path> shelved_;
  Version versions_ = 0;
  std::size_t keys_ = 0;
};

}  // namespace

std::string play_history(std::uint64_t seed) {
  Admin admin(seed);
  const Failure failure = Failure::of([&] { admin.play(); });
  return failure ? fmt::format("{}seed {}: {}", admin.story(), seed, failure.message) : "";
}

}  // namespace mendfs::testing::admin
