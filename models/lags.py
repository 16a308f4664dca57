"""The difference set of positions along one axis."""

import numpy as np

_DECIMALS = 9


def differences(positions: np.ndarray) -> np.ndarray:
    """position[a] - position[b], rounded so that equal lags compare equal."""
    return np.round(positions[:, None] - positions, _DECIMALS)


def on_whole_grid(positions: np.ndarray) -> bool:
    """Whether every lag is a whole number, which makes the axis periodic in its phase."""
    return not np.any(np.round(positions - positions[0], _DECIMALS) % 1)


def common_step(positions: np.ndarray) -> int:
    """The greatest whole number that divides every lag, or 1 if there is none."""
    steps = np.rint(positions - positions[0]).astype(int)
    return max(int(np.gcd.reduce(steps)), 1) if on_whole_grid(positions) else 1


def lag_weights(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct lags, ascending, and the number of pairs at each."""
    return np.unique(differences(positions), return_counts=True)


def holes(positions: np.ndarray) -> np.ndarray:
    """The positive whole lags inside the aperture that no pair gives."""
    return np.setdiff1d(np.arange(1, int(np.ptp(positions)) + 1), differences(positions))


def contiguous_lag(positions: np.ndarray) -> int:
    """The largest L such that every whole lag from -L to L occurs."""
    missing = holes(positions)
    return int(missing[0]) - 1 if len(missing) else int(np.ptp(positions))
