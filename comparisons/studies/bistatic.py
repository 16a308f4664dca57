"""A bistatic MIMO radar: ULAs of transmitters and of receivers, half a wavelength apart."""

import numpy as np

from copulse.models import ArrayModel


def steering(dod: np.ndarray, doa: np.ndarray) -> np.ndarray:
    transmit = np.exp(-1j * np.pi * np.outer(range(6), np.sin(np.radians(dod))))
    receive = np.exp(-1j * np.pi * np.outer(range(8), np.sin(np.radians(doa))))
    return transmit[:, None] * receive  # (transmitter, receiver, target)


model = ArrayModel(steering, {"dod": (-80, 80), "doa": (-80, 80)}, {"dod": "°", "doa": "°"})
