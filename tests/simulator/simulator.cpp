#include "tests/simulator/simulator.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include "fs/admin/layout_change.h"
#include "fs/admin/membership.h"
#include "fs/admin/purge.h"
#include "fs/admin/rebalance.h"
#include "fs/admin/replace.h"
#include "tests/simulator/checks.h"
#include "tests/simulator/reshaping.h"
#include "tests/simulator/workload.h"
#include "tests/support/volume/test_volume.h"

namespace mendfs::testing {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kCallers = 3;
/// Promise 2: five seconds and one commit.
constexpr Clock::duration kMostLag = 5s + 1s;
/// Promise 8: a call waits once for each disk that hangs, for the time limit and the watcher.
constexpr Clock::duration kWaitPerHang = 20s + 1s;
constexpr Clock::duration kLongestCall = 2s;

/// In each round some disks are victims, never more than the layout survives. Anything may happen
/// to those, while programs use the volume, an admin runs commands, and the daemon does its own
/// work. Then the power fails, or else just the faults end, and the volume must heal.
class Simulation {
 public:
  Simulation(std::uint64_t seed, Sabotage sabotage) : host_(seed, sabotage) {
    for (std::size_t i = 0; i < kCallers; ++i) {
      const meta::Inode top =
          volume().names.make({meta::InodeId::kRoot, std::to_string(i)}, {S_IFDIR | 0755});
      callers_.emplace_back(top.id, host_.random());
    }
    volume().sync();
    host_.end_faults();
  }

  void run_round() {
    host_.forget_story();
    host_.runtime.set_watchdog(4h, "a round does not end");
    round_ = {.is_steady = host_.below(8) == 0};
    round_.tempo = round_.is_steady ? 1 : std::array<std::size_t, 3>{1, 20, 150}[host_.below(3)];
    choose_reshaping();
    choose_victims();
    work();
    if (!power().is_off()) return heal_without_restart();
    do {
      do {
        restart();
      } while (!gets_through("opening", [&] { host_.open(); }));
      if (!volume().access.is_writable()) {
        throw Breach("it is read-only: " + volume().access.read_only_reason());
      }
      expect_one_recent_moment();
      expect_protection();
    } while (!heal());
  }

  [[nodiscard]] SimulationResult result(std::string breach) const {
    return {crashes_, std::move(breach), host_.chassis->io_hash};
  }
  [[nodiscard]] std::string story() const { return host_.story(); }

 private:
  struct Round {
    /// Programs change things without a pause and never sync, so only the timer commits.
    bool is_steady = false;
    /// Stretches all pauses. In a slow round the daemon has time for its own work.
    std::size_t tempo = 1;
    std::optional<Reshaping> reshaping;
    std::vector<std::size_t> victims;
    /// What the weakest layout of the round survives.
    std::size_t losses = 0;
    bool has_faults = false;
    bool has_full_disks = false;
    /// By how much slow disks, and pauses of the process, may have delayed a call or a commit.
    Clock::duration delay{};
    bool is_over = false;
    bool has_restarted = false;
    std::string breach;
  };

  fs::Volume& volume() { return *host_.volume; }
  Chassis& power() { return *host_.chassis; }
  [[nodiscard]] bool goes_on() {
    return !round_.is_over && !power().is_off() && round_.breach.empty();
  }
  void pause_up_to(std::size_t milliseconds) {
    sleep_for(std::chrono::microseconds(host_.below(1000 * milliseconds * round_.tempo)));
  }

  void choose_reshaping() {
    const bool is_allowed =
        host_.sabotage == Sabotage::kNone || host_.sabotage == Sabotage::kChecksumsAreIgnored;
    if (!is_allowed || round_.is_steady || host_.below(2) == 0) return;
    const auto kind = static_cast<Reshaping::Kind>(host_.below(Reshaping::kKinds));
    round_.reshaping = {kind, host_.some_layout(), host_.random()};
    host_.note(round_.reshaping->text());
  }

