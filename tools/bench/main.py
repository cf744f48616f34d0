"""Runs mendfs beside its peers, and prints Markdown tables. Exits with 1 if a target is missed."""

import argparse
import os
import signal
from pathlib import Path

import codec
import disk
import growth
import memory
import mounts
import programs
import scale
import seeks
import stalls
from report import Table
from system import hardware

SECTIONS = {"mount": mounts.measure, "programs": programs.measure, "codec": codec.measure,
            "seeks": seeks.measure, "disk": disk.measure, "scale": scale.measure,
            "stalls": stalls.measure, "growth": growth.measure, "memory": memory.measure}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/benchmark.sh", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION",
                        help=f"any of {', '.join(SECTIONS)} (all by default); "
                             "gluster adds GlusterFS to the first")
    parser.add_argument("--runs", type=int, default=3, help="take the median of this many (3)")
    parser.add_argument("--chart", type=Path, help="draw the mount's ratios in this SVG file")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    for name in set(options.sections) - {"gluster", *SECTIONS}:
        parser.error(f"there is no section {name}")
    if options.runs < 1:
        parser.error("--runs takes 1 or more")
    if os.geteuid() != 0:
        parser.error("it mounts file systems and drops caches, so run it as root")

    # So that what is mounted is unmounted.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print(f"{hardware()}; medians of {options.runs}.")
    for name in [name for name in SECTIONS if name in options.sections] or SECTIONS:
        SECTIONS[name](options)
    raise SystemExit(1 if Table.shortfalls else 0)


if __name__ == "__main__":
    main()
