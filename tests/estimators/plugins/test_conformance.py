import sys

import pytest

from copulse.estimators import check_estimator, make_estimator
from copulse.estimators.plugins import registry
from copulse.estimators.plugins.registry import BUILT_IN, estimator_names
from copulse.models import InputError, Radar


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("radar", [None, Radar(4, 8, 4, 77e9, 24e6, 1e-4, arms=1)])
def test_ours_pass(name, radar):
    if name in ("root-music", "atomic-norm", "sbl", "spice", "iaa", "l1-svd"):  # on a plain line
        radar = Radar("coprime(2, 3)" if radar else 6, 1, 1, arms=1)
    assert {result.status for result in check_estimator(make_estimator(name), radar)} == {"passed"}


@pytest.mark.parametrize(
    ("fault", "check", "advice"),
    [
        ("found = found.T", "shapes", "return (1, 4)"),
        ("found[0, 2] = np.nan", "shapes", "NaN"),
        ("return", "shapes", "returned None"),
        ("found[:, :2] = np.radians(found[:, :2])", "units and signs", "degrees"),
        ("found[:, 3] *= -1", "units and signs", "velocity is -330"),
        ("found[:, 2] /= 1000", "units and signs", "metres"),
        ("found[found[:, 2] > 3750, 2] -= 7494.8", "wrapping and pairing", "[0, c/2Δf)"),
        ("found[:, 2] = found[::-1, 2]", "wrapping and pairing", "each row"),
        ("found += np.random.rand() / 100", "determinism", "random_state"),
        ("self.bias = 1e-3", "clone", "changed a parameter"),
        ("observation.samples[0] = 0", "input left unchanged", ".copy()"),
        ("observation.samples = observation.samples * 2", "input left unchanged", ".copy()"),
    ],
)
def test_each_fault_is_found_and_explained(user_file, fault, check, advice):
    results = {result.name: result for result in check_estimator(make_estimator(user_file(fault)))}
    assert results[check].status == "failed"
    assert advice in results[check].advice


@pytest.mark.parametrize(
    ("source", "reference", "complaint"),
    [
        ("def broken(:", "a.py:Mine", "line 1"),
        ("\nimport nowhere_to_be_found", "a.py:Mine", "line 2: .*nowhere_to_be_found"),
        ("class Mine: pass", "a.py:Mine", "subclass"),
        ("from copulse.estimators import CCing as Mine", "a.py:Mien", "Did you mean 'Mine'"),
        ("", "a.py", "name the class"),
        ("", "b.py:Mine", "does not exist"),
        ("", "ccnig", "Did you mean 'ccing'"),
    ],
)
def test_bad_references(here, source, reference, complaint):
    (here / "a.py").write_text(source)
    with pytest.raises(InputError, match=complaint):
        make_estimator(reference)


def test_entry_points(user_file, here, monkeypatch):
    user_file(file="plugged_in.py")
    (info := here / "plug-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plug\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[copulse.estimators]\nplug = plugged_in:Mine\nspice = plugged_in:Mine\n"
    )
    monkeypatch.setattr(registry, "_is_installed", registry._is_installed.__wrapped__)
    monkeypatch.syspath_prepend(here)
    assert "plug" in estimator_names()
    assert isinstance(make_estimator("Plug", bias=2), sys.modules["plugged_in"].Mine)
    # It may be older than the built-in method of that name.
    assert isinstance(make_estimator("spice"), sys.modules["plugged_in"].Mine)


@pytest.mark.parametrize(
    ("fault", "status"),
    [("pass", "passed"), ("found[:, 1] *= -1", "failed"), ("found[:, :2] = np.nan", "failed")],
)
def test_a_line_has_its_bearing_checked(user_file, fault, status):
    results = check_estimator(make_estimator(user_file(fault)), Radar(4, 4, 4, arms=1))
    assert results[1].status == status
    assert ("bearing is" in results[1].advice) == (status == "failed")
