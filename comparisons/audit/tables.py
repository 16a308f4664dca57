"""The paper's tables and counts that need no simulation, recomputed."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...models import Radar, design, families
from ...models.radar import NAMED_RADARS

# Arrays near aperture 35, with the leakage that the paper's Table II gives for each.
_TABLE_TWO = {
    "uniform(36)": 0.76,
    "cadis(6, 5, 2, 3)": 0.4302,
    "nested(5, 6)": 0.6303,
    "super-nested(5, 6)": 0.5342,
    "cna(5, 5)": 0.5859,
    "gna(7, 8, 2, 3)": 0.5969,
    "multi-coset([0, 1, 2, 5], 7, 5)": 0.5985,
    "coprime(3, 7)": 0.5340,
}
FIGURE_RADAR = Radar(
    "coprime(3, 7)", "coprime(3, 7)", "coprime(2, 3)", name="Co-prime (3, 7) and (2, 3)"
)


def requirements_table(n_targets: int) -> pd.DataFrame:
    """Table I's formulas, beside the sizes of the smallest radars that meet its conditions."""
    smallest = design.smallest_radars(n_targets)
    rows = []
    for name in NAMED_RADARS:
        least = design.table_one(Radar.named(name), n_targets)
        radar = Radar(**smallest[name])
        rows.append(
            {
                "Radar": name,
                "Spectrum beyond B (kHz)": least["extra_spectrum"] / 1e3,
                "Antennas, Table I": least["antennas"],
                "Antennas, smallest": design.antennas_per_arm(radar),
                "Pulses, Table I": least["pulses"],
                "Pulses, smallest": len(radar.pulses),
            }
        )
    return pd.DataFrame(rows)


def leakage_table() -> pd.DataFrame:
    radars = [Radar(array, 1, 1) for array in _TABLE_TWO]
    return pd.DataFrame(
        {
            "Array": list(_TABLE_TWO),
            "Sensors per arm": [len(radar.sensors) for radar in radars],
            "Aperture": [radar.sensors.max() for radar in radars],
            "Paper": list(_TABLE_TWO.values()),
            "Ours": [design.coupling_leakage(radar.sensor_positions) for radar in radars],
        }
    )


def caption_apertures() -> dict[str, int]:
    """The apertures that the parameters in the caption of Fig. 3 give, in the paper's own forms."""
    return {
        "CADiS": int(families.cadis(6, 5, 2, 3).max()),
        "nested": int(families.nested(5, 6).max()),  # the origin, then 5 + 5 sensors
        "super-nested": int(families.super_nested(5, 6).max()),
        "CNA": int(_concatenated(3).max()),
        "GNA": int(families.gna(5, 5, 2, 3).max()),
        "multi-coset": 7 * 5,  # the slots that five blocks of seven fill
    }


def _concatenated(n: int) -> np.ndarray:
    """The non-negative half of the paper's concatenated nested offsets."""
    return families.cna(n - 1, 2 * n + 1)


def _members(kind: str, spacings: tuple[int, int]) -> Iterator[np.ndarray]:
    """One side of each set of offsets, by rising count."""
    for n in itertools.count(2):
        if kind == "co-prime":
            arrays = (families.coprime(*pair) for pair in families.coprime_pairs(n + 1))
            yield max(arrays, key=np.max)
        elif kind == "concatenated nested":
            yield _concatenated(n)
        else:
            # Like the paper, this counts a logarithmic set as having as many as a uniform one.
            yield families.gna(n, n, *spacings) if kind == "generalised nested" else np.arange(n)


def offset_occupancies(
    round_down: bool = False, spacings: tuple[int, int] = (2, 3)
) -> pd.DataFrame:
    """Occupancy in B/Δf of the fewest offsets of each kind that reach each one-sided span.

    With `round_down`, as in the paper's formulas, it is of the last set that stays within it.
    `spacings` are the α and β of the generalised nested offsets.
    """
    rows = []
    for kind in ("co-prime", "concatenated nested", "generalised nested", "logarithmic"):
        sets = _members(kind, spacings)
        members = list(itertools.takewhile(lambda offsets: offsets[-1] < 300, sets))
        for span in range(20, 201, 10):
            for within, beyond in itertools.pairwise(members):
                if beyond[-1] > span:
                    offsets = within if round_down or within[-1] == span else beyond
                    rows.append((kind, span, (len(offsets) - 1) / span))
                    break
    return pd.DataFrame(rows, columns=["offsets", "span", "occupancy"])