  void choose_victims() {
    std::vector<std::size_t>& victims = round_.victims;
    for (const backend::DiskStatus& disk : volume().pool.disks()) {
      const std::size_t index =
          std::ranges::find(host_.paths, disk.member.path) - host_.paths.begin();
      victims.insert(victims.begin() + static_cast<long>(host_.below(victims.size() + 1)), index);
    }
    const std::optional<Reshaping>& reshaping = round_.reshaping;
    // With half of the disks missing, a volume rightly refuses to be written.
    const std::size_t members =
        victims.size() - (reshaping && reshaping->kind == Reshaping::Kind::kRemove ? 1 : 0);
    round_.losses = std::min(losses_survived(volume()),
                             reshaping ? reshaping->layout.distance() - 1 : SIZE_MAX);
    victims.resize(host_.below(1 + std::min(round_.losses, members / 2)));
  }

  /// Runs the programs, the admin and the faults side by side.
  void work() {
    volume().start();
    const bool crashes = host_.below(12) != 0;
    const std::size_t changes = (round_.reshaping ? 150 : 60) * host_.paths.size();
    if (crashes && !round_.is_steady) {
      power().changes_left = static_cast<std::int64_t>(1 + host_.below(changes));
    }
    const std::size_t longest = round_.is_steady ? 12'000 : (crashes ? 5000 : 500) * round_.tempo;
    const Clock::time_point end = Clock::now() + std::chrono::milliseconds(host_.below(longest));
    {
      std::vector<Thread> threads;
      for (Workload& caller : callers_) threads.emplace_back("caller", [&] { run_caller(caller); });
      if (!round_.is_steady) threads.emplace_back("admin", [&] { run_admin(); });
      for (; goes_on() && Clock::now() < end; pause_up_to(round_.is_steady ? 3000 : 80)) disturb();
      if (crashes) power().cut_power();
      round_.is_over = true;
      if (round_.breach.empty()) host_.end_faults();
    }
    if (!round_.breach.empty()) throw Breach(round_.breach);
  }

  void run_caller(Workload& caller) {
    while (goes_on()) {
      const Clock::time_point began = Clock::now();
      const bool syncs = !round_.is_steady && host_.below(8) == 0;
      const auto sync = host_.below(6) == 0 ? &fs::Volume::sync : &fs::Volume::fsync;
      const Failure failure =
          Failure::of([&] { syncs ? (volume().*sync)() : caller.step(volume()); });
      if (syncs && !failure) durable_until_ = std::max(durable_until_, began);

      const Clock::time_point ended = power().power_failed_at.value_or(Clock::now());
      if (ended - began > kLongestCall + round_.delay) {
        round_.breach = fmt::format("a call hangs for {} s", (ended - began) / 1s);
      }
      const bool is_excused = power().is_off() || (round_.has_full_disks && failure.code == ENOSPC);
      if (failure && (!is_excused || failure.message == "a read gave wrong bytes")) {
        round_.breach = "with the power on: " + failure.message;
      }
      pause_up_to(round_.is_steady ? 240 : host_.below(40) == 0 ? 300 : 30);
    }
  }

  void run_admin() {
    for (pause_up_to(100); goes_on(); pause_up_to(400)) {
      const Failure failure = Failure::of([&] {
        const std::size_t choice = host_.below(8);
        if (round_.reshaping && choice < 5) {
          return round_.reshaping->carry_out(volume(), [&] { return host_.add_disk(); });
        }
        if (choice == 5 && host_.below(2) == 0) volume().committer.checkpoint_if_possible();
        if (choice == 6) volume().repairer.repair_all({}, keep_going);
        if (choice == 7 || choice == 0) volume().garbage_collector.reclaim();
      });
      if (!failure || power().is_off()) continue;
      // Only a bad disk may make a command fail, and it must lose nothing by that.
      if (!round_.has_faults) round_.breach = "a command fails: " + failure.message;
      host_.note("a command fails: " + failure.message);
    }
  }

  void disturb() {
    const std::size_t choice = host_.below(40);
    if (choice < 16 && !round_.victims.empty()) {
      return afflict(round_.victims[host_.below(round_.victims.size())]);
    }
    if (choice == 16 && round_.victims.empty() && !round_.is_steady) return fill_all_disks();
    if (choice == 17) {
      const std::chrono::hours by(static_cast<std::int64_t>(host_.below(2400)) - 1000);
      host_.note(fmt::format("the clock is set by {} h", by.count()));
      host_.shift_clock(by);
    } else if (choice == 18 && host_.below(4) == 0) {
      const std::chrono::seconds time(1 + host_.below(100));
      host_.note(fmt::format("the process is stopped for {} s", time.count()));
      round_.delay += time;
      host_.runtime.freeze(time);
    } else if (choice >= 35) {
      host_.back_up_database();
    }
  }

