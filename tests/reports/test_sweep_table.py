import numpy as np
import pytest

from copulse.comparisons import Study, run_study
from copulse.reports.drawing.sweep_table import number_text
from copulse.reports.sections.study_charts import table_sections
from copulse.reports.sections.view import View


def table_of(results, **style):
    (section,) = table_sections(View(results, style))
    return section.sweep_tables[0]


def bold(block):
    return {name: [entry.is_best for entry in entries] for name, entries in block.rows}


def test_it_has_the_summarys_numbers_under_the_styles_names(swept):
    table = table_of(swept, table=["rmse_bearing", "hit_rate"], names={"music": "Ours"})
    assert table.points == ["−5", "5", "15"]
    frame = table.frame().set_index(["Measure", "Setting", "Estimator"]).sort_index()
    rows = swept.summary.query("radar == 'MRA' and snapshots == 80 and estimator == 'music'")
    for column, measure, name in (
        ("rmse_bearing", "Bearing RMSE (°)", "Ours"),
        ("rcrb_bearing_deterministic", "Bearing RMSE (°)", "root CRB (deterministic)"),
        ("hit_rate", "Hit rate", "Ours"),
    ):
        found = frame.loc[measure, "MRA, 80 snapshots", name]
        assert found.tolist() == pytest.approx(rows[column].tolist())


@pytest.mark.parametrize(
    ("measure", "penalty"),
    [("rmse_bearing", np.positive), ("hit_rate", np.negative), ("bias_bearing", np.abs)],
)
def test_the_best_estimator_is_bold_and_a_bound_never_is(swept, measure, penalty):
    for block in table_of(swept, table=measure).blocks:
        shown = penalty(
            [[float(entry.text.replace("−", "-")) for entry in own] for _, own in block.rows[:3]]
        )
        marks = np.array(list(bold(block).values()))
        assert (marks[:3] == (shown == shown.min(axis=0))).all()
        assert not marks[3:].any()


def range_error(trial):
    return float(np.abs(trial.estimates["range"] - trial.truth["range"]).max())


def test_a_users_score_is_bold_only_once_its_better_end_is_known(small_study, user_file):
    estimators = [{"name": user_file(), "bias": [0, 50]}]
    results = run_study(Study(**small_study | {"estimators": estimators}, scores=[range_error]))
    values = results.summary["range_error"]
    for best, expected in (
        ({}, [False, False]),
        ({"range_error": "lowest"}, list(values == values.min())),
        ({"range_error": "highest"}, list(values == values.max())),
    ):
        (block,) = table_of(results, table="range_error", best=best).blocks
        assert [marks[0] for marks in bold(block).values()] == expected


def fails_at_times(observation, n_targets):
    if observation.samples.real.ravel()[0] > 0:
        raise ArithmeticError
    return [[30, 20, 1000, 100]]


def test_a_value_without_all_targets_is_marked_and_cannot_win(small_study):
    keys = {"estimators": ["ccing", fails_at_times], "trials": 12}
    table = table_of(run_study(Study(**small_study | keys)), table="rmse_range")
    assert [entries[0].is_partial for _, entries in table.blocks[0].rows] == [False, True, False]
    (_, [complete]), (_, [partial]), _ = table.blocks[0].rows
    assert partial.value < complete.value
    assert (complete.is_best, partial.is_best) == (True, False)
    assert table.latex().count("dagger") == table.markdown().count("†") == 2


def test_numbers_have_three_digits():
    values = [0.1, 9.996, 99.96, 1234.5, -0.00123, 2.5e-5, 3e7, np.inf, np.nan]
    texts = ["0.100", "10.0", "100", "1234", "−0.00123", "2.50e−5", "3.00e7", "∞", "–"]
    assert [number_text(value, is_share=False) for value in values] == texts


def test_it_fits_a_column_with_any_names(small_study, here, fits_in_latex):
    results = run_study(Study(**small_study | {"snr_db": "-10:4:40", "trials": 2}))
    names = {"ccing": r"[50%] $\hat\theta_1$ & \$3", "paper": r"$\sqrt{\mathrm{CRB}}$ 界"}
    fits_in_latex(
        table_of(results, table=["rmse_range", "bias_range"], names=names, math=True), 252
    )
    assert r"$\hat\theta_1$ \& \$3" in (here / "table.tex").read_text(encoding="utf-8")
