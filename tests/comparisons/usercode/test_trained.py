import functools
import importlib
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from copulse.comparisons import Study, load_results, profile_estimators, run_study
from copulse.comparisons.usercode.hashing import hash_object
from copulse.comparisons.usercode.seeding import seed_globals
from copulse.estimators import Estimator
from copulse.models import InputError, Radar

PREPARING = """
import time
import numpy as np
from copulse.estimators import Estimator

class Mine(Estimator):
    def data_files(self):
        return ["shift.txt"]

    def prepare(self, radar):
        open("calls", "a").write(".")
        time.sleep(0.7)
        self.shift_ = float(open("shift.txt").read()) / (radar.arms - 1)

    def estimate(self, observation, n_targets):
        return [[30, 20, 1000 + self.shift_, 100]]
"""

TORCH = """
import random
import numpy as np

_generator = random.Random()
manual_seed, rand = _generator.seed, _generator.random

class Tensor:
    is_quantized = False
    detach = cpu = to_dense = double = lambda self: self

    def __init__(self, numbers):
        self.numbers, self.address = numbers, id(self)

    def is_floating_point(self):
        return True

    def numpy(self, force):
        return np.array(self.numbers, float)
"""


@pytest.mark.workers
def test_prepare_runs_once_outside_the_time_and_its_limit(small_study, fits_made, here):
    (here / "mine.py").write_text(PREPARING)
    (here / "shift.txt").write_text("3")
    radars = [*small_study["radars"], {"sensors": 2, "offsets": 2, "pulses": 2, "arms": 1}]
    keys = small_study | {"estimators": ["mine.py:Mine"], "radars": radars, "time_limit": 0.5}
    summary = run_study(Study(**keys | {"snr_db": [0, 10]}), "out", jobs=2).summary
    assert (here / "calls").read_text() == ".."
    assert summary["rmse_range"][:2].tolist() == [3, 3]
    assert summary["prepare_seconds"][0] >= 0.7
    assert summary["failures"].tolist() == [0, 0, 4, 4]
    assert "ZeroDivisionError" in summary["note"][2]

    keys |= {"radars": radars[:1]}
    assert [fits_made(keys, "again"), fits_made(keys, "again")] == [4, 0]
    (here / "shift.txt").write_text("5")
    assert fits_made(keys, "again") == 4
    assert load_results("again").summary["rmse_range"][0] == 5
    assert (here / "calls").read_text() == "....."  # one was to check the stored fits
    timings = profile_estimators(
        ["mine.py:Mine"], "snapshots", [1, 2], targets=1, repeats=1
    ).timings
    assert (here / "calls").read_text() == "......"
    assert timings["prepare_seconds"].ge(0.7).all()


def trained(shift):
    class Trained(Estimator):
        def __init__(self, n_targets=None, model=None):
            self.n_targets, self.model = n_targets, model

        def estimate(self, observation, n_targets):
            return [[30, 20, 1000 + self.weights_.sum(), 100]]

    estimator = Trained()
    estimator.weights_ = np.full(2000, shift / 2000)
    return estimator


@pytest.mark.workers
def test_trained_state_is_kept_and_its_resolved_study_says_that_it_cannot_run(
    small_study, fits_made, here
):
    assert [fits_made(small_study | {"estimators": [trained(shift)]}) for shift in (4, 4, 6)] == [
        4,
        0,
        4,
    ]
    assert load_results("out").summary["rmse_range"][0] == pytest.approx(6)
    with pytest.raises(InputError, match="Trained cannot run from this file"):
        Study.load("out/resolved_study.toml")


def test_state_that_cannot_travel_is_refused_with_the_way(small_study):
    estimator = trained(1)
    estimator.lock_ = threading.Lock()
    with pytest.raises(InputError, match="Save the model to a file"):
        Study(**small_study | {"estimators": [estimator]})


def test_where_a_class_stands_in_a_notebook_is_not_in_its_key():
    def annotated(line):
        def annotate(_):  # as Python 3.14 makes it
            return line

        return type(
            "Mine",
            (Estimator,),
            {"__annotate_func__": annotate, "__firstlineno__": line, "__module__": __name__},
        )

    assert hash_object(annotated(1), __name__) == hash_object(annotated(9), __name__)


@pytest.mark.parametrize("changes_state", [False, True])
@pytest.mark.workers
def test_a_compiled_function_is_kept_or_else_a_warning_says_why_not(ula_study, changes_state):
    class Compiled:
        """Like a JAX function, it compiles at its first call, and a pickle does not keep that."""

        is_compiled = False

        def __reduce__(self):
            return type(self), ()

        def __call__(self):
            was_compiled = self.is_compiled
            self.is_compiled = True
            return was_compiled

    class Mine(Estimator):
        def prepare(self, radar):
            self.compiled_ = Compiled()
            self.calls_ = []

        def estimate(self, observation, n_targets):
            self.calls_ += [1] * changes_state
            return {"bearing": 0 if self.compiled_() else 50}

    trials = run_study(Study(**ula_study, estimators=[Mine]), jobs=1).trials
    assert trials["mse_bearing"].tolist() == pytest.approx([2500 * changes_state] * 4)
    assert trials["warning"].str.contains("unpacked again").tolist() == [changes_state] * 4


def test_an_object_that_a_fit_changes_is_new_for_the_next(ula_study):
    class Mine(Estimator):
        def prepare(self, radar):
            self.used_ = np.zeros(1)
            self.tables_ = types.SimpleNamespace(used=self.used_)

        def estimate(self, observation, n_targets):
            self.used_ += 1
            return {"bearing": self.tables_.used}

    trials = run_study(Study(**ula_study, estimators=[Mine]), jobs=1).trials
    assert trials["mse_bearing"].tolist() == pytest.approx([1] * 4)


