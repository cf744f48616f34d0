"""A mendfs volume, driven through its commands."""

import json
import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from system import run, wait_until


class Volume:
    def __init__(self, build: Path, place: Path, *options: object, layout: str = "lrc:8+2+2",
                 disks: int = 12) -> None:
        self.program = build / "mendfs"
        self.rig = build / "tools/bench/rig"
        self.home = place / "volume"
        self.root = place / "mount"
        self.disks = [place / f"disk{i}" for i in range(disks)]
        self.pid = 0
        for directory in [self.root, *self.disks]:
            directory.mkdir(exist_ok=True)
        self.command("create", self.home, *self.disks, "--layout", layout, *options)

    def command(self, *words: object) -> str:
        return run(self.program, *words)

    def status(self) -> Any:
        return json.loads(self.command("status", self.home, "--json"))

    def bytes_read(self) -> int:
        return sum(disk["bytes_read"] for disk in self.status()["disks"])

    def bytes_written(self) -> list[int]:
        """To each disk."""
        return [disk["bytes_written"] for disk in self.status()["disks"]]

    def log_files(self, kind: str) -> list[Path]:
        """Every copy of the segments of one kind, `log` or `checkpoint`."""
        return [file for disk in self.disks for file in disk.glob(f"mendfs.log/{kind}-*")]

    def sync(self) -> None:
        self.command("sync", self.root)

    def peak_mib(self) -> float:
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024

    def pull(self, disk: int) -> None:
        self.disks[disk].rename(self.disks[disk].with_suffix(".away"))

    def crash(self) -> None:
        """Kills the daemon of mounted(), and clears its mount point."""
        os.kill(self.pid, signal.SIGKILL)
        run("umount", "--lazy", self.root)

    @contextmanager
    def mounted(self, options: str = "defaults", slow: bool = False) -> Iterator[Path]:
        words: list[str | Path] = [self.program, "mount", "-f", self.home, self.root, "-o", options]
        if slow:
            words = [self.rig, "mount-slow", self.home, self.root, options]
        with subprocess.Popen(words, stderr=subprocess.DEVNULL, start_new_session=True) as daemon:
            self.pid = daemon.pid
            try:
                wait_until(self.root.is_mount, "the mount")
                yield self.root
            finally:
                daemon.terminate()
