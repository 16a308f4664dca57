"""The report of `copulse paper`: the verdicts first, then their evidence and each experiment."""

import shlex
from pathlib import Path

import pandas as pd

from ..comparisons.audit.claims import VERDICTS
from ..comparisons.audit.evidence import Experiments
from ..comparisons.audit.experiments import audit, averaged_as_published
from ..models.system.writing import write_text
from .drawing.page import write_page
from .drawing.section import Section
from .drawing.tables import Table, to_csv
from .sections.audit_charts import SECTIONS
from .sections.method import setting_facts
from .sections.numbers import save_summary
from .sections.problems import failure_listings, problem_section, problems

_SETTINGS = (
    "As published is the paper's Algorithm 1 on its own coarray: one pair of channels for each "
    "lag, and on a uniform axis only the physical positions. Like for like averages all pairs, "
    "gives every radar its whole contiguous coarray, and uses CCing's default basis, which reads "
    "the angles from the singular vectors after pairing. Brackets are 95% confidence intervals."
)
_ASSUMPTIONS = {
    "The source": "We had the paper's text, without its figures or code.",
    "Picked pairs": "For each lag, the pair nearest the origin.",
    "Scenes": "The paper's own where it lists them, and otherwise uniform in its stated region. "
    "Its comparison of estimators lists two of three targets; the third is from its other scene.",
    "Recovery": "Every target within half a Rayleigh cell of its own estimate. What the paper "
    "shows on one scene holds if it does in most scenes, and what it proves if it does in all. "
    "The blind guess answers each scene with another drawn by the same rule.",
    "Hits": "The tolerances below, with one-to-one matching.",
    "RMSE ratios": "The paper's mean of per-trial roots, as a geometric mean over the parameters "
    "and sweep points.",
    "Unequal powers": "Equal decibel steps, with mean 1.",
    "Coupling": "Between the arms it follows the law along them, at Euclidean distances.",
    "Baselines": "Our joint ESPRIT and SR-PARAFAC are adaptations of methods that it only cites.",
}
_OUTDATED = (
    "This folder's “as published” rows averaged all pairs at each lag, which the paper does not, "
    "so they decide no claim. Run `copulse paper` into it again."
)


def _headed(claims: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return claims[list(columns)].rename(columns=lambda name: name.replace("_", " ").capitalize())


def _verdicts(experiments: Experiments, claims: pd.DataFrame) -> Section:
    ordered = claims.sort_values(
        "verdict", key=lambda names: names.map(list(VERDICTS).index), kind="stable"
    )
    caption = "Lv, Mishra and Chen, “Co-Pulsing FDA Radar”, against our measurements."
    return Section(
        "The verdicts",
        ["The claims are our choice and of unequal weight, so the verdicts are not counted."],
        cautions=[_OUTDATED] if averaged_as_published(experiments) else [],
        tables=[Table("verdicts", caption, _headed(ordered, "verdict", "claim", "paper"))],
    )


def _evidence(experiments: Experiments, claims: pd.DataFrame) -> Section:
    shown = _headed(claims, "claim", "verdict", "paper", "as_published", "like_for_like", "remark")
    meanings = {
        name.capitalize(): text for name, text in VERDICTS.items() if name in set(claims["verdict"])
    }
    return Section(
        "The evidence",
        [_SETTINGS],
        [Table("claims", "Each claim in both settings.", shown)],
        facts=meanings,
    )


def _problems(experiments: Experiments) -> Section:
    found = pd.concat([problems(results) for results in experiments.values()])
    merged = found.groupby(["kind", "radar", "estimator"]).agg({"fits": "sum", "text": "first"})
    listings = [item for results in experiments.values() for item in failure_listings(results)]
    section = problem_section(merged.reset_index(), listings)
    section.cautions = list(
        dict.fromkeys(note for results in experiments.values() for note in results.notes)
    )
    return section


def _method(experiments: Experiments, folder: Path) -> Section:
    study = experiments["snr"].study
    commands = (
        f"copulse paper --out rerun --trials {study['trials']} --seed {study['seed']}\n"
        f"copulse report {shlex.quote((folder / 'snr').as_posix())}  # one experiment's own report"
    )
    facts = _ASSUMPTIONS | setting_facts(experiments["snr"])
    return Section(
        "What we assumed, and how this was measured",
        facts=facts,
        listings=[("The commands", commands)],
    )


def write_paper_report(experiments: Experiments, folder: str | Path) -> pd.DataFrame:
    """Write report.html and claims.csv, and each experiment's summary.csv; return the claims."""
    folder, claims = Path(folder), audit(experiments)
    for name, results in experiments.items():
        (folder / name).mkdir(parents=True, exist_ok=True)
        save_summary(results, folder / name)
    write_text(folder / "claims.csv", to_csv(claims))
    sections = [
        _verdicts(experiments, claims),
        _evidence(experiments, claims),
        *(section(experiments) for section in SECTIONS),
        _problems(experiments),
        _method(experiments, folder),
    ]
    write_page(folder, "Co-Pulsing FDA Radar, reproduced", sections)
    return claims
