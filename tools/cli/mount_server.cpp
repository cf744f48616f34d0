#include "tools/cli/mount_server.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "backend/base/text.h"
#include "backend/runtime/logging.h"
#include "backend/runtime/mutex.h"
#include "fs/fuse/session.h"
#include "fs/mounted_volume.h"
#include "fs/opening/advice.h"
#include "fs/watch/notifier.h"
#include "fs/watch/shutdown_order.h"
#include "fs/watch/site.h"
#include "tools/cli/terminal.h"

namespace mendfs::tools {
namespace {

using fs::Json;

void warn_of_trouble(fs::Volume& volume, const Json& status) {
  if (status.at("state") != "healthy") {
    warn(fmt::format("the volume is {}; see `mendfs status {}`",
                     status.at("state").get<std::string>(),
                     shell_quoted(volume.directory.path().native())));
  }
  std::ranges::for_each(fs::advice_on_kept_out(volume.directory.path(), volume.pool.disks()), warn);
  if (!volume.access.doubt.empty()) {
    warn("it is mounted read-only: " + volume.access.read_only_reason());
  }
}

/// What runs beside a mount, by its present options.
class MountServer {
 public:
  MountServer(fs::MountedVolume& volume, MountOptions options)
      : volume_(&volume), options_(std::move(options)), http_(listen(options_.http)) {
    if (options_.on_event) notifier_.emplace(volume, *options_.on_event);
    if (fs::ShutdownOrder::is_needed()) shutdown_order_.emplace(volume);
  }

  [[nodiscard]] Json status() const { return volume_->handle({{"command", "status"}}, {}); }

  [[nodiscard]] Json handle(const Json& request, const Progress& progress) {
    if (request.value("command", Json()) != "remount") return volume_->handle(request, progress);
    const Json list = request.value("options", Json());
    if (!list.is_string()) throw Error(EINVAL, "malformed request: it has no options");
    change(from_hex(list.get<std::string>()));
    return Json::object();
  }

 private:
  [[nodiscard]] std::unique_ptr<fs::HttpServer> listen(const fs::HttpOptions& http) const {
    if (http.port == 0) return nullptr;
    return std::make_unique<fs::HttpServer>(http, fs::status_site([this] { return status(); }));
  }

  void change(const std::string& list) {
    const MutexLock lock(mutex_);
    MountOptions wanted = options_;
    wanted.volume.force = false;
    wanted.flags.clear();
    wanted = parse_mount_options({list}, std::move(wanted));
    if (wanted.volume.kernel.name() != options_.volume.kernel.name()) {
      throw Error(EINVAL, "a remount cannot change `kernel`; unmount, and mount again");
    }
    // Whatever can be refused comes first. A port that is ours can be taken only once we let go.
    const bool changes_http = wanted.http != options_.http;
    std::unique_ptr<fs::HttpServer> http;
    if (changes_http && wanted.http.port == options_.http.port) http_.reset();
    const Failure failure = Failure::of([&] {
      if (changes_http) http = listen(wanted.http);
      volume_->change_options(
          wanted.volume, !wanted.volume.read_only && (wanted.has("rw") || wanted.has("force")));
    });
    if (failure) {
      http.reset();
      if (!http_) http_ = listen(options_.http);
      failure.throw_if_failed();
    }
    if (changes_http) http_ = std::move(http);
    if (wanted.on_event && wanted.on_event != options_.on_event) {
      notifier_.emplace(*volume_, *wanted.on_event);
    }
    options_ = std::move(wanted);
    logging::info("remounted with " + list);
  }

  fs::MountedVolume* volume_;
  Mutex mutex_;
  MountOptions options_ GUARDED_BY(mutex_);
  std::unique_ptr<fs::HttpServer> http_ GUARDED_BY(mutex_);
  std::optional<fs::Notifier> notifier_ GUARDED_BY(mutex_);
  std::optional<fs::ShutdownOrder> shutdown_order_ GUARDED_BY(mutex_);
};

}  // namespace

void run_mount(const fs::VolumeDirectory& directory, const std::filesystem::path& mount_point,
               MountOptions options, const Ready& ready) {
  const std::string path = directory.path();
  // Only the volume gets the passphrase, so that it is wiped once it has served.
  fs::Options opening = options.volume;
  options.volume.passphrase.reset();
  options.volume.on_waiver = {};
  fs::MountedVolume volume(directory, std::exchange(opening, {}), mount_point);
  const Failure failure = Failure::of([&] {
    MountServer server(volume, options);
    const fs::Server socket(path, std::bind_front(&MountServer::handle, &server));
    const Json status = server.status();
    warn_of_trouble(*volume.use_for_command(), status);
    fs::serve_mount(volume, mount_point, options.flags, [&] {
      logging::info(fmt::format("mounted {} on {}", path, mount_point.native()));
      ready();
    });
  });
  volume.close();
  failure.throw_if_failed();
  logging::flush_repeats(true);
  logging::info(fmt::format("unmounted {}", path));
}

}  // namespace mendfs::tools
