import copy

import pytest

from copulse.comparisons import Study, run_study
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


@pytest.mark.parametrize(
    ("sides", "expected"),
    [
        ((1, 1), "holds"),
        ((1, 0), "holds as published"),
        ((1, -1), "holds only as published"),
        ((0, 1), "holds only like for like"),
        ((-1, 1), "holds only like for like"),
        ((0, -1), "undecided at this many trials"),
        ((-1, -1), "does not hold"),
        ((-1, -1, True), "not reproduced"),
    ],
)
def test_the_verdict_rule(sides, expected):
    assert verdict(*sides) == expected


def with_errors_scaled(experiments, name, chosen, factors):
    changed = experiments | {name: copy.deepcopy(experiments[name])}
    rows = changed[name].trials
    for setting, factor in zip(("as published", "like for like"), factors, strict=True):
        which = (rows["estimator"] == f"CCing {setting}") & rows["radar"].str.startswith(chosen)
        rows.loc[which, [*rows.filter(regex="^mse_"), "fit_seconds"]] *= factor
    return audit(changed).set_index("claim")


@pytest.mark.parametrize(
    ("factors", "expected"),
    [
        ((1e-8, 1e-8), "holds"),
        ((1e8, 1e-8), "holds only like for like"),
        ((1e8, 1e8), "does not hold"),
    ],
)
def test_verdicts_follow_the_results(experiments, factors, expected):
    claims = with_errors_scaled(experiments, "snr", "C-Cube", factors)["verdict"]
    assert claims.filter(regex="^C-Cube (outperforms|is more)").tolist() == [expected] * 2


def test_our_adaptations_cannot_refute_the_paper(experiments):
    claims = with_errors_scaled(experiments, "size", "U-Cube", (1e8, 1e8)).filter(
        like="SR-PARAFAC", axis=0
    )
    assert claims["verdict"].tolist() == ["not testable"] * 3
    assert "takes 0.0 times as long" in claims["as_published"].iloc[1]


def test_exact_claims(experiments):
    claims = audit(experiments)
    assert list(claims)[:4] == ["claim", "paper", "measured", "verdict"]
    assert claims["paper"].str.contains("Section|Fig|Table|Theorem|Proposition|Corollary").all()
    assert not claims["measured"].str.contains(r"\bnan\b").any()
    claims = claims.set_index("claim")
    for words, expected, evidence in [
        ("864", "holds", "864 to 8100"),
        ("Table II", "not reproduced", "0 of 8"),
        ("aperture 35", "not reproduced", "nested 35, super-nested 35, CNA 22, GNA 22"),
        ("uses only", "holds, with exceptions", "Q = 1, 15, 35, 99"),
        ("without offsets", "holds", "14 on C-C"),
    ]:
        row = claims.filter(like=words, axis=0).iloc[0]
        assert (row["verdict"], evidence in row["as_published"]) == (expected, True), words


def test_results_with_averaged_lags_decide_nothing(experiments):
    old = {name: experiments[name] for name in EXPERIMENTS[:7]} | {
        "snr": copy.deepcopy(experiments["snr"])
    }
    old["snr"].study["estimators"][0]["lags"] = "paper"
    verdicts = audit(old).set_index("claim")["verdict"]
    assert set(verdicts.filter(regex="improves with SNR|holes|hit rate")) == {
        "undecided at this many trials"
    }
