"""Cheats, each of which must fail to win, and the sentences that say who does."""

import numpy as np
import pytest

from copulse.comparisons import Study, run_study
from copulse.comparisons.analysis.contest import Accuracy, Record
from copulse.comparisons.ranking import rankings
from copulse.reports.sections.answer import answer_section

LINE = {"name": "Line", "sensors": 10, "offsets": 1, "pulses": 1, "arms": 1}
CHEATS = """
import numpy as np
from copulse.estimators import MUSIC, Estimator
from copulse.models import NotApplicable


class Cheat(Estimator):
    def __init__(self, n_targets=None, trick="none"):
        self.n_targets, self.trick = n_targets, trick

    def estimate(self, observation, n_targets):
        fitted = MUSIC(n_targets).fit(observation)
        found, ghosts = fitted.bearings_.copy(), fitted.powers_ < 0.15 * fitted.powers_.max()
        is_hard = observation.noise_power and observation.noise_power > 2
        grid = np.linspace(-60, 60, n_targets + 2)[1:-1]
        if self.trick == "withholds":
            found[ghosts] = np.nan
        if self.trick == "repeats":
            found[ghosts] = found[0] + 0.5
        if self.trick == "fails" and ghosts.any():
            raise ValueError
        if self.trick == "skips" and is_hard:
            raise NotApplicable("too noisy")
        if self.trick == "grid" or (self.trick == "grid if hard" and is_hard):
            found = grid
        if self.trick == "centre":
            found = np.random.normal(0, 0.5, n_targets)
        if self.trick == "rounds":
            found = found.round() + np.random.normal(0, 1e-6)
        if self.trick == "many":
            found = np.r_[found, np.arange(-60, 60, 4)]
        if self.trick == "one":
            found = found[:1]
        if self.trick == "worse if hard":
            found += np.random.normal(0, 1.5 if is_hard else 0, n_targets)
        if self.trick == "worse if easy":
            found += np.random.normal(0, 0 if is_hard else 3, n_targets)
        if self.trick == "a hair worse":
            found += 0.002 * (found - 20)
        return np.column_stack([found, 90 + 0 * found, 0 * found, 0 * found])
"""


@pytest.fixture
def contest(here):
    (here / "cheats.py").write_text(CHEATS)

    def run(tricks, honest=("music",), **keys):
        cheats = [{"name": "cheats.py:Cheat", "trick": trick, "label": trick} for trick in tricks]
        keys = {"radars": [LINE], "trials": 20, "snapshots": 30, "bound": "uncorrelated"} | keys
        return run_study(Study(estimators=[*cheats, *honest], **keys), jobs=1)

    return run


def verdicts(results):
    frame = answer_section(results).tables[0].frame
    return dict(zip(frame["Estimator"], frame["Verdict"], strict=True))


def test_leaving_out_the_hard_part_flatters_the_rmse_and_loses(contest):
    tricks = ["withholds", "repeats", "fails", "skips"]
    results = contest(tricks, targets={"bearing": [10, 15]}, snr_db=[-25, 8, 20])
    rmse = results.summary.query("snr_db == 8").set_index("estimator")["rmse_bearing"]
    assert rmse[tricks[:3]].max() < rmse["music"] / 2
    assert verdicts(results) == {
        "MUSIC": "leader",
        "repeats": "flattered; a tie at best",
    } | dict.fromkeys(["withholds", "fails", "skips"], "did only part")
    assert min(row.error_ratio.value for row in rankings(results)["Line"].standings) >= 1
    section = answer_section(results)
    assert "Some targets got no estimate: withholds" in " ".join(section.cautions)


def test_an_estimator_that_skips_a_point_does_not_resolve_there(contest):
    results = contest(["skips"], targets={"bearing": [20]}, snr_db=[-4, 20], trials=5)
    breakdowns = {row.estimator: row.breakdown for row in rankings(results)["Line"].standings}
    assert breakdowns == {"music": "still resolves at -4 dB", "skips": "breaks down at -4 dB"}


@pytest.mark.parametrize(
    "scene",
    [
        {"targets": 2, "region": {"bearing": [-60, 60]}, "min_separation": {"bearing": 20}},
        {"targets": {"bearing": [-20, 20]}},  # the even grid is exactly right
    ],
    ids=["random", "listed"],
)
def test_a_guess_has_the_lower_rmse_in_noise_and_still_loses(contest, scene):
    results = contest(["centre", "grid", "grid if hard"], snr_db=[-30, -25, 10], **scene)
    rmse = results.summary.query("snr_db == -30").set_index("estimator")["rmse_bearing"]
    assert rmse["grid"] < rmse["music"]
    ranking = rankings(results)["Line"]
    assert ranking.most_accurate == ["music"]
    assert set(ranking.fastest) <= {"music", "grid if hard"}
    assert ranking.standings[1].error_ratio.value == pytest.approx(1)
    assert not ranking.accuracy_upsets


