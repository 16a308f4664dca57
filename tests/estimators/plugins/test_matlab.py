import json
import os
import shutil

import pandas as pd
import pytest

from copulse.comparisons import Study, load_results, profile_estimators, run_study
from copulse.estimators import make_estimator
from copulse.models import InputError, Scene, simulate

# CI installs Octave, so there a missing one must fail and not skip.
octave = pytest.mark.skipif(not (shutil.which("octave") or os.getenv("CI")), reason="needs Octave")


@pytest.fixture
def m_file(here):
    def write(body, name="mine", more=""):
        (here / f"{name}.m").write_text(
            f"function t = {name}(obs, n{more})\n{body}\nend\n", "utf-8"
        )
        return f"{name}.m"

    return write


@octave
def test_the_example_from_init_to_report(cli, here):
    assert cli("init", "--matlab")[0] == cli("check", "my_method.m")[0] == 0
    cli("simulate", "scene.mat")
    found = json.loads(
        cli("estimate", "scene.mat", "--estimator", "my_method.m", "--format", "json")[1]
    )
    assert sorted(row["range"] for row in found) == pytest.approx([1000, 3000], abs=60)
    assert cli("compare", "study.toml", "--trials", 2)[0] == 0
    summary = pd.read_csv("results/study/summary.csv").query(
        "param_grid_size == 128 and snr_db == 10"
    )
    assert (summary["resolution"].item(), summary["language"].item()[:10]) == (1, "GNU Octave")
    assert "timed inside the interpreter" in (here / "results/study/report.html").read_text("utf-8")


@octave
@pytest.mark.parametrize(
    "keys", ["transmitters = 4\narms = 1", "transmitters = [[3, 0], [2, 1], [1, 2], [0, 3]]"]
)
def test_the_example_allows_for_transmitters(cli, here, keys):
    (here / "radar.toml").write_text(f"sensors = 5\noffsets = 4\npulses = 3\n{keys}")
    cli("init", "--matlab")
    code, output, _ = cli("check", "my_method.m", "--radar", "radar.toml")
    assert (code, output.count("passed")) == (0, 6)


@octave
def test_what_the_function_is_given(m_file, c_cube):
    checks = """
        assert(isequal(size(obs.samples), [3 11 6 11]) && isequal(size(obs.coarray), [2 15 27 15]));
        assert(isa(obs.sensors, 'double') && isa(n, 'double') && ~isfield(obs, 'targets'));
        assert(strcmp(opts.word, 'µé') && islogical(opts.on) && obs.lags.time(1) == -7);
        t = [opts.row(2), 0, real(obs.samples(2, 3, 4, 5)), imag(obs.coarray(2, 3, 4, 5))];
    """
    observation = simulate(c_cube, Scene.random(1), 0, 3)
    estimator = make_estimator(
        m_file(checks, more=", opts"), n_targets=1, word="µé", on=True, row=(1, 7)
    )
    expected = (
        7,
        0,
        observation.samples[1, 2, 3, 4].real,
        observation.coarray.tensor[1, 2, 3, 4].imag,
    )
    assert estimator.fit(observation).targets_[0] == pytest.approx(expected)


@octave
def test_editing_it_or_what_it_calls_or_loads_recomputes(small_study, m_file, fits_made, here):
    m_file("t = load('shift.txt');", "helper")
    (here / "shift.txt").write_text("1")
    keys = small_study | {"estimators": [m_file("t = [30 20 1000 + helper(0, 0) 100];"), "ccing"]}
    assert fits_made(keys) == 8
    m_file("t = 0;", "unrelated")
    m_file("% a comment\nt = load('shift.txt');", "helper")
    assert fits_made(keys) == 0
    (here / "shift.txt").write_text("2")
    assert fits_made(keys) == 4
    m_file("t = 5;", "helper")
    assert fits_made(keys) == 4
    assert load_results("out").summary["rmse_range"][0] == 5
    assert run_study("out/resolved_study.toml").summary["rmse_range"][0] == 5


@octave
@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        ("disp(obs), clear all", "ok", ""),
        ("x = [1 2] * [3 4];", "failed", "mine.m, line 3: operator *: nonconformant"),
        ("exit(3);", "failed", "ended with exit code 3"),
        ("while true, end", "failed", "time limit"),
        ("error('copulse:NotApplicable', 'not here');", "skipped", "not here"),
    ],
)
def test_a_fault_costs_one_fit(small_study, m_file, fault, status, message):
    study = Study(**small_study | {"trials": 3})
    (cell,) = study.cells()
    mark = cell.scenario.observe(cell.radar, cell.scenario.scene(cell.point, 1), cell.point, 1)
    body = f"if abs(real(obs.samples(1)) - {mark.samples.flat[0].real}) < 1e-9\n"
    body += f"{fault}\nend\nt = [30 20 1000 100];"
    trials = run_study(
        Study(**small_study | {"estimators": [m_file(body)], "trials": 3, "time_limit": 2}), jobs=1
    ).trials
    assert trials["status"].tolist() == ["ok", status, "ok"]
    assert message in trials["message"][1]


@octave
def test_nan_rows_are_misses_and_time_is_taken_inside(small_study, m_file, two_targets):
    reference = m_file("pause(0.05); t = [10 5 1000 100; NaN(1, 4)];")
    keys = {"estimators": [reference, "ml"], "targets": two_targets.targets, "trials": 2}
    row = run_study(Study(**small_study | keys), jobs=1).summary.iloc[0]
    assert (row["hit_rate"], row["missed"], row["failures"], row["fit_seconds"] >= 0.05) == (
        0.5,
        1,
        0,
        True,
    )
    timings = profile_estimators([reference], "snapshots", [2], repeats=1).timings
    assert timings["median_seconds"].item() >= 0.05


@octave
def test_a_worker_without_the_files_runs_their_text(m_file, here, c_cube):
    (here / "private").mkdir()
    (here / "private/inner.m").write_text("function t = inner()\nt = 7;\nend\n")
    (entrant,) = Study(
        radars=[c_cube], estimators=[m_file("t = [inner() 0 0 0];")], targets=1
    ).entrants
    shutil.rmtree(here / "private")
    assert entrant.create(1).fit(simulate(c_cube, Scene.random(1), 0, 1)).targets_[0, 0] == 7


def test_without_either_program_one_line_says_what_to_install(cli, m_file, monkeypatch):
    cli("init", "--matlab")
    monkeypatch.setenv("PATH", "")
    for command in (
        ["check", "my_method.m"],
        ["compare", "study.toml"],
        ["profile", "my_method.m"],
    ):
        code, _, err = cli(*command)
        assert (code, err.count("\n"), "install Octave" in err) == (2, 1, True)


@pytest.mark.parametrize(
    ("text", "parameters", "complaint"),
    [
        ("x = 1;", {}, "must begin `function"),
        ("function t = mine(obs, n)", {"grid": 1}, "takes no parameters"),
        ("function t = mine(obs, n, grid)", {"gird": 1}, "Did you mean 'grid'"),
        ("function t = mine(obs, n, ... why\n a, b)", {"b": 1}, "give a too"),
    ],
)
def test_mistakes_are_named_before_any_fit(small_study, here, text, parameters, complaint):
    (here / "mine.m").write_text(text)
    with pytest.raises(InputError, match=complaint):
        Study(**small_study | {"estimators": [{"name": "mine.m"} | parameters]})
