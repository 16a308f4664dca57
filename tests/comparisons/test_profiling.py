import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from copulse.comparisons import Profile, load_profile, profile_estimators
from copulse.models import CopulseWarning, InputError, Radar
from copulse.reports import figures, plot, write_profile_report

QUICK = {"repeats": 2, "snapshots": 4, "targets": 1}
MODEL = """
    import numpy as np
    from copulse.models import ArrayModel

    def make(channels=4, spacing=0.5):
        places = spacing * np.arange(channels)[:, None]
        return ArrayModel(lambda u: np.exp(2j * np.pi * places * u), limits={"u": (-0.9, 0.9)})

    model = make()
"""


@pytest.fixture(scope="module")
def profile():
    radars = ["U-Cube", "C-Cube"]
    return profile_estimators(["ccing", "joint-esprit"], "size", [3, 4, 6], radar=radars, **QUICK)


def channels(*arguments, **options):
    return (
        profile_estimators(["music"], *arguments, **options, **QUICK).timings["channels"].tolist()
    )


def test_several_radars_grow_together(profile):
    timings = profile.timings.set_index(["radar", "estimator", "size"]).sort_index()
    assert len(timings) == 12
    assert timings.loc["C-Cube", "ccing"]["channels"].tolist() == [5 * 3 * 5, 7 * 4 * 7, 726]
    assert (timings["fit_seconds"] < timings["median_seconds"]).all()
    assert (timings["ratio"].groupby(["radar", "size"]).apply(lambda r: (r == 1).any())).all()
    assert [note.code for note in profile.notes][:2] == ["uniform-at-this-size"] * 2


@pytest.mark.parametrize(
    ("exponent", "size", "time"),
    [
        ("exponent", "size", "median_seconds"),
        ("channel_exponent", "channels", "median_seconds"),
        ("fit_exponent", "size", "fit_seconds"),
        ("fit_channel_exponent", "channels", "fit_seconds"),
    ],
)
def test_the_exponents_are_slopes_of_the_timings(profile, exponent, size, time):
    slopes = [
        np.polyfit(np.log(part[size]), np.log(part[time]), 1)[0]
        for _, part in profile.timings.groupby(["radar", "estimator"], sort=False)
    ]
    assert profile.growth[exponent].tolist() == pytest.approx(slopes)


def test_a_variable_or_an_argument_can_grow(write, line):
    write("nested.toml", 'sensors = "nested(n, n + 1)"\noffsets = 1\npulses = 1\narms = 1')
    write("mine.py", MODEL)
    assert channels("n", [2, 3], radar="nested.toml") == [5, 7]
    assert channels("channels", [3, 5], radar={"name": "mine.py:make", "spacing": 0.4}) == [3, 5]
    assert channels("Sensors", np.array([3, 5]), radar=line(4)) == [3, 5]
    for radar, against in (("mine.py:model", "sensors"), ("mine.py:make", "size")):
        with pytest.raises(InputError, match="against targets or snapshots"):
            channels(against, [3], radar=radar)


def test_released_calls_against_size_still_grow_a_u_cube():
    assert dict(profile_estimators(["ccing"], values=[3], **QUICK).radars).keys() == {"U-Cube"}
    odd = Radar([0, 1, 7, 20], 1, 1)
    with pytest.warns(CopulseWarning, match="U-Cube"):
        assert channels("size", [2], radar=odd) == [3 * 2 * 3]
    with pytest.raises(InputError, match="write a variable"):
        channels("sensors", [2], radar=odd)


def test_the_figures_show_the_timings(profile):
    drawn = {name: own.axes[0] for name, own in figures(profile, {"radars": "C-Cube"}).items()}
    rows = profile.timings.query("radar == 'C-Cube' and estimator == 'ccing'")
    assert drawn["runtime_channels"].lines[0].get_xydata() == pytest.approx(
        rows[["channels", "median_seconds"]].to_numpy() * [1, 1e3]
    )
    own = plot(profile, "runtime", Figure().subplots(), radar="C-Cube", x="channels").lines[0]
    assert own.get_xydata().tolist() == drawn["runtime_channels"].lines[0].get_xydata().tolist()
    without = drawn["runtime_without_coarray"].lines[0].get_ydata()
    assert without == pytest.approx(1e3 * rows["fit_seconds"].to_numpy())
    stages = 1e3 * rows.filter(regex="^stage_").iloc[-1]
    for name, shown in (("stages", stages), ("stages_without_coarray", stages.iloc[1:])):
        last = drawn[name].containers[-1][0]
        assert last.get_x() + last.get_width() == pytest.approx(shown.sum())


def test_a_stored_profile_is_redrawn_with_a_style(profile, cli, here, write):
    write_profile_report(profile, "p", {"figures": "memory"})
    with pytest.raises(InputError):
        write_profile_report(replace(profile, notes=()), "p", {"figures": "mistake"})
    loaded = load_profile("p")
    for name in ("timings", "growth", "hottest"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(profile, name))
    assert (loaded.notes, loaded.namings) == (profile.notes, profile.namings)
    json.loads(Path("p/copulse.json").read_text(), parse_constant=pytest.fail)

    write("s.toml", 'figures = "stages"\ntable = "runtime"\nnames = { ccing = "Ours" }')
    assert cli("report", "p", "--style", "s.toml", "--out", "paper")[0] == 0
    assert {path.stem for path in here.glob("paper/figures/*")} == {"stages"}
    table = pd.read_csv("paper/tables/table.csv").query("Estimator == 'Ours'")
    times = profile.timings.query("estimator == 'ccing' and size == 6")["median_seconds"]
    assert table["6"].tolist() == pytest.approx(list(1e3 * times))
    assert cli("report", "p", "--style", "s.toml")[0] == 0
    assert cli("report", "p", "paper", "--out", "both")[0] == 2


def test_a_profile_that_a_released_program_made_is_still_drawn(profile, here):
    rows = profile.timings.query("radar == 'U-Cube'")
    old = Profile(
        "size",
        "by hand",
        rows.loc[:, :"prepare_seconds"],
        profile.growth.loc[:1, :"high"],
        pd.DataFrame(),
    )
    assert write_profile_report(old, here / "old", {"figures": ["runtime", "stages"]}).exists()


def test_a_profile_in_which_nothing_ran_is_stored(line, here):
    skipped = profile_estimators(["ccing"], "targets", [9], radar=line(3), repeats=1)
    write_profile_report(replace(skipped, notes=("plain text",)), here / "none")
    assert load_profile(here / "none").timings["note"].item().startswith("skipped")


def test_the_built_in_profile(cli, monkeypatch):
    monkeypatch.setattr("copulse.reports.profile_report.write_page", lambda *_: "")
    assert cli("profile", "cubes", "--values", "3:3", "--repeats", 1, "--snapshots", 4)[0] == 0
    timings = load_profile("results/profile").timings.dropna(subset="median_seconds")
    assert timings.groupby("radar")["estimator"].agg(list).to_dict() == {
        radar: ["ccing", "joint-esprit", "sr-parafac"] for radar in ("U-Cube", "C-Cube")
    }
