"""The paper's tables and counts that need no simulation, recomputed."""

import itertools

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
CAPTION_ARRAYS = ("nested(5, 5)", "cna(3, 3)", "gna(5, 5, 2, 3)", "multi-coset([0, 1, 2, 5], 7, 5)")
FIGURE_RADAR = Radar(
    "coprime(3, 7)", "coprime(3, 7)", "coprime(2, 3)", name="Co-prime (3, 7) and (2, 3)"
)


def requirements_table(n_targets: int) -> pd.DataFrame:
    """Table I's formulas, beside the sizes of the smallest radars that meet its conditions."""
    smallest, rows = design.smallest_radars(n_targets), []
    for name in NAMED_RADARS:
        least, radar = design.table_one(Radar.named(name), n_targets), Radar(**smallest[name])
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


def offset_occupancies() -> pd.DataFrame:
    """Occupancy in B/Δf of the fewest offsets of each kind that reach each one-sided span.

    The nested kinds have the paper's forms. Like the paper, this counts a logarithmic set as
    having as many offsets as a uniform one.
    """
    kinds = {
        "co-prime": lambda: (
            families.coprime(*pair)
            for count in itertools.count(3)
            for pair in design.coprime_pairs(count)
        ),
        "concatenated nested": lambda: (families.cna(n - 1, 2 * n + 1) for n in itertools.count(2)),
        "generalised nested": lambda: (families.gna(n, n, 2, 3) for n in itertools.count(1)),
        "logarithmic": lambda: map(np.arange, itertools.count(1)),
    }
    rows = [
        (
            kind,
            span,
            (len(next(offsets for offsets in members() if offsets[-1] >= span)) - 1) / span,
        )
        for kind, members in kinds.items()
        for span in range(20, 201, 10)
    ]
    return pd.DataFrame(rows, columns=["offsets", "span", "occupancy"])
