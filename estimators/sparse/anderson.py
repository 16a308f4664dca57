"""Anderson acceleration of a fixed-point iteration.

The source is Walker and Ni, "Anderson Acceleration for Fixed-Point Iterations", 2011.
"""

import numpy as np
from scipy.linalg.lapack import dgesv

_MEMORY = 10  # steps, as in the solver SCS
_RIDGE = 1e-10  # of the trace, as the last steps are nearly parallel


class Anderson:
    """Mixes the last few iterates, with the weights for which their steps cancel most nearly."""

    def __init__(self) -> None:
        self._iterates: list[np.ndarray] = []
        self._steps: list[np.ndarray] = []
        self._last_length = np.inf

    def next_state(self, state: np.ndarray, step: np.ndarray) -> np.ndarray:
        """What to try in place of `state + step`. Both are complex, and the weights are real."""
        length = float(np.linalg.norm(step))
        if length > self._last_length and len(self._steps) > 1:
            # The last mixture was worse, so start again from the plain iterate before it.
            plain = self._iterates[-1]
            self._iterates = []
            self._steps = []
            return plain.reshape(state.shape)
        self._last_length = length
        self._iterates = [*self._iterates, (state + step).ravel()][-_MEMORY:]
        self._steps = [*self._steps, step.ravel().view(float)][-_MEMORY:]

        steps = np.array(self._steps)
        gram = steps @ steps.T
        gram += _RIDGE * gram.trace() * np.eye(len(gram))
        weights = dgesv(gram, np.ones(len(gram)))[2]
        return (weights / weights.sum() @ np.array(self._iterates)).reshape(state.shape)
