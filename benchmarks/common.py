"""What the benchmarks share: a table of figures against their targets."""

import operator
import re
import sys

from copulse.comparisons.running.environment import environment

_RELATIONS = {"≤": operator.le, "≥": operator.ge}


class Scoreboard:
    """Prints Markdown rows as they are measured, and exits with 1 if a target was missed."""

    def __init__(self) -> None:
        self.missed = 0
        print("| measure | result | target | met |\n| --- | ---: | --- | --- |", flush=True)

    def add(self, measure: str, value: float, target: str = "") -> None:
        """`target` is such as "≤ 1.5" or "≥ 0.93, ≤ 0.97"; without one the row only informs."""
        limits = re.findall(r"([≤≥]) ([\d.]+)", target)
        met = all(_RELATIONS[sign](value, float(limit)) for sign, limit in limits)
        self.missed += not met
        verdict = ("yes" if met else "**no**") if limits else ""
        print(f"| {measure} | {value:.3g} | {target} | {verdict} |", flush=True)

    def finish(self) -> None:
        print(f"\n{environment()['cpu']}; {environment()['versions']}.")
        sys.exit(bool(self.missed))
