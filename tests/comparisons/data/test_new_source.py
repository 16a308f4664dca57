"""A new kind of data, added as docs/architecture.md says: samples from a coarse converter."""

from dataclasses import dataclass

import numpy as np
import pytest

from copulse.comparisons import Study, combine_results, replay, run_study, study
from copulse.comparisons.config.schema import StudyKeys
from copulse.comparisons.data import kinds
from copulse.comparisons.data.simulated.plan import SimulatedPlan
from copulse.comparisons.data.simulated.source import SimulatedSource
from copulse.comparisons.usercode.hashing import digest
from copulse.models import InputError, Observation


@dataclass(eq=False)
class QuantisedSource(SimulatedSource):
    bits: int

    @property
    def key(self):
        return digest(super().key, self.bits)

    def observe(self, scene, number):
        ideal = super().observe(scene, number)
        parts = ideal.samples.view(float)  # I and Q; they are read-only
        half = 2 ** (self.bits - 1)
        step = 2 * parts.std() / half
        levels = np.clip(np.floor(parts / step), -half, half - 1) + 0.5
        # No noise power is given, as the rounding has added to it. Estimators then estimate it.
        return Observation(ideal.radar, (levels * step).view(complex))


class QuantisedPlan(SimulatedPlan):
    def source(self, place, point):
        return QuantisedSource(**vars(super().source(place, point)), bits=self.keys.bits)

    def scenario_table(self):
        return super().scenario_table() | {"bits": self.keys.bits}

    def source_table(self):
        return {"simulator": f"a {self.keys.bits}-bit converter"}


@pytest.fixture
def keys(here, ula_study, monkeypatch):
    """In place of a line in `StudyKeys` and a line in `PLANS`."""

    class WithBits(StudyKeys):
        bits: int | None = None

    monkeypatch.setattr(study, "StudyKeys", WithBits)
    monkeypatch.setitem(kinds.PLANS, "bits", QuantisedPlan)
    return ula_study | {"estimators": ["esprit"], "snapshots": 20}


def test_it_is_run_replayed_and_told_apart_from_other_data(keys, codes):
    results = run_study(Study(**keys, bits=2), "two")
    assert len(np.unique(replay("two", results.trials.iloc[0]).samples.real)) == 4

    run_study(Study(**keys, bits=3), "three")
    run_study(Study(**keys), "ideal")
    together = combine_results(["ideal", "two", "three"])
    assert together.summary["rmse_bearing"].nunique() == 3
    assert "2-bit" in codes(together.notes)["user-simulator"]
    assert "3-bit" in codes(together.notes)["user-simulator"]
    with pytest.raises(InputError, match="bits"):
        run_study(Study(**keys, bits=3), "two")


def test_two_kinds_of_data_are_refused(keys):
    with pytest.raises(InputError, match=r"bits.*simulator"):
        Study(**keys, bits=2, simulator=lambda *arguments: None)
