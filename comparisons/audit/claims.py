"""A claim of the paper, and the rule that turns measurements into its verdict."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..analysis.statistics import Interval

PUBLISHED, LIKE_FOR_LIKE = SETTINGS = "as published", "like for like"

Finding = tuple[int, str]  # 1 for the claim, -1 against it, 0 undecided; and the measurement


class Claim(NamedTuple):
    claim: str
    paper: str
    measured: str
    verdict: str


def verdict(published: int, like_for_like: int) -> str:
    if like_for_like > 0:
        return "holds"
    if like_for_like == 0 or published == 0:
        return "undecided at this many trials"
    return "holds only as published" if published > 0 else "does not hold"


def judged(claim: str, paper: str, finding: Callable[[str], Finding], remark: str = "") -> Claim:
    (published, first), (like, second) = map(finding, SETTINGS)
    measured = f"As published: {first}. Like for like: {second}. {remark}".strip()
    return Claim(claim, paper, measured, verdict(published, like))


def exact(claim: str, paper: str, measured: str, holds: bool | np.bool_) -> Claim:
    side = 1 if holds else -1
    return Claim(claim, paper, f"{measured} (exact).", verdict(side, side))


def every(findings: dict[str, Finding]) -> Finding:
    """A claim about several things stands only if it stands for each."""
    sides = [side for side, _ in findings.values()]
    return min(sides), "; ".join(f"{name} {text}" for name, (_, text) in findings.items())


def opposite(finding: Finding) -> Finding:
    return -finding[0], finding[1]


def above(ratio: Interval, level: float = 1) -> Finding:
    return ratio.side_of(level), f"{ratio:.3g}"
