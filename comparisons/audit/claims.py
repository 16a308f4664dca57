"""A claim of the paper, and the rule that turns measurements into its verdict."""

from collections.abc import Callable
from typing import NamedTuple

from ..analysis.statistics import Interval

PUBLISHED, LIKE_FOR_LIKE = SETTINGS = "as published", "like for like"

HOLDS, FAILS = "holds", "does not hold"
EXCEPTIONS = "holds, with exceptions"
NOT_REPRODUCED, NOT_TESTABLE = "not reproduced", "not testable"
UNDECIDED = "undecided at this many trials"
# In the order of the report.
VERDICTS = {
    HOLDS: "The published setting supports it, and so does like for like where that differs.",
    EXCEPTIONS: "It is a rule of thumb, and the cases in which it fails are listed.",
    "holds as published": "The published setting supports it; like for like is undecided.",
    "holds only as published": "The published setting supports it, and like for like refutes it.",
    "holds only like for like": "Like for like supports it, and the published setting does not.",
    UNDECIDED: "The confidence intervals allow either answer.",
    NOT_TESTABLE: "It is about algorithms that we do not have.",
    NOT_REPRODUCED: "We measure otherwise, but a definition or figure that we lack may explain it.",
    FAILS: "It fails in the paper's own setting, under the reading kindest to it.",
}


class Finding(NamedTuple):
    side: int  # 1 for the claim, -1 against it, 0 undecided
    measurement: str


class NotRun(LookupError):
    """A folder from an earlier release lacks an experiment."""


class Claim(NamedTuple):
    claim: str
    paper: str  # where it is made
    as_published: str
    like_for_like: str
    verdict: str
    remark: str = ""


def verdict(published: int, like_for_like: int, explicable: bool = False) -> str:
    """A failure is `explicable` if something that we lack could account for it."""
    if published > 0:
        return {1: HOLDS, 0: "holds as published", -1: "holds only as published"}[like_for_like]
    if like_for_like > 0:
        return "holds only like for like"
    if published == 0:
        return UNDECIDED
    return NOT_REPRODUCED if explicable else FAILS


def judged(
    claim: str,
    paper: str,
    finding: Callable[[str], Finding],
    remark: str = "",
    explicable: bool = False,
) -> Claim:
    """`finding` measures the claim in one of the two settings."""
    try:
        published, like = map(finding, SETTINGS)
    except NotRun:
        published = like = Finding(0, "not in this folder; run `copulse paper` again")
    outcome = verdict(published.side, like.side, explicable)
    return Claim(claim, paper, published.measurement, like.measurement, outcome, remark)


def counted(claim: str, paper: str, measurement: str, outcome: str, remark: str = "") -> Claim:
    """A claim that arithmetic decides, for which the two settings are one."""
    return Claim(claim, paper, measurement, "the same", outcome, remark)


def decided(holds: object, measurement: str) -> Finding:
    return Finding(1 if holds else -1, measurement)


def every(findings: dict[str, Finding]) -> Finding:
    """A claim about several things stands only if it stands for each."""
    listed = "; ".join(f"{name} {found.measurement}" for name, found in findings.items())
    return Finding(min(found.side for found in findings.values()), listed)


def opposite(finding: Finding) -> Finding:
    return Finding(-finding.side, finding.measurement)


def above(ratio: Interval, wording: str, level: float = 1) -> Finding:
    """`wording` has a {} for the ratio."""
    return Finding(ratio.side_of(level), wording.format(f"{ratio:.3g}"))
