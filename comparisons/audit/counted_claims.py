"""The claims that counting decides, with no trials."""

import math
from collections.abc import Iterator

import numpy as np

from ...models import design, families
from .claims import (
    Claim,
    exact,
)
from .tables import CAPTION_ARRAYS, FIGURE_RADAR, leakage_table, offset_occupancies


def counting_claims() -> Iterator[Claim]:
    counts = range(1, 101)
    sizes = {q: len(families.parse(design.smallest_member("coprime", q))) for q in counts}
    formula = {q: 2 * math.sqrt(q + 1) - 1 for q in counts}
    under = [q for q in counts if sizes[q] < math.floor(formula[q])]
    over = [q for q in counts if sizes[q] > math.ceil(formula[q])]
    yield exact(
        "Q targets need at least 2√(Q+1)-1 elements and pulses",
        "Theorem 2",
        "The smallest co-prime array meeting C4 is under the formula, rounded down, for "
        f"{len(under)} of Q = 1 to 100",
        not under,
    )
    yield exact(
        "2√(Q+1)-1 elements and pulses are enough for Q targets",
        "Table I and the abstract",
        f"The smallest co-prime array meeting C4 is over the formula, rounded up, for {len(over)} "
        "of Q = 1 to 100",
        not over,
    )
    axes = FIGURE_RADAR.sensors, FIGURE_RADAR.offsets, FIGURE_RADAR.pulses
    lags = (
        math.prod(map(len, axes)),
        math.prod(int(np.sum(design.lag_weights(p)[0] >= 0)) for p in axes),
    )
    yield exact(
        "The coarray turns 864 lags into 8100",
        "864 to 8100",
        "{} to {}".format(*lags),
        lags == (864, 8100),
    )

    leakage = leakage_table().set_index("Array")
    agreeing = int(np.sum(np.abs(leakage["Ours"] - leakage["Paper"]) < 0.01))
    spans = {
        column: f"{values.min():.2f} to {values.max():.2f}"
        for column, values in leakage[["Paper", "Ours"]].items()
    }
    yield exact(
        "Table II's coupling leakage",
        spans["Paper"],
        f"{spans['Ours']} from the paper's own model; {agreeing} of {len(leakage)} agree to 0.01",
        agreeing == len(leakage),
    )
    sparse, uniform = leakage["Ours"][["coprime(3, 7)", "uniform(36)"]]
    yield exact(
        "The co-prime array leaks less than the uniform one",
        "0.534 against 0.76",
        f"{sparse:.3f} against {uniform:.3f}",
        sparse < uniform,
    )
    apertures = [int(families.parse(array).max()) for array in CAPTION_ARRAYS]
    yield exact(
        "The nested, CNA, GNA and multi-coset arrays drawn have aperture 35",
        "35",
        f"The captions' parameters give {', '.join(map(str, apertures))}",
        set(apertures) == {35},
    )
    occupancy = offset_occupancies().pivot(index="span", columns="offsets", values="occupancy")
    lowest = occupancy["co-prime"] <= occupancy.min(axis=1)
    yield exact(
        "Co-prime offsets have the lowest spectrum occupancy",
        "below logarithmic and both nested kinds; the co-prime count is not given",
        f"Lowest or equal lowest at {lowest.sum()} of {len(lowest)} spans from "
        f"{lowest.index.min()} to {lowest.index.max()} Δf",
        lowest.all(),
    )
