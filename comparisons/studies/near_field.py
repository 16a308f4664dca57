"""A centred ULA of 15 sensors, a quarter wavelength apart, with the exact spherical phase."""

import numpy as np

from copulse.models import ArrayModel


def steering(angle: np.ndarray, range: np.ndarray) -> np.ndarray:
    x = np.arange(-7, 8)[:, None] / 4  # in wavelengths, as the range is
    distance = np.sqrt(range**2 + x**2 - 2 * range * x * np.sin(np.radians(angle)))
    return np.exp(-2j * np.pi * (distance - range))  # (sensor, target)


model = ArrayModel(steering, {"angle": (-60, 60), "range": (3, 25)}, {"angle": "°", "range": "λ"})
