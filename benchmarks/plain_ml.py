"""Maximum likelihood on any steering function, written plainly with SciPy's least_squares.

It is the baseline of `array_models.py`, and shares no code with copulse's own search.
"""

import numpy as np
from scipy.optimize import least_squares

from copulse.models import ArrayModel

_POINTS_PER_CELL = 4


class PlainML:
    """Add the residual's best atom and refine all; then offer each target another place."""

    def __init__(self, model: ArrayModel) -> None:
        self.function = model._response.function
        self.names = list(model.limits)
        self.cells = np.array(list(model.cells.values()))
        low, high = np.transpose(list(model.limits.values()))
        sizes = np.ceil(_POINTS_PER_CELL * (high - low) / self.cells).astype(int)
        axes = [np.linspace(*ends) for ends in zip(low, high, sizes, strict=True)]
        self.grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
        atoms = self.steering(self.grid)
        self.adjoint = (atoms / np.linalg.norm(atoms, axis=0)).conj().T
        is_periodic = [name in model.periodic for name in self.names]
        self.bounds = np.where(is_periodic, -np.inf, low), np.where(is_periodic, np.inf, high)

    def steering(self, rows: np.ndarray) -> np.ndarray:
        return self.function(**dict(zip(self.names, rows.T, strict=True))).reshape(-1, len(rows))

    def fit(self, samples: np.ndarray, count: int) -> np.ndarray:
        """Rows of parameters. The snapshots are first reduced to at most one for each channel."""
        data = np.linalg.qr(samples.reshape(len(samples), -1), mode="r").T
        rows = np.empty((0, len(self.names)))
        for _ in range(count):
            rows, cost = self._with_best_atom(data, rows)
        for _ in range(count):
            moved, moved_cost = self._with_best_atom(data, rows[1:])
            rows, cost = (moved, moved_cost) if moved_cost < cost else (np.roll(rows, -1, 0), cost)
        return rows

    def _residual(self, data: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if not len(rows):
            return data
        basis = np.linalg.qr(self.steering(rows))[0]
        return data - basis @ (basis.conj().T @ data)

    def _with_best_atom(self, data: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, float]:
        beams = np.linalg.norm(self.adjoint @ self._residual(data, rows), axis=1)
        start = np.vstack([rows, self.grid[beams.argmax()]])
        found = least_squares(
            lambda flat: self._residual(data, flat.reshape(start.shape)).ravel().view(float),
            start.ravel(),
            bounds=[np.tile(ends, len(start)) for ends in self.bounds],
            x_scale=np.tile(self.cells, len(start)),
        )
        return found.x.reshape(start.shape), found.cost
