import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from copulse.comparisons import Study, load_results, profile_estimators, run_study
from copulse.comparisons.analysis.statistics import median_interval
from copulse.comparisons.analysis.timing import slowdowns, timing_notes
from copulse.comparisons.execution.warm_up import WARM_RADARS, needs_warm_up, note_warm_up
from copulse.reports import figures
from copulse.reports.sections.answer import answer_section


@pytest.mark.parametrize("sizes", [2, WARM_RADARS + 1])
@pytest.mark.workers
def test_a_stopped_run_has_something_at_every_point(codes, here, sizes):
    radar = {"name": "Line", "sensors": "n", "offsets": 1, "pulses": 1, "arms": 1}
    keys = {"radars": [radar], "vary": {"n": list(range(4, 4 + sizes))}, "snr_db": [0, 10]}
    study = Study(
        **keys, estimators=["music", "esprit"], targets={"bearing": [9]}, trials=400 // sizes
    )

    def stop(done, total):
        if done > total // 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(study, "out", jobs=1, progress=stop)
    results = load_results("out")
    trials = results.summary["trials"]
    assert trials.min() > 0
    assert np.ptp(trials) <= (1 if sizes == 2 else 8)
    assert "unfinished" in codes(answer_section(results).cautions)
    if sizes == 2:
        curve = figures(results, {"figures": ["rmse_bearing"]})["rmse_bearing"].axes[0].lines[0]
        assert np.isfinite(curve.get_ydata()).all()


def test_a_radar_is_warmed_up_again_only_after_too_many_others(line):
    radars = [line(100 + size).key for size in range(WARM_RADARS + 1)]
    assert all(needs_warm_up("mine", radar) for radar in radars[:-1])
    assert not any(needs_warm_up("mine", radar) for radar in radars[:-1])
    assert [needs_warm_up("mine", radars[place]) for place in (-1, 0)] == [True, True]


@pytest.mark.parametrize("cold", [1, 20])
def test_code_that_keeps_one_radars_table_is_warmed_up_on_every_return(line, cold):
    warmed = []
    for radar in [line(3).key, line(4).key] * 3:
        warmed.append(needs_warm_up(f"cold {cold}", radar, built_in=False))
        note_warm_up(f"cold {cold}", radar, cold if warmed[-1] else None, 1)
    assert warmed == [True] * 4 + [cold > 1] * 2


@pytest.mark.parametrize("size", [5, 6, 7, 30, 201])
def test_a_medians_limits_are_the_innermost_that_cover_95_percent(size):
    _, low, high = median_interval(np.arange(1.0, size + 1))
    assert 2 * binom.cdf(low - 1, size, 0.5) <= 0.05 < 2 * binom.cdf(low, size, 0.5)
    assert high == (size + 1 - low if low else np.inf)


def test_medians_agree_where_half_of_a_run_was_slow():
    fits = pd.DataFrame({"point": np.tile(range(5), 100), "trial": np.repeat(range(100), 5)})
    fits = fits.assign(run="", cpu="", estimator="", idle_seconds=0.0)
    fits = fits.assign(total_seconds=1.0 + (fits.index >= 252) + (fits.index == 9))
    plain = fits["total_seconds"].groupby(fits["point"]).median()
    steadied = (fits["total_seconds"] / slowdowns(fits, ["point"])).groupby(fits["point"]).median()
    assert plain.max() / plain.min() == 2
    assert steadied.max() / steadied.min() == 1
    assert slowdowns(fits[:250], ["point"]).eq(1).all()


@pytest.mark.parametrize("own_wait", [0, 1])
def test_waiting_is_taken_out_only_if_it_is_not_the_estimators_own(own_wait):
    idle = own_wait + (np.arange(100) >= 26) * (np.arange(100) % 4 > 0) * 1.0
    fits = pd.DataFrame({"trial": range(100), "idle_seconds": idle, "total_seconds": 1 + idle})
    fits = fits.assign(run="", cpu="", estimator="")
    steadied = fits["total_seconds"] / slowdowns(fits, ["estimator"])
    assert steadied.median() == (3 if own_wait else 1)


LATE = np.tile(np.arange(100) >= 50, 2)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({}, None),
        ({"idle_seconds": 0.004}, "fits spent up to 40% of their time waiting"),
        ({"idle_seconds": np.repeat([0.009, 0], 100)}, None),  # one waits for its own reasons
        ({"total_seconds": 0.01 * (1 + LATE)}, "took 2 times as long"),
        ({"run": np.repeat(["first", "second"], 100)}, "separate runs"),
        ({"run": np.where(LATE, "first", "second")}, None),  # a resumed run is shared alike
    ],
)
def test_cautions_about_times(change, note):
    fits = pd.DataFrame({"estimator": np.repeat(["a", "b"], 100), "trial": np.tile(range(100), 2)})
    fits = fits.assign(**{"run": "", "cpu": "", "total_seconds": 0.01, "idle_seconds": 0} | change)
    assert [note in found for found in timing_notes(fits, ["estimator"])] == [True] * bool(note)


def test_a_profile_keeps_both_estimators_of_one_label(line):
    twins = [{"name": name, "label": "mine"} for name in ("music", "esprit")]
    assert len(profile_estimators(twins, "targets", [1], radar=line(4), repeats=1).timings) == 2
