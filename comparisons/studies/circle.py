"""A uniform circular array (UCA) of seven cardioids that point outward. It measures azimuth."""

import numpy as np

from copulse.models import ArrayModel


def steering(azimuth: np.ndarray) -> np.ndarray:
    cosine = np.cos(np.radians(azimuth) - 2 * np.pi * np.arange(7)[:, None] / 7)
    pattern = (1 + cosine) / 2
    return pattern * np.exp(3.1j * cosine)  # (sensor, target); 3.1 is 2π radius / wavelength


model = ArrayModel(steering, {"azimuth": (-180, 180)}, {"azimuth": "°"}, periodic=["azimuth"])
