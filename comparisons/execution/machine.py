"""What a number was measured on."""

import platform
import subprocess
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

_PACKAGES = ("copulse", "numpy", "scipy", "tensorly", "scikit-learn")


def _cpu_name() -> str:
    if (info := Path("/proc/cpuinfo")).is_file():
        lines = (line.partition(":") for line in info.read_text().split("\n\n")[0].splitlines())
        fields = {key.strip(): value.strip() for key, _, value in lines}
        # Virtual machines give many processors one name, so the model number tells them apart.
        if "model name" in fields:
            return f"{fields['model name']} (model {fields.get('model', '?')})"
        return f"{platform.machine()} (part {fields.get('CPU part', '?')})"
    if platform.system() == "Darwin":
        command = ["sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    return platform.processor() or platform.machine()


@cache
def environment() -> dict[str, Any]:
    """The CPU, the BLAS threads and the package versions of this process."""
    versions = [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in _PACKAGES)]
    return {
        "cpu": _cpu_name(),
        "threads": max((pool["num_threads"] for pool in threadpool_info()), default=1),
        "versions": ", ".join(versions),
    }
