"""Work on a mounted volume that grows with the volume or with a file."""

import itertools
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import workloads
from system import MIB, run, wait_until
from volume import Volume

MOST_CHMOD_PASSES = 100
CHANGES_BEFORE_CRASH = 10_000


def chmod_to_a_checkpoint(volume: Volume) -> None:
    """Changes every file of `tree`, as often as it takes, until the checkpoint is replaced."""
    def checkpoints() -> set[str]:
        return {file.name.partition(".")[0] for file in volume.log_files("checkpoint")}

    former = checkpoints()
    for mode in itertools.islice(itertools.cycle(("o-r", "o+r")), MOST_CHMOD_PASSES):
        run("chmod", "-R", mode, volume.root / "tree")
        volume.sync()
        if checkpoints() - former:
            break
    else:
        raise SystemExit(f"{MOST_CHMOD_PASSES} passes of chmod led to no checkpoint")
    wait_until(lambda: bool(now := checkpoints()) and now.isdisjoint(former),
               "the former checkpoint to go", pause=0.2, seconds=300)


def fsck(volume: Volume) -> None:
    volume.command("fsck", volume.root)


def crash_amid_changes(volume: Volume, files: int) -> None:
    """After as many changes to `tree` whatever its size, some of them not yet committed."""
    enough = threading.Event()

    def change() -> None:
        try:
            for count in itertools.count(1):
                number = count % files
                path = f"{volume.root}/tree/{number // 1000}/{number}"
                os.utime(path)
                if count % 100 == 50:
                    workloads.sync_file(path)
                if count == CHANGES_BEFORE_CRASH:
                    enough.set()
        except OSError:
            if not enough.is_set():
                raise
        finally:
            enough.set()

    with ThreadPoolExecutor() as threads:
        changer = threads.submit(change)
        try:
            enough.wait()
        finally:
            volume.crash()
        changer.result()


def clone(file: Path) -> None:
    with open(file, "rb") as source, open(file.with_name("clone"), "wb") as target:
        while os.copy_file_range(source.fileno(), target.fileno(), 1 << 40):
            pass


def punch(file: Path) -> None:
    """All but a twentieth at each end."""
    margin = file.stat().st_size // 20
    run("fallocate", "--punch-hole", "--offset", margin, "--length", 18 * margin, file)


def truncate(file: Path) -> None:
    """To a twentieth."""
    os.truncate(file, file.stat().st_size // 20)


def with_aftermath(volume: Volume, action: Callable[[Path], object], file: Path) -> None:
    """Extents may be freed after the call returns, so this lasts until free space stops growing."""
    def has_settled() -> bool:
        before = volume.status()["free_bytes"]
        time.sleep(1)
        return bool(volume.status()["free_bytes"] < before + MIB // 4)

    action(file)
    volume.sync()
    wait_until(has_settled, "the extents to be freed", seconds=300)
    volume.sync()
