import runpy
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest


def test_a_type_checker_resolves_the_example_with_no_path_set(cli, here):
    cli("init")
    with (here / "my_estimator.py").open("a") as file:
        file.write("reveal_type(Observation.echoes_per_target)\n")
    command = [sys.executable, "-m", "mypy", "--cache-dir", here / "cache", "my_estimator.py"]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
    assert "copulse.models.observation.Observation" in checked.stdout


@pytest.fixture
def install(monkeypatch):
    """Runs the build hook on a clone. Hatchling is there only while pip builds."""
    interface = types.SimpleNamespace(BuildHookInterface=object)
    monkeypatch.setitem(sys.modules, "hatchling.builders.hooks.plugin.interface", interface)
    hook = runpy.run_path(Path(__file__).parents[1] / ".ci/editable_links.py")["EditableLinks"]()
    hook.build_config = types.SimpleNamespace(target_config={"only-include": ["models"]})

    def run(root):
        hook.root = str(root)
        hook.initialize("editable", {})

    return run


@pytest.mark.parametrize("keeps_links", [False, True])
def test_a_copied_clone_runs_its_own_code_once_installed(here, install, keeps_links):
    (here / "old/models").mkdir(parents=True)
    (here / "old/models/code.py").write_text("old")
    install(here / "old")
    shutil.copytree("old", "R&D", symlinks=keeps_links)
    (here / "R&D/models/code.py").write_text("new")
    install(here / "R&D")
    assert (here / "R&D/.editable/copulse/models/code.py").read_text() == "new"
    assert (here / "old/.editable/copulse/models/code.py").read_text() == "old"


def test_on_windows_no_path_goes_through_a_shell(here, install, monkeypatch):
    made = []
    api = types.SimpleNamespace(CreateJunction=lambda *paths: made.append(paths))
    with monkeypatch.context() as windows:
        windows.setitem(sys.modules, "_winapi", api)
        windows.setattr(sys, "platform", "win32")
        install(here / "R&D")
    assert made == [(f"{here}/R&D/models", f"{here}/R&D/.editable/copulse/models")]
