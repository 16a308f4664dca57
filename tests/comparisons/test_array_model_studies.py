"""Whole studies on an `ArrayModel`."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy.io import loadmat
from scipy.stats import ks_2samp

from copulse.comparisons import (
    Study,
    combine_results,
    load_results,
    profile_estimators,
    replay,
    run_study,
)
from copulse.comparisons.trial import Trial
from copulse.estimators import MUSIC
from copulse.models import ArrayModel, InputError, root_crb
from copulse.models.interface import Placement
from copulse.reports import figures

MODELS = """
    import numpy as np
    from copulse.models import ArrayModel, simulate

    def make(sensors=5, spacing=0.5, widest=60):
        def steering(bearing, range):
            x = spacing * np.arange(sensors)[:, None, None]
            tones = np.arange(3)[:, None] * range / 100
            return np.exp(-2j * np.pi * (x * np.sin(np.radians(bearing)) + tones))

        limits = {"bearing": (-widest, widest), "range": (0, 100)}
        return ArrayModel(steering, limits, {"bearing": "°", "range": "km"}, ["range"])

    model = make()

    def noisier(radar, scene, snr_db, snapshots, rng):
        assert scene["bearing"].shape == scene["power"].shape == (len(scene),)
        return simulate(radar, scene, snr_db - 20, snapshots, rng).samples
