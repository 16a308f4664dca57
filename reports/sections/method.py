"""How a study was measured, and how to repeat it."""

import shlex
from pathlib import Path

import pandas as pd
import tomli_w

from ...comparisons import Results
from ...comparisons.analysis.scoring import TOLERATED
from ...comparisons.data.recorded.stored import FILE_NUMBER
from ...comparisons.storage.folders import RESOLVED_STUDY
from ...models import Radar
from ...models.conventions import AMPLITUDES
from ...models.coordinates import UNITS
from ..drawing.page import Section
from .measures import bound_sentence, snr_sentence


def hardware_facts(rows: pd.DataFrame) -> dict[str, str]:
    machines = rows[["cpu", "threads"]].dropna().drop_duplicates().itertuples(index=False)
    return {
        "Hardware": "; ".join(
            f"{cpu}, {threads:g} BLAS thread per fit" for cpu, threads in machines
        ),
        "Versions": "; ".join(rows["versions"].dropna().unique()),
    }


def model_of(radar: Radar) -> str:
    """Which of the two models a radar is. Its data cannot tell, so every report does."""
    if radar.transmitters is None:
        return "no transmit array, so the offsets' phase depends on range alone"
    if not radar.observed[2]:
        return "plain MIMO: a transmit array at one frequency, which measures no range"
    return (
        "FDA-MIMO: each offset leaves from its own transmitter, so its phase depends on direction"
    )


def _models(results: Results) -> str:
    radars: dict[str, dict[str, None]] = {}
    for radar in results.geometries:
        radars.setdefault(model_of(radar), {})[radar.name] = None
    return " ".join(f"{', '.join(names)}: {model}." for model, names in radars.items())


def setting_facts(results: Results) -> dict[str, str]:
    studies = results.sources.values() or [results.study]
    has_bearing = results.summary["rcrb_bearing"].notna().any()
    limits = [
        f"{name} {limit:g} {UNITS[name]}".replace(" °", "°")
        for name, limit in zip(TOLERATED, results.hit_tolerances, strict=True)
        if (name in results.judged if results.is_recorded else name != "bearing" or has_bearing)
    ]
    count = "detected" if results.study["detect_targets"] else "given"
    facts = {
        "Hit tolerances": ", ".join(limits),
        "Trials": _trials(results),
        "Seed": ", ".join(str(study["seed"]) for study in studies),
        "Target count": f"{count}, with the noise power",
        "Model": _models(results),
    }
    if results.is_recorded or results.simulator:
        facts["Target count"] = f"{count}; the noise power is estimated unless the source gives it"
    if results.is_recorded:
        facts["Bound"] = "None, as the true model of a recording is not known."
    else:
        amplitudes = "; ".join(dict.fromkeys(AMPLITUDES[study["amplitudes"]] for study in studies))
        facts["SNR"] = snr_sentence(results)
        facts |= (
            {"Simulator": results.simulator} if results.simulator else {"Amplitudes": amplitudes}
        )
        facts["Bound"] = (
            f"{bound_sentence(results, results.bounds)} Bounds are those of the ideal radar."
        )
    return facts | _cost_facts(results.summary) | hardware_facts(results.trials)


def _trials(results: Results) -> str:
    if results.is_recorded:
        trials, files = (results.trials[name].nunique() for name in ("trial", FILE_NUMBER))
        return f"{trials} in all, from {files} different files"
    studies = results.sources.values() or [results.study]
    return f"{', '.join(str(study['trials']) for study in studies)} at each point"


def _cost_facts(summary: pd.DataFrame) -> dict[str, str]:
    """What a reader must know to compare the times."""
    facts = {}
    languages = summary["language"]
    foreign = summary[languages.notna() & (languages != "Python")].drop_duplicates("estimator")
    if len(foreign):
        listed = "; ".join(
            f"{row.estimator}: MATLAB code in {row.language}" for row in foreign.itertuples()
        )
        facts["Languages"] = f"{listed}, timed inside the interpreter. The others are Python."
    costs = summary[summary["prepare_seconds"] > 0].groupby(["estimator", "radar"], sort=False)
    if len(costs):
        listed = "; ".join(
            f"{e} on {r}: {seconds:.3g} s"
            for (e, r), seconds in costs["prepare_seconds"].max().items()
        )
        facts["Preparation"] = (
            f"{listed}. It ran once for each radar, and is not in the time of a fit."
        )
    return facts


def _command(results: Results) -> str:
    if not results.fits_in_a_file:
        return "# The study holds live Python objects: run the script or notebook again."
    study = (results.folder / RESOLVED_STUDY).as_posix() if results.folder else "study.toml"
    return f"copulse compare {shlex.quote(study)} --out rerun"


def method_section(results: Results) -> Section:
    listings = [
        (f"The resolved study of {Path(folder).as_posix()}", tomli_w.dumps(study))
        for folder, study in results.sources.items()
    ] or [
        ("The command that reproduces it", _command(results)),
        ("The resolved study", tomli_w.dumps(results.study)),
    ]
    return Section("How this was measured", facts=setting_facts(results), listings=listings)
