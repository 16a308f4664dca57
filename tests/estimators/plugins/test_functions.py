import functools

import numpy as np
import pytest
from sklearn.base import clone

from copulse.comparisons import Study, run_study
from copulse.estimators import check_estimator, make_estimator
from copulse.estimators.plugins.faults import fit_or_explain
from copulse.models import InputError, Scene, simulate

BEAM = """
import numpy as np
def beam(observation, n_targets, step=0.5, stage=1):
    grid = np.arange(-90, 90, step / stage)
    steering = observation.radar.steering({"bearing": grid})
    power = np.sum(steering.conj() * (observation.covariance @ steering), axis=0).real
    return {"bearing": grid[np.argsort(-power)[:n_targets]]}
"""


def test_its_keyword_arguments_are_parameters(ula_study, write):
    write("mine.py", BEAM)
    keys = ula_study | {"targets": {"bearing": [13]}, "snr_db": 60}
    entry = {"name": "mine.py:beam", "Step": [1, 10]}
    summary = run_study(Study(**keys, estimators=[entry]), "out", jobs=1).summary
    assert summary["estimator"].tolist() == ["beam (step=1)", "beam (step=10)"]
    assert summary["rmse_bearing"].tolist() == pytest.approx([0, 3], abs=1e-9)
    assert Study.load("out/resolved_study.toml").fits_in_a_file


def test_it_is_an_estimator_like_any_other(ula_study, write, line):
    write("mine.py", BEAM)
    estimator = make_estimator("mine.py:beam", n_targets=1, step=10)
    observation = simulate(line(6), Scene({"bearing": 13}), 60)
    assert clone(estimator).set_params(step=1).fit(observation).bearings_ == pytest.approx([13])
    assert Study(**ula_study, estimators=[estimator]).entrants[0].label == "beam (step=10)"
    statuses = {name: status for name, status, _ in check_estimator(estimator.function, line(6))}
    assert statuses["units and signs"] == statuses["clone"] == "passed"
    with pytest.raises(InputError, match=r"mine.py, line 4: ZeroDivisionError"):
        fit_or_explain(estimator.set_params(stage=0), observation)


def test_from_python_it_may_be_any_callable_and_gets_a_seed(ula_study):
    def guess(observation, n_targets, scale, random_state=None):
        return {"bearing": scale * np.random.default_rng(random_state).random()}

    entries = [functools.partial(guess, scale=2), {"name": guess, "scale": 1}]
    trials = run_study(Study(**ula_study, estimators=entries), jobs=1).trials
    double, single = trials["mse_bearing"].to_numpy().reshape(2, -1) ** 0.5
    assert double == pytest.approx(2 * single)
    assert len(set(single)) == 4


@pytest.mark.parametrize(
    ("entry", "complaint"),
    [
        ({"name": lambda observation: 0}, "must take 2 arguments"),
        ({"name": lambda observation, n, step: 0}, "missing a required argument: 'step'"),
        ({"name": lambda observation, n, step=1: 0, "setp": 2}, "Did you mean 'step'"),
        ({"name": lambda observation, n: 0, "step": 2}, "takes no parameters"),
    ],
)
def test_mistakes_are_named_before_any_fit(ula_study, entry, complaint):
    with pytest.raises(InputError, match=complaint):
        Study(**ula_study, estimators=[entry])
