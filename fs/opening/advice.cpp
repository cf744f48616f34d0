#include "fs/opening/advice.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "backend/base/text.h"

namespace mendfs::fs {
namespace {

using backend::Standing;

std::string advice_on(Standing standing, const std::string& volume,
                      const std::vector<std::string>& paths) {
  const bool is_one = paths.size() == 1;
  const auto say = [&](const char* text) {
    return fmt::format(fmt::runtime(text), fmt::arg("Disks", is_one ? "Disk" : "Disks"),
                       fmt::arg("list", fmt::format("{}", fmt::join(paths, ", "))),
                       fmt::arg("words", fmt::format("{}", fmt::join(paths, " "))),
                       fmt::arg("volume", volume), fmt::arg("are", is_one ? "is" : "are"),
                       fmt::arg("were", is_one ? "was" : "were"),
                       fmt::arg("them", is_one ? "it" : "them"));
  };
  switch (standing) {
    case Standing::kRestored:
      return say(
          "{Disks} {list} {are} older than this volume left {them}, as from a backup. To get files "
          "from that time, changing nothing: `mendfs recover NEW_VOLUME {words} --read-only`, with "
          "any other disks of that backup. To go back to that time: the same without --read-only. "
          "To take {them} into this volume as it is now: `mendfs disk add {volume} {words} "
          "--rejoin`; what is lacking is then rebuilt if it can be, and what this volume no longer "
          "has is set aside, and only its present passphrase, if any, unlocks that.");
    case Standing::kDiverged:
    case Standing::kAhead:
      return say(
          "{Disks} {list} {were} written apart from the others. To give up those changes, which "
          "sets "
          "them aside: `mendfs disk add {volume} {words} --rejoin`. To keep them instead: `mendfs "
          "recover NEW_VOLUME DISK...` with the disks of that part alone; with --read-only that "
          "changes nothing.");
    case Standing::kNotOwned:
      return say(
          "{Disks} {list} {are} left alone, since this VOLUME directory has not been given {them}. "
          "If it is a copy, name the disks of the copy: `mendfs disk add {volume} DISK...`. To "
          "name "
          "the original's instead makes whatever is done here happen to the original.");
    case Standing::kUnlabelled:
    case Standing::kInStep:
      break;
  }
  return say(
      "{Disks} {list} {are} without a label, but the shards are still there. To label {them} "
      "again, which "
      "rebuilds nothing: `mendfs disk add {volume} {words}`.");
}

}  // namespace

std::vector<std::string> advice_on_kept_out(const std::filesystem::path& volume,
                                            const std::vector<backend::DiskStatus>& disks) {
  std::map<Standing, std::vector<std::string>> paths;
  for (const backend::DiskStatus& disk : disks) {
    if (!disk.is_kept_out() || disk.member.is_leaving()) continue;
    const Standing kind = disk.standing == Standing::kAhead ? Standing::kDiverged : disk.standing;
    paths[kind].push_back(shell_quoted(disk.member.path.native()));
  }
  std::vector<std::string> lines;
  lines.reserve(paths.size());
  for (const auto& [standing, its_paths] : paths) {
    lines.push_back(advice_on(standing, shell_quoted(volume.native()), its_paths));
  }
  return lines;
}

std::string advice_on_unnamed(const std::filesystem::path& volume,
                              std::span<const backend::DiskStatus> disks) {
  std::vector<std::string> paths;
  for (const backend::DiskStatus& disk : disks) {
    paths.push_back(shell_quoted(disk.member.path.native()));
  }
  return fmt::format(
      "{} {} not named, so whatever is there is left alone. To give the volume a disk that it "
      "lacks: "
      "`mendfs disk add {} DISK`.",
      fmt::join(paths, ", "), paths.size() == 1 ? "was" : "were", shell_quoted(volume.native()));
}

std::string advice_on_set_aside(const std::filesystem::path& volume, const meta::SetAside& count) {
  return fmt::format(
      "Set aside on the disks: {} ({}) that this volume does not use. `mendfs recover NEW_VOLUME "
      "DISK... --read-only` lists the states that can be read, and `mendfs purge {}` frees the "
      "space.",
      counted(count.files, "file"), size_text(count.bytes), shell_quoted(volume.native()));
}

}  // namespace mendfs::fs
