"""The codec beside ISA-L."""

import argparse
import json

from report import Table, Target
from system import run

SIZES = {"32 KiB": 32 << 10, "1 MiB": 1 << 20, "16 MiB": 16 << 20}

# Ours, ISA-L's, the title, and the least ratio at each size.
ROWS = [
    ("rs_encode", "isal_encode", "`rs:12+4` encode", (0.95, 0.95, 0.95)),
    ("rs_decode", "isal_decode", "`rs:12+4` decode of four", (0.95, 0.95, 0.95)),
    ("lrc_encode", "isal_encode", "`lrc:12+2+2` encode", (1.2, 1.05, 1.05)),
    ("lrc_repair", "isal_repair", "`lrc:12+2+2` repair of one", (1.8, 1.8, 1.8)),
]


def measure(options: argparse.Namespace) -> None:
    report = json.loads(run(
        "taskset", "--cpu-list", "0", options.build / "tools/bench/codec_bench",
        "--benchmark_format=json", "--benchmark_min_time=0.2",
        f"--benchmark_repetitions={max(options.runs, 2)}",
        "--benchmark_enable_random_interleaving=true"))
    rates = {one["run_name"]: one["bytes_per_second"] / 1e9 for one in report["benchmarks"]
             if one.get("aggregate_name") == "median"}
    version = report["context"]["isal_version"]

    table = Table("The codec", "Work", "Shard", f"mendfs ({report['context']['kernel']}), GB/s",
                  f"ISA-L {version} 12+4, GB/s", "Ratio")
    for ours, theirs, title, least in ROWS:
        for (name, size), limit in zip(SIZES.items(), least):
            a, b = rates[f"{ours}/{size}"], rates[f"{theirs}/{size}"]
            table.row(title, name, a, b, Target(a / b, limit))
    if tuple(map(int, version.split("."))) < (2, 31):
        print("\nThis ISA-L has no GFNI kernels, and flatters mendfs on a CPU that has them. Put 2.31"
              " or later on PKG_CONFIG_PATH, and delete build/CMakeCache.txt.")
