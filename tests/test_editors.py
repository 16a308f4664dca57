import subprocess
import sys


def test_a_type_checker_resolves_the_example_with_no_path_set(cli, here):
    cli("init")
    with (here / "my_estimator.py").open("a") as file:
        file.write("reveal_type(Observation.echoes_per_target)\n")
    command = [sys.executable, "-m", "mypy", "--cache-dir", here / "cache", "my_estimator.py"]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
    assert "copulse.models.observation.Observation" in checked.stdout