  void fill_all_disks() {
    host_.note("all disks fill");
    round_.has_faults = round_.has_full_disks = true;
    for (std::size_t i = 0; i < host_.paths.size(); ++i) {
      MemoryDisk::Faults faults = host_.usual_faults();
      faults.left_free = host_.below(8 * kMiB) >> host_.below(8);
      host_.disk(i).set_faults(faults);
    }
  }

  void afflict(std::size_t victim) {
    constexpr std::array kNames{"is corrupted", "vanishes",    "fails reads",
                                "fails writes", "fails syncs", "misplaces writes",
                                "is slow",      "fills",       "hangs"};
    const bool corrupts = host_.sabotage == Sabotage::kChecksumsAreIgnored || host_.below(8) == 0;
    const std::size_t kind = corrupts ? 0 : host_.below(kNames.size());
    round_.has_faults = true;
    host_.note(fmt::format("disk {} {}", victim, kNames.at(kind)));
    if (kind == 0) return host_.corrupt(victim);
    MemoryDisk::Faults faults = host_.usual_faults();
    faults.is_gone = kind == 1;
    faults.read_errors = kind == 2 ? 0.3 : 0;
    faults.write_errors = kind == 3 ? 0.2 : 0;
    faults.sync_errors = kind == 4 ? 0.3 : 0;
    faults.misplaced_writes = kind == 5 ? 0.3 : 0;
    if (kind == 6) {
      // For longer than a reader waits.
      faults.stalls = 0.02;
      faults.stall = 600ms;
      round_.delay += 5s;
    } else if (kind == 7) {
      faults.left_free = host_.below(8 * kMiB) >> host_.below(8);
      round_.has_full_disks = true;
    } else if (kind == 8) {
      faults.hangs_until = Clock::now() + std::chrono::seconds(5 + host_.below(200));
      round_.delay += kWaitPerHang;
    }
    host_.disk(victim).set_faults(faults);
    // Or the next fault would mostly end this one before its time limit.
    if (kind == 8 && round_.tempo > 1 && host_.below(2) == 0) sleep_for(30s);
  }

  void restart() {
    ++crashes_;
    // While commits fail for want of space, the lag grows.
    if (!round_.has_full_disks && !std::exchange(round_.has_restarted, true)) {
      durable_until_ = std::max(durable_until_, *power().power_failed_at - kMostLag - round_.delay);
    }
    has_lost_database_ |= host_.restart();
    for (const std::size_t victim : round_.victims) {
      if (host_.below(3) != 0) continue;
      host_.note(fmt::format("disk {} is dead at the restart", victim));
      host_.disk(victim).set_faults({.is_gone = true});
    }
  }

  /// Now and then the power fails during `work`, and this returns false.
  bool gets_through(const char* name, const std::function<void()>& work) {
    if (host_.below(3) == 0) {
      power().changes_left = static_cast<std::int64_t>(1 + host_.below(25 * host_.paths.size()));
    }
    const Failure failure = Failure::of(work);
    if (power().is_off()) {
      host_.note(fmt::format("{} is cut short", name));
      return false;
    }
    power().changes_left = INT64_MAX;
    if (failure) throw Breach(fmt::format("{} fails: {}", name, failure.message));
    return true;
  }

  /// All the programs' trees must be as they were at one time, which is no earlier than the last
  /// sync, nor than the timer allows.
  void expect_one_recent_moment() {
    std::vector<Interval> times = {{Clock::time_point(), kNever}};
    for (Workload& caller : callers_) {
      Tree found = caller.read(volume());
      std::vector<Interval> common;
      for (const Interval& own : caller.times_of(found)) {
        for (const Interval& others : times) {
          const Interval both{std::max(own.from, others.from), std::min(own.to, others.to)};
          if (both.from <= both.to) common.push_back(both);
        }
      }
      times = std::move(common);
      caller.resume_from(std::move(found));
    }
    if (times.empty()) throw Breach("it is not as it was at any moment");
    const Clock::time_point latest = std::ranges::max(times, {}, &Interval::to).to;
    if (latest >= durable_until_) return;
    throw Breach(fmt::format("it has gone back {} ms too far", (durable_until_ - latest) / 1ms));
  }

