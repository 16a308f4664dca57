"""The paper's experiments, each a built-in study, run into one folder and audited."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from ...models import InputError
from ..plan.study import Study
from ..results import load_results
from ..runner import run_study
from ..running.trials import Progress
from ..storage.folders import claimed, write_manifest
from .counted_claims import counting_claims
from .simulated_claims import Experiments, accuracy_claims, detection_claims

EXPERIMENTS = ("detections", "shared", "hit-rate", "snr", "powers", "size", "baselines")


def run_paper(
    out: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], Progress] | None = None,
    **changes: int,
) -> Experiments:
    """Run every experiment, resuming like any study. `changes` may set `trials` and `seed`.

    `progress(title)` gives the progress callback of each experiment.
    """
    studies = {name: Study.load(f"paper-{name}", **changes) for name in EXPERIMENTS}
    with claimed(Path(out), "paper"):
        write_manifest(Path(out), "paper")
        return {
            name: run_study(
                study,
                Path(out) / name,
                jobs=jobs,
                scheduler=scheduler,
                progress=progress and progress(study.title),
            )
            for name, study in studies.items()
        }


def load_paper(folder: str | Path) -> Experiments:
    """The results of each experiment, from a folder that `run_paper` has finished."""
    folder = Path(folder)
    if not all((folder / name / "trials.parquet").exists() for name in EXPERIMENTS):
        raise InputError(f"{folder} is unfinished; run `copulse paper --out {folder}` again.")
    return {name: load_results(folder / name) for name in EXPERIMENTS}


def audit(experiments: Experiments) -> pd.DataFrame:
    """The columns claim, paper, measured and verdict. Brackets are 95% confidence intervals."""
    return pd.DataFrame(
        [*detection_claims(experiments), *accuracy_claims(experiments), *counting_claims()]
    )
