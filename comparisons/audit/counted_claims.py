"""The claims that counting decides, with no trials."""

import math

import numpy as np

from ...models import Radar, design, families
from .claims import (
    FAILS,
    HOLDS,
    NOT_REPRODUCED,
    PUBLISHED,
    SOME_SCENES,
    Claim,
    Finding,
    assuming,
    counted,
    decided,
    judged,
)
from .evidence import Experiments
from .tables import FIGURE_RADAR, caption_apertures, leakage_table, offset_occupancies

_COUNTS = range(1, 101)
_SPACINGS = ((2, 3), (3, 5), (5, 7))  # α and β of the generalised nested offsets


def _least_sizes() -> dict[int, int]:
    """For each number of targets, the smallest co-prime array that meets C4."""
    return {q: len(families.parse(design.smallest_member("coprime", q))) for q in _COUNTS}


def elements_needed(_: Experiments) -> Claim:
    under = [q for q, size in _least_sizes().items() if size <= 2 * math.sqrt(q + 1) - 2]
    return counted(
        "C-Cube needs more than 2√(Q+1)-2 sensors and pulses for Q targets",
        "Theorem 3",
        f"the smallest array meeting C4 breaks this for {len(under)} of Q = 1 to 100",
        FAILS if under else HOLDS,
    )


def elements_suffice(_: Experiments) -> Claim:
    lacking = {q: size - math.ceil(2 * math.sqrt(q + 1) - 1) for q, size in _least_sizes().items()}
    short = [str(q) for q, lack in lacking.items() if lack > 0]
    return counted(
        "C-Cube uses only 2√(Q+1)-1 antennas and pulses for Q targets",
        "Section IV; Table I",
        f"rounded up, it is enough for {len(lacking) - len(short)} of Q = 1 to 100, and at most "
        f"{max(lacking.values())} short at Q = {', '.join(short)}",
        SOME_SCENES if short else HOLDS,
        "The abstract and Theorem 3 give it as a lower bound, which it always is.",
    )


def lag_count(_: Experiments) -> Claim:
    axes = FIGURE_RADAR.sensors, FIGURE_RADAR.offsets, FIGURE_RADAR.pulses
    physical = math.prod(map(len, axes))
    virtual = math.prod(int(np.sum(design.lag_weights(axis)[0] >= 0)) for axis in axes)
    outcome = HOLDS if (physical, virtual) == (864, 8100) else FAILS
    return counted(
        "The coarray turns 864 lags into 8100",
        "Section II; Fig. 2",
        f"{physical} to {virtual}",
        outcome,
    )


def leakage_values(_: Experiments) -> Claim:
    table = leakage_table()
    agreeing = int(np.sum(np.abs(table["Ours"] - table["Paper"]) < 0.01))
    paper, ours = (f"{table[k].min():.2f} to {table[k].max():.2f}" for k in ("Paper", "Ours"))
    return counted(
        f"The eight arrays' coupling leakages are those of Table II, {paper}",
        "Table II",
        f"{ours}; {agreeing} of {len(table)} agree to 0.01",
        HOLDS if agreeing == len(table) else NOT_REPRODUCED,
        "The coupling between the two arms is not given; we let it decay with Euclidean distance.",
    )


def less_leakage(_: Experiments) -> Claim:
    sparse, uniform = leakage_table().set_index("Array")["Ours"][["coprime(3, 7)", "uniform(36)"]]
    return counted(
        "The co-prime array leaks less than the uniform one",
        "Table II",
        f"{sparse:.3f} against {uniform:.3f}",
        HOLDS if sparse < uniform else NOT_REPRODUCED,
    )


def common_aperture(_: Experiments) -> Claim:
    apertures = caption_apertures()
    return counted(
        "The alternative arrays drawn have aperture 35",
        "Fig. 3",
        ", ".join(f"{name} {aperture}" for name, aperture in apertures.items()),
        HOLDS if set(apertures.values()) == {35} else NOT_REPRODUCED,
        "From the caption's parameters, read most kindly. We did not have the figure.",
    )


def lowest_occupancy(_: Experiments) -> Claim:
    def against_rivals(setting: str, spacings: tuple[int, int]) -> Finding:
        table = offset_occupancies(setting == PUBLISHED, spacings)
        rates = table.pivot(index="span", columns="offsets", values="occupancy")
        own = rates.pop("co-prime")
        ratios = np.exp(np.log(rates.div(own, axis=0)).mean())
        return decided(
            ratios.min() > 1,
            f"the best rival has {ratios.min():.2f} times its occupancy overall, and it is lowest "
            f"or equal at {(own <= rates.min(axis=1)).sum()} of {len(own)} spans",
        )

    return judged(
        "Co-prime offsets occupy less spectrum than logarithmic and nested ones",
        "Fig. 4",
        lambda setting: assuming(
            {f"with α, β = {a}, {b}": against_rivals(setting, (a, b)) for a, b in _SPACINGS}
        ),
        "Over all spans from 20 to 200 Δf together, not at every one. As published each set is "
        "the largest within the span, and like for like the smallest that reaches it. The paper "
        "gives neither the co-prime count here, nor the generalised nested offsets' α and β; its "
        "Fig. 3 has 2 and 3.",
        explicable=True,
    )


def spectrum_saved(_: Experiments) -> Claim:
    sparse, uniform = (design.occupancy(Radar.named(name).offsets) for name in ("C-Cube", "CUC"))
    return counted(
        "C-Cube saves spectrum compared with CUC",
        "Section VI",
        f"an occupancy of {sparse:.2f} against {uniform:.2f} B/Δf",
        HOLDS if sparse < uniform else FAILS,
        "In the sense of Section V-B, the share of its band in use. Its band is the wider one.",
    )


def dwell_saved(_: Experiments) -> Claim:
    pulses = Radar.named("C-Cube").pulses
    uniform = int(np.ptp(pulses)) + 1
    return counted(
        "Co-pulsing reaches the same Doppler resolution with less dwell time",
        "Abstract; Section V-C",
        f"{len(pulses)} pulses span what takes {uniform} uniform ones",
        HOLDS if len(pulses) < uniform else FAILS,
        "Dwell is the time spent transmitting within one interval of the same length.",
    )


CLAIMS = (
    elements_needed, elements_suffice, lag_count, leakage_values, less_leakage, common_aperture,
    lowest_occupancy, spectrum_saved, dwell_saved,
)  # fmt: skip
