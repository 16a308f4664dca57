import numpy as np
import pytest

from copulse.models import InputError
from copulse.models.inputs.expressions import evaluate, expand_range, substitute


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-10:5:6", [-10, -5, 0, 5]),
        ("1:3", [1, 2, 3]),
        ("[0 : 0.1 : 0.3]", [0, 0.1, 0.2, 0.3]),
        ("2:-1:1", [2, 1]),
        ("0:1/4:2^0", [0, 0.25, 0.5, 0.75, 1]),
        ("-1:1/3:0", [-1, -2 / 3, -1 / 3, 0]),
        ("linspace(-10, 20, 4)", [-10, 0, 10, 20]),
        ("[LinSpace(1, −1/2, 2 + 2)]", [1, 0.5, 0, -0.5]),
        ("linspace(3, 3, 1)", [3]),
    ],
)
def test_ranges_as_matlab_reads_them(text, values):
    assert expand_range(text) == values


def test_both_forms_give_the_same_values_and_so_the_same_seeds():
    values = expand_range("-20:30/19:10")
    assert values == expand_range("linspace(-20, 10, 20)")
    assert values == pytest.approx(np.linspace(-20, 10, 20), abs=1e-14)
    assert values[-1] == 10
    assert expand_range(substitute("linspace(-w, w, w / 2)", {"w": 6})) == [-6, 0, 6]


@pytest.mark.parametrize(
    "text",
    [
        *("0:0:1", "5:1", "1:2:3:4", "a:b", "0:1e-9:1", "0:inf", "nan:1", "0:1/0:1", "0:1e999999"),
        *("linspace(0, 1)", "linspace(0, 1, 2.5)", "linspace(0, 1, 0)", "linspace(0, 1, 1e9)"),
    ],
)
def test_bad_ranges(text):
    with pytest.raises(InputError, match="start:step:stop"):
        expand_range(text)


def test_variables_are_worked_out_wherever_a_number_stands():
    table = {
        "a": "mirrored nested(n // 2, n - 2)",
        "b": [1, "10^(-n/2)"],
        "c": "coprime(count=n)",
        "d": "uniform(4)",
    }
    assert substitute(table, {"n": 6}) == {
        "a": "mirrored nested(3,4)",
        "b": [1, 0.001],
        "c": "coprime(count=6)",
        "d": "uniform(4)",
    }


@pytest.mark.parametrize("text", ["n.real", "open('x')", "9^9^9^9", "1 / (n - 6)", "m + n"])
def test_nothing_but_arithmetic_is_run(text):
    with pytest.raises(InputError):
        evaluate(text, {"n": 6})
