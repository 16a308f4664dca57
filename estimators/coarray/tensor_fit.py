"""A weighted CP fit of the coarray tensor, with a term for each pair of targets."""

import warnings
from typing import NamedTuple

import numpy as np
import tensorly as tl

from ...models import Coarray, NotApplicable, Radar
from ...models.coarray import phases_per_lag
from ...models.inputs.errors import check_flag, match_name
from .base import CoarrayEstimator
from .ccing import CCing
from .joint_esprit import JointESPRIT
from .pair_model import PairFit, PairModel

_STARTS = {"ccing": CCing, "joint-esprit": JointESPRIT}
_MOST_STEPS = 25
_FEW_TARGETS = 2  # so few CCing finds as surely as joint ESPRIT, in a tenth of the time
_SETTLED = 0.005  # of an entry's noise, for each target: a tenth of a standard error, or less
_REACH = 0.25  # Rayleigh cells in one step
_MOST_PAIRS = 496  # all those of 32 targets; the Gram matrix costs the cube of their number


class _Start(NamedTuple):
    phases: np.ndarray
    doubts: list[warnings.WarningMessage]


class TensorFit(CoarrayEstimator):
    """Fit T = Σ_ij P_ij · L(s_i s_jᴴ) ∘ L(f_i f_jᴴ) ∘ L(t_i t_jᴴ), weighted by the pair counts.

    L averages over each lag, s, f and t are a target's factors in space, frequency and time, and
    P is the amplitudes' sample covariance. The weights bring the fit near the bound at low SNR,
    and the terms with i ≠ j keep it there at high SNR; `cross_terms=False` leaves those out.

    `start` is "ccing" or "joint-esprit", and by default whichever of the two fits better. `lags`
    is "all", "paper", "picked" or "filled"; holes have no weight. After `fit`, `model_` is the
    fitted tensor in tensorly's CP form, with the modes space (both arms, or x and z), frequency
    and time.
    """

    def __init__(
        self,
        n_targets: int | None = None,
        start: str | None = None,
        lags: str = "all",
        cross_terms: bool = True,
    ) -> None:
        self.n_targets = n_targets
        self.start = start
        self.lags = lags
        self.cross_terms = cross_terms

    def check_parameters(self) -> None:
        super().check_parameters()
        check_flag("cross_terms", self.cross_terms)
        self._starters()

    def _starters(self) -> list[CoarrayEstimator]:
        names = _STARTS if self.start is None else [match_name("start", self.start, _STARTS)]
        return [_STARTS[name](lags=self.lags) for name in names]

    def capacity(self, radar: Radar) -> int:
        *others, last = self._starters()
        return max([last.capacity(radar), *(_capacity_or_zero(other, radar) for other in others)])

    def lag_phases(self, coarray: Coarray, n_targets: int) -> np.ndarray:
        with self.stage("start"):
            starts = self._starts(coarray, n_targets)
        with self.stage("refinement"), tl.backend_context("numpy", local_threadsafe=True):
            model = PairModel(coarray, self.modes_of(coarray))
            start = min(starts, key=lambda start: model.first_fit(start.phases, 0).cost)
            fit = model.first_fit(start.phases, _MOST_PAIRS if self.cross_terms else 0)
            fit = _refined(model, fit)
            self.model_ = model.as_cp(fit)
        for doubt in start.doubts:
            warnings.warn(doubt.message, stacklevel=2)
        return fit.products.phases

    def _starts(self, coarray: Coarray, count: int) -> list[_Start]:
        radar, starts = coarray.radar, []
        for starter in self._starters():
            if count > _capacity_or_zero(starter, radar):
                continue
            with warnings.catch_warnings(record=True, action="always") as doubts:
                phases = coarray.to_phases(starter.lag_phases(coarray, count))
            # Off the whole grid, a cross term depends on which turn a phase is in.
            phases = np.nan_to_num(radar.wrap_phases(phases))
            starts.append(_Start(phases @ phases_per_lag(radar, coarray.planar), doubts))
            if count <= _FEW_TARGETS and not doubts:
                break
        return starts


def _capacity_or_zero(estimator: CoarrayEstimator, radar: Radar) -> int:
    try:
        return estimator.capacity(radar)
    except NotApplicable:
        return 0


def _refined(model: PairModel, fit: PairFit) -> PairFit:
    """Gauss-Newton steps, each under a prior learned from the last fit."""
    damping, reach = 1.0, _REACH * model.cells
    for _ in range(_MOST_STEPS):
        fit = model.fit(fit.products, model.learned_prior(fit))
        step, gain = model.step(fit)
        if damping * gain < _SETTLED * len(step) * fit.prior.noise:
            break
        phases = fit.products.phases + (damping * step).clip(-reach, reach)
        moved = model.fit(model.products(phases, fit.products.pairs), fit.prior)
        # The step is not quite down the cost's slope, so a rise within the noise is no fault.
        if moved.cost < fit.cost + fit.prior.noise:
            fit, damping = moved, min(2 * damping, 1)
        else:
            damping /= 4
    return fit