  /// Whatever was under way, only the victims may have cost any protection.
  void expect_protection() {
    const std::size_t survives = fs::assess_health(volume()).losses_survivable;
    if (round_.has_full_disks || survives + round_.victims.size() >= round_.losses) return;
    throw Breach(fmt::format("it is less protected than under its weakest layout, and survives {}",
                             survives));
  }

  void replace_some_victims() {
    for (const std::size_t victim : round_.victims) {
      const stdfs::path path = host_.paths[victim];
      // A replacement that the power cut short is begun anew.
      if (host_.below(3) != 0 && !unfinished_replacements_.contains(victim)) continue;
      if (const auto disks = volume().pool.disks(); fs::disk_at(disks, path) == nullptr) continue;
      unfinished_replacements_.insert(victim);
      host_.note("replacing " + path.filename().native());
      host_.disk(victim).set_faults({.is_gone = true});
      volume().pool.probe();
      host_.swap_disk(victim);
      fs::replace_disk(volume(), path, path, keep_going);
      unfinished_replacements_.erase(victim);
    }
  }

  void heal_by_commands() {
    // The daemon might finish the removal of a disk just as the admin goes to replace it.
    const bool is_removing = round_.reshaping && round_.reshaping->kind == Reshaping::Kind::kRemove;
    if (host_.below(2) == 0 && !is_removing) volume().start();
    replace_some_victims();
    std::ignore = fs::check_volume(volume(), {.repair = true}, keep_going);
    fs::finish_recoding(volume(), keep_going);
    fs::finish_rebalancing(volume(), keep_going);
    volume().scheduler.stop();
    const fs::MaintenanceLock held = volume().relocator.lock();
    volume().deleter.finish(held);
    for (const backend::DiskStatus& disk : volume().pool.disks()) {
      volume().sweeper.sweep_disk(held, disk.member.id);
    }
  }

  /// False if the power failed again meanwhile.
  bool heal() {
    host_.end_faults();
    const auto heal_by_itself = [&] {
      host_.note("left to itself");
      volume().start();
      expect_work_to_end(host_, false);
    };
    const bool is_left_alone = unfinished_replacements_.empty() && host_.below(3) == 0;
    if (!gets_through("healing", [&] { is_left_alone ? heal_by_itself() : heal_by_commands(); })) {
      return false;
    }
    expect_whole();
    return true;
  }

  void heal_without_restart() {
    host_.note("the faults end");
    power().changes_left = INT64_MAX;
    expect_work_to_end(host_, round_.has_faults);
    expect_whole();
  }

  void expect_whole() {
    volume().scheduler.stop();
    volume().commit_timer.stop();
    if (std::exchange(has_lost_database_, false)) {
      std::ignore = fs::purge(volume(), UINT64_MAX, keep_going);
    }
    expect_no_leak(host_);
    expect_healthy(volume(), host_.below(8) == 0);
    for (Workload& caller : callers_) {
      Tree found = caller.read(volume());
      if (!caller.is_latest(found)) throw Breach("a read gave wrong bytes after healing");
      caller.resume_from(std::move(found));
    }
  }

  Host host_;
  std::deque<Workload> callers_;
  Round round_;
  /// A crash must not take the volume back past this time.
  Clock::time_point durable_until_;
  std::set<std::size_t> unfinished_replacements_;
  bool has_lost_database_ = false;
  std::size_t crashes_ = 0;
};

}  // namespace

SimulationResult simulate(std::uint64_t seed, std::size_t rounds, Sabotage sabotage) {
  Simulation simulation(seed, sabotage);
  for (std::size_t round = 0; round < rounds; ++round) {
    if (const Failure failure = Failure::of([&] { simulation.run_round(); })) {
      return simulation.result(
          fmt::format("seed {}, round {}: {}{}", seed, round, simulation.story(), failure.message));
    }
  }
  return simulation.result("");
}

}  // namespace mendfs::testing
