import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cycler import cycler
from matplotlib.figure import Figure

from copulse.comparisons import Study, run_study
from copulse.models import InputError
from copulse.reports import figures, plot
from copulse.reports.drawing.curves import Curves
from copulse.reports.drawing.measure import Measure

AT = {"snapshots": 20}


@pytest.fixture
def ax():
    return Figure().subplots()


def test_it_draws_what_the_report_draws(swept, ax):
    assert plot(swept, "rmse_bearing", ax, radar="mra", at=AT) is ax
    panel = figures(swept, {"figures": "rmse_bearing"})["rmse_bearing"].axes[1]
    for ours, theirs in zip(ax.lines, panel.lines, strict=True):
        assert ours.get_xydata().tolist() == theirs.get_xydata().tolist()
        assert (ours.get_label(), ours.get_color()) == (theirs.get_label(), theirs.get_color())
    rows = swept.summary.query("radar == 'MRA' and snapshots == 20 and estimator == 'music'")
    assert ax.lines[0].get_ydata().tolist() == rows["rmse_bearing"].tolist()
    assert (ax.get_xlabel(), ax.get_yscale()) == ("Total SNR (dB)", "log")


def test_the_users_rcparams_apply_and_stay(swept):
    theirs = {"lines.linewidth": 3, "font.family": ["STIXGeneral"], "legend.fontsize": 15}
    theirs["axes.prop_cycle"] = cycler(color=["red", "green"])
    with matplotlib.rc_context(theirs):
        before = dict(matplotlib.rcParams)
        ax = plot(swept, "rmse_bearing", Figure().subplots(), radar="ULA", at=AT)
        assert dict(matplotlib.rcParams) == before
    assert {line.get_linewidth() for line in ax.lines} == {3}
    assert [line.get_color() for line in ax.lines[:3]] == ["red", "green", "red"]
    assert ax.yaxis.label.get_fontname() == "STIXGeneral"
    assert ax.get_legend().get_texts()[0].get_fontsize() == 15


def test_the_axes_fit_the_users_own_lines_too(swept, ax):
    ax.plot([-20, 0], [1e4, 1e3], label="before")
    plot(swept, "rmse_bearing", ax, at=AT)
    ax.plot([0, 30], [1e-5, 1e-6])
    assert ax.get_ylim()[0] < 1e-6 and 1e4 < ax.get_ylim()[1] < 1e6
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names[:2] == ["before", "MUSIC, ULA"]
    assert len(names) == 1 + 2 * (3 + 2)


def test_one_estimator_on_two_radars_keeps_its_name_and_colour(swept, ax):
    style = {"estimators": "music", "names": {"music": "Ours"}, "curves": {"music": {"color": "r"}}}
    lines = plot(swept, "rmse_bearing", ax, at=AT, style=style).lines[:2]
    assert [line.get_label() for line in lines] == ["Ours, ULA", "Ours, MRA"]
    assert {line.get_color() for line in lines} == {"r"}


def test_a_nearly_level_curve_is_not_stretched_over_a_log_axis(ax):
    rows = pd.DataFrame({"estimator": "a", "x": [1, 2], "y": [0.50, 0.52]})
    Curves("x", "", {"a": {}}).plot(ax, rows, Measure("y", ""))
    low, high = ax.get_ylim()
    assert high / low > 1.5


def test_a_band_covers_only_the_points_that_have_values(ax):
    y = np.array([1, 4, 4, np.nan, 2, 2])
    rows = pd.DataFrame(
        {"estimator": "a", "x": range(6), "y": y, "y_low": y - 0.5, "y_high": y + 1}
    )
    Curves("x", "", {"a": {"color": "k"}}).plot(ax, rows, Measure("y", ""))
    (band,) = ax.collections
    assert [set(path.vertices[:, 0]) for path in band.get_paths()] == [{0, 1, 2}, {4, 5}]


def test_any_swept_axis_can_be_x(swept):
    ax = plot(swept, "gap_bearing", radar="ULA", x="snapshots", at={"snr_db": 5})
    plt.close(ax.figure)
    rows = swept.summary.query("radar == 'ULA' and snr_db == 5 and estimator == 'music'")
    assert ax.lines[0].get_xydata().tolist() == rows[["snapshots", "gap_bearing"]].values.tolist()


def test_one_of_several_sweeps_or_a_parameter(small_study, user_file, ax):
    keys = {"estimators": [{"name": user_file(), "bias": [0, 1]}], "trials": 2}
    keys["sweeps"] = [{"snr_db": [0, 10]}, {"snapshots": [5, 10, 20]}]
    results = run_study(Study(**small_study | keys))
    with pytest.raises(InputError, match="several sweeps"):
        plot(results, "rmse_range", ax)
    assert plot(results, "hit_rate", ax, x="snapshots").lines[0].get_xdata().tolist() == [5, 10, 20]
    ax.clear()
    at = {"snr_db": 10, "snapshots": 10}
    plot(results, "rmse_range", ax, x="param_bias", at=at, style={"names": {"Mine": "Ours"}})
    assert ax.lines[0].get_label() == "Ours"
    assert ax.lines[0].get_xdata().tolist() == [0, 1]


def test_with_latex_the_users_text_stays_text(swept):
    with matplotlib.rc_context({"text.usetex": True}):
        ax = plot(swept, "hit_rate", Figure().subplots(), radar="ULA", at=AT)
    assert ax.get_legend().get_texts()[1].get_text() == r"R\&D \$5"


@pytest.mark.parametrize(
    ("measure", "options", "complaint"),
    [
        ("rmse_bearing", {}, "snapshots is swept too"),
        ("rmse_bearing", {"at": {"snapshots": 30}}, "20, 80"),
        ("rmse_range", {"at": AT}, "no values"),
        ("rmse_baering", {"at": AT}, "Did you mean"),
        ("hit_rate", {"radar": "UCA"}, "ULA, MRA"),
        (["hit_rate", "runtime"], {}, "unknown measure"),
        ("hit_rate", {"radar": 1}, "ULA, MRA"),
        ("hit_rate", {"ax": [1, 2]}, "one matplotlib Axes"),
    ],
)
def test_mistakes(swept, measure, options, complaint):
    with pytest.raises(InputError, match=complaint):
        plot(swept, measure, **options)
