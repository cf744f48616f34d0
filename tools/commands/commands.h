#pragma once

#include <optional>
#include <string>
#include <vector>
#include "tools/cli/passphrase.h"

/// One function for each command, in a file that is named after it. They return the exit code, and
/// throw what is to be printed as an error.
namespace mendfs::tools {

struct CreateArguments : Keyed {
  std::string volume;
  std::vector<std::string> disks;
  std::optional<std::string> layout;
  bool encrypt = false;
};
int run(const CreateArguments& arguments);

struct MountArguments : Keyed {
  std::string volume;
  std::string directory;
  bool foreground = false;
  /// Each is a list, separated by commas.
  std::vector<std::string> options;
};
int run(const MountArguments& arguments);

struct UnmountArguments {
  std::string directory;
  bool force = false;
};
int run(const UnmountArguments& arguments);

struct SyncArguments {
  std::string volume;
};
int run(const SyncArguments& arguments);

struct StatusArguments : Keyed {
  std::string volume;
  bool json = false;
  bool watch = false;
  bool check = false;
};
int run(const StatusArguments& arguments);

struct ScrubArguments : Keyed {
  std::string volume;
  bool json = false;
  bool force = false;
};
int run(const ScrubArguments& arguments);

struct FsckArguments : Keyed {
  std::string volume;
  bool repair = false;
  bool json = false;
  bool force = false;
};
int run(const FsckArguments& arguments);

/// As fsck(8) has them.
enum FsckExit {
  kFsckClean = 0,
  kFsckRepaired = 1,
  kFsckFaultsLeft = 4,
  kFsckFailed = 8,
  kFsckUsage = 16
};

struct RecoverArguments : Keyed {
  std::string volume;
  std::vector<std::string> disks;
  bool force = false;
  bool read_only = false;
  std::optional<std::string> state;
};
int run(const RecoverArguments& arguments);

struct PurgeArguments : Keyed {
  std::string volume;
  bool dry_run = false;
  bool yes = false;
};
int run(const PurgeArguments& arguments);

struct AddArguments : Keyed {
  std::string volume;
  std::vector<std::string> disks;
  std::optional<std::string> domain;
  bool rejoin = false;
  bool force = false;
};
int run(const AddArguments& arguments);

struct ReplaceArguments : Keyed {
  std::string volume;
  std::string old_disk;
  std::string new_disk;
  bool force = false;
};
int run(const ReplaceArguments& arguments);

struct RemoveArguments : Keyed {
  std::string volume;
  std::string disk;
  bool force = false;
};
int run(const RemoveArguments& arguments);

struct ClearArguments : Keyed {
  std::string volume;
  std::string disk;
};
int run(const ClearArguments& arguments);

struct PaceArguments {
  std::string volume;
  /// "scrub" or "repair".
  std::string work;
  std::optional<std::string> rate;
  bool pause = false;
  bool resume = false;
};
int run(const PaceArguments& arguments);

struct RebalanceArguments : Keyed {
  std::string volume;
  bool no_wait = false;
  bool stop = false;
};
int run(const RebalanceArguments& arguments);

struct DomainSetArguments : Keyed {
  std::string volume;
  std::string name;
  std::vector<std::string> disks;
};
int run(const DomainSetArguments& arguments);

struct DomainClearArguments : Keyed {
  std::string volume;
  std::vector<std::string> disks;
};
int run(const DomainClearArguments& arguments);

struct DomainPolicyArguments : Keyed {
  std::string volume;
  std::string policy;
};
int run(const DomainPolicyArguments& arguments);

struct KeyChangeArguments : Keyed {
  std::string volume;
  std::optional<std::string> new_key_file;
};
int run(const KeyChangeArguments& arguments);

struct LayoutGetArguments : Keyed {
  std::string path;
  bool json = false;
};
int run(const LayoutGetArguments& arguments);

struct LayoutSetArguments : Keyed {
  std::string path;
  std::string spec;
  bool no_wait = false;
};
int run(const LayoutSetArguments& arguments);

struct LayoutListArguments {
  bool json = false;
};
int run(const LayoutListArguments& arguments);

struct LayoutShowArguments {
  std::string spec;
  bool json = false;
  /// A list of shards, such as "2,5-7".
  std::optional<std::string> lose;
};
int run(const LayoutShowArguments& arguments);

struct LayoutSuggestArguments {
  std::string disks;
  std::optional<std::string> survive;
  std::optional<std::string> max_overhead;
  bool json = false;
};
int run(const LayoutSuggestArguments& arguments);

struct MapArguments {
  std::string path;
  bool json = false;
};
int run(const MapArguments& arguments);

}  // namespace mendfs::tools
