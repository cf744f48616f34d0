"""Whether a call costs more on a file or directory of ten times the size."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import calls
from report import Table, Target, in_turns
from system import scratch_in_memory
from volume import Volume
from workloads import Figures


@dataclass
class Case:
    size: int
    unit: str
    fill: Callable[[Volume, int], None]
    costs: Callable[[Path, int], Figures]


CASES = [
    Case(2000, "hard links", calls.add_links, calls.on_links),
    Case(2000, "hard links, and a layout set elsewhere", calls.add_links_and_a_layout,
         calls.on_links),
    Case(500, "attributes", calls.add_attributes, calls.on_attributes),
    Case(20_000, "extents", calls.add_extents, calls.on_extents),
    Case(10_000, "entries in the directory", calls.add_entries, calls.on_entries),
]


def at_both_sizes(options: argparse.Namespace, case: Case) -> list[Figures]:
    """Each size has a volume of its own, so that a cost which follows the whole volume shows too."""
    with ExitStack() as stack:
        subjects = {}
        for size in (case.size, 10 * case.size):
            volume = Volume(options.build, stack.enter_context(scratch_in_memory()))
            case.fill(volume, size)
            subjects[size] = partial(case.costs, stack.enter_context(volume.mounted()), size)
        figures = in_turns(options.runs, subjects)
    return list(figures.values())


def measure(options: argparse.Namespace) -> None:
    table = Table("Ten times the size", "Call", "With", "µs", "With ten times as many, µs", "Growth")
    for case in CASES:
        small, large = at_both_sizes(options, case)
        for call in small:
            table.row(call, f"{case.size:,} {case.unit}", small[call], large[call],
                      Target(large[call] / small[call], 2, "×", at_most=True))
