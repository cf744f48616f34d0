// The command line: what each command takes, and how its outcome becomes an exit code.

#include <CLI/CLI.hpp>
#include <cstdio>

#include "backend/base/bytes.h"
#include "tools/cli/helpers.h"
#include "tools/cli/mount_options.h"
#include "tools/cli/process.h"
#include "tools/cli/terminal.h"
#include "tools/commands/commands.h"

namespace mendfs::tools {
namespace {

constexpr int kExitFailure = 1;
constexpr int kExitUsage = 2;

constexpr const char* kVolumeHelp = "The volume's directory, or its mount point";
constexpr const char* kPathHelp =
    "A file or directory in a mount; its root, or VOLUME, for all of it";
constexpr const char* kNoWaitHelp = "Return at once, and leave the work to the mounted volume";
constexpr const char* kJsonHelp = "Print JSON";
constexpr const char* kForceHelp =
    "Write in spite of the doubts that mendfs names, at the cost it names";

using Action = std::function<int()>;

/// One command, which sets `chosen` if the command line names it.
template <typename Arguments>
class Command {
 public:
  Command(CLI::App& parent, Action& chosen, const char* name, const char* summary,
          const std::string& footer)
      : app_(parent.add_subcommand(name, summary)->footer(footer)) {
    app_->callback(
        [&chosen, arguments = arguments_] { chosen = [arguments] { return run(*arguments); }; });
    if constexpr (std::is_base_of_v<Keyed, Arguments>) {
      option<std::optional<std::string>>(
          "--key-file", "F", &Arguments::key_file,
          "Read the passphrase of an encrypted volume from this file");
    }
  }

  template <typename T>
  Command& takes(const char* name, T Arguments::* field, const char* help) {
    app_->add_option(name, (*arguments_).*field, help)->required()->type_name("");
    return *this;
  }

  template <typename T>
  Command& option(const char* name, const char* value, T Arguments::* field, const char* help) {
    // As a function, so that an empty value is seen as one, and each use takes exactly one word.
    const auto set = [arguments = arguments_, field](const std::string& given) {
      if constexpr (requires(T list) { list.push_back(given); }) {
        ((*arguments).*field).push_back(given);
      } else {
        (*arguments).*field = given;
      }
    };
    app_->add_option(name)->description(help)->option_text(value)->take_all()->each(set);
    return *this;
  }

  /// Makes the option that was added last a required one.
  Command& required() {
    app_->get_options().back()->required();
    return *this;
  }

  Command& flag(const char* name, bool Arguments::* field, const char* help) {
    app_->add_flag(name, (*arguments_).*field, help);
    return *this;
  }

