import itertools

import numpy as np
import pytest

from copulse.comparisons import score_file
from copulse.comparisons.analysis.columns import ERRORS
from copulse.comparisons.analysis.matching import match_hits
from copulse.comparisons.analysis.scoring import scores
from copulse.models import InputError, Radar, Scene, save_observation, simulate
from copulse.models.interface import model_of

TOLERANCES = np.array([2, 2, 75, 30])


def score(radar, truth, estimates):
    arrays = (np.reshape(rows, (1, -1, 4)).astype(float) for rows in (truth, estimates))
    scored = scores(model_of(radar), *arrays, TOLERANCES)
    return {name: values.item() for name, values in scored.items() if name != ERRORS}


def test_differences_wrap(c_cube):
    truth = [30, 179.5, 10, c_cube.max_velocity - 5]
    result = score(c_cube, truth, [30, -179.5, c_cube.max_range - 10, 5 - c_cube.max_velocity])
    assert [result[f"mse_{name}"] for name in ("azimuth", "range", "velocity")] == pytest.approx(
        [1, 400, 100]
    )
    assert result["hit_rate"] == result["resolved"] == 1


def test_range_does_not_wrap_off_the_whole_grid():
    radar = Radar(3, "logarithmic(4)", 3)
    assert score(radar, [30, 0, 10, 0], [30, 0, radar.max_range - 10, 0])["hit_rate"] == 0


def test_one_estimate_hits_one_target(c_cube):
    result = score(
        c_cube, [[30, 0, 1000, 0], [30, 0, 1010, 0]], [[30, 0, 1005, 0], [70, 50, 6000, 900]]
    )
    assert result["hit_rate"] == 0.5
    assert result["missed"] == 1
    assert result["false"] == 1
    assert result["resolved"] == 0.5


def test_unobserved_parameters_are_left_out():
    result = score(Radar.named("C-C"), [0, 20, 1000, 0], [1, 170, np.nan, 0])
    assert result["hit_rate"] == 1
    assert np.isnan([result["mse_range"], result["mse_azimuth"]]).all()


@pytest.mark.parametrize("seed", range(20))
def test_hits_and_gospa_equal_exhaustive_search(c_cube, seed):
    rng = np.random.default_rng(seed)
    truth, estimates = (
        [30, 0, 1000, 0] + rng.normal(0, 0.5, (n, 4)) * TOLERANCES for n in (4, rng.integers(5))
    )
    distance = np.abs((truth[:, None] - estimates) / TOLERANCES).max(axis=2)
    options = [
        distance[rows, range(len(estimates))]
        for rows in itertools.permutations(range(4), len(estimates))
    ]
    least = min(np.sum(d[d < 1] ** 2) + (4 + len(d) - 2 * np.sum(d < 1)) / 2 for d in options)
    assert score(c_cube, truth, estimates)["gospa"] == pytest.approx(least**0.5)
    assert match_hits(model_of(c_cube), truth[None], estimates[None], TOLERANCES).hits.sum() == max(
        np.sum(d <= 1) for d in options
    )


@pytest.fixture
def scored(tmp_path, c_cube, two_targets):
    save_observation(tmp_path / "truth.npz", simulate(c_cube, two_targets, 0, 1), two_targets)

    def run(text, encoding="utf-8"):
        (tmp_path / "found.csv").write_bytes(text.encode(encoding))
        return score_file(tmp_path / "found.csv", tmp_path / "truth.npz")[0]

    return run


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("elevation,azimuth,range,velocity\n45,45,3000.5,250\n10,5,1100,100\n", "utf-8-sig"),
        (
            "My run; 2\r\n\r\nElevation (°);AZIMUTH;Range "
            "[m];velocity\r\n;;;\r\n45;45;3.000,5;250\r\n10;5;1100;100",
            "cp1252",
        ),
        (
            "id\trange_m\tvelocity\tazimuth\televation\na\t3000,5\t250\t45\t45\nb\t1100\t100\t5\t10\n",
            "utf-16",
        ),
        ("Run 2\n45,45,3000.5,250\n10,5,1.1e3,100\n", "utf-8"),
        (
            "elevation,azimuth,range,velocity\ndeg,deg,m,m/s\n45,45,3000.5,250\n10,5,1100,100",
            "utf-8",
        ),
    ],
)
def test_csv_files_as_people_save_them(scored, text, encoding):
    result = scored(text, encoding)
    assert result["hit_rate"] == pytest.approx(0.5)
    assert result["rmse_range"] == pytest.approx(np.hypot(0.5, 100) / 2**0.5)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("#DIV/0!,2,3,4\n10,5,1000,100", "no header names"),
        ("elevation,azimuth,range (km),velocity\n1,2,3,4", "no header names"),
        ("elevation,azimuth,range,velocity\n1,2,far,4", "line 2: the range 'far' is not a number"),
        ("elevation,azimuth,range,velocity\n#DIV/0!,2,3,4", "not a number"),
        ("elevation,azimuth,range,velocity\n1,2,,4", "line 2: .* missing"),
        ("elevation,azimuth,range,velocity\n1,2,3,5,4", "more values"),
        ('elevation,azimuth,range,velocity\n1,2,"3,000",4', "thousands or decimals"),
    ],
)
def test_bad_csv_files(scored, text, complaint):
    with pytest.raises(InputError, match=complaint):
        scored(text)


