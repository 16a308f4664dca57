import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import tomli_w

from copulse.comparisons import Study, run_study
from copulse.comparisons.execution import memory, pool
from copulse.estimators.plugins.imports import Imports, Sources
from copulse.models import InputError

POOLED = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
import pool_helper
from copulse.estimators import CCing

def doubled(value):
    return 2 * pool_helper.same(value)

class Pooled(CCing):
    def find_phases(self, tensor, n_targets):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            assert pool.submit(pool_helper.same, 2).result() == pool.submit(doubled, 1).result()
        return super().find_phases(tensor, n_targets)
"""


@pytest.fixture
def fresh_workers():
    pool.stop_idle()
    yield
    pool.stop_idle()


@pytest.mark.workers
def test_an_estimators_own_spawned_pool_finds_its_functions(small_study, here):
    (here / "pooled.py").write_text(POOLED)
    (here / "pool_helper.py").write_text("def same(value): return value")
    study = Study(**small_study | {"estimators": ["pooled.py:Pooled"], "trials": 1})
    (here / "pool_helper.py").unlink()  # as on a cluster
    assert run_study(study, jobs=1).trials["message"].tolist() == [""]


@pytest.mark.workers
def test_start_up_may_print_or_fail(small_study, here, monkeypatch, fresh_workers):
    monkeypatch.setattr(sys, "path", [*sys.path, here])  # a Path, which Python ignores
    monkeypatch.setenv("PYTHONPATH", str(here))
    (here / "sitecustomize.py").write_text("print('Welcome', end='', flush=True); print('again')")
    assert run_study(Study(**small_study), jobs=1).summary["hit_rate"].item() == 1
    pool.stop_idle()
    (here / "sitecustomize.py").write_text("import sys; sys.modules['pandas'] = None")
    with pytest.raises(InputError, match=r"could not start .*import of pandas halted"):
        run_study(Study(**small_study), jobs=1)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_hang_in_compiled_code_ends_with_its_parent(small_study, user_file, here):
    hang = user_file("open('pid', 'w').write(str(os.getpid())); sum(range(10**13))")
    (here / "study.toml").write_text(
        tomli_w.dumps(small_study | {"estimators": [hang], "trials": 1})
    )
    with subprocess.Popen([sys.executable, "-m", "copulse.cli", "compare", "study.toml"]) as run:
        while not Path("pid").exists() or not Path("pid").read_text():
            assert run.poll() is None
            time.sleep(0.05)
        hung = psutil.Process(int(Path("pid").read_text()))
        run.send_signal(signal.SIGKILL)
    try:
        with suppress(psutil.NoSuchProcess):
            deadline = time.monotonic() + 30
            while hung.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)
    finally:
        with suppress(psutil.NoSuchProcess):
            hung.kill()


def test_a_windows_clients_files_load_here():
    main = "from lib import windows_helper\nfrom copulse.estimators import CCing\n"
    main += "class Mine(CCing): x = windows_helper.X"
    paths = {"lib.windows_helper": r"C:\Users\me\lib\windows_helper.py", "m": r"C:\Users\me\m.py"}
    sources = Sources(paths, dict(zip(paths.values(), ["X = 4", main], strict=True)))
    assert Imports(r"C:\Users\me", sources).load("m", "Mine").x == 4


@pytest.mark.parametrize(
    ("own", "file"),
    [("0::/jobs/one", "jobs/memory.max"), ("4:memory:/gone", "memory/memory.limit_in_bytes")],
)
def test_a_containers_memory_limit_counts(small_study, here, monkeypatch, own, file):
    (here / "own").write_text(f"3:cpu:/other\n{own}\n")
    (here / file).parent.mkdir()
    (here / file).write_text(f"{2**27}\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", here / "own")
    monkeypatch.setattr(memory, "_GROUPS", here)
    with pytest.raises(InputError, match="this container or job has 128 MiB"):
        run_study(Study(**small_study))