 private:
  std::shared_ptr<Arguments> arguments_ = std::make_shared<Arguments>();
  CLI::App* app_;
};

/// A word that one of its own commands must follow.
CLI::App& command_group(CLI::App& app, const char* name, const char* summary, const char* footer) {
  return *app.add_subcommand(name, summary)->footer(footer)->require_subcommand(1);
}

void define_layout_commands(CLI::App& app, Action& chosen) {
  CLI::App& layout = command_group(app, "layout", "Explore the codes, or change those of a volume",
                                   "Example: mendfs layout suggest --disks 12");
  Command<LayoutGetArguments>(layout, chosen, "get",
                              "Show the layout of a file, directory or volume",
                              "Example: mendfs layout get /tank/photos")
      .takes("PATH", &LayoutGetArguments::path, kPathHelp)
      .flag("--json", &LayoutGetArguments::json, kJsonHelp);

  Command<LayoutSetArguments>(layout, chosen, "set", "Change that layout, and re-code the data",
                              "Example: mendfs layout set /tank/photos mirror:3")
      .takes("PATH", &LayoutSetArguments::path, kPathHelp)
      .takes("SPEC", &LayoutSetArguments::spec,
             "The layout, or `inherit` for that of its directory")
      .flag("--no-wait", &LayoutSetArguments::no_wait, kNoWaitHelp);

  Command<LayoutListArguments>(layout, chosen, "list",
                               "List the families of layouts, with examples",
                               "Example: mendfs layout list")
      .flag("--json", &LayoutListArguments::json, kJsonHelp);

  Command<LayoutShowArguments>(layout, chosen, "show",
                               "Draw a layout, and work out what it costs and survives",
                               "Example: mendfs layout show lrc:8+2+2 --lose 2,5")
      .takes("SPEC", &LayoutShowArguments::spec, "The layout")
      .option("--lose", "SHARDS", &LayoutShowArguments::lose, "Show how these would be repaired")
      .flag("--json", &LayoutShowArguments::json, kJsonHelp);

  Command<LayoutSuggestArguments>(
      layout, chosen, "suggest", "Compare the best layouts for a pool",
      "Example: mendfs layout suggest --disks 12 --survive 3 --max-overhead 1.5")
      .option("--disks", "N", &LayoutSuggestArguments::disks, "How many disks the pool has")
      .required()
      .option("--survive", "F", &LayoutSuggestArguments::survive, "How many of them may be lost")
      .option("--max-overhead", "X", &LayoutSuggestArguments::max_overhead,
              "The most bytes on the disks for each byte stored")
      .flag("--json", &LayoutSuggestArguments::json, kJsonHelp);
}

void define_disk_commands(CLI::App& app, Action& chosen) {
  CLI::App& disk = command_group(app, "disk", "Change the volume's disks",
                                 "Example: mendfs disk add /tank /mnt/disk11");
  Command<AddArguments>(disk, chosen, "add", "Take in a new disk, or one that is at a new path",
                        "Example: mendfs disk add /tank /mnt/disk11")
      .takes("VOLUME", &AddArguments::volume, kVolumeHelp)
      .takes("DISK", &AddArguments::disks, "An empty directory, or a disk of this volume")
      .option("--domain", "NAME", &AddArguments::domain, "The failure domain of a new disk")
      .flag("--rejoin", &AddArguments::rejoin,
            "If it is from a backup or was written apart, take it in and set the rest aside")
      .flag("--force", &AddArguments::force, kForceHelp);

  Command<ReplaceArguments>(disk, chosen, "replace", "Rebuild a disk's shards on a new one",
                            "Example: mendfs disk replace /tank /mnt/disk3 /mnt/disk11")
      .takes("VOLUME", &ReplaceArguments::volume, kVolumeHelp)
      .takes("OLD", &ReplaceArguments::old_disk, "The disk to replace, whether it is there or not")
      .takes("NEW", &ReplaceArguments::new_disk,
             "A directory on the new disk; it may be OLD's path, now empty")
      .flag("--force", &ReplaceArguments::force, kForceHelp);

  Command<RemoveArguments>(
      disk, chosen, "remove", "Move a disk's shards to the others, and drop it",
      "`mendfs disk add` calls it off.\nExample: mendfs disk remove /tank /mnt/disk3")
      .takes("VOLUME", &RemoveArguments::volume, kVolumeHelp)
      .takes("DISK", &RemoveArguments::disk, "The disk to remove, whether it is there or not")
      .flag("--force", &RemoveArguments::force, kForceHelp);

  Command<ClearArguments>(disk, chosen, "clear", "Set a disk's error counts back to zero",
                          "Example: mendfs disk clear /tank /mnt/disk3")
      .takes("VOLUME", &ClearArguments::volume, kVolumeHelp)
      .takes("DISK", &ClearArguments::disk, "A disk of the volume");
}

void define_domain_commands(CLI::App& app, Action& chosen) {
  CLI::App& domain = command_group(app, "domain", "Say which disks fail together",
                                   "Example: mendfs domain set /tank shelf-1 /mnt/disk{1..4}");
  Command<DomainSetArguments>(domain, chosen, "set", "Put disks in a failure domain",
                              "Example: mendfs domain set /tank shelf-1 /mnt/disk{1..4}")
      .takes("VOLUME", &DomainSetArguments::volume, kVolumeHelp)
      .takes("NAME", &DomainSetArguments::name, "An enclosure, a controller or a site")
      .takes("DISK", &DomainSetArguments::disks, "Disks of the volume");

  Command<DomainClearArguments>(domain, chosen, "clear", "Take disks out of their domains",
                                "Example: mendfs domain clear /tank /mnt/disk1")
      .takes("VOLUME", &DomainClearArguments::volume, kVolumeHelp)
      .takes("DISK", &DomainClearArguments::disks, "Disks of the volume");

  Command<DomainPolicyArguments>(domain, chosen, "policy", "Choose what the domains are for",
                                 "Example: mendfs domain policy /tank local")
      .takes("VOLUME", &DomainPolicyArguments::volume, kVolumeHelp)
      .takes("POLICY", &DomainPolicyArguments::policy,
             "`spread` to survive the loss of a domain; `local` to keep repair inside one");
}

void define_commands(CLI::App& app, Action& chosen) {
  Command<CreateArguments>(
      app, chosen, "create", "Make a new volume on some disks",
      "`mendfs layout suggest --disks N` compares layouts, and `mendfs layout list` has them all.\n"
      "Example: mendfs create /var/lib/tank /mnt/disk{1..10} --layout lrc:6+2+2")
      .takes("VOLUME", &CreateArguments::volume,
             "A new directory for the database, not on any of the disks")
      .takes("DISK", &CreateArguments::disks, "One directory on each disk")
      .option("--layout", "SPEC", &CreateArguments::layout,
              "The code to use; by default, the one that `layout suggest` recommends")
      .flag("--encrypt", &CreateArguments::encrypt,
            "Encrypt all that is on the disks; --key-file implies it");

  Command<MountArguments>(
      app, chosen, "mount", "Mount a volume, and keep it scrubbed and repaired",
      mount_options_help() +
          "\nExample: mendfs mount /var/lib/tank /tank -o grace=30m,scrub_interval=7d")
      .takes("VOLUME", &MountArguments::volume, "The volume's directory")
      .takes("DIR", &MountArguments::directory, "Where to mount it")
      .flag("-f,--foreground", &MountArguments::foreground,
            "Stay in the foreground, and log to stderr")
      .option("-o", "OPTIONS", &MountArguments::options, "Mount options, separated by commas");

  Command<UnmountArguments>(app, chosen, "unmount", "Make everything durable, and unmount",
                            "Example: mendfs unmount /tank")
      .takes("DIR", &UnmountArguments::directory, "The mount point, or the volume's directory")
      .flag("--force", &UnmountArguments::force,
            "Unmount even if the latest changes cannot be committed, or a container holds it");

  Command<SyncArguments>(app, chosen, "sync", "Make everything durable, as sync(1) cannot",
                         "Example: mendfs sync /tank")
      .takes("VOLUME", &SyncArguments::volume, kVolumeHelp);

  Command<StatusArguments>(app, chosen, "status", "Show health, space, disks, repair and scrub",
                           "Example: mendfs status /tank --watch")
      .takes("VOLUME", &StatusArguments::volume, kVolumeHelp)
      .flag("--json", &StatusArguments::json, kJsonHelp)
      .flag("--watch", &StatusArguments::watch, "Keep showing it, until interrupted")
      .flag("--check", &StatusArguments::check,
            "Print one line; exit with 0 if healthy, 1 if degraded, and else 2");

  Command<ScrubArguments>(
      app, chosen, "scrub", "Verify and repair every shard now",
      "Exits with 0 if the volume is whole afterwards.\nExample: mendfs scrub /tank")
      .takes("VOLUME", &ScrubArguments::volume, kVolumeHelp)
      .flag("--json", &ScrubArguments::json, kJsonHelp)
      .flag("--force", &ScrubArguments::force, kForceHelp);

  Command<PaceArguments>(app, chosen, "pace",
                         "Pause or throttle the scrubber or repair, until the next mount",
                         "Example: mendfs pace /tank repair --rate 20M")
      .takes("VOLUME", &PaceArguments::volume, kVolumeHelp)
      .takes("WORK", &PaceArguments::work, "`scrub` or `repair`")
      .option("--rate", "SIZE", &PaceArguments::rate, "At most this much a second; 0 is no limit")
      .flag("--pause", &PaceArguments::pause, "Stop for now")
      .flag("--resume", &PaceArguments::resume, "Go on");

  Command<FsckArguments>(
      app, chosen, "fsck", "Check the metadata and every shard",
      "Exits with 0 if clean, 1 if repaired, 4 if faults are left, 8 if it could not check,\n"
      "and 16 on a usage error.\nExample: mendfs fsck /var/lib/tank --repair")
      .takes("VOLUME", &FsckArguments::volume, kVolumeHelp)
      .flag("--repair", &FsckArguments::repair, "Mend what can be; without this, nothing changes")
      .flag("--json", &FsckArguments::json, kJsonHelp)
      .flag("--force", &FsckArguments::force, kForceHelp);

  Command<RecoverArguments>(app, chosen, "recover",
                            "Build a new VOLUME directory from the disks alone",
                            "Example: mendfs recover /var/lib/tank /mnt/disk{1..10}")
      .takes("VOLUME", &RecoverArguments::volume, "A new directory for the database")
      .takes("DISK", &RecoverArguments::disks, "The disks, in any order and at any paths")
      .flag("--read-only", &RecoverArguments::read_only,
            "Write to no disk; that VOLUME then mounts only with `-o ro`")
      .option("--at", "STATE", &RecoverArguments::state,
              "With --read-only, go back to another of the states that it lists")
      .flag("--force", &RecoverArguments::force,
            "Go on even if disks that are missing may hold later changes");

  Command<PurgeArguments>(app, chosen, "purge",
                          "List the files that are set aside, and remove them",
                          "Example: mendfs purge /tank --dry-run")
      .takes("VOLUME", &PurgeArguments::volume, kVolumeHelp)
      .flag("--dry-run", &PurgeArguments::dry_run, "Only list them")
      .flag("--yes", &PurgeArguments::yes, "Do not ask first");

  define_disk_commands(app, chosen);
  Command<RebalanceArguments>(app, chosen, "rebalance",
                              "Spread the shards evenly, and by the failure domains",
                              "Example: mendfs rebalance /tank")
      .takes("VOLUME", &RebalanceArguments::volume, kVolumeHelp)
      .flag("--no-wait", &RebalanceArguments::no_wait, kNoWaitHelp)
      .flag("--stop", &RebalanceArguments::stop, "Call off one that is under way");

  CLI::App& key =
      command_group(app, "key", "Manage the passphrase", "Example: mendfs key change /tank");
  Command<KeyChangeArguments>(key, chosen, "change", "Change the passphrase of an encrypted volume",
                              "Example: mendfs key change /tank")
      .takes("VOLUME", &KeyChangeArguments::volume, kVolumeHelp)
      .option("--new-key-file", "F", &KeyChangeArguments::new_key_file,
              "Read the new one from this file");

  define_domain_commands(app, chosen);
  define_layout_commands(app, chosen);

  Command<MapArguments>(app, chosen, "map",
                        "Show which disks hold a file, and the state of each shard",
                        "Example: mendfs map /tank/photos/cat.jpg")
      .takes("PATH", &MapArguments::path, "A file in a mounted volume")
      .flag("--json", &MapArguments::json, kJsonHelp);
}

std::string command_words(const CLI::App& app) {
  const std::vector<CLI::App*> named = app.get_subcommands();
  return named.empty() ? app.get_name() : app.get_name() + " " + command_words(*named.front());
}

int run_command_line(const Words& words) {
  CLI::App app("A file system that stripes files over disks with locally recoverable codes.",
               "mendfs");
  app.set_version_flag("--version", "mendfs " MENDFS_VERSION);
  app.footer(
         "`mendfs COMMAND --help` says more of each.\nExample: mendfs create /var/lib/tank "
         "/mnt/disk{1..13}")
      ->require_subcommand(1);
  Action chosen;
  define_commands(app, chosen);
  try {
    app.parse(Words(words.rbegin(), words.rend()));
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    const bool unknown = !words.empty() && app.get_subcommands().empty();
    complain((unknown ? "there is no command '" + words.front() + "'" : error.what()) + "; see `" +
             command_words(app) + " --help`");
    return app.got_subcommand("fsck") ? kFsckUsage : kExitUsage;
  }

  int code = 0;
  const Failure failure = Failure::of([&] {
    code = chosen();
    if (std::fflush(stdout) != 0) throw Error::from_errno("cannot write the output");
  });
  if (!failure) return code;
  complain(failure.message);
  return app.got_subcommand("fsck") ? kFsckFailed : kExitFailure;
}

}  // namespace
}  // namespace mendfs::tools

int main(int count, char** words) {
  int code = mendfs::tools::kExitFailure;
  const mendfs::Failure failure = mendfs::Failure::of([&] {
    mendfs::tools::prepare_process();
    code = mendfs::tools::run_as_named({words, words + count}, mendfs::tools::run_command_line);
  });
  if (failure) mendfs::tools::complain(failure.message);
  return code;
}
