#include "tests/admin/machine.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdio>

#include "backend/base/descriptor.h"
#include "backend/base/file_hash.h"
#include "fs/admin/create.h"

namespace mendfs::testing::admin {
namespace {

/// The messages of commands that fail after they have begun. Each says what is left to do.
constexpr std::array kLateFailures{"run this again", "the layout is set, but"};

Outcome outcome_of(const std::function<int()>& work) {
  const Descriptor output(::memfd_create("output", 0));
  std::fflush(stdout);
  const std::array<Descriptor, 2> saved{Descriptor(::dup(1)), Descriptor(::dup(2))};
  for (const int fd : {1, 2}) ::dup2(output.get(), fd);
  Outcome outcome;
  outcome.failure = Failure::of([&] { outcome.code = work(); });
  std::fflush(stdout);
  for (const int fd : {1, 2}) ::dup2(saved.at(fd - 1).get(), fd);
  outcome.text.resize(::lseek(output.get(), 0, SEEK_END));
  outcome.text.resize(::pread(output.get(), outcome.text.data(), outcome.text.size(), 0));
  outcome.text += outcome.failure.message;
  return outcome;
}

void copy_tree(const stdfs::path& from, const stdfs::path& to) {
  stdfs::create_directory(to);
  for (const stdfs::directory_entry& entry : stdfs::directory_iterator(from)) {
    const stdfs::path name = entry.path().filename();
    if (entry.is_directory()) copy_tree(entry.path(), to / name);
    if (entry.is_regular_file()) stdfs::copy_file(entry.path(), to / name);
  }
}

/// SQLite folds a log that a crash left into its file, whoever opens it. So with `has_log` only the
/// database's name counts.
std::map<std::string, std::string> hashes_in(const stdfs::path& volume, bool has_log) {
  std::map<std::string, std::string> hashes;
  for (const stdfs::path& file : files_below(volume)) {
    const std::string name = file.filename();
    if (name.ends_with("-wal") || name.ends_with("-shm") || name.starts_with("scratch-")) continue;
    hashes[name] = has_log && name == fs::kDatabaseName ? "" : quick_hash_of_file(file);
  }
  return hashes;
}

/// Tells whether a VOLUME directory that no daemon has is as it was.
std::function<bool()> watch(const stdfs::path& volume) {
  const bool has_log = stdfs::exists(volume / (fs::kDatabaseName + std::string("-wal")));
  return [=, before = hashes_in(volume, has_log)] { return hashes_in(volume, has_log) == before; };
}

}  // namespace

Machine::Machine(const codec::Layout& layout, std::size_t disks, bool is_encrypted) {
  for (std::size_t i = 0; i < sites.size(); ++i) {
    const stdfs::path top = scratch_.make(i == 0 ? "x" : "y");
    sites.at(i).volumes = {top / "volume", top / "other"};
    for (std::size_t bay = 0; bay <= disks; ++bay) {
      stdfs::create_directory(sites.at(i).bays.emplace_back(top / std::to_string(bay)));
    }
  }
  fs::Options options{.key_cost = 1};
  if (is_encrypted) {
    passphrases_ = {"first"};
    options.passphrase = std::make_shared<backend::Secret>(bytes_of(passphrases_[0]));
  }
  const Site& first = sites[0];
  fs::create_volume(first.volumes[0], {first.bays.begin(), std::prev(first.bays.end())}, layout,
                    options);
  homes_[first.volumes[0]] = first.volumes[0];

  const backend::Label label =
      backend::decode_label(read_file(first.bays[0] / backend::kLabelNames[0])).value();
  backend::Identity identity{label.volume};
  if (label.key_slot) {
    identity.key = backend::MasterKey::unwrap(*label.key_slot, label.volume, *options.passphrase);
  }
  auditor_.emplace(identity, is_encrypted ? passphrases_[0] : "");
  Step creation;
  for (const Site& site : sites) {
    for (const stdfs::path& bay : site.bays) {
      auditor_->drives[bay] = {};
      creation.reach.insert(bay);
    }
  }
  auditor_->audit(creation, std::nullopt);
  note(fmt::format("{} on {} disks{}", layout.spec(), disks, is_encrypted ? ", encrypted" : ""));
}

std::string Machine::story() const {
  std::string text;
  for (const std::string& line : story_) text += line + "\n";
  const std::string prefix = scratch_.path().native() + "/";
  for (std::size_t at = 0; (at = text.find(prefix, at)) != std::string::npos;) {
    text.erase(at, prefix.size());
  }
  return text;
}

bool Machine::has_disk(const stdfs::path& path) const {
  return !auditor_->drives.at(path).image.empty();
}

bool Machine::has_database(const stdfs::path& volume) {
  return stdfs::exists(volume / fs::kDatabaseName);
}

Paths Machine::shelf() const {
  Paths paths;
  for (const auto& [path, drive] : auditor_->drives) {
    if (path.parent_path() == scratch_.path()) paths.push_back(path);
  }
  return paths;
}

stdfs::path Machine::new_path(const std::string& kind) {
  return scratch_ / fmt::format("{}{}", kind, ++paths_made_);
}

void Machine::copy_disk(const stdfs::path& from, const stdfs::path& to) {
  note(fmt::format("cp {} {}", from.native(), to.native()));
  auto& drives = auditor_->drives;
  const stdfs::path staged = scratch_ / "staged";
  copy_tree(from, staged);
  if (stdfs::exists(to)) stdfs::rename(to, new_path("gone"));
  stdfs::rename(staged, to);
  (drives.contains(to) ? drives : backups_)[to] =
      (drives.contains(from) ? drives : backups_).at(from);
}

void Machine::copy_volume(const stdfs::path& from, const stdfs::path& to) {
  note(fmt::format("cp {} {}", from.native(), to.native()));
  stdfs::remove_all(to);
  copy_tree(from, to);
  homes_[to] = homes_.at(from);
}

void Machine::move_disk(const stdfs::path& from, const stdfs::path& to) {
  note(fmt::format("mv {} {}", from.native(), to.native()));
  stdfs::rename(from, to);
  auditor_->drives[to] = std::exchange(auditor_->drives.at(from), {});
  if (from.parent_path() == scratch_.path()) {
    auditor_->drives.erase(from);
  } else {
    stdfs::create_directory(from);
  }
}

stdfs::path Machine::shelve(const stdfs::path& bay) {
  stdfs::path place = new_path("shelf");
  move_disk(bay, place);
  return place;
}

void Machine::erase_labels(const stdfs::path& disk) {
  note("erase the labels of " + disk.native());
  for (const char* name : backend::kLabelNames) stdfs::remove(disk / name);
  auditor_->reread(disk);
}

void Machine::notice_disks() {
  if (daemon_) use("notice", &Daemon::notice_disks);
}

const Site* Machine::site_of(const stdfs::path& volume) const {
  const auto found = std::ranges::find_if(
      sites, [&](const Site& site) { return std::ranges::count(site.volumes, volume) > 0; });
  return found == sites.end() ? nullptr : &*found;
}

std::set<stdfs::path> Machine::reach_of(const stdfs::path& volume) {
  if (daemon_ && daemon_->path() == volume) return daemons_reach_;
  const Site* const own = site_of(volume);
  if (own == nullptr) return {};
  if (const auto home = homes_.find(volume); home != homes_.end() && has_database(volume)) {
    are_sites_joined_ |= site_of(home->second) != own && !has_database(home->second);
  }
  std::set<stdfs::path> reach;
  for (const Site& site : sites) {
    if (&site == own || are_sites_joined_) reach.insert(site.bays.begin(), site.bays.end());
  }
  return reach;
}

std::optional<backend::Position> Machine::position_of(const stdfs::path& volume) {
  if (!daemon_ || daemon_->path() != volume) return std::nullopt;
  return daemon_->volume().log.position();
}

Outcome Machine::with_passphrases(const std::function<int(const tools::Keyed&)>& work,
                                  std::string& accepted) {
  if (passphrases_.empty()) return outcome_of([&] { return work({}); });
  for (const std::string& passphrase : passphrases_) {
    tools::Keyed keyed;
    keyed.key_file = scratch_ / "key";
    write_file(*keyed.key_file, bytes_of(passphrase));
    Outcome outcome = outcome_of([&] { return work(keyed); });
    if (outcome.failure.code == EKEYREJECTED) continue;
    accepted = passphrase;
    return outcome;
  }
  throw Breach("every passphrase is rejected");
}

void Machine::expect_passphrase(const State* history, const std::string& accepted) const {
  if (history == nullptr || accepted == auditor_->passphrase_of(*history)) return;
  throw Breach(fmt::format("it opens with the passphrase {}, and its history has {}", accepted,
                           auditor_->passphrase_of(*history)));
}

void Machine::note_outcome(const Outcome& outcome) {
  if (!outcome.text.empty()) {
    note(fmt::format("    {}: {}", outcome.failure ? "fails" : "says", outcome.text));
  }
}

Outcome Machine::mount(const stdfs::path& volume, bool read_only, bool force) {
  note(fmt::format("mount {}{}{}", volume.native(), read_only ? " ro" : "", force ? " force" : ""));
  daemons_reach_ = reach_of(volume);
  const auto is_unchanged = watch(volume);
  std::string accepted;
  Outcome outcome = with_passphrases(
      [&](const tools::Keyed& keyed) {
        daemon_ =
            std::make_unique<Daemon>(volume, fs::Options{.read_only = read_only,
                                                         .force = force,
                                                         .passphrase = keyed.passphrase(false),
                                                         .key_cost = 1});
        return 0;
      },
      accepted);
  const bool writes = daemon_ && daemon_->volume().access.is_writable();
  if (daemon_ && !writes) outcome.text += daemon_->volume().access.read_only_reason();
  note_outcome(outcome);
  if (writes) {
    homes_[volume] = volume;
  } else {
    daemons_reach_.clear();
  }
  auditor_->audit({daemons_reach_}, position_of(volume));
  if (!writes && !is_unchanged()) throw Breach("it has changed VOLUME, though it does not write");
  if (writes) expect_passphrase(auditor_->last_written(), accepted);
  return outcome;
}

void Machine::unmount() {
  note("unmount");
  note_outcome(outcome_of([&] {
    daemon_->unmount();
    return 0;
  }));
  const backend::Position position = daemon_->volume().log.position();
  daemon_.reset();
  auditor_->audit({daemons_reach_}, position);
}

void Machine::kill() {
  note("kill");
  daemon_.reset();
}

std::set<Version> Machine::use(const std::string& name, const std::function<void(Daemon&)>& work,
                               bool is_users) {
  note(name);
  fs::Volume& volume = daemon_->volume();
  note_outcome(outcome_of([&] {
    work(*daemon_);
    return 0;
  }));
  const State* const history = auditor_->reader().state_at(volume.log.position());
  auditor_->audit({.reach = daemons_reach_, .is_users = is_users}, volume.log.position());
  const State* const now = history != nullptr ? history : auditor_->last_written();
  const bool was_warned = (volume.options->read_only && volume.options->force) ||
                          std::ranges::any_of(accepted_damage_, [&](const RecordName& epoch) {
                            return now == nullptr || now->includes(epoch);
                          });
  return daemon_->read_files(was_warned);
}

Outcome Machine::run(const Command& command) {
  note(command.name);
  const bool is_mounted = position_of(command.volume).has_value();
  Step step = command.step;
  if (step.reach.empty() && (is_mounted || !command.only_reads)) {
    step.reach = reach_of(command.volume);
  }
  const auto is_unchanged = is_mounted ? [] { return true; } : watch(command.volume);
  std::string accepted;
  Outcome outcome = with_passphrases(command.run, accepted);
  note_outcome(outcome);
  if (outcome.failure) step = {step.reach};
  if (step.new_passphrase) passphrases_.insert(passphrases_.begin(), *step.new_passphrase);

  const Paths changed = auditor_->audit(step, position_of(command.volume));
  if (is_mounted) return outcome;
  const bool is_late = std::ranges::any_of(kLateFailures, [&](const char* words) {
    return outcome.failure.message.find(words) != std::string::npos;
  });
  if (outcome.failure ? !is_late : command.only_reads) {
    if (!changed.empty()) {
      throw Breach(changed[0].native() + " has changed, though nothing was done");
    }
    if (!is_unchanged()) throw Breach("VOLUME has changed, though nothing was done");
  }
  if (const State* const history = auditor_->last_written()) {
    homes_[command.volume] = command.volume;
    if (!step.new_passphrase) expect_passphrase(history, accepted);
    if (!outcome.failure && outcome.says("may read wrongly")) {
      accepted_damage_.push_back({history->epoch.id});
    }
  }
  return outcome;
}

}  // namespace mendfs::testing::admin
