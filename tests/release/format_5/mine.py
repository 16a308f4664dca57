import numpy as np


def worst(trial):
    return np.max(abs(trial.errors["bearing"]))


def flat(radar, scene, snr_db, snapshots):
    return {"bearing": 0.5}
