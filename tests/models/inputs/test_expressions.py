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
    ],
)
def test_ranges_as_matlab_reads_them(text, values):
    assert expand_range(text) == values


@pytest.mark.parametrize("text", ["0:0:1", "5:1", "1:2:3:4", "a:b", "0:1e-9:1", "0:inf", "nan:1"])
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
