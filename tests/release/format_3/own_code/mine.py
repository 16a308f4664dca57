import numpy as np

from copulse.estimators import ESPRIT, Estimator


class Shifted(Estimator):
    def __init__(self, n_targets=None, shift=0.0):
        self.n_targets = n_targets
        self.shift = shift

    def prepare(self, radar):
        self.shift_ = self.shift

    def estimate(self, observation, n_targets):
        return {"bearing": ESPRIT(n_targets).fit(observation).bearings_ + self.shift_}


def simulate(radar, scene, snr_db, snapshots, rng, gain=1.0):
    amplitudes = np.exp(2j * np.pi * rng.random((snapshots, len(scene))))
    noise = rng.standard_normal((snapshots, radar.channels, 2)).view(complex)[..., 0]
    return gain * amplitudes @ radar.steering(scene).T + 10 ** (-snr_db / 20) * noise / np.sqrt(2)
