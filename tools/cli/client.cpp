#include "tools/cli/client.h"

#include <sys/stat.h>

#include <csignal>
#include <cstdio>
#include <nlohmann/json.hpp>
#include <ranges>

#include "backend/runtime/runtime.h"
#include "fs/control/service.h"
#include "fs/volume.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

/// While it lives, a first SIGINT or SIGTERM only asks the job to stop, so that it can close the
/// volume. A second one ends the process, which costs no more than any crash.
class Interruption {
 public:
  Interruption() {
    handle_with([](int) { was_requested = true; });
  }
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption() { handle_with(SIG_DFL); }

  static inline std::atomic<bool> was_requested = false;

 private:
  static void handle_with(void (*handler)(int)) {
    struct sigaction action{};
    action.sa_handler = handler;
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
    for (const int signal : {SIGINT, SIGTERM}) ::sigaction(signal, &action, nullptr);
  }
};

/// Empty if the daemon went away, or is busy. `obstacle` then says which.
std::optional<Json> ask_daemon(fs::Channel& channel, const Json& request, const Progress& progress,
                               std::string& obstacle) {
  try {
    return fs::call(channel, request, progress);
  } catch (const Error& error) {
    if (error.code() != EAGAIN) throw;
    obstacle = error.what();
    return std::nullopt;
  }
}

/// Throws if a request would be refused, and has then changed nothing.
void dry_run(const fs::VolumeDirectory& directory, fs::Options options,
             std::span<const Json> requests, const Progress& progress) {
  options.dry_run = true;
  fs::Volume volume(directory, options);
  fs::Service service(volume, std::nullopt);
  for (const Json& request : requests) {
    const Failure failure = Failure::of([&] { std::ignore = service.handle(request, progress); });
    if (failure.code != fs::kDryRunOver) failure.throw_if_failed();
  }
}

void carry_out(const fs::VolumeDirectory& directory, const Keyed& keyed, fs::Options options,
               std::span<const Json> requests, const Progress& progress,
               const OnResult& on_result) {
  options.passphrase = keyed.passphrase_for(directory.path());
  options.on_waiver = warn;
  if (!options.read_only) dry_run(directory, options, requests, progress);
  fs::Volume volume(directory, options);
  volume.commit_timer.start();
  fs::Service service(volume, std::nullopt);
  const Failure failure = Failure::of([&] {
    // So that `status` can watch a long command.
    const fs::Server server(directory.path(), [&](const Json& other, const Progress& its_progress) {
      if (other.value("command", "") != "status") {
        throw Error(EAGAIN, "another command is using the volume");
      }
      return service.handle(other, its_progress);
    });
    for (const Json& request : requests) on_result(service.handle(request, progress));
  });
  const Failure closing = Failure::of([&] { volume.close(); });
  failure.throw_if_failed();
  closing.throw_if_failed();
}

}  // namespace

std::optional<fs::Mount> mount_on(const std::filesystem::path& directory) {
  const std::vector<fs::Mount> mounts = fs::mendfs_mounts();
  for (const std::filesystem::path& path : {fs::normal_path(directory), fs::real_path(directory)}) {
    for (const fs::Mount& mount : mounts | std::views::reverse) {
      if (mount.directory == path) return mount;
    }
  }
  return std::nullopt;
}

std::filesystem::path volume_named(const std::string& argument) {
  const std::optional<fs::Mount> mount = mount_on(argument);
  return mount ? mount->volume : fs::real_path(argument);
}

Target target_named(const std::string& argument) {
  struct stat file{};
  if (::stat(argument.c_str(), &file) != 0) throw Error::from_errno("cannot examine " + argument);
  const std::filesystem::path path = fs::real_path(argument);

  std::optional<fs::Mount> innermost;
  for (const fs::Mount& mount : fs::mendfs_mounts()) {
    if (fs::is_within(path, mount.directory) &&
        (!innermost || fs::is_within(mount.directory, innermost->directory))) {
      innermost = mount;
    }
  }
  struct stat top{};
  if (innermost && ::stat(innermost->directory.c_str(), &top) == 0 && top.st_dev == file.st_dev) {
    return {innermost->volume, file.st_ino, path, S_ISREG(file.st_mode)};
  }
  if (std::error_code absent; std::filesystem::exists(path / fs::kDatabaseName, absent)) {
    return {path, static_cast<std::uint64_t>(meta::InodeId::kRoot), path};
  }
  throw Error(EINVAL, path.native() + " is not in a mendfs mount; name a file in one");
}

InProcess opening_with(const Keyed& keyed, const fs::Options& options) {
  return [&keyed, options](const fs::VolumeDirectory& directory, const Json& request,
                           const Progress& progress) {
    Json result;
    carry_out(directory, keyed, options, {&request, 1}, progress,
              [&](Json its) { result = std::move(its); });
    return result;
  };
}

Json ask(const std::filesystem::path& volume, const Json& request, const InProcess& in_process,
         const std::string& activity) {
  ProgressLine line(activity);
  const Progress progress = [&](std::uint64_t done, std::uint64_t total) {
    line.update(done, total);
    return !Interruption::was_requested;
  };
  constexpr std::chrono::milliseconds kPause(50);
  constexpr int kPausesBeforeSaying = 40;
  std::string obstacle = "another mendfs has the volume";
  for (int pauses = 0;; ++pauses) {
    if (std::optional<fs::Channel> channel = fs::Channel::connect(volume)) {
      if (auto result = ask_daemon(*channel, request, progress, obstacle)) {
        return std::move(*result);
      }
    } else if (const auto directory = fs::VolumeDirectory::try_lock(volume)) {
      std::optional<Interruption> interruption;
      if (!activity.empty()) interruption.emplace();
      return in_process(*directory, request, progress);
    }
    if (pauses == kPausesBeforeSaying) complain(obstacle + "; waiting for it");
    sleep_for(kPause);
  }
}

void ask_each(const std::filesystem::path& volume, std::span<const Json> requests,
              const Keyed& keyed, const fs::Options& options, const OnResult& on_result) {
  const InProcess do_the_rest = [&](const fs::VolumeDirectory& directory, const Json&,
                                    const Progress& progress) {
    carry_out(directory, keyed, options, std::exchange(requests, {}), progress, on_result);
    return Json();
  };
  while (!requests.empty()) {
    Json result = ask(volume, requests.front(), do_the_rest);
    if (requests.empty()) return;
    on_result(std::move(result));
    requests = requests.subspan(1);
  }
}

// Escaping all but ASCII keeps control characters in names from reaching a terminal.
void print_json(const Json& value) { std::puts(value.dump(2, ' ', true).c_str()); }

}  // namespace mendfs::tools
