import copy

import pytest

from copulse.comparisons import Study, run_study
from copulse.comparisons.analysis.scoring import MSE
from copulse.comparisons.audit.claims import verdict
from copulse.comparisons.audit.experiments import EXPERIMENTS, audit


@pytest.fixture(scope="module")
def experiments():
    """The paper's studies, cut down to run in seconds."""
    small = [{"name": f"U-Cube {n}", "sensors": n, "offsets": n, "pulses": n} for n in (5, 6)]
    changes = {
        "size": {"radars": small},
        "snr": {"snr_db": [-15, 15]},
        "powers": {"snr_db": 0, "power_spread": [0, 0.8]},
        "hit-rate": {"targets": [3, 7, 14]},
    }
    return {
        name: run_study(
            Study.load(f"paper-{name}", trials=6, snapshots=20, **changes.get(name, {}))
        )
        for name in EXPERIMENTS
    }


def test_the_verdict_rule():
    sides = [(1, 1), (1, -1), (-1, -1), (1, 0), (0, -1)]
    expected = [
        "holds",
        "holds only as published",
        "does not hold",
        *["undecided at this many trials"] * 2,
    ]
    assert [verdict(*pair) for pair in sides] == expected


@pytest.mark.parametrize(
    ("published", "like_for_like", "expected"),
    [(1e-8, 1e-8, "holds"), (1e-8, 1e8, "holds only as published"), (1e8, 1e8, "does not hold")],
)
def test_verdicts_follow_the_results(experiments, published, like_for_like, expected):
    changed = experiments | {"size": copy.deepcopy(experiments["size"])}
    rows = changed["size"].trials
    for setting, factor in (("as published", published), ("like for like", like_for_like)):
        rows.loc[rows["estimator"] == f"CCing {setting}", [*MSE, "fit_seconds"]] *= factor
    claims = audit(changed).set_index("claim")["verdict"]
    assert claims.filter(regex="^CCing is").tolist() == [expected] * 2


def test_exact_claims(experiments):
    claims = audit(experiments)
    assert list(claims) == ["claim", "paper", "measured", "verdict"]
    verdicts = claims.set_index("claim")["verdict"]
    assert verdicts.filter(like="864").item() == "holds"
    assert verdicts.filter(like="Table II").item() == "does not hold"
    assert not claims["measured"].str.contains("nan").any()
