"""Workloads shaped like real programs. Each takes a directory, and leaves it as it found it."""

import os
import re
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from io import FileIO
from pathlib import Path

import workloads
from system import (drop_caches, in_background, output_of, run, scratch_in_memory, seconds_for,
                    warm_memory)
from workloads import Figures

COPY_MIB = 1024
# The appends start once the copy is at full speed, and end before it does.
COPY_SECONDS, HEAD_START_SECONDS, APPEND_SECONDS = 5, 0.7, 4.0
DATABASE_SECONDS = 3.0
SMALL_WRITES_MIB = 256
DBENCH_SECONDS = 10
HEADERS = ("boost", "linux")
SMALL_FILES = 5000
STREAM_MIB = 1024


@contextmanager
def folder_in(root: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=root) as name:
        yield Path(name)


def synced_append(log: FileIO, size: int) -> float:
    """The seconds that it took."""
    record = os.urandom(size)
    began = time.perf_counter()
    log.write(record)
    os.fsync(log)
    return time.perf_counter() - began


def appends(folder: Path, pause: float) -> Figures:
    """Their rate, and how many milliseconds they wait."""
    waits = []
    with FileIO(folder / "log", "a") as log:
        began = time.perf_counter()
        while (elapsed := time.perf_counter() - began) < APPEND_SECONDS:
            waits.append(1e3 * synced_append(log, 200))
            if pause:
                time.sleep(pause)
    return {"appends": len(waits) / elapsed, "median fsync": statistics.median(waits),
            "worst fsync": max(waits)}


def appends_alone(root: Path) -> Figures:
    with folder_in(root) as folder:
        return {"appends alone": appends(folder, pause=0)["appends"]}


def beside_a_copy(root: Path, pause: float = 0.01) -> Figures:
    """Synced appends with a pause after each, while another program writes as fast as it can."""
    drop_caches()
    with warm_memory(4 * COPY_MIB), folder_in(root) as folder, in_background(
            "fio", "--name=copy", f"--directory={folder}", f"--size={COPY_MIB}M", "--rw=write",
            "--bs=1M", "--time_based", f"--runtime={COPY_SECONDS}", "--end_fsync=1",
            "--fallocate=none", "--output-format=json") as copy:
        time.sleep(HEAD_START_SECONDS)
        figures = appends(folder, pause)
        return figures | {"copy": workloads.fio_job(output_of(copy), "write")["bw_bytes"] / 1e6}


def sqlite_commits(root: Path) -> Figures:
    """Of one row each, to a write-ahead log that is synced every time."""
    with (folder_in(root) as folder,
          closing(sqlite3.connect(folder / "rows.db", isolation_level=None)) as database):
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute("CREATE TABLE samples (id INTEGER PRIMARY KEY, payload BLOB)")
        count, began = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - began) < DATABASE_SECONDS:
            database.execute("INSERT INTO samples (payload) VALUES (randomblob(200))")
            count += 1
    return {"commits": count / elapsed}


def small_writes(root: Path) -> Figures:
    with folder_in(root) as folder:
        job = workloads.fio(folder / "file", SMALL_WRITES_MIB, "write", "--bs=4k",
                            "--refill_buffers", "--end_fsync=1")
    return {"small writes": job["bw_bytes"] / 1e6}


def dbench(root: Path) -> Figures:
    drop_caches()
    with folder_in(root) as folder:
        report = run("dbench", "-D", folder, "-t", DBENCH_SECONDS, 4)
    if not (rate := re.search(r"^Throughput (\S+) MB/sec", report, re.MULTILINE)):
        raise SystemExit(f"dbench gave no throughput:\n{report}")
    return {"dbench": float(rate[1])}


def unpack(root: Path) -> Figures:
    with scratch_in_memory() as place, folder_in(root) as folder:
        archive = f"--file={place}/headers.tar"
        run("tar", "--create", archive, "--directory=/usr/include", *HEADERS)
        drop_caches()
        return {"unpack": seconds_for(
            lambda: run("tar", "--extract", archive, f"--directory={folder}"))}


def delete_small_files(root: Path) -> Figures:
    return {"delete": workloads.small_files(root, SMALL_FILES)["delete"]}


def streams(root: Path) -> Figures:
    with folder_in(root) as folder:
        return workloads.streams(folder, STREAM_MIB)


def everything(root: Path) -> Figures:
    # The copy comes last, since it leaves gigabytes to be freed in the background.
    return (streams(root) | small_writes(root) | sqlite_commits(root) | delete_small_files(root)
            | unpack(root) | dbench(root) | beside_a_copy(root))
