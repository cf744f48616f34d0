"""Running programs, and the scratch file systems that the benchmark stands on."""

import mmap
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

MIB = 1 << 20


def run(*words: object) -> str:
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(map(str, words))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


@contextmanager
def in_background(*words: object) -> Iterator[subprocess.Popen[str]]:
    """A program whose output is piped. If it outlasts the block, it is stopped."""
    with subprocess.Popen([str(word) for word in words], stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def output_of(process: subprocess.Popen[str]) -> str:
    """Closes its input, if that is piped, and waits for it to succeed."""
    output = process.communicate()[0]
    if process.returncode != 0:
        raise SystemExit(f"{process.args!r} failed:\n{output}")
    return output


def seconds_for(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def wait_until(condition: Callable[[], bool], what: str, pause: float = 0.02,
               seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit(f"gave up waiting for {what}")
        time.sleep(pause)


def drop_caches() -> None:
    os.sync()
    Path("/proc/sys/vm/drop_caches").write_text("3")


@contextmanager
def mounted(directory: Path, *arguments: object) -> Iterator[Path]:
    directory.mkdir(exist_ok=True)
    run("mount", *arguments, directory)
    try:
        yield directory
    finally:
        if directory.is_mount():
            run("umount", "--lazy", directory)


@contextmanager
def loop_device(image: Path) -> Iterator[str]:
    run("truncate", "--size", "1G", image)
    device = run("losetup", "--find", "--show", image).strip()
    try:
        yield device
    finally:
        run("losetup", "--detach", device)


@contextmanager
def scratch_on_disk() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mendfs-bench.") as name:
        yield Path(name)


@contextmanager
def scratch_in_memory() -> Iterator[Path]:
    with scratch_on_disk() as place, mounted(place, "-t", "tmpfs", "-o", "size=200g", "bench"):
        yield place


@contextmanager
def warm_memory(size_mib: int) -> Iterator[None]:
    """Leaves so much memory free that is quick to use.

    A virtual machine's pages are slow on first use, and again once the host has taken them back. It
    takes only whole free blocks of 2 MiB, so a page here and there is kept. Some whole
    blocks are touched last, for those who use huge pages.
    """
    size, stride = size_mib * MIB, MIB // 2
    with open(os.memfd_create("warm"), "r+b") as file:
        zeros = bytes(MIB)
        for _ in range(size_mib):
            file.write(zeros)
        with mmap.mmap(file.fileno(), size) as memory:
            for start in range(0, size, stride):
                memory.madvise(mmap.MADV_REMOVE, start + mmap.PAGESIZE, stride - mmap.PAGESIZE)
        with mmap.mmap(-1, 512 * MIB, mmap.MAP_PRIVATE) as memory:
            memory.madvise(mmap.MADV_HUGEPAGE)
            for start in range(0, len(memory), mmap.PAGESIZE):
                memory[start] = 1
        yield


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in lines if line.startswith("model name")), "a CPU")
    return f"{os.cpu_count()} cores of {model}, Linux {os.uname().release.split('-')[0]}"