"""


@pytest.fixture
def keys(write):
    write("mine.py", MODELS)
    return {
        "radars": ["mine.py:model"],
        "estimators": ["esprit"],
        "targets": {"bearing": [-20, 30], "range": [20, 99.9]},
        "snapshots": 20,
        "trials": 3,
        "bound": "stochastic",
    }


def edit(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


@pytest.mark.workers
def test_from_init_to_a_report_and_a_replay(cli, here):
    assert cli("init", "--study", "circle")[0] == 0
    assert len((here / "circle.py").read_text("utf-8").splitlines()) < 15
    edit(here / "circle.toml", '"-10:5:20"', "20\nplot_spectra = true\nplot_scatter = true")
    assert cli("compare", "circle.toml", "--trials", 2, "--jobs", 1)[0] == 0
    summary = pd.read_csv("results/circle/summary.csv")
    assert summary["hit_rate"].tolist() == [1] * 4
    page = (here / "results/circle/report.html").read_text("utf-8")
    assert not re.findall("elevation|velocity|bearing", re.sub('base64,[^"]*', "", page))

    chosen = ("--estimator", "ml", "--trial", 1, "--save", "trial.mat")
    for _ in range(2):
        assert "These are the stored estimates" in cli("replay", "results/circle", *chosen)[1]
    assert loadmat("trial.mat")["samples"].shape == (100, 7)
    assert cli("check", "music", "--radar", "circle.py:model")[1].count("passed") == 6


def test_scores_and_figures_have_the_models_names_and_units(keys):
    results = run_study(Study(**keys | {"trials": 20, "estimators": ["music"], "snr_db": [10, 20]}))
    assert results.summary["gap_range"].between(0.6, 1.5).all()  # across the end of its period
    assert results.hit_tolerances == pytest.approx(
        [np.degrees(1 / 24**0.5), 50 / 8**0.5]  # half of 1 / √(N² - 1) of a period
    )
    assert figures(results)["rmse_range"].axes[0].get_ylabel() == "Range RMSE (km)"


@pytest.mark.parametrize(
    "change",
    [
        {"radars": [{"name": "mine.py:make", "sensors": [4, 7]}]},
        {"radars": [{"name": "mine.py:make", "sensors": "sensors"}], "vary": {"sensors": [4, 7]}},
    ],
)
def test_the_models_arguments_are_swept(keys, change):
    study = Study(**keys | change)
    results = run_study(study, "out")
    assert results.summary["sensors"].tolist() == [4, 7]
    for condition, row in zip(study.conditions, results.summary.itertuples(), strict=True):
        bounds = root_crb(condition.radar, keys["targets"], 10, 20, bound="stochastic")
        assert condition.radar.shape == (row.sensors, 3)
        assert row.rcrb_bearing == pytest.approx(np.sqrt(np.mean(bounds[:, 0] ** 2)))
    again = run_study("out/resolved_study.toml")
    assert again.summary["rmse_bearing"].tolist() == results.summary["rmse_bearing"].tolist()


def test_targets_lie_where_every_radar_sees_them(keys):
    radars = ["mine.py:model", {"name": "mine.py:make", "widest": 10}]
    study = Study(**keys | {"radars": radars, "targets": 30})
    assert [radar.name for radar in study.radars] == ["mine", "make (widest=10)"]
    assert np.abs(Trial(study.conditions[0], 0).scene()["bearing"]).max() < 10


@pytest.mark.parametrize(
    "change",
    [
        {"targets": [1, 2], "min_separation": {"range": 30}, "detect_targets": True},
        {"jitter": {"range": 5, "bearing": 1}, "correlation": [0, 0.5]},
        {"targets": {"bearing": 0, "range": 90}, "separation": {"range": [30, 50]}},
    ],
)
def test_scenes_are_placed_as_on_any_radar(keys, change):
    assert run_study(Study(**keys | change, snr_db=20)).summary["hit_rate"].tolist() == [1, 1]


def test_a_periodic_parameter_narrows_no_other_radars_region():
    first = Placement({"azimuth": (0, 360)}, ["azimuth"])
    assert first.shared_with(Placement({"azimuth": (-180, 180)}, ["azimuth"])) == first
    sector = Placement({"azimuth": (-60, 60)}, [])
    assert first.shared_with(sector) == sector.shared_with(first) == sector


@pytest.mark.parametrize("high", [360, 340])
def test_a_least_separation_holds_across_the_end_of_a_period(high):
    def gaps(rows):
        ordered = np.sort(rows, axis=1)
        return np.diff(ordered, append=ordered[:, :1] + 360)

    generator = np.random.default_rng(0)
    placement = Placement({"azimuth": (0, 360)}, ["azimuth"])
    draws = [
        placement.draw(generator, {"azimuth": [0, high]}, {"azimuth": 70}, 3) for _ in range(500)
    ]
    drawn = np.squeeze(draws)
    assert gaps(drawn).min() >= 70
    tried = generator.uniform(0, high, (20_000, 3))
    kept = tried[gaps(tried).min(axis=1) >= 70]
    assert ks_2samp(drawn.min(axis=1), kept.min(axis=1)).pvalue > 1e-3


def test_only_new_or_outdated_fits_are_made(keys, fits_made, here):
    assert [fits_made(keys), fits_made(keys), fits_made(keys | {"trials": 4})] == [3, 0, 1]
    edit(here / "mine.py", "spacing=0.5", "spacing=0.4")
    assert fits_made(keys) == 3


def test_a_file_that_the_model_reads_is_noticed(keys, fits_made, write, here):
    edit(here / "mine.py", "make()", "make(spacing=np.loadtxt('spacing.txt'))")
    for spacing in (0.5, 0.4):
        write("spacing.txt", spacing)
        assert fits_made(keys) == 3


def test_an_edit_shows_in_estimates_that_are_in_seconds(keys, write, fits_made, warns):
    write(
        "delay.py",
        """
        import numpy as np
        from copulse.models import ArrayModel
        model = ArrayModel(lambda t: np.exp(1e9j * np.outer(range(4), t)), {"t": (0, 3e-9)})
        def guess(observation, n_targets):
            return {"t": np.loadtxt("guess.txt")}
        """,
    )
    keys |= {"radars": ["delay.py:model"], "estimators": ["delay.py:guess"], "targets": 1}
    write("guess.txt", 1e-9)
    fits_made(keys)
    write("guess.txt", 2e-9)
    with warns("estimates-changed"):
        assert fits_made(keys) == 3


def test_another_bound_needs_no_fit_and_no_code(keys, here):
    keys |= {"targets": 2, "plot_scatter": True}
    direct = run_study(Study(**keys | {"bound": "deterministic"}), "direct")
    run_study(Study(**keys), "out")
    totals = []
    later = Study(**keys | {"bound": "deterministic"})
    run_study(later, "out", progress=lambda done, total: totals.append(total))
    assert totals == [0]

    (here / "mine.py").unlink()
    results = load_results("out")
    assert results.summary["rcrb_range"].tolist() == direct.summary["rcrb_range"].tolist()
    assert len(combine_results(["out", "direct"]).summary) == 1
    figure = figures(results, {"figures": ["scatter"]})["scatter_1"]
    assert any("CRB" in text.get_text() for text in figure.findobj(Text))


@pytest.mark.workers
def test_a_simulator_and_a_helper_that_is_imported_late(keys, write, here):
    write("lib/helper.py", "ONE = 1")
    write("lib/mine.py", MODELS.replace("x = spacing", "import helper; x = helper.ONE * spacing"))
    keys |= {"radars": ["lib/mine.py:model"], "estimators": ["music"], "snr_db": 40}
    results = run_study(Study(**keys, simulator="lib/mine.py:noisier"), "out", jobs=1)
    assert 3 < results.summary["gap_bearing"].item() < 30
    row = results.trials.iloc[1]
    assert MUSIC(2).fit(replay("out", row)).targets_.ravel() == pytest.approx(row["estimates"])


@pytest.mark.workers
def test_a_model_from_a_script_runs_in_workers(keys, ula):
    model = ArrayModel(lambda angle: ula(6, angle), {"angle": (-60, 60)}, name="ULA")
    study = Study(**keys | {"radars": [model], "targets": {"angle": [10]}})
    results = run_study(study, "out", jobs=1)
    assert results.summary[["radar", "hit_rate"]].to_numpy().tolist() == [["ULA", 1]]
    assert replay(study, results.trials.iloc[0]).samples.shape == (20, 6)
    with pytest.raises(InputError, match=r"replay\(study, row\)"):
        replay("out", results.trials.iloc[0])


@pytest.mark.workers
def test_a_cluster_needs_no_copy_of_the_models_file(keys, here):
    distributed = pytest.importorskip("distributed")
    study = Study(**keys)
    local = run_study(study, jobs=1)
    (here / "mine.py").unlink()
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": here / "dask"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        remote = run_study(study, scheduler=cluster.scheduler_address)
    assert remote.summary["rmse_range"].tolist() == local.summary["rmse_range"].tolist()


@pytest.mark.workers
def test_a_model_that_each_worker_would_draw_anew_is_refused(keys, here):
    edit(here / "mine.py", "make()", "make(spacing=np.random.default_rng().uniform(0.4, 0.5))")
    with pytest.raises(InputError, match="fixed seed"):
        run_study(Study(**keys), jobs=1)


def test_a_fault_that_only_a_fit_meets_stops_the_study(keys, here):
    edit(here / "mine.py", "tones = ", "assert not any(abs(bearing - 30.4) < 0.39); tones = ")
    edit(here / "mine.py", "widest=60", "widest=59")
    with pytest.raises(InputError, match=r"radars: mine: .*mine.py, line \d+: AssertionError"):
        run_study(Study(**keys | {"estimators": ["ml"], "trials": 10}))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"radars": ["mine.py:modle"]}, "Did you mean 'model'"),
        ({"radars": ["mine.py"]}, "mine.py:name"),
        ({"radars": ["mine.py:noisier"]}, "a function that returns one"),
        ({"radars": [{"name": "mine.py:model", "sensors": 3}]}, "takes no sensors"),
        ({"radars": [{"name": "mine.py:make", "sensors": "x"}]}, r"mine.py, line \d+"),
        ({"radars": ["mine.py:model", "C-Cube"]}, "different parameters"),
        ({"targets": [-20, 30]}, "bearing = "),
        ({"targets": {"bearing": [10]}}, "no range"),
        ({"targets": 3, "min_separation": {"range": 40}}, "one period"),
        ({"jammer_db": [0, 10]}, "jammer_db: it needs the positions"),
        ({"bound": "ziv-zakai"}, "bound"),
    ],
)
def test_a_mistake_is_refused_before_any_trial(keys, change, complaint):
    with pytest.raises(InputError, match=complaint):
        Study(**keys | change)


def test_parameters_cannot_share_a_column(keys, ula):
    model = ArrayModel(lambda x, x_low: ula(3, x + x_low), {"x": (0, 9), "x_low": (0, 9)})
    with pytest.raises(InputError, match="two columns"):
        Study(**keys | {"radars": [model], "targets": 1})


def test_a_radars_name_may_still_have_a_colon(ula_study):
    ula_study["radars"][0]["name"] = "case:one"
    assert Study(**ula_study, estimators=["music"]).radars[0].name == "case:one"


@pytest.mark.workers
def test_a_profile(keys):
    profile = profile_estimators(["music"], "targets", [1, 2], radar="mine.py:model", repeats=1)
    assert profile.timings["median_seconds"].gt(0).all()
    with pytest.raises(InputError, match="against targets or snapshots"):
        profile_estimators(["music"], radar="mine.py:model")
