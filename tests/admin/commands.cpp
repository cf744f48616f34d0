#include "tests/admin/commands.h"

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "tools/cli/client.h"
#include "tools/commands/commands.h"

namespace mendfs::testing::admin {
namespace {

template <typename Arguments>
Command command_of(const std::string& name, const stdfs::path& volume, const Paths& disks,
                   Flags flags, Arguments arguments) {
  std::string line = name + " " + volume.native();
  for (const stdfs::path& disk : disks) line += " " + disk.native();
  if constexpr (requires { arguments.volume; }) arguments.volume = volume;
  if constexpr (requires { arguments.disks; }) arguments.disks = {disks.begin(), disks.end()};
  if constexpr (requires { arguments.force; }) arguments.force = flags.force;
  if (flags.force) line += " --force";
  if (flags.rejoin) line += " --rejoin";
  return {line, volume, [arguments = std::move(arguments)](const tools::Keyed& keyed) {
            Arguments with_key = arguments;
            with_key.key_file = keyed.key_file;
            return tools::run(with_key);
          }};
}

Command only_reading(Command command, bool only_reads = true) {
  command.only_reads = only_reads;
  return command;
}

}  // namespace

Command status(const stdfs::path& volume) {
  return only_reading(command_of("status", volume, {}, {}, tools::StatusArguments{}));
}

Command fsck(const stdfs::path& volume, bool repair, Flags flags) {
  return only_reading(command_of(repair ? "fsck --repair" : "fsck", volume, {}, flags,
                                 tools::FsckArguments{.repair = repair}),
                      !repair);
}

Command scrub(const stdfs::path& volume, Flags flags) {
  return command_of("scrub", volume, {}, flags, tools::ScrubArguments{});
}

Command purge(const stdfs::path& volume, bool is_confirmed) {
  Command command =
      command_of(is_confirmed ? "purge --yes" : "purge --dry-run", volume, {}, {},
                 tools::PurgeArguments{.dry_run = !is_confirmed, .yes = is_confirmed});
  command.step.purges = is_confirmed;
  return only_reading(command, !is_confirmed);
}

Command recover(const stdfs::path& volume, const Paths& disks, Flags flags) {
  Command command = command_of("recover", volume, disks, flags, tools::RecoverArguments{});
  command.step.reach = {disks.begin(), disks.end()};
  return command;
}

Command rescue(const stdfs::path& volume, const Paths& disks, const State* at) {
  tools::RecoverArguments arguments{.read_only = true};
  if (at != nullptr) arguments.state = to_hex(at->position.hash);
  return command_of("recover --read-only", volume, disks, {}, arguments);
}

Command add_disks(const stdfs::path& volume, const Paths& disks, Flags flags) {
  return command_of("disk add", volume, disks, flags, tools::AddArguments{.rejoin = flags.rejoin});
}

Command replace_disk(const stdfs::path& volume, const stdfs::path& old_disk,
                     const stdfs::path& new_disk, Flags flags) {
  return command_of("disk replace", volume, {old_disk, new_disk}, flags,
                    tools::ReplaceArguments{.old_disk = old_disk, .new_disk = new_disk});
}

Command remove_disk(const stdfs::path& volume, const stdfs::path& disk, Flags flags) {
  return command_of("disk remove", volume, {disk}, flags, tools::RemoveArguments{.disk = disk});
}

// The command itself would spend a third of a second on each use of the new passphrase.
Command change_key(const stdfs::path& volume, const std::string& passphrase) {
  const auto run = [=](const tools::Keyed& keyed) {
    std::ignore = tools::ask(volume,
                             {{"command", "key"},
                              {"former", to_hex(keyed.passphrase(false)->bytes())},
                              {"passphrase", to_hex(passphrase)}},
                             tools::opening_with(keyed, {.key_cost = 1}));
    return 0;
  };
  return {"key change " + volume.native() + " to " + passphrase,
          volume,
          run,
          false,
          {.is_users = true, .new_passphrase = passphrase}};
}

Command set_layout(const stdfs::path& volume, const std::string& spec) {
  return command_of("layout set " + spec, volume, {}, {},
                    tools::LayoutSetArguments{.path = volume, .spec = spec});
}

Command rebalance(const stdfs::path& volume) {
  return command_of("rebalance", volume, {}, {}, tools::RebalanceArguments{});
}

}  // namespace mendfs::testing::admin
