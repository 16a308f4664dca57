"""The paper's guarantees and formulas, which are tested on exact covariances."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...models import Radar
from ...models.lags import contiguous_lag
from ...models.scene import PAPER_REGION, PAPER_TARGETS
from .claims import FAILS, HOLDS, PUBLISHED, Claim, Finding, counted, decided, every, judged
from .evidence import Experiments
from .recovery import guaranteed, random_scenes, recovered, singular_values, within_precision

_COPRIME_PAIRS = ((2, 3), (5, 7), (11, 13), (17, 19))
_ANY_VELOCITY = (*PAPER_REGION[:3], (-1490.0, 1490.0))


def _guarantee(
    experiments: Experiments, counts: dict[str, int], region: ArrayLike = PAPER_REGION
) -> Callable[[str], Finding]:
    """Exact recovery on each named radar, at the most targets that the paper's conditions allow."""

    def finding(setting: str) -> Finding:
        findings = {}
        for name, count in counts.items():
            radar = Radar.named(name)
            drawn = random_scenes(experiments, count, region)
            scenes = within_precision(radar, drawn)
            support, measurement = guaranteed(recovered(setting, radar, scenes))
            if len(scenes) < len(drawn):
                measurement += f" (and {len(drawn) - len(scenes)} beyond double precision)"
            findings[f"{count} on {name}:"] = Finding(support, measurement)
        return every(findings)

    return finding


def proposition_1(experiments: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        radar = Radar.named("C-Cube")
        scenes = random_scenes(experiments, 14)
        ranks = [np.sum(singular_values(setting, radar, scene) > 1e-10) for scene in scenes]
        return decided(
            set(ranks) == {14}, f"14 targets on C-Cube give rank {min(ranks)} to {max(ranks)}"
        )

    return judged(
        "Under C1 to C5 the singular vectors are the manifolds times invertible matrices",
        "Proposition 1",
        finding,
        "The proposition holds exactly when the stacked matrix has rank Q. Tested on distinct "
        "targets, to which the paper confines its algorithm.",
    )


def theorem_3(experiments: Experiments) -> Claim:
    return judged(
        "Under C1 to C5, C-Cube recovers its targets perfectly, here up to 14",
        "Theorem 3; Section VI",
        _guarantee(experiments, {"C-Cube": 14}),
        "Assumption A3 excludes targets with the same u_x, on which Algorithm 1 fails. With 14 "
        "random targets one arm's manifold is so ill-conditioned that the least error defeats it, "
        "and so does rounding if the shifts are solved through normal equations.",
    )


def corollary_4(experiments: Experiments) -> Claim:
    return judged(
        "U-Cube recovers Q targets with more than Q sensors and pulses",
        "Corollary 4",
        _guarantee(experiments, {"U-Cube": 5}),
    )


def corollary_7(experiments: Experiments) -> Claim:
    counts = dict.fromkeys(("UUC", "UCU", "UCC", "CUU", "CCU", "CUC"), 5)
    return judged(
        "The six mixed FDAs recover their targets under their conditions",
        "Corollary 7",
        _guarantee(experiments, counts),
    )


def corollary_8(experiments: Experiments) -> Claim:
    return judged(
        "The four radars without offsets recover their targets under their conditions",
        "Corollary 8",
        _guarantee(experiments, {"U-U": 5, "U-C": 5, "C-U": 5, "C-C": 14}, _ANY_VELOCITY),
        "Velocities are drawn from the whole unambiguous span, as the conditions allow. Without "
        "offsets only velocity tells the targets apart, and in the paper's region, an eighth of "
        "that span, 14 of them need more digits than double precision has.",
    )


def distinct_lags(radar: Radar) -> int:
    """The real numbers in the whole covariance of an L: holes, and pairs across the arms too."""
    total = 1
    for positions in (radar.sensor_positions, radar.offsets[:, None], radar.pulses[:, None]):
        differences = (positions[:, None] - positions).reshape(-1, positions.shape[1])
        total *= len(np.unique(differences, axis=0))
    return total


def degrees_of_freedom(_: Experiments) -> Claim:
    def finding(setting: str) -> Finding:
        shares = {}
        for pair in _COPRIME_PAIRS:
            axis = f"coprime{pair}"
            radar = Radar(axis, f"mirrored {axis}", axis, frequency_step=1e3)
            lag = contiguous_lag(radar.sensors)  # both L_s and L_t
            held = 2 * (2 * lag + 1) ** 3 if setting == PUBLISHED else distinct_lags(radar)
            shares[lag] = held / (16 * lag**4)
        source = "the two arms' coarrays hold" if setting == PUBLISHED else "all the lags hold"
        listed = ", ".join(f"{share:.2g} at L = {lag}" for lag, share in shares.items())
        first, *_, last = shares.values()
        # An order of growth allows any constant, so it fails only if the share keeps falling.
        return decided(last > first / 10, f"as a share of 16 L⁴, {source} {listed}")

    return judged(
        "With shared parameters the degrees of freedom grow as 16 Ls³ Lt",
        "Section II-D",
        finding,
        "Read as an order of growth, with Ls = Lt = L, and refuted if the share falls tenfold. "
        "The data hold of the order of L³ numbers, and no more powers than that can be found from "
        "them. The product of all four domains needs the lags of a plane, which two arms lack. As "
        "a mere ceiling it is true, and at the paper's own L = 7 all the lags do reach it.",
    )


def azimuth_derivative(_: Experiments) -> Claim:
    positions = Radar.named("C-Cube").sensors[:, None]
    step = 1e-6
    elevation, azimuth = np.radians(PAPER_TARGETS).T[:2]

    def exponents(azimuth: np.ndarray) -> np.ndarray:
        """ln A of the x arm and of the z arm."""
        cosines = np.sin(elevation) * np.array([np.sin(azimuth), np.cos(azimuth)])
        return -1j * np.pi * positions * cosines[:, None]

    slopes = (np.exp(exponents(azimuth + step)) - np.exp(exponents(azimuth - step))) / (2 * step)
    factors = np.array([1 / np.tan(azimuth), np.tan(azimuth)])[:, None]
    printed = np.exp(exponents(azimuth)) * exponents(azimuth) * factors
    x, z = (
        np.vdot(true, own).real / np.vdot(true, true).real
        for true, own in zip(slopes, printed, strict=True)
    )
    return counted(
        "The bound's derivative in azimuth is free of misprints",
        "Section IV",
        f"it is {x:.3f} times a finite difference on the x arm, and {z:.3f} times on the z arm",
        HOLDS if np.allclose(printed, slopes, atol=1e-6) else FAILS,
        "Its last line also drops the targets' powers, which the line before has. Both look like "
        "misprints, and we cannot tell whether the figures were drawn with them.",
    )


CLAIMS = (
    proposition_1, theorem_3, corollary_4, corollary_7, corollary_8, degrees_of_freedom,
    azimuth_derivative,
)  # fmt: skip