def test_nor_does_a_profile_fit_an_object_that_a_fit_has_changed(line):
    class Mine(Estimator):
        def prepare(self, radar):
            self.unused_ = [0.0]

        def estimate(self, observation, n_targets):
            return {"bearing": self.unused_.pop()}

    profile = profile_estimators([Mine], "targets", [1], radar=line(4), repeats=1)
    assert profile.timings["peak_bytes"].item() > 0


def test_a_sweep_over_a_prepared_instance_prepares_again(ula_study):
    class Mine(Estimator):
        def __init__(self, n_targets=None, step=1):
            self.n_targets = n_targets
            self.step = step

        def prepare(self, radar):
            self.step_ = self.step

        def estimate(self, observation, n_targets):
            return {"bearing": self.step_}

    estimator = Mine()
    estimator.prepare(Radar.load(ula_study["radars"][0]))
    study = Study(**ula_study, estimators=[{"name": estimator, "step": [2, 3]}])
    assert run_study(study, jobs=1).summary["rmse_bearing"].tolist() == pytest.approx([2, 3])


def test_a_fit_on_several_threads_is_named(codes, ula_study):
    def threaded(observation, n_targets, threads=0):
        def work():
            start = time.thread_time()
            while time.thread_time() - start < 0.01:
                pass

        with ThreadPoolExecutor(1) as pool:
            pool.submit(work).result() if threads else work()
        return {"bearing": 0}

    entries = [{"name": threaded, "threads": [0, 1]}, "esprit"]
    notes = run_study(Study(**ula_study, estimators=entries), jobs=1).notes
    assert codes(notes)["several-threads"].startswith("threaded (threads=1) computed")


@pytest.mark.parametrize(
    "values",
    [
        [f"checkpoints/subspacenet/epoch{number}.pt" for number in (10, 50)],
        [f"checkpoints/of/the/network/{name}/weights/at/the/best/epoch.pt" for name in "ab"],
        [np.arange(5000) * (np.arange(5000) != place) for place in (2000, 2001)],
    ],
)
def test_long_values_get_distinct_labels(ula_study, values):
    entry = {"name": lambda observation, n_targets, weights: 0, "weights": values}
    labels = {entrant.label for entrant in Study(**ula_study, estimators=[entry]).entrants}
    assert len(labels) == 2
    assert max(map(len, labels)) < 50


class Node:
    def __init__(self, value):
        self.value = value


@pytest.mark.parametrize(("count", "kind"), [(30, list), (30, set), (150, list)])
def test_objects_that_all_point_to_each_other_are_read_once(count, kind):
    def hashed(last):
        nodes = [Node(value) for value in [*range(count), last]]
        for node in nodes:
            node.others = kind(nodes)
        return hash_object(nodes[0], __name__)

    assert hashed(-1) == hashed(-1) != hashed(-2)


def test_a_class_with_any_kind_of_method_is_known_by_its_code():
    def model(gain):
        class Model:
            build = classmethod(lambda cls: gain)
            scale = functools.cached_property(lambda self: 2)

        return Model()

    first, same, other = model(1), model(1), model(2)
    assert (
        hash_object(first, __name__) == hash_object(same, __name__) != hash_object(other, __name__)
    )


@pytest.mark.workers
def test_an_edit_to_the_file_of_a_models_class_is_noticed(small_study, here, monkeypatch):
    class Wrapper(Estimator):
        def __init__(self, n_targets=None, model=None):
            self.n_targets, self.model = n_targets, model

        def estimate(self, observation, n_targets):
            return [[30, 20, 1000 + self.model.forward(), 100]]

    monkeypatch.syspath_prepend(here)
    for shift in (1, 50):
        (here / "arch.py").write_text(f"class Net:\n    def forward(self): return {shift}")
        model = importlib.import_module("arch").Net()
        study = Study(**small_study | {"estimators": [{"name": Wrapper, "model": model}]})
        assert run_study(study, "out", jobs=1).summary["rmse_range"][0] == shift
    del sys.modules["arch"]


def test_the_order_of_layers_counts_and_sharing_an_object_does_not():
    first, second = Node(1), Node(2)
    forward, backward = (Node({"a": first, "b": second}), Node({"b": second, "a": first}))
    assert hash_object(forward, __name__) != hash_object(backward, __name__)
    assert hash_object([first, first], __name__) == hash_object([first, Node(1)], __name__)


@pytest.fixture
def torch(here, monkeypatch):
    """A stand-in with PyTorch's two habits, which is not imported yet."""
    (here / "torch.py").write_text(TORCH)
    monkeypatch.syspath_prepend(here)
    monkeypatch.delitem(sys.modules, "torch", raising=False)
    yield lambda: importlib.import_module("torch")
    sys.modules.pop("torch", None)


def test_a_framework_is_seeded_whether_it_is_imported_before_or_after(torch):
    seed_globals(5)
    assert "torch" not in sys.modules
    first = torch().rand()
    seed_globals(5)
    assert torch().rand() == first
    seed_globals(6)
    assert torch().rand() != first


def test_a_tensor_is_known_by_its_numbers_and_not_by_its_address(torch):
    models = [types.SimpleNamespace(weights=torch().Tensor([1, last])) for last in (2, 2, 3)]
    first, same, other = (hash_object(model, __name__) for model in models)
    assert first == same != other
