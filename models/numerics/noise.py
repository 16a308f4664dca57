"""Noise that is not white or not Gaussian. Arrays are (snapshot, frequency × pulse, sensor)."""

import numpy as np

from ..columns import cosines_of
from ..radar import Radar


def correlated(white: np.ndarray, radar: Radar, correlation: float) -> np.ndarray:
    """Noise with covariance ρ^d between sensors d half wavelengths apart."""
    positions = radar.sensor_positions
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    values, vectors = np.linalg.eigh(correlation**distances)
    return white @ (vectors * np.sqrt(values.clip(0)) @ vectors.T)


def uneven(noise: np.ndarray, spread_db: float) -> np.ndarray:
    """The sensors' powers rise by `spread_db` in equal decibel steps, with mean 1."""
    powers = np.logspace(0, spread_db / 10, noise.shape[-1])
    return noise * np.sqrt(powers / powers.mean())


def heavy_tailed(noise: np.ndarray, kurtosis: float, generator: np.random.Generator) -> np.ndarray:
    """K-distributed noise: each snapshot's power times a gamma draw of mean 1 and this variance."""
    return noise * np.sqrt(generator.gamma(1 / kurtosis, kurtosis, (len(noise), 1, 1)))


def barrage(waveform: np.ndarray, radar: Radar, elevation: float, azimuth: float) -> np.ndarray:
    """A plane wave whose `waveform` is new in every frequency, pulse and snapshot."""
    cosines = cosines_of(np.array([elevation, azimuth]))
    return waveform[..., None] * np.exp(-1j * np.pi * radar.sensor_positions @ cosines)
