#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace mendfs::fs {

class MountedVolume;

/// Mounts `volume`, and serves it from several threads until it is unmounted or the process gets
/// SIGINT, SIGTERM or SIGHUP. `flags` are the kernel's mount options, such as "allow_other".
/// `on_ready` is called once the mount answers. Afterwards the process ignores those signals.
void serve_mount(MountedVolume& volume, const std::filesystem::path& mount_point,
                 const std::vector<std::string>& flags, const std::function<void()>& on_ready);

/// Unmounts, as root or through fusermount3. `lazily` detaches a mount that is in use.
void detach_mount(const std::filesystem::path& mount_point, bool lazily);

}  // namespace mendfs::fs
