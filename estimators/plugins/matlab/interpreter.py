"""One MATLAB or Octave process, kept alive, which `copulse_serve.m` turns into a server.

oct2py drives only Octave, and MATLAB's engine only MATLAB. Files in a private folder are one path
that both programs run.
"""

import atexit
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from scipy.io import loadmat, savemat

from ....models import InputError
from ....models.system.processes import Child, scratch_folder
from ..faults import ForeignError
from .files import MatlabFiles

CHOICE = "COPULSE_MATLAB"
SERVER = Path(__file__).with_name("copulse_serve.m")
_START_SECONDS = 300
_MOST_PRINTED = 4000


def find_program() -> str:
    chosen = os.environ.get(CHOICE)
    for name in [chosen] if chosen else ["matlab", "octave-cli", "octave"]:
        if program := shutil.which(name):
            return program
    if chosen:
        raise InputError(f"{CHOICE} names '{chosen}', which is no program; mend or unset it.")
    raise InputError(
        "a .m estimator needs MATLAB or GNU Octave; install Octave (Debian: apt install octave), "
        f"or set {CHOICE} to the program."
    )


class Interpreter:
    def __init__(self) -> None:
        program, self._number = find_program(), 0
        self.exchange = Path(tempfile.mkdtemp(dir=scratch_folder()))
        call = f"addpath({_quoted(SERVER.parent)}); copulse_serve({_quoted(self.exchange)})"
        options = ["-singleCompThread", "-batch"]
        if "octave" in Path(program).name.lower():
            options = ["--no-window-system", "--no-history", "--quiet", "--eval"]
        with (self.exchange / "printed").open("ab") as printed:
            streams = {"stdin": subprocess.DEVNULL, "stdout": printed, "stderr": printed}
            self.child = Child([program, *options, call], dict(os.environ), **streams)
        atexit.register(self.child.stop)
        self.loaded: dict[str, str] = {}  # the fingerprint of each function that has run
        self._folders: dict[str, str] = {}  # where each name was last found
        try:
            self.language = str(self._reply(time.monotonic() + _START_SECONDS)["language"].item())
        except ForeignError as error:
            raise InputError(f"{program} could not start. {error}") from None

    def is_mistaken(self, files: MatlabFiles) -> bool:
        """Whether it remembers, from another folder, a function whose name this code uses."""
        words = set(re.findall(r"\w+", files.code))
        mistaken = any(self._folders.get(word, files.folder) != files.folder for word in words)
        if mistaken:
            self._folders.clear()
        self._folders |= {Path(name).stem: files.folder for name, _ in files.files}
        return mistaken

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        self._number += 1
        savemat(self.exchange / "request.mat", request, long_field_names=True)
        (asked := self.exchange / f"asked{self._number}").touch()
        reply = self._reply()
        asked.unlink()
        return reply

    def _reply(self, deadline: float = float("inf")) -> dict[str, Any]:
        replied, start = self.exchange / f"replied{self._number}", time.monotonic()
        try:
            while not replied.exists():
                if not self.child.alive or time.monotonic() > deadline:
                    last = self._printed().strip().rpartition("\n")[2][-300:]
                    code = self.child.process.returncode
                    raise ForeignError(
                        f"The interpreter ended with exit code {code}. {last}".strip()
                    )
                time.sleep(min(2e-4 + (time.monotonic() - start) / 100, 0.05))
        except BaseException:
            self.child.stop()  # it may still be busy, and would answer the wrong request
            raise
        with suppress(OSError):  # on Windows the interpreter may still have it open
            replied.unlink()
        print(self._printed(), end="", file=sys.stderr)
        return loadmat(self.exchange / "reply.mat")

    def _printed(self) -> str:
        """The end of what it has printed since the last call."""
        with (self.exchange / "printed").open("rb+") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _MOST_PRINTED, 0))
            text = file.read().decode(errors="replace").lstrip("\0")
            file.truncate(0)
        return text


def _quoted(path: Path) -> str:
    return "'" + str(path).replace("'", "''") + "'"


_running: list[Interpreter] = []


def interpreter_for(function: str, fingerprint: str) -> Interpreter:
    """This process's interpreter; a new one if it has died, or has run an older `function`."""
    for old in _running:
        if old.child.alive and old.loaded.setdefault(function, fingerprint) == fingerprint:
            return old
        old.child.stop()
    _running[:] = [Interpreter()]
    _running[0].loaded[function] = fingerprint
    return _running[0]
