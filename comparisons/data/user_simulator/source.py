"""Observations from a user's simulator, with whatever it does wrong told in one line."""

import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....models import InputError, Observation, Radar, Scene
from ....models.conventions import SNR_REFERENCES, noise_power_at
from ....models.inputs.notes import Note, warn
from ...config.sweeps import Point
from ...usercode.code import Code
from ...usercode.hashing import seed_from
from ...usercode.seeding import seed_globals

_SAME_POWER = 0.01  # relative; a smaller difference moves the root of the bound by under 0.5%


@dataclass(frozen=True)
class OwnModel:
    """The simulator at one value of each of its parameters. Only a worker unpacks the bytes."""

    name: str
    code: Code
    parameters: bytes
    seed: int
    snr_reference: str

    def observe(self, radar: Radar, scene: Scene, point: Point, trial: int) -> Observation:
        """The estimators are told the study's radar, whichever one the simulator used."""
        with self.code.active():
            observation = self._simulated(radar, scene, point, trial)
            again = self._simulated(radar, scene, point, trial) if trial == 0 else observation
        if not np.array_equal(observation.samples, again.samples):
            raise InputError(
                f"simulator: {self.name} gave two different cubes for one seed, so no result could "
                "be repeated; draw from its rng, and keep nothing between calls."
            )
        self._check_noise_power(observation, scene, point["snr_db"])
        return observation

    def _check_noise_power(self, observation: Observation, scene: Scene, snr_db: float) -> None:
        """Warn if it is not the one that the bound and the SNR axis assume."""
        given = observation.noise_power
        if given is None:
            return
        implied = {
            reference: noise_power_at(observation.radar, scene, snr_db, reference)
            for reference in SNR_REFERENCES
        }
        matching = [name for name in implied if np.isclose(given, implied[name], _SAME_POWER, 0)]
        if self.snr_reference in matching:
            return
        fix = f' It fits snr_reference = "{matching[0]}".' if matching else ""
        message = (
            f"At {snr_db:g} dB, {self.name} returns a noise power of {given:.3g}, but "
            f'snr_reference = "{self.snr_reference}" implies {implied[self.snr_reference]:.3g}. '
            "Unless it scales the echoes by the same factor, the SNR axis and the bound are "
            f"wrong.{fix}"
        )
        warn(Note("simulator-noise-power", message))

    def _simulated(self, radar: Radar, scene: Scene, point: Point, trial: int) -> Observation:
        """The generator is the built-in simulator's, and the same at each value of a parameter."""
        snr_db, snapshots = point["snr_db"], point["snapshots"]
        seed = seed_from(self.seed, "cube", radar.key, len(scene), snr_db, snapshots, trial)
        function = self.code.load_seeded()
        parameters = self.code.unpacked(self.parameters)
        seed_globals(seed % 2**32)
        try:
            generator = np.random.default_rng(seed)
            result = function(radar, scene, snr_db, snapshots, generator, **parameters)
            return _as_observation(result, radar, snapshots)
        except (Exception, SystemExit) as error:
            values = {"snr_db": snr_db, "snapshots": snapshots} | parameters
            setting = ", ".join(f"{key} = {value!r:.30}" for key, value in values.items())
            raise InputError(
                f"simulator: {self.name} failed on {radar.name} at {setting}. {_explained(error)}"
            ) from None


def _explained(error: BaseException) -> str:
    """The error, after the last line of the simulator's own file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    if not frames or frames[0].filename == __file__:  # it is about what was returned
        return f"{str(error)[0].upper()}{str(error)[1:]}"
    own = [frame for frame in frames if frame.filename == frames[0].filename][-1]
    text = ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))
    return f"{Path(own.filename).name}, line {own.lineno}: {text.rstrip('.')}."


def _as_observation(result: Any, radar: Radar, snapshots: int) -> Observation:
    """Axes of length one may be left out, and a snapshot may be flat. The cube is copied."""
    given = result if isinstance(result, Observation) else None
    samples = result if given is None else given.samples.real if given.is_real else given.samples
    if not hasattr(samples, "shape") and not isinstance(samples, list):
        kind = "None" if result is None else f"a {type(result).__name__}"
        raise InputError(f"it returned {kind}; return only the cube, or an Observation.")
    cube, shape = np.array(samples), (snapshots, *radar.shape)
    if _squeezed(cube.shape) not in map(_squeezed, [shape, (snapshots, radar.channels)]):
        raise InputError(
            f"it returned shape {cube.shape}; return (snapshot, frequency, pulse, sensor) = "
            f"{shape}, or (snapshot, channel)."
        )
    if given is None:
        return Observation(radar, cube.reshape(shape))
    cleaning: dict[str, Any] = {"nulls": given.nulls, "range_limits": given.range_limits}
    return Observation(radar, cube.reshape(shape), given.noise_power, **cleaning)


def _squeezed(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length != 1]