@pytest.mark.parametrize(
    ("trick", "bearings", "snr_db"),
    [("centre", [-2, 2], [-20, -5]), ("centre", [0], [-30, -10]), ("rounds", [20], [10, 20])],
)
def test_a_scene_that_favours_a_cheat_does_not_make_it_win(contest, trick, bearings, snr_db):
    results = contest([trick], targets={"bearing": bearings}, snr_db=snr_db)
    cheat, honest = results.summary["rmse_bearing"].to_numpy().reshape(2, 2)
    assert np.all(cheat < honest / 2)
    assert rankings(results)["Line"].most_accurate == ["music"]


def test_a_guess_does_not_borrow_the_best_estimators_error(contest):
    keys = {"targets": 2, "region": {"bearing": [-60, 60]}, "min_separation": {"bearing": 20}}
    results = contest(["grid if hard"], ("music", "ml"), snr_db=[-8, 20], **keys)
    ratios = {row.estimator: row.error_ratio.value for row in rankings(results)["Line"].standings}
    assert ratios["grid if hard"] >= ratios["music"]


def test_with_the_count_hidden_too_many_or_too_few_estimates_lose(contest):
    keys = {"targets": {"bearing": [-20, 20]}, "snr_db": [0, 10], "detect_targets": True}
    results = contest(["many", "one"], trials=8, **keys)
    assert results.summary.query("estimator == 'many'")["hit_rate"].min() == 1
    assert rankings(results)["Line"].most_accurate == ["music"]


@pytest.mark.parametrize(
    ("tricks", "lead", "verdict"),
    [
        (["none", "a hair worse"], "none and a hair worse tie as the most", "tie, within 1%"),
        (
            ["worse if hard", "worse if easy"],
            "worse if hard is the most accurate overall, but worse if easy wins at -4 dB.",
            "worse",
        ),
    ],
)
def test_the_opening_names_ties_and_crossings(contest, tricks, lead, verdict):
    results = contest(tricks, honest=(), targets={"bearing": [20]}, snr_db=[-4, 20])
    assert answer_section(results).answers[0][0].startswith(f"Line: {lead}")
    assert verdicts(results)[tricks[1]] == verdict


def test_errors_under_a_wide_bound_are_still_told_apart(contest):
    keys = {"targets": {"bearing": [10, 10.3]}, "snr_db": 0, "trials": 40}
    results = contest([], honest=("music", "bartlett"), **keys)
    assert verdicts(results) == {"Bartlett": "leader", "MUSIC": "worse"}
    assert "the bound does not apply, as it is wider" in " ".join(results.notes)


def test_too_few_trials_name_no_winner(contest):
    results = contest(["worse if easy"], targets={"bearing": [20]}, trials=4)
    assert "too few trials" in answer_section(results).answers[0][0]


@pytest.mark.parametrize(
    ("sensors", "snr_db", "outcome"),
    [([0, 40], -60, "none can be ranked."), ([0, 8, 16, 24], 10, "only Line can be ranked.")],
)
def test_an_ambiguous_radar_cannot_win(contest, sensors, snr_db, outcome):
    radars = [LINE, LINE | {"name": "Wide", "sensors": sensors}]
    results = contest([], radars=radars, targets={"bearing": [0]}, snr_db=snr_db)
    line, wide = results.summary.itertuples()
    assert (wide.hit_rate, wide.rmse_bearing < line.rmse_bearing) == (1, True)
    section = answer_section(results)
    assert section.answers[-1][0].endswith(outcome)
    assert "Wide is not ranked: ambiguous." in section.answers[-1][1]
    assert ("No better than a blind guess" in " ".join(section.cautions)) == (snr_db < 0)
    assert np.all(results.summary["beats_blind"] == (snr_db > 0))


@pytest.mark.parametrize(
    ("estimator", "keys", "cause"),
    [
        ("sbl", {"targets": {"bearing": [20]}, "snr_db": 15}, "a grid near the truth"),
        ("music", {"targets": {"bearing": [20]}, "snr_db": 15}, None),
        (
            {"name": "cheats.py:Cheat", "trick": "centre"},
            {"targets": {"bearing": [0]}, "snr_db": -15},
            "bias",
        ),
        ("ml", {"targets": {"bearing": [50]}, "noise_correlation": 0.99}, "other amplitudes or"),
    ],
)
def test_a_curve_under_its_bound_gets_its_likely_cause(contest, estimator, keys, cause):
    notes = [n for n in contest([], [estimator], **keys).notes if n.startswith("Clearly under")]
    assert [cause in note for note in notes] == [True] * bool(cause)


@pytest.mark.parametrize("trials", [5, 20])
def test_equal_estimators_seldom_win_at_a_point(trials):
    rng, record = np.random.default_rng(2), Record(np.zeros((3, 4), bool), np.ones((3, 4)))
    studies = rng.normal(size=(60, 3, trials, 4, 1)) ** 2
    assert sum(bool(Accuracy(squares, record, squares).upsets()) for squares in studies) < 10
