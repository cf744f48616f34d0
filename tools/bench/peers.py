"""The file systems that mendfs is measured against, each set up from Debian's packages."""

import json
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import workloads
from system import MIB, loop_device, mounted, run, scratch_in_memory, seconds_for
from workloads import Figures

DISKS = 12
REBUILD_MIB = 4096
PASSTHROUGH_SOURCE = "/usr/share/doc/libfuse3-dev/examples/passthrough_ll.c"


@contextmanager
def btrfs_array(place: Path) -> Iterator[list[str]]:
    """The devices of a RAID6, with metadata that survives as much."""
    with ExitStack() as stack:
        devices = [stack.enter_context(loop_device(place / f"disk{i}")) for i in range(DISKS)]
        run("mkfs.btrfs", "--data", "raid6", "--metadata", "raid1c3", *devices)
        yield devices


@contextmanager
def btrfs_mounted(place: Path, devices: list[str], *options: str) -> Iterator[Path]:
    listed = ",".join(["noatime", *options, *(f"device={device}" for device in devices)])
    with mounted(place / "mount", "-o", listed, devices[0]) as root:
        yield root
        # A lazy unmount could still be writing when the devices are next used.
        run("umount", root)


@contextmanager
def btrfs() -> Iterator[Path]:
    with (scratch_in_memory() as place, btrfs_array(place) as devices,
          btrfs_mounted(place, devices) as root):
        yield root


def btrfs_with_a_loss() -> Figures:
    """Every workload, and then a read and a rebuild with one device gone."""
    with (scratch_in_memory() as place, btrfs_array(place) as devices,
          loop_device(place / "spare") as spare):
        with btrfs_mounted(place, devices) as root:
            figures = workloads.everything(root)
            workloads.write_rate(root / "large", REBUILD_MIB)

        run("wipefs", "--all", devices[0])
        run("btrfs", "device", "scan", "--forget", *devices[1:], devices[0])
        with btrfs_mounted(place, devices[1:], "degraded") as root:
            figures["degraded read"] = workloads.read_rate(root / "large", 256)
            seconds = seconds_for(lambda: run("btrfs", "replace", "start", "-B", "1", spare, root))
            figures["rebuild"] = REBUILD_MIB * MIB / (DISKS - 2) / seconds / 1e6
    return figures


@contextmanager
def passthrough() -> Iterator[Path]:
    """libfuse's own example: the cost of FUSE with no coding at all."""
    with scratch_in_memory() as place:
        for name in ("source", "mount"):
            (place / name).mkdir()
        run("cc", "-O2", PASSTHROUGH_SOURCE, "-o", place / "daemon",
            *run("pkg-config", "--cflags", "--libs", "fuse3").split())
        # It keeps every file open that the kernel remembers.
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        # It allocates a buffer for each read, and would otherwise spend its time on page faults.
        run("env", f"MALLOC_MMAP_THRESHOLD_={32 * MIB}", f"MALLOC_TRIM_THRESHOLD_={256 * MIB}",
            "prlimit", f"--nofile={most_files}",
            place / "daemon", "-o", f"source={place}/source,cache=always", place / "mount")
        try:
            yield place / "mount"
        finally:
            run("umount", "--lazy", place / "mount")


def gluster() -> Figures:
    """A dispersed volume of 8 + 4. Its servers live in namespaces that end with the run."""
    with scratch_in_memory() as place:
        figures: Figures = json.loads(run("unshare", "--net", "--mount", "--pid", "--fork",
                                          "--mount-proc", sys.executable, "-B", __file__, place))
        return figures


@contextmanager
def gluster_in_namespaces(place: Path) -> Iterator[Path]:
    address, socket = "127.0.0.2", "/run/gluster/cli.socket"
    run("ip", "link", "set", "lo", "up")
    for state in ("/var/lib/glusterd", "/var/log/glusterfs", "/run/gluster"):
        os.makedirs(state, exist_ok=True)
        run("mount", "-t", "tmpfs", "state", state)
    run("glusterd", f"--xlator-option=management.transport.socket.bind-address={address}",
        f"--xlator-option=management.glusterd-sockfile={socket}")
    volume = ["gluster", "--mode=script", f"--glusterd-sock={socket}", "volume"]
    run(*volume, "create", "bench", "disperse", DISKS, "redundancy", 4,
        *(f"{address}:{place}/brick{i}" for i in range(DISKS)), "force")
    run(*volume, "start", "bench")
    with mounted(place / "mount", "-t", "glusterfs", f"{address}:/bench") as root:
        yield root


if __name__ == "__main__":
    with gluster_in_namespaces(Path(sys.argv[1])) as gluster_root:
        # It would take minutes over the usual amounts.
        print(json.dumps(workloads.everything(gluster_root, size_mib=256, files=500)))
