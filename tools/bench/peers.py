"""The file systems that mendfs is measured against, each set up from Debian's packages."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import workloads
from system import MIB, mounted, run, scratch_in_memory, seconds_for
from workloads import Figures

DISKS = 12
REBUILD_MIB = 4096
PASSTHROUGH_SOURCE = "/usr/share/doc/libfuse3-dev/examples/passthrough_ll.c"


@contextmanager
def loop_device(image: Path) -> Iterator[str]:
    run("truncate", "--size", "1G", image)
    device = run("losetup", "--find", "--show", image).strip()
    try:
        yield device
    finally:
        run("losetup", "--detach", device)


def btrfs() -> Figures:
    """RAID6, with metadata that survives as much."""
    with scratch_in_memory() as place, ExitStack() as stack:
        *devices, spare = [stack.enter_context(loop_device(place / f"disk{i}"))
                           for i in range(DISKS + 1)]
        run("mkfs.btrfs", "--data", "raid6", "--metadata", "raid1c3", *devices)
        with mounted(place / "mount", "-o", ",".join(["noatime", *(f"device={d}" for d in devices)]),
                     devices[0]) as root:
            figures = workloads.everything(root)
            workloads.write_rate(root / "large", REBUILD_MIB)
            run("umount", root)

        run("wipefs", "--all", devices[0])
        run("btrfs", "device", "scan", "--forget", *devices[1:], devices[0])
        options = ",".join(["noatime,degraded", *(f"device={d}" for d in devices[1:])])
        with mounted(place / "mount", "-o", options, devices[1]) as root:
            figures["degraded read"] = workloads.read_rate(root / "large", 256)
            seconds = seconds_for(lambda: run("btrfs", "replace", "start", "-B", "1", spare, root))
            figures["rebuild"] = REBUILD_MIB * MIB / (DISKS - 2) / seconds / 1e6
            run("umount", root)
    return figures


def passthrough() -> Figures:
    """libfuse's own example: the cost of FUSE with no coding at all."""
    with scratch_in_memory() as place:
        for name in ("source", "mount"):
            (place / name).mkdir()
        run("cc", "-O2", PASSTHROUGH_SOURCE, "-o", place / "daemon",
            *run("pkg-config", "--cflags", "--libs", "fuse3").split())
        # It allocates a buffer for each read, and would otherwise spend its time on page faults.
        run("env", f"MALLOC_MMAP_THRESHOLD_={32 * MIB}", f"MALLOC_TRIM_THRESHOLD_={256 * MIB}",
            place / "daemon", "-o", f"source={place}/source,cache=always", place / "mount")
        try:
            return workloads.everything(place / "mount")
        finally:
            run("umount", place / "mount")


def gluster() -> Figures:
    """A dispersed volume of 8 + 4. Its servers live in namespaces that end with the run."""
    with scratch_in_memory() as place:
        figures: Figures = json.loads(run("unshare", "--net", "--mount", "--pid", "--fork",
                                          "--mount-proc", sys.executable, "-B", __file__, place))
        return figures


def gluster_in_namespaces(place: Path) -> Figures:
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
        # It would take minutes over the usual amounts.
        return workloads.everything(root, size_mib=256, files=500)


if __name__ == "__main__":
    print(json.dumps(gluster_in_namespaces(Path(sys.argv[1]))))
