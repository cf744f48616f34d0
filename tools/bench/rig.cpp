// What the benchmark needs of a volume that the program does not offer.
//
//     rig mount-slow VOLUME DIR OPTIONS     serves it over disks that seek, until it is unmounted
//     rig add-files VOLUME FIRST END tree|flat
//     rig add-segments VOLUME COUNT             to the catalogue alone
//     rig add-small-segments VOLUME COUNT
//     rig time-catalogue VOLUME healthy|degraded      prints seconds, as JSON

#include <cstdio>
#include <nlohmann/json.hpp>

#include "fs/fuse/session.h"
#include "fs/mounted_volume.h"
#include "tools/bench/slow_disk.h"
#include "tools/bench/synthetic.h"
#include "tools/cli/mount_options.h"
#include "tools/cli/process.h"

namespace mendfs::bench {
namespace {

void mount_slow(const fs::VolumeDirectory& directory, const std::string& mount_point,
                const std::string& list) {
  tools::MountOptions options = tools::parse_mount_options({list});
  options.volume.open_directory = slow_disks();
  fs::MountedVolume volume(directory, options.volume, mount_point);
  {
    const fs::Server server(directory.path(), std::bind_front(&fs::MountedVolume::handle, &volume));
    fs::serve_mount(volume, mount_point, options.flags, [] {});
  }
  volume.close();
}

void time_catalogue(fs::Volume& volume, bool is_degraded) {
  fs::Json seconds;
  for (const auto& [name, work] : catalogue_free_work(volume, is_degraded)) {
    std::vector<double> times;
    for (int run = 0; run < 9; ++run) {
      const Clock::time_point began = Clock::now();
      work();
      times.push_back(std::chrono::duration<double>(Clock::now() - began).count());
    }
    std::ranges::sort(times);
    seconds[name] = times[times.size() / 2];
  }
  std::puts(seconds.dump().c_str());
}

void run(const std::vector<std::string>& words) {
  const std::string& command = words.at(0);
  const fs::VolumeDirectory directory = fs::VolumeDirectory::try_lock(words.at(1)).value();
  if (command == "mount-slow") return mount_slow(directory, words.at(2), words.at(3));

  fs::Volume volume(directory, {});
  if (command == "add-files") {
    add_files(volume, std::stoull(words.at(2)), std::stoull(words.at(3)), words.at(4) == "flat");
  } else if (command == "add-segments") {
    add_phantom_segments(volume, std::stoull(words.at(2)));
  } else if (command == "add-small-segments") {
    add_small_segments(volume, std::stoull(words.at(2)));
  } else if (command == "time-catalogue") {
    time_catalogue(volume, words.at(2) == "degraded");
  } else {
    throw Error(EINVAL, "there is no command " + command);
  }
  volume.close();
}

}  // namespace
}  // namespace mendfs::bench

int main(int count, char** words) {
  const mendfs::Failure failure = mendfs::Failure::of([&] {
    mendfs::tools::prepare_process();
    mendfs::bench::run({words + 1, words + count});
  });
  if (failure) std::fprintf(stderr, "rig: %s\n", failure.message.c_str());
  return failure ? 1 : 0;
}
