"""The structure of an `ArrayModel`, whose modes are the axes of its steering function's output."""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np
from tensorly.tenalg.core_tenalg import khatri_rao

from ....models import ArrayModel, NotApplicable
from ....models.any_array.modes import (
    has_rank_one,
    is_centrosymmetric,
    is_shift_invariant,
    mode_lengths,
    part_of,
    separate_groups,
)
from ....models.inputs.sizes import check_cube_size
from ...numerics.manifolds.of_array import ArrayManifold
from ...numerics.rounding import TINY
from ...numerics.subspace import joint_eigenvalues
from ..modes import Modes
from ..shifts import SOLVERS
from ..subarrays import subarray_count
from .base import Structure


class _Group(NamedTuple):
    """Some modes, and the parameters on which they alone depend."""

    modes: list[int]
    parameters: list[int]
    manifold: ArrayManifold  # of those modes, with the other parameters fixed


class ArrayStructure(Structure):
    def __init__(self, model: ArrayModel) -> None:
        self._model = model
        self._lengths = mode_lengths(model)
        self._channels = np.arange(model.channels).reshape(self._lengths)
        self._has_rank_one = has_rank_one(model)
        self._is_centrosymmetric = is_centrosymmetric(model)
        self._are_invariant = [
            is_shift_invariant(model, mode) for mode in range(len(self._lengths))
        ]
        self._subarrays: dict[int | None, tuple[ArrayModel, np.ndarray]] = {}

    def modes(self, split: bool = True) -> Modes:
        if not self._has_rank_one:
            raise NotApplicable(
                f"the steering tensor of {self._model.name} does not have rank one: it is not an "
                f"outer product of factors of lengths {self._lengths}. Use ml or music."
            )
        places = [np.arange(length) for length in self._lengths]
        names = [f"mode {number}" for number in range(1, len(places) + 1)]
        return Modes(places, names, self._channels.ravel())

    def nearest(self, components: np.ndarray) -> np.ndarray:
        """Groups of modes that share no parameter are matched apart, each on its own small grid."""
        response = self._model._response
        phases = np.tile((response.low + response.high) / 2, (components.shape[1], 1))
        for modes, parameters, manifold in self._groups:
            for target, component in enumerate(components.T):
                tensor = np.moveaxis(component.reshape(self._lengths), modes, range(len(modes)))
                unfolded = tensor.reshape(manifold.model.channels, -1)
                phases[target, parameters] = manifold.spectrum(unfolded).highest_peaks(1)[0]
        return phases

    @cached_property
    def _groups(self) -> list[_Group]:
        """The other groups' modes and parameters are fixed where the response is strongest."""
        response = self._model._response
        sizes = np.abs(response(response.probes)).reshape(-1, *self._lengths)
        probe, *sample = np.unravel_index(sizes.argmax(), sizes.shape)
        groups = []
        for modes, parameters in separate_groups(self._model):
            index = tuple(slice(None) if mode in modes else at for mode, at in enumerate(sample))
            fixed = {
                name: response.probes[probe, column]
                for column, name in enumerate(response.names)
                if column not in parameters
            }
            part = part_of(self._model, self._channels[index], fixed)
            groups.append(_Group(modes, parameters, ArrayManifold(part)))
        return groups

    def shift_capacity(self) -> int:
        if not all(self._are_invariant):
            mode = self._are_invariant.index(False)
            raise NotApplicable(
                f"ESPRIT needs every mode to be shift-invariant, as a ULA is, and that of length "
                f"{self._lengths[mode]} in {self._model.name} is not; use music or ml. If it is a "
                "product of such modes, return them as separate axes."
            )
        return self._model.channels - self._model.channels // min(self._lengths)

    def shift_phases(self, signal: np.ndarray, solver: str) -> np.ndarray:
        """Each mode's eigenvalue z gives a factor [1, z, z², …], and these give the component."""
        operators = []
        for mode in range(len(self._lengths)):
            channels = np.moveaxis(self._channels, mode, 0)
            early = signal[channels[:-1].ravel()]
            late = signal[channels[1:].ravel()]
            operators.append(SOLVERS[solver](early, late))
        roots = joint_eigenvalues(np.array(operators)).T
        factors = [_powers(*pair) for pair in zip(roots, self._lengths, strict=True)]
        return self.nearest(khatri_rao(factors))

    def with_backward(self, columns: np.ndarray) -> np.ndarray:
        if not self._is_centrosymmetric:
            raise NotApplicable(
                "forward-backward averaging needs steering vectors that are the same when reversed "
                f"and conjugated, and those of {self._model.name} are not."
            )
        return np.hstack([columns, columns[::-1].conj()])

    def with_subarrays(
        self, columns: np.ndarray, count: int | None
    ) -> tuple[ArrayModel, np.ndarray]:
        if count not in self._subarrays:
            self._subarrays[count] = self._shifted(count)
        subarray, channels = self._subarrays[count]
        check_cube_size("the smoothed cube", channels.size * columns.shape[1])
        return subarray, columns[channels].reshape(subarray.channels, -1)

    def _shifted(self, count: int | None) -> tuple[ArrayModel, np.ndarray]:
        """The first subarray, and the channels (channel, subarray) of each."""
        windows = []
        for length, is_invariant in zip(self._lengths, self._are_invariant, strict=True):
            copies = subarray_count(length, count) if is_invariant else 1
            windows.append([slice(start, start + length - copies + 1) for start in range(copies)])
        parts = [self._channels[index] for index in itertools.product(*windows)]
        if len(parts) == 1 and count != 1:
            raise NotApplicable(
                f"smoothing needs a shift-invariant mode of three or more samples, and "
                f"{self._model.name} has none."
            )
        check_cube_size("the smoothed cube", len(parts) * parts[0].size)
        channels = np.column_stack([part.ravel() for part in parts])
        return part_of(self._model, parts[0], {}), channels


def _powers(roots: np.ndarray, length: int) -> np.ndarray:
    """The Vandermonde matrix (length, root), with each column's largest entry of modulus 1."""
    exponents = np.outer(np.arange(length), np.log(roots + TINY))
    return np.exp(exponents - exponents.real.max(axis=0))
