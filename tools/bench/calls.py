"""What single calls cost, in microseconds, on a file or directory that is large in some way.

An `add_` function fills a volume that is not mounted. The `on_` function after it takes the mount's
root, and leaves the size as it found it.
"""

import ctypes
import os
import random
from collections.abc import Callable, Sequence
from pathlib import Path

import workloads
from system import drop_caches, run, seconds_for
from volume import Volume
from workloads import EXTENT_STRIDE, Figures

SAMPLE = 500
LINKS_PER_FOLDER = 100
AT_EMPTY_PATH, AT_STATX_FORCE_SYNC, STATX_BASIC_STATS = 0x1000, 0x2000, 0x7FF
LIBC = ctypes.CDLL(None, use_errno=True)


def cost(root: Path, numbers: Sequence[int], call: Callable[[int], object]) -> float:
    """With the commit that follows the calls, since some of their work may wait for it."""
    def work() -> None:
        for number in numbers:
            call(number)
        workloads.sync_file(str(root))

    drop_caches()
    return 1e6 * seconds_for(work) / len(numbers)


def stat_past_the_cache(descriptor: int) -> None:
    if LIBC.statx(descriptor, b"", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_BASIC_STATS,
                  ctypes.create_string_buffer(256)) != 0:
        raise OSError(ctypes.get_errno(), "statx failed")


def add_links(volume: Volume, count: int) -> None:
    with volume.mounted() as root:
        (root / "file").write_bytes(b"x" * 100)
        (root / "new").mkdir()
        for i in range(1, count):
            folder = root / f"links/{i // LINKS_PER_FOLDER}"
            folder.mkdir(parents=True, exist_ok=True)
            os.link(root / "file", folder / str(i))


def add_links_and_a_layout(volume: Volume, count: int) -> None:
    add_links(volume, count)
    with volume.mounted() as root:
        (root / "unrelated").mkdir()
        volume.command("layout", "set", root / "unrelated", "mirror:3")


def on_links(root: Path, _count: int) -> Figures:
    names, new = range(SAMPLE), f"{root}/new"
    return {"`link`": cost(root, names, lambda i: os.link(f"{root}/file", f"{new}/a{i}")),
            "`rename`": cost(root, names, lambda i: os.rename(f"{new}/a{i}", f"{root}/b{i}")),
            "`unlink`": cost(root, names, lambda i: os.unlink(f"{root}/b{i}"))}


def add_attributes(volume: Volume, count: int) -> None:
    with volume.mounted() as root:
        (root / "file").touch()
        for i in range(count):
            os.setxattr(root / "file", f"user.{i}", bytes(16))


def on_attributes(root: Path, count: int) -> Figures:
    file, picks = f"{root}/file", random.sample(range(count), SAMPLE)

    def add_and_remove(i: int) -> None:
        os.setxattr(file, f"user.new{i}", bytes(16))
        os.removexattr(file, f"user.new{i}")

    return {"`setxattr`": cost(root, picks,
                               lambda i: os.setxattr(file, f"user.{i}", random.randbytes(16))),
            "`setxattr` of a new name, and its removal": cost(root, picks, add_and_remove),
            "`getxattr`": cost(root, picks, lambda i: os.getxattr(file, f"user.{i}"))}


def add_extents(volume: Volume, count: int) -> None:
    with volume.mounted() as root:
        workloads.write_extents(root / "file", range(count))


def on_extents(root: Path, count: int) -> Figures:
    """Each truncation drops one extent, of some that are added for it."""
    starts = [i * EXTENT_STRIDE for i in random.sample(range(count - 1), SAMPLE)]
    added, block = range(count, count + SAMPLE), random.randbytes(4096)
    workloads.write_extents(root / "file", added)
    with open(os.open(root / "file", os.O_RDWR | os.O_DIRECT), "r+b", buffering=0) as opened:
        file = opened.fileno()
        return {
            "4 KiB read": cost(root, starts, lambda at: os.pread(file, 4096, at)),
            "4 KiB write": cost(root, starts, lambda at: os.pwrite(file, block, at)),
            "`stat`": cost(root, starts, lambda _: stat_past_the_cache(file)),
            "`SEEK_DATA`": cost(root, starts, lambda at: os.lseek(file, at + 4096, os.SEEK_DATA)),
            "`SEEK_HOLE`": cost(root, starts, lambda at: os.lseek(file, at, os.SEEK_HOLE)),
            "`truncate` at the end": cost(root, added[::-1],
                                          lambda i: os.ftruncate(file, i * EXTENT_STRIDE))}


def add_entries(volume: Volume, count: int) -> None:
    run(volume.rig, "add-files", volume.home, 0, count, "flat")


def on_entries(root: Path, count: int) -> Figures:
    """The new names sort among the old ones."""
    flat, picks = f"{root}/flat", random.sample(range(count), SAMPLE)
    return {"Create": cost(root, picks, lambda i: open(f"{flat}/{i}a", "xb").close()),
            "Lookup": cost(root, picks, lambda i: os.lstat(f"{flat}/{i}")),
            "`rename`": cost(root, picks, lambda i: os.rename(f"{flat}/{i}a", f"{flat}/{i}b")),
            "`unlink`": cost(root, picks, lambda i: os.unlink(f"{flat}/{i}b"))}
