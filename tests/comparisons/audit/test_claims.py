import copy

import pandas as pd
import pytest

from copulse.comparisons import Study, run_study
from copulse.comparisons.audit.claims import verdict
from copulse.comparisons.audit.experiments import EXPERIMENTS, audit

SMALL = [{"name": f"U-Cube {n}", "sensors": n, "offsets": n, "pulses": n} for n in (5, 6)]
CUTS = {
    "paper-size": {"radars": SMALL},
    "paper-snr": {"snr_db": [-15, 15]},
    "paper-powers": {"snr_db": 0, "power_spread": [0, 0.8]},
    "paper-hit-rate": {"targets": [3, 7, 14]},
}


def cut_down(name, load=Study.load, **changes):
    """One of the paper's studies, small enough to run in seconds."""
    return load(name, snapshots=20, **CUTS.get(name, {}) | changes)


@pytest.fixture(scope="module")
def experiments():
    return {name: run_study(cut_down(f"paper-{name}", trials=6)) for name in EXPERIMENTS}


def test_the_command_writes_the_audit(cli, here, monkeypatch):
    monkeypatch.setattr(Study, "load", cut_down)
    code, out, _ = cli("paper", "--out", "audit", "--trials", 1, "--jobs", 1)
    claims = pd.read_csv("audit/claims.csv")
    assert (code, len(claims) >= 12, "undecided at this many trials" in out) == (0, True, True)
    assert claims["claim"][0].replace("'", "&#39;") in (here / "audit/report.html").read_text(
        "utf-8"
    )
    assert pd.read_csv("audit/size/summary.csv")["failures"].sum() == 0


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
