"""CCing: Algorithm 1 of Lv, Mishra and Chen, "Co-Pulsing FDA Radar"."""

import numpy as np

from ...models import InputError, NotApplicable, Radar
from ...models.coarray_lags import LAG_CHOICES
from ...models.inputs.errors import check_flag, match_name
from ..numerics.rounding import TINY
from ..numerics.subspace import (
    LEAST_SINGULAR_VALUE,
    eigenphases,
    joint_eigenvectors,
    left_subspace,
    rows_after_shift,
    shift_operator,
)
from .base import CoarrayEstimator, range_and_velocity

_BASES = ("joint", "literal")


class CCing(CoarrayEstimator):
    """The paper's method (its Algorithm 1), on the coarray of a line or an L.

    1. Take the SVD of the stacked arms, [X; Z] = U Λ Vᴴ. Angles are in U, and range and Doppler
       in V.
    2. Solve for the shift operators of V in frequency and in time.
    3. Find the change of basis that diagonalises the operators, which pairs the parameters.
    4. Read each target's phases in that basis.

    It assumes uncorrelated targets, of which no two share a direction, or both range and velocity.
    The source is Lv, Mishra and Chen, "Co-Pulsing FDA Radar" (arXiv:2201.07107).

    The default is modified: it reads more of the coarray than the paper does, and takes another
    basis. `published=True` gives the algorithm as the paper states it.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    basis
        "joint" diagonalises the range and Doppler operators together, and reads the angles from
        the columns of U in that basis. "literal" takes the x arm's eigenvectors, as in the paper,
        which fails when targets are close in u_x.
    lags
        The part of the coarray to read: "all" for every contiguous lag, "paper" for those that the
        paper uses, "picked" for the same from one pair each, or "filled" for the whole aperture
        with its holes filled.
    published
        True is short for `basis="literal"` and `lags="picked"`, and takes their place.
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.
    """

    _ignores_search = True

    published = False  # also for instances that were pickled, or subclassed, without it

    def __init__(
        self,
        n_targets: int | None = None,
        basis: str = "joint",
        lags: str = "all",
        published: bool = False,
        robust: bool = False,
    ) -> None:
        self.n_targets = n_targets
        self.basis = basis
        self.lags = lags
        self.published = published
        self._keep_robust(robust)

    @property
    def _lags_read(self) -> str:
        return "picked" if self.published else self.lags

    def check_parameters(self) -> None:
        super().check_parameters()
        check_flag("published", self.published)
        match_name("basis", self.basis, _BASES)
        lags = match_name("lags", self.lags, LAG_CHOICES)
        if self.published and lags not in ("all", "picked"):
            raise InputError(
                f'the published CCing reads lags = "picked", not "{lags}"; leave out lags, or '
                'write basis = "literal" in place of published.'
            )

    def reads_plane(self, radar: Radar) -> bool:
        return False

    def tensor_shape(self, radar: Radar) -> tuple[int, ...]:
        if not radar.arms:
            raise NotApplicable(
                f"the sensors of {radar.name} form no line or equal-armed L, which CCing needs; "
                "use ml, or on a grid tensor-fit or joint-esprit."
            )
        return super().tensor_shape(radar)

    def shape_capacity(self, shape: tuple[int, ...]) -> int:
        _, space, frequency, time = shape
        return min(max(space - 1, 1), rows_after_shift(frequency, time))

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        arms, space, *lengths = tensor.shape
        with self.stage("decomposition"):
            stacked = tensor.reshape(arms * space, -1)
            left, values = left_subspace(stacked, n_targets)
            causes = f"their direction, or {range_and_velocity(tensor)}"
            self.warn_if_rank_short(values, n_targets, causes)
            right = (left.conj().T @ stacked).T.reshape(*lengths, n_targets)  # (Λ Vᴴ)ᵀ
            left = left.reshape(arms, space, n_targets)

        with self.stage("pairing"):
            phases = np.zeros((n_targets, 4))
            # Transposed, these share their eigenvectors with the operators of U.
            shifts = np.array([shift_operator(right, axis).T for axis in (0, 1)])
            if self.published or match_name("basis", self.basis, _BASES) == "literal":
                spatial = _spatial_shifts(stacked, left, right)
                vectors = np.linalg.eig(spatial[0])[1]
                phases[:, :arms] = eigenphases(spatial, vectors)
            else:
                vectors = joint_eigenvectors(shifts)
                columns = left @ vectors
                steps = np.sum(columns[:, 1:] * columns[:, :-1].conj(), axis=1)
                phases[:, :arms] = -np.angle(steps).T
            phases[:, 2:] = eigenphases(shifts, vectors)
        return phases


def _spatial_shifts(stacked: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Each arm's shift operator, with all the digits that many targets on few lags need.

    One arm's 14 lags can be ill-conditioned by 10¹⁴ for 14 targets. So U is taken again as
    [X; Z] V Λ⁻¹, which undoes the rounding of its Gram matrix, and no normal equations are formed.
    """
    again = stacked @ right.reshape(-1, right.shape[-1]).conj()
    norms = np.linalg.norm(again, axis=0)
    # Past the rank that product is only rounding, and would spoil the other targets too.
    is_signal = norms > LEAST_SINGULAR_VALUE * norms.max()
    left = np.where(is_signal, (again / (norms + TINY)).reshape(left.shape), left)
    return np.array([np.linalg.lstsq(arm[:-1], arm[1:], rcond=0)[0] for arm in left])
