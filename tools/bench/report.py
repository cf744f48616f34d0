"""Medians, tables and the chart."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TypeVar

from workloads import Figures

Subject = TypeVar("Subject")


def medians(runs: Sequence[Figures]) -> Figures:
    return {key: statistics.median(run[key] for run in runs) for key in runs[0]}


def repeated(count: int, measure: Callable[[], Figures]) -> Figures:
    return medians([measure() for _ in range(count)])


def in_turns(count: int,
             subjects: Mapping[Subject, Callable[[], Figures]]) -> dict[Subject, Figures]:
    """The medians of each. They take turns, so that a slow minute is not one subject's alone."""
    runs = [{name: measure() for name, measure in subjects.items()} for _ in range(count)]
    return {name: medians([one[name] for one in runs]) for name in subjects}


@dataclass
class Target:
    """A figure, and the limit that it should reach or, with `at_most`, stay under."""
    value: float
    limit: float
    unit: str = ""
    at_most: bool = False

    @property
    def is_met(self) -> bool:
        return self.value <= self.limit if self.at_most else self.value >= self.limit

    @property
    def text(self) -> str:
        return f"{number(self.value)} {self.unit}".strip()

    @property
    def cell(self) -> str:
        side = "over" if self.at_most else "under"
        return self.text if self.is_met else f"{self.text}, **{side} {self.limit:g}**"


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


class Table:
    """Prints Markdown, a row at a time."""
    shortfalls = 0

    def __init__(self, title: str, *heads: str) -> None:
        print(f"\n## {title}\n\n| {' | '.join(heads)} |\n|{'---|' * len(heads)}")

    def row(self, *items: str | float | Target | None) -> None:
        cells: list[str] = []
        for item in items:
            if isinstance(item, Target):
                cells.append(item.cell)
                Table.shortfalls += not item.is_met
            else:
                cells.append("" if item is None else item if isinstance(item, str) else number(item))
        print(f"| {' | '.join(cells)} |", flush=True)


def chart(bars: Sequence[tuple[str, Target]]) -> str:
    """An SVG of ratios, on a scale on which the peer is 1."""
    left, unit, step, longest = 250, 110, 26, 3.0
    height = step * len(bars) + 50
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="780" height="{height}" '
             'font-family="sans-serif" font-size="13">',
             '<rect width="100%" height="100%" fill="#fff"/>']
    for i, (name, target) in enumerate(bars):
        top = 12 + i * step
        end = left + unit * min(target.value, longest)
        parts += [f'<text x="{left - 8}" y="{top + 13}" text-anchor="end">{escape(name)}</text>',
                  f'<rect x="{left}" y="{top}" width="{end - left:.0f}" height="18" '
                  f'fill="{"#2b7bba" if target.value >= 1 else "#e0a030"}"/>',
                  f'<text x="{max(end, left + unit) + 6:.0f}" y="{top + 13}">'
                  f"{escape(target.text)}</text>"]
    parts += [f'<path d="M{left + unit} 6V{height - 34}" stroke="#222" stroke-dasharray="3"/>',
              f'<text x="{left + unit}" y="{height - 16}" text-anchor="middle">as fast as the peer</text>',
              "</svg>"]
    return "\n".join(parts) + "\n"
