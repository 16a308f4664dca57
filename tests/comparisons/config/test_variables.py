"""A variable under `vary` becomes a column of the results, so its name must be free."""

import pytest

from copulse.comparisons import Study, run_study
from copulse.models import CopulseWarning, InputError
from copulse.reports import figures


def varying(ula_study, name, **keys):
    scene = {"targets": {"bearing": [name, 50]}, "vary": {name: [10, 30]}}
    return Study(**ula_study | scene | keys, estimators=["music", "esprit"])


def test_no_column_of_the_results_can_name_a_variable(ula_study):
    bounds = ["stochastic", "deterministic"]
    results = run_study(varying(ula_study, "angle", powers=[1, 0.5], bound=bounds))
    columns = {*results.summary, *results.trials} - {"angle"}
    assert {"run", "variant"} <= columns
    for name in columns:
        with pytest.raises(InputError, match="vary"):
            varying(ula_study, name)


@pytest.mark.parametrize("name", ["error", "n_sensors", "gap", "index"])
def test_another_name_keeps_its_values_and_its_figures(ula_study, name):
    results = run_study(varying(ula_study, name))
    assert results.summary[name].tolist() == [10, 30, 10, 30]
    (panel,) = figures(results, {"figures": ["rmse_bearing"]})["rmse_bearing"].axes
    assert list(panel.lines[0].get_xdata()) == [10, 30]


@pytest.mark.parametrize("has_a_variable", [False, True])
def test_a_radar_warns_once_for_each_value_of_the_variables(has_a_variable):
    in_metres = {"sensors": [0, 0.015, 0.03, 0.045], "arms": 1, "offsets": 1, "pulses": 1}
    keys = {"targets": {"bearing": [10]}}
    if has_a_variable:
        keys = {"targets": {"bearing": ["angle"]}, "vary": {"angle": [10, 30]}}
    with pytest.warns(CopulseWarning) as caught:
        Study(radars=[in_metres], estimators=["music"], **keys)
    assert [own.message.code for own in caught] == ["sensor-unit"] * (2 if has_a_variable else 1)
