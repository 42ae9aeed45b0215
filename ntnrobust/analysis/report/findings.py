"""The sentences that open a report. Each is built from the tables, and claims no more."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ntnrobust.analysis import formatting, warnings_text
from ntnrobust.analysis.formatting import chance_estimate, counted, estimate
from ntnrobust.analysis.report import caveats
from ntnrobust.analysis.report.rain import rain_findings
from ntnrobust.analysis.report.sentence_parts import as_assumed, by_scheme, extremes, verdict_phrase
from ntnrobust.analysis.statistics.by_setting import Answers, Row, ends, with_judged


@dataclass(frozen=True)
class Finding:
    topic: str
    lines: list[str]


def findings(answers: Answers) -> list[Finding]:
    scope = Finding("What this covers", [" ".join(caveats.scope(answers))])
    if not answers.counts["solved"]:
        return [
            scope,
            Finding(
                "No results", [caveats.nothing_solved(answers), *warnings_text.way_out(answers)]
            ),
        ]
    stress = with_judged(answers.stress)
    stress = stress[stress.verdict != "untested"]
    right = as_assumed(answers, stress)
    topics = {
        "Outage under the errors that the designs assume": _outage(answers, stress[right]),
        "Whole flights under those errors": _flights(answers, stress[right]),
        "Outage under other conditions than the designs assume": _outage(answers, stress[~right]),
        "Rain": rain_findings(answers),
        "Price of robustness, against nonrobust designs of the same topologies": _price(answers),
        "Schemes compared": _schemes(answers),
        "Solvers compared": _solvers(answers),
        "Needless price": _needless(answers),
        "Breaking point, the true deviation at which outage reaches its target": _breaking(answers),
        "Energy and feasibility": _energy(answers),
        "Precision": warnings_text.precision_reached(answers),
        "Rare outages": warnings_text.rare_notes(answers, answers.stress),
        "Search error": _search(answers),
        "Paths that may not be flyable": warnings_text.harsh_flights(answers),
        "How to read the figures": [" ".join(caveats.caveats(answers))],
    }
    found = [Finding(topic, list(lines)) for topic, lines in topics.items()]
    return [scope, *(finding for finding in found if finding.lines)]


def _outage(answers: Answers, frame: pd.DataFrame) -> Iterator[str]:
    def measured(row: Row) -> str:
        figure = chance_estimate(*ends(row, "judged"), 100)
        return f"{figure} per {row['scope']} for a target of {100 * row['target']:.6g} %"

    for designs, part in by_scheme(frame):
        line = f"For {designs}, the target {verdict_phrase(part.verdict)}."
        if (part.judged == 1).all():
            line += (
                f" Every {'slot' if (part.outage == 1).all() else 'flight'} drawn had an outage."
            )
        else:
            worst = part.loc[[(part.judged / part.target).idxmax()]]
            lead = "At its highest against the target, the" if len(part) > 1 else "The"
            line += f" {lead} outage is {extremes(answers, worst, 'judged', measured)}."
        if hidden := ((part.verdict == "violated") & (part.judged <= part.target)).sum():
            line += (
                f" In {counted(hidden, 'case')} the mean is within the target, "
                "but a single slot or design is above its own."
            )
        yield line


def _flights(answers: Answers, frame: pd.DataFrame) -> Iterator[str]:
    def clean(row: Row) -> str:
        return chance_estimate(*ends(row, "clean_flight"), 100)

    for designs, part in by_scheme(frame):
        if (part.clean_flight == 0).all():
            yield f"For {designs}, no flight drawn was free of outage."
        else:
            figure = extremes(answers, part, "clean_flight", clean)
            yield f"For {designs}, the share of flights with no outage is {figure}."


def _price(answers: Answers) -> Iterator[str]:
    def price(row: Row) -> str:
        return (
            f"{estimate(*ends(row, 'price'), ' J')} or {formatting.number(row['price_percent'])} %"
        )

    def spent(row: Row) -> str:
        joules, percent = (ends(row, f"price_unweighted{unit}") for unit in ("", "_percent"))
        return f"{estimate(*joules, ' J')} or {estimate(*percent, ' %')}"

    if answers.price is None:
        yield "It is not measured here: that needs the nonrobust scheme and another."
        return
    for designs, part in by_scheme(answers.price):
        line = f"No topology has both {designs} and nonrobust ones to compare."
        if part.pairs.sum():
            line = (
                f"The mean extra weighted energy of {designs} is "
                f"{extremes(answers, part, 'price', price)}. In unweighted joules, those really "
                f"spent, it is {extremes(answers, part, 'price_unweighted', spent)}."
            )
        if lost := part.baseline_only.sum():
            line += (
                f" In {counted(lost, 'cell')} this scheme has no design where nonrobust has one, "
                "a cost that no energy figure shows."
            )
        yield line


def _needless(answers: Answers) -> Iterator[str]:
    def saved(row: Row) -> str:
        return estimate(*ends(row, "needless_percent"), " %")

    if answers.needless is not None and answers.needless.needless_percent.notna().any():
        figure = extremes(answers, answers.needless, "needless_percent", saved)
        yield (
            "The share of the robust designs' extra weighted energy that calibration saves is "
            f"{figure}."
        )


def _schemes(answers: Answers) -> Iterator[str]:
    def used(row: Row) -> str:
        return formatting.ratio_estimate(*ends(row, "epsilon_used"))

    if answers.schemes is None:
        return
    frame = answers.schemes.dropna(subset="epsilon_used")
    frame = frame[as_assumed(answers, frame) & (frame.scheme != "nonrobust")]
    for designs, part in by_scheme(frame):
        figure = extremes(answers, part, "epsilon_used", used)
        yield f"The share of ε that {designs} use is {figure}."


def _solvers(answers: Answers) -> Iterator[str]:
    def above(row: Row) -> str:
        return estimate(*ends(row, "difference_percent"), " %")

    def wins(row: Row) -> str:
        return formatting.percent(row["win_share"])

    if answers.solvers is None:
        return
    frame, baseline = answers.solvers, formatting.printable(answers.solvers.baseline.iloc[0])
    for solver, part in frame[frame.solver != frame.baseline].groupby("solver", sort=False):
        name, part = formatting.printable(str(solver)), part.drop(columns="solver")
        if not part.pairs.sum():
            yield f"No topology is solved by both {name} and {baseline}."
            continue
        yield (
            f"The weighted energy of {name} above that of {baseline} is "
            f"{extremes(answers, part, 'difference_percent', above, with_scheme=True)}. Its share "
            f"of wins is {extremes(answers, part, 'win_share', wins, with_scheme=True)}."
        )


def _search(answers: Answers) -> Iterator[str]:
    if answers.search is None:
        return
    highest = answers.cube.effort.values.max()
    for effort, part in answers.search.groupby("effort"):
        if pairs := part.pairs.sum():
            mean = (part.excess_percent * part.pairs).sum() / pairs
            yield (
                f"At effort {effort}, the weighted energy is {formatting.number(mean, 2)} % above "
                f"that of effort {highest} in the mean of {counted(pairs, 'design')}, and "
                f"{formatting.number(part.worst_excess_percent.max(), 2)} % at worst."
            )
        if missed := part.baseline_only.sum():
            yield f"Effort {effort} misses {counted(missed, 'design')} that effort {highest} finds."


def _breaking(answers: Answers) -> Iterator[str]:
    def point(row: Row) -> str:
        value = row["breaking_point_deg"]
        return "infinite" if value == float("inf") else f"{formatting.number(value)}°"

    if answers.breaking is None:
        return
    for designs, part in by_scheme(answers.breaking.dropna(subset="breaking_point_deg")):
        figure = extremes(answers, part, "breaking_point_deg", point)
        yield f"For {designs}, the median is {figure}."
    if unmeasured := answers.breaking.unmeasured.sum():
        yield f"It is unknown in {counted(unmeasured, 'test')}, whose target is too rare to sample."


def _energy(answers: Answers) -> Iterator[str]:
    def energy(row: Row) -> str:
        return estimate(*ends(row, "energy"), " J", decimals)

    def spent(row: Row) -> str:
        return estimate(*ends(row, "energy_unweighted"), " J")

    def feasible(row: Row) -> str:
        return chance_estimate(*ends(row, "feasible_share"), 100)

    frame = answers.designs
    decimals = formatting.decimals_for(round(frame.energy.max() - frame.energy.min(), 9))
    figure = extremes(answers, frame, "energy", energy, with_scheme=True)
    yield f"The mean weighted energy of the solved designs, which they minimise, is {figure}."
    figure = extremes(answers, frame, "energy_unweighted", spent, with_scheme=True)
    yield f"Their mean unweighted energy, the joules really spent, is {figure}."
    if answers.counts["infeasible"] or answers.counts["not_found"]:
        figure = extremes(answers, frame, "feasible_share", feasible, with_scheme=True)
        yield f"The share of topologies with a design is {figure}."
        yield from warnings_text.way_out(answers)
    else:
        yield "Every cell that a solver finished has a design."
