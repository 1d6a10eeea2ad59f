"""Rows of the results table, and the targets they are held to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

HEADING = "| Work | amber | Baseline | Ratio | Target | Met |\n" + "|---" * 6 + "|"


def median_round(rounds: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """The figure and baseline of the round with the median ratio.

    A shared machine's speed drifts, so only what was measured back to back is compared.
    """
    ordered = sorted(rounds, key=lambda pair: pair[0] / pair[1])
    return ordered[len(ordered) // 2]


class Target(NamedTuple):
    text: str
    is_met: bool


def at_most(bound: float, unit: str, figure: float) -> Target:
    return Target(f"at most {bound:g}{unit}", figure <= bound)


def at_least(bound: float, unit: str, figure: float) -> Target:
    return Target(f"at least {bound:g}{unit}", figure >= bound)


def below(bound: float, unit: str, figure: float) -> Target:
    return Target(f"below {bound:g}{unit}", figure < bound)


@dataclass
class Row:
    work: str
    figure: str
    baseline: str
    ratio: float | None
    targets: list[Target]

    def __str__(self) -> str:
        ratio = "" if self.ratio is None else f"{self.ratio:.2f}x"
        targets = ", ".join(target.text for target in self.targets)
        met = "yes" if all(target.is_met for target in self.targets) else "no"
        cells = [self.work, self.figure, self.baseline, ratio, targets, met]
        return f"| {' | '.join(cells)} |"
