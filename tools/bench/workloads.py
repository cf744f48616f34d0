"""The work that every file system is given. Caches are dropped before each phase."""

import json
import os
import random
import shutil
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from system import drop_caches, run, seconds_for, warm_memory

Figures = dict[str, float]

EXTENT_STRIDE = 8192


def fio_job(report: str, pattern: str) -> Any:
    job = json.loads(report[report.index("{"):])["jobs"][0]
    return job["read" if pattern.endswith("read") else "write"]


def fio(file: Path, size_mib: int, pattern: str, *options: str) -> Any:
    drop_caches()
    with warm_memory(3 * size_mib) if pattern == "write" else nullcontext():
        report = run("fio", "--name=bench", f"--filename={file}", f"--size={size_mib}M",
                     f"--rw={pattern}", "--fallocate=none", "--output-format=json", *options)
    return fio_job(report, pattern)


def write_rate(file: Path, size_mib: int) -> float:
    job = fio(file, size_mib, "write", "--bs=1M", "--refill_buffers", "--end_fsync=1")
    return float(job["bw_bytes"]) / 1e6


def read_rate(file: Path, size_mib: int) -> float:
    return float(fio(file, size_mib, "read", "--bs=1M")["bw_bytes"]) / 1e6


def random_io(file: Path, size_mib: int, pattern: str, seconds: int, *options: str) -> Any:
    return fio(file, size_mib, pattern, "--bs=4k", "--time_based", f"--runtime={seconds}", *options)


@contextmanager
def steady_reads(file: Path) -> Iterator[None]:
    """Of 4 KiB each, at random places and past the kernel's cache, one after the other."""
    done = threading.Event()

    def read() -> None:
        with open(os.open(file, os.O_RDONLY | os.O_DIRECT), "rb", buffering=0) as source:
            blocks = file.stat().st_size // 4096
            while not done.is_set():
                os.pread(source.fileno(), 4096, 4096 * random.randrange(blocks))

    with ThreadPoolExecutor() as threads:
        reader = threads.submit(read)
        try:
            yield
        finally:
            done.set()
        reader.result()


def streams(root: Path, size_mib: int) -> Figures:
    return {"write": write_rate(root / "large", size_mib), "read": read_rate(root / "large", size_mib)}


def large_file(root: Path, size_mib: int) -> Figures:
    figures = streams(root, size_mib)
    figures["random read"] = random_io(root / "large", size_mib, "randread", 3)["iops"]
    figures["random write"] = random_io(root / "large", size_mib, "randwrite", 3, "--fsync=1")["iops"]
    (root / "large").unlink()
    return figures


def sync_file(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    os.fsync(descriptor)
    os.close(descriptor)


def write_extents(file: Path, numbers: range) -> None:
    """One of 512 bytes at each of these strides. The holes between them keep them from merging."""
    with open(os.open(file, os.O_WRONLY | os.O_CREAT, 0o644), "wb", buffering=0) as target:
        for number in random.Random(1).sample(numbers, len(numbers)):
            os.pwrite(target.fileno(), b"x" * 512, number * EXTENT_STRIDE)
        os.fsync(target)


def rates(count: int, phases: dict[str, Callable[[], object]],
          prepare: Callable[[], object] = lambda: None) -> Figures:
    figures = {}
    for name, phase in phases.items():
        drop_caches()
        prepare()
        figures[name] = count / seconds_for(phase)
    return figures


def write_files(files: dict[str, bytes]) -> None:
    made = set()
    for path, contents in files.items():
        if (folder := os.path.dirname(path)) not in made:
            os.makedirs(folder, exist_ok=True)
            made.add(folder)
        with open(path, "wb") as file:
            file.write(contents)
    sync_file(path)


def verify_files(files: dict[str, bytes]) -> None:
    for path, contents in files.items():
        with open(path, "rb") as file:
            if file.read() != contents:
                raise SystemExit(f"{path} has the wrong bytes")


def small_files(root: Path, count: int) -> Figures:
    """Of 200 to 16,000 bytes, a hundred to a directory."""
    chance = random.Random(1)
    files = {f"{root}/small/{i // 100}/{i}": chance.randbytes(chance.randint(200, 16000))
             for i in range(count)}

    def stat_all() -> None:
        for folder, _, names in os.walk(root / "small"):
            for name in names:
                os.lstat(os.path.join(folder, name))

    return rates(count, {"create": lambda: write_files(files), "stat": stat_all,
                         "read small": lambda: verify_files(files),
                         "delete": lambda: shutil.rmtree(root / "small")})


def everything(root: Path, size_mib: int = 1024, files: int = 5000) -> Figures:
    return large_file(root, size_mib) | small_files(root, files)
