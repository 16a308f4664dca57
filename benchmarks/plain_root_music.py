"""The RMSE of root-MUSIC against SNR, in NumPy alone. first_answer.py times copulse against it."""

import matplotlib.pyplot as plt
import numpy as np

SENSORS = 10
SNAPSHOTS = 100
TRIALS = 200
BEARINGS = np.array([-25, 0, 40])
SNRS_DB = np.arange(-10, 21, 5)
STEERING = np.exp(-1j * np.pi * np.outer(np.arange(SENSORS), np.sin(np.radians(BEARINGS))))


def gaussian(rng: np.random.Generator, rows: int) -> np.ndarray:
    shape = (rows, SNAPSHOTS)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def root_music(samples: np.ndarray, count: int) -> np.ndarray:
    noise = np.linalg.eigh(samples @ samples.conj().T).eigenvectors[:, :-count]
    projector = noise @ noise.conj().T
    roots = np.roots([np.trace(projector, lag) for lag in range(SENSORS - 1, -SENSORS, -1)])
    inside = roots[np.abs(roots) < 1]
    nearest = inside[np.argsort(1 - np.abs(inside))[:count]]
    return np.sort(np.degrees(np.arcsin(-np.angle(nearest) / np.pi)))


def rmse(rng: np.random.Generator, snr_db: float) -> float:
    count = len(BEARINGS)
    deviation = np.sqrt(count / 10 ** (snr_db / 10))
    errors = []
    for _ in range(TRIALS):
        samples = STEERING @ gaussian(rng, count) + deviation * gaussian(rng, SENSORS)
        errors.append(root_music(samples, count) - BEARINGS)
    return float(np.sqrt(np.mean(np.square(errors))))


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    plt.semilogy(SNRS_DB, [rmse(generator, snr_db) for snr_db in SNRS_DB], "o-")
    plt.xlabel("Total SNR (dB)")
    plt.ylabel("Bearing RMSE (°)")
    plt.savefig("rmse.pdf")
    plt.savefig("rmse.png", dpi=300)
