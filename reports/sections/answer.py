"""The opening of a study's report: who is the most accurate, where, and who is the fastest."""

from collections.abc import Callable

import pandas as pd

from ...comparisons import Results
from ...comparisons.analysis.notes import all_targets
from ...comparisons.analysis.wording import at_points, in_words
from ...comparisons.ranking import BEST, WORSE, Ranking, fewest_trials
from ...estimators.listing import departures, estimator_title
from ...models.coordinates import is_ambiguous
from ..drawing.page import Section
from ..drawing.tables import show
from .measures import error_name
from .ranking_table import RESOLVED_SHARE, ranking_tables

_MOST_TIES = 2  # different ties in one sentence; past this, the table is easier to read


def answer_section(results: Results) -> Section:
    ranking = Ranking(results.summary, results.trials, results.swept_axes)
    opening = _Opening(results, ranking)
    studies = results.sources.values() or [results.study]
    names = {entry["name"] for study in studies for entry in study["estimators"]}
    return Section(
        "The answer",
        answers=[opening.on_radar(radar) for radar in results.radars] + opening.between_radars(),
        cautions=results.notes,
        paragraphs=departures(names, set(results.summary["variant"])),
        tables=ranking_tables(results, ranking, opening.accuracy, opening.speed),
    )


def _overall_winners(rows: pd.DataFrame, contender: str = "estimator") -> list[str]:
    """Those that are best or tied at every point, if they are also the lowest at half of them."""
    leaders = rows.loc[rows.index == rows["leader"], contender]
    counts = rows[rows["verdict"] != WORSE].groupby(contender, sort=False).size()
    winners = counts.index[counts == len(leaders)].tolist()
    return winners if leaders.isin(winners).mean() >= 0.5 else []


def _titles(labels: list[str]) -> str:
    return in_words(map(estimator_title, labels))


def _claim(names: str, count: int, quality: str) -> str:
    return f"{names} {'tie as' if count > 1 else 'is'} the {quality}"


def _tie(labels: list[str], leaders: pd.Series, wins: str) -> str:
    """If one curve is the lowest throughout a tie, the figure shows that, and so does the text."""
    if leaders.nunique() > 1:
        return f"{_titles(labels)} tie"
    others = [label for label in labels if label != leaders.iloc[0]]
    verb = "tie" if len(others) > 1 else "ties"
    return f"{estimator_title(leaders.iloc[0])} {wins}, but {_titles(others)} {verb} with it"


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


