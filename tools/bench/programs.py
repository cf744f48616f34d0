"""The mount beside its peers, under the work of real programs."""

import argparse
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import applications
import peers
from report import Table, Target, in_turns
from system import scratch_in_memory
from volume import Volume
from workloads import Figures

# The figure, its title, the peer, and the limit of the ratio to that peer.
ROWS = [
    ("median fsync", "`fsync` beside a copy, median, ms", "btrfs", 8.0),
    ("worst fsync", "The same, worst, ms", "btrfs", 0.3),
    ("copy", "That copy, MB/s", "btrfs", 0.7),
    ("commits", "SQLite commits, per s", "btrfs", 2.5),
    ("write", "Sequential write, MB/s", "btrfs", 0.7),
    ("read", "Sequential read, MB/s", "btrfs", 0.7),
    ("small writes", "4 KiB writes in order, MB/s", "pass-through", 1.0),
    ("dbench", "dbench with 4 clients, MB/s", "pass-through", 1.6),
    ("unpack", "Unpacking a source tree, s", "pass-through", 0.75),
    ("delete", "Small files: delete, per s", "pass-through", 0.9),
]
TIMES = {"median fsync", "worst fsync", "unpack"}


@contextmanager
def mendfs(build: Path) -> Iterator[Path]:
    with scratch_in_memory() as place, Volume(build, place).mounted() as root:
        yield root


def figures_of(subject: AbstractContextManager[Path]) -> Figures:
    with subject as root:
        return applications.everything(root)


def measure(options: argparse.Namespace) -> None:
    figures = in_turns(options.runs, {"mendfs": lambda: figures_of(mendfs(options.build)),
                                      "btrfs": lambda: figures_of(peers.btrfs()),
                                      "pass-through": lambda: figures_of(peers.passthrough())})
    table = Table("Real programs", "Workload", *figures, "mendfs is")
    for key, title, peer, limit in ROWS:
        ratio = figures["mendfs"][key] / figures[peer][key]
        table.row(title, *(column[key] for column in figures.values()),
                  Target(ratio, limit, f"× {peer}", at_most=key in TIMES))