def test_an_estimate_at_an_alias_counts_as_right_but_a_mirror_image_does_not(line):
    wide = Radar([0, 1.88, 3.76], 1, 1)
    alias = wide.to_targets(wide.to_phases([[50, 70, 0, 0]]))
    assert alias[0, 1] < 0
    assert score(wide, [50, 70, 0, 0], alias)["mse_azimuth"] == pytest.approx(0, abs=1e-9)
    assert score(line(8), [60, 90, 0, 0], [60, -90, 0, 0])["mse_bearing"] == pytest.approx(120**2)


@pytest.mark.parametrize("seed", range(20))
def test_resolution_follows_its_definition(c_cube, seed):
    rng = np.random.default_rng(seed)
    true = rng.normal([0.5, 0.5, 9, 0], 0.3, (3, 4))
    found = true + rng.normal(0, 0.13, (3, 4))
    reach = [min(0.5, *(np.linalg.norm(a - b) / 2 for b in true if any(a != b))) for a in true]
    expected = any(
        np.all(np.linalg.norm(true - found[list(order)], axis=1) < reach)
        for order in itertools.permutations(range(3))
    )
    rows = (c_cube.to_targets(cells * c_cube.rayleigh_cells) for cells in (true, found))
    assert score(c_cube, *rows)["resolution"] == expected


def test_a_trial_column_and_rows_that_were_not_found(scored):
    rows = "1,10,5,1003,100\n1,45,45,3000,250\n2,10,5,1000,100\n2,NaN,NaN,NaN,NaN"
    result = scored(f"Trial,elevation,azimuth,range,velocity\n{rows}")
    assert [result[key] for key in ("trials", "hit_rate", "false", "resolution")] == [
        2,
        0.75,
        0,
        0.5,
    ]
    assert result["rmse_range"] == pytest.approx(3**0.5)


def test_a_trial_is_a_whole_number_however_it_is_written(scored):
    text = "trial,elevation,azimuth,range,velocity\n1,10,5,1000,100\n{},45,45,3000,250"
    assert scored(text.format("1.0"))["trials"] == 1
    for cell in ("about 1", "NaN", "1.5", ""):
        with pytest.raises(InputError, match="line 3 names no trial"):
            scored(text.format(cell))


@pytest.mark.parametrize(
    "text",
    [
        "Bearing (deg)\n-31\n",
        "id,u_x\n1,-0.515038\n",
        "-31,90,NaN,NaN\n",
        "trial;bearing\n1;-31,0\n",
    ],
)
def test_a_line_is_scored_by_its_bearing(tmp_path, line, text):
    scene = Scene({"bearing": -30})
    save_observation(tmp_path / "truth.npz", simulate(line(4), scene, 0, 1), scene)
    (tmp_path / "found.csv").write_text(text)
    totals, _ = score_file(tmp_path / "found.csv", tmp_path / "truth.npz", bearing=0.5)
    assert totals["rmse_bearing"] == pytest.approx(1, abs=1e-4)
    assert totals["hit_rate"] == pytest.approx(0, abs=1e-4)