class _Opening:
    """Puts the comparisons of a `Ranking` into words. `rows` are always a part of one of them."""

    def __init__(self, results: Results, ranking: Ranking) -> None:
        self.results = results
        self.ranking = ranking
        self.accuracy = ranking.accuracy()
        self.speed = ranking.speed()
        has_parameters = len(results.judged) > 1 and not results.study["detect_targets"]
        self.by_parameter = ranking.by_parameter(results.judged) if has_parameters else {}
        self.too_few = "too few files" if results.is_recorded else "too few trials"

    def on_radar(self, radar: str) -> tuple[str, str]:
        """A bold lead, and the rest."""
        rows = self.accuracy[self.accuracy["radar"] == radar]
        if rows.empty:
            has_run = self.results.trials["radar"].eq(radar).any()
            why = "Every fit failed or was skipped." if has_run else "No fit has run yet."
            return f"{radar}: no estimates.", why
        if not rows["can_tell"].any():
            needed = fewest_trials(self.accuracy["leader"].nunique())
            lead = f"{radar}: {self.too_few} to tell which estimator is the most accurate."
            return lead, f"This study needs at least {needed} at each sweep point."
        sentences = [*self._most_accurate(rows), self._resolution(rows), self._fastest(radar)]
        return f"{radar}: {sentences[0]}", " ".join(filter(None, sentences[1:]))

    def _most_accurate(self, rows: pd.DataFrame) -> list[str]:
        """The overall winner and then the ranges; or the ranges first, if there is no winner."""
        labels = rows["estimator"].unique().tolist()
        if len(labels) == 1:
            return [f"{_titles(labels)} is the only estimator with results."]
        ranges = self._ranges(rows, f"has the lowest {error_name(self.results)}")
        disagreement = self._disagreement(rows)
        winners = _overall_winners(rows)
        if not winners:
            return [ranges, disagreement]

        claim = _claim(_titles(winners), len(winners), "most accurate")
        others = rows[~rows["estimator"].isin(winners)]
        if others["verdict"].ne(WORSE).any() or not rows["can_tell"].all():
            return [f"{claim} overall.", ranges, disagreement]
        if disagreement:
            return [f"{claim} overall.", disagreement]
        return [f"{claim} across the sweep." if len(self.ranking.points) > 1 else f"{claim}."]

    def _ranges(self, rows: pd.DataFrame, wins: str) -> str:
        """Such as "From 0 to 20 dB, A has the lowest RMSE; at -10 dB, A and B tie."."""
        alone: dict[str, list[int]] = {}  # the sweep points, by what is said of them
        ties: dict[tuple[str, ...], list[int]] = {}
        undecided: dict[str, list[int]] = {}
        for point, own in rows.groupby("point"):
            labels = own.loc[own["verdict"] != WORSE, "estimator"].tolist()
            if not own["can_tell"].any():
                undecided.setdefault(f"there are {self.too_few} to tell", []).append(point)
            elif len(labels) == 1:
                alone.setdefault(f"{_titles(labels)} {wins}", []).append(point)
            else:
                ties.setdefault(tuple(labels), []).append(point)

        leaders = rows[rows.index == rows["leader"]].set_index("point")["estimator"]
        tied = {_tie(list(labels), leaders[own], wins): own for labels, own in ties.items()}
        if len(tied) > _MOST_TIES:
            points = [point for own in ties.values() for point in own]
            tied = {"several estimators tie, as the table shows": points}
        outcomes = alone | tied | undecided
        return _sentence("; ".join(self._clause(own, text) for text, own in outcomes.items()))

    def _clause(self, points: list[int], text: str) -> str:
        where = self._where(points).strip()
        return f"{where}, {text}" if where else text

    def _where(self, numbers: list[int] | pd.Series) -> str:
        return at_points(self.ranking.points.loc[numbers], self.ranking.points)

    def _disagreement(self, rows: pd.DataFrame) -> str:
        """Where an estimator that is best or tied overall is worse in one of the parameters."""
        leading = rows.index[rows["verdict"] != WORSE]
        beaten = {}
        for name, compared in self.by_parameter.items():
            own = compared[compared.index.isin(leading) & (compared["verdict"] == WORSE)]
            beaten[name] = compared.loc[own["leader"].unique()]
        clauses = self._lowest_by_parameter(beaten, "estimator", estimator_title)
        return clauses and f"The parameters disagree: {clauses}."

    def _lowest_by_parameter(
        self, leaders: dict[str, pd.DataFrame], contender: str, title: Callable[[str], str]
    ) -> str:
        """Such as "A has the lowest RMSE in range and velocity at 0 dB; B in azimuth at 10 dB"."""
        parameters: dict[str, dict[str, list[str]]] = {}  # by contender, and then by range
        for name, rows in leaders.items():
            for label, own in rows.groupby(contender, sort=False):
                ranges = parameters.setdefault(label, {})
                ranges.setdefault(self._where(own["point"]), []).append(name)
        clauses = []
        for label, ranges in parameters.items():
            places = [f"in {in_words(names)}{where}" for where, names in ranges.items()]
            clauses.append(f"{title(label)} has the lowest RMSE {', and '.join(places)}")
        return "; ".join(clauses)

    def _resolution(self, rows: pd.DataFrame) -> str:
        """Where only one estimator, or none, resolves the targets."""
        summary = self.results.summary.loc[rows.index]
        rows = rows.assign(resolves=summary["resolution"] >= RESOLVED_SHARE)
        rows = rows[(summary["n_targets"] > 1) & summary["resolution"].notna() & rows["can_tell"]]
        points: dict[str, list[int]] = {}
        for point, own in rows.groupby("point"):
            labels = own.loc[own["resolves"], "estimator"].tolist()
            if len(labels) < 2 <= len(own):
                who = f"only {_titles(labels)}" if labels else "no estimator"
                points.setdefault(who, []).append(point)
        resolves = f"resolves the targets in at least {RESOLVED_SHARE:.0%} of the trials"
        clauses = (self._clause(numbers, f"{who} {resolves}") for who, numbers in points.items())
        return " ".join(map(_sentence, clauses))

    def _fastest(self, radar: str) -> str:
        rows = self.speed[self.speed["radar"] == radar]
        if rows.empty:
            return ""
        if not rows["can_tell"].any():
            return f"There are {self.too_few} to tell which is the fastest."
        winners = _overall_winners(rows)
        if not winners:
            return self._ranges(rows, "is the fastest")
        own = rows.index[rows["estimator"].isin(winners)]
        time = f"{show(1e3 * self.results.summary.loc[own, 'total_seconds'].median())} ms a fit"
        if rows["estimator"].nunique() == 1:
            return f"{_titles(winners)} takes {time}."
        return f"{_claim(_titles(winners), len(winners), 'fastest')} ({time})."

    def between_radars(self) -> list[tuple[str, str]]:
        """Each radar with its leading estimator, in each parameter, as the figure `radars` has."""
        leaders = self.ranking.leading_estimators()
        if len(leaders) < 2 or self.results.study["detect_targets"] or not self.results.one_scene:
            return []
        ambiguous = [radar for radar in leaders if self._is_ambiguous(radar)]
        leaders = {radar: label for radar, label in leaders.items() if radar not in ambiguous}
        rest = [f"{radar} is not ranked: ambiguous." for radar in ambiguous]
        if len(leaders) < 2:
            outcome = f"only {next(iter(leaders))}" if leaders else "none"
            return [(f"Between radars: {outcome} can be ranked.", " ".join(rest))]

        rows = self.ranking.rows
        rows = rows[rows["estimator"] == rows["radar"].map(leaders)]
        compared = self.ranking.by_parameter(self.results.judged, rows)
        compared = {name: own[own["verdict"] != ""] for name, own in compared.items()}
        lead, details = self._best_radar(compared)
        labels = list(dict.fromkeys(leaders.values()))
        who = _titles(labels) if len(labels) == 1 else "its leading estimator"
        return [(f"Between radars, each with {who}: {lead}", " ".join([*details, *rest]))]

    def _best_radar(self, compared: dict[str, pd.DataFrame]) -> tuple[str, list[str]]:
        if all(own.empty for own in compared.values()):
            return "they have no parameter and sweep point in common.", []
        if not any(own["can_tell"].any() for own in compared.values()):
            return f"{self.too_few} to tell which is the most accurate.", []
        rows = pd.concat(compared.values())
        winners = _overall_winners(rows, "radar")
        best = {name: own[own["verdict"] == BEST] for name, own in compared.items()}
        clauses = self._lowest_by_parameter(best, "radar", str)
        details = [f"{clauses}."] if clauses else []
        if not winners:
            return "the order depends on the parameter or the sweep point.", details
        claim = _claim(in_words(winners), len(winners), "most accurate")
        has_ties = rows.loc[~rows["radar"].isin(winners), "verdict"].ne(WORSE).any()
        return f"{claim} overall." if has_ties else f"{claim}.", details

    def _is_ambiguous(self, name: str) -> bool:
        """Such a radar is scored at the alias nearest the truth, which flatters it."""
        trials = self.results.trials[self.results.trials["radar"] == name]
        return any(
            is_ambiguous(self.results.geometries[geometry], all_targets(own))
            for geometry, own in trials.groupby("geometry")
        )
