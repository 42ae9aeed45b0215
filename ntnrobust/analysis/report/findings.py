"""The sentences that open a report. Each is built from the tables, and claims no more."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ntnrobust.analysis import formatting, rain_text, warnings_text
from ntnrobust.analysis.formatting import Row, counted, ends, interval, percentage
from ntnrobust.analysis.report import sentences
from ntnrobust.analysis.report.sentences import by_scheme, extremes, placed, verdict_phrase
from ntnrobust.analysis.sources import scope_sentence
from ntnrobust.analysis.statistics.by_setting import Answers, with_judged, without_repeats
from ntnrobust.analysis.statistics.mission import CAUSES
from ntnrobust.analysis.text_tables import BOTH_LINKS, UNWEIGHTED_PRICE, column, main_causes

MOST_MISSIONS = 8  # that get a sentence each
MOST_SITES = 6
_CAUSE_NAMES = {"satellite": "the satellite link", "ground": "the ground link", "wind": "the wind"}


@dataclass(frozen=True)
class Finding:
    topic: str
    lines: list[str]


def findings(answers: Answers) -> list[Finding]:
    covered = [*sentences.coverage(answers), scope_sentence(answers.cube)]
    scope = Finding("What this covers", [" ".join(covered)])
    if not answers.counts["solved"]:
        lines = [sentences.nothing_solved(answers), *warnings_text.way_out(answers)]
        return [scope, Finding("No results", lines)]
    stress = with_judged(answers.stress).assign(right=answers.as_assumed)
    stress = stress[stress.verdict != "untested"]
    right, wrong = stress[stress.right], stress[~stress.right]
    topics = {
        "The whole mission": _mission(answers),
        "Which cause matters most": _causes(answers),
        "Targets beyond the satellite link": _targets(answers),
        "Outage under the errors that the designs assume": _outage(answers, right),
        "Whole flights under those errors": _flights(answers, right),
        "Outage under other conditions than the designs assume": _outage(answers, wrong),
        rain_text.weather(answers).capitalize(): _rain(answers),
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
        "How to read the figures": [" ".join(sentences.caveats(answers))],
    }
    found = [Finding(topic, list(lines)) for topic, lines in topics.items()]
    return [scope, *(finding for finding in found if finding.lines)]


def _flown(answers: Answers) -> pd.DataFrame:
    return pd.DataFrame() if answers.mission is None else answers.mission.dropna(subset="failure")


def _mission(answers: Answers) -> Iterator[str]:
    delivered, failed, frame = percentage("delivered_share"), percentage("failure"), _flown(answers)
    for designs, part in by_scheme(frame):
        if len(frame) > MOST_MISSIONS:
            yield (
                f"For {designs}, the share of data delivered is "
                f"{extremes(answers, part, 'delivered_share', delivered)}. That of missions that "
                f"fail is {extremes(answers, part, 'failure', failed)}."
            )
            continue
        for row in part.to_dict("records"):
            line = (
                f"For {designs}{placed(answers, row)}, {delivered(row)} of the data is delivered, "
                f"and {failed(row)} of missions fail."
            )
            names = [_CAUSE_NAMES.get(cause, f"{cause} together") for cause in main_causes(row)]
            yield line + f" The main cause is {' or '.join(names)}." * bool(names)


def _causes(answers: Answers) -> Iterator[str]:
    for designs, part in by_scheme(_flown(answers)):
        ranked = sorted(CAUSES, key=lambda cause: -part[f"{cause}_failure"].mean())
        leading = [main_causes(row) for row in part.to_dict("records")]
        for cause in (cause for cause in ranked if part[f"{cause}_failure"].any()):
            name, leads = f"{cause}_failure", leading.count([cause])
            rank = f"matters most in {leads:,} of {counted(len(part), 'case')}"
            yield (
                f"For {designs}, {_CAUSE_NAMES[cause]} {rank if leads else 'also plays a part'}. "
                "The share of missions that it alone would fail is "
                f"{extremes(answers, part, name, percentage(name))}."
            )
        if joint := leading.count(["both links"]):
            cases = f"{joint:,} of {counted(len(part), 'case')}"
            yield f"For {designs}, both links together matter most in {cases}. {BOTH_LINKS}"


def _targets(answers: Answers) -> Iterator[str]:
    for designs, part in by_scheme(_flown(answers)):
        for prefix in ("", "ground_", "wind_"):
            if f"{prefix}verdict" in part:
                phrase = verdict_phrase(part[f"{prefix}verdict"])
                yield f"For {designs}, {prefix or 'mission_'}epsilon {phrase}."


def _outage(answers: Answers, frame: pd.DataFrame) -> Iterator[str]:
    def measured(row: Row) -> str:
        figure = percentage("judged")(row)
        return f"{figure} per {row['scope']} for a target of {100 * row['target']:.6g} %"

    for designs, part in by_scheme(frame):
        line = f"On the satellite link of {designs}, the target {verdict_phrase(part.verdict)}."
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
    for designs, part in by_scheme(frame):
        figure = extremes(answers, part, "clean_flight", percentage("clean_flight"))
        yield f"For {designs}, the share of flights with no satellite outage is {figure}."


def _rain(answers: Answers) -> Iterator[str]:
    yield from rain_text.weather_left_out(answers)
    if (frame := rain_text.rain_rows(answers)) is None:
        return
    sites = list(frame.dropna(subset="outage").groupby("site", sort=False))
    for site, own in sites[:MOST_SITES]:
        for designs, part in by_scheme(own):
            names = ("rain_outage", "phase_outage")
            rain, phase = (extremes(answers, part, name, percentage(name)) for name in names)
            yield (
                f"For {designs}{f' of {site}' if site else ''}, the outage per slot that "
                f"{rain_text.weather(answers)} causes is {rain}. That which phase error causes "
                f"without it is {phase}."
            )
    if len(sites) > MOST_SITES:
        yield f"The table by cause has the other {len(sites) - MOST_SITES:,} sites."
    yield from rain_text.limits(answers, len(sites))


def _price(answers: Answers) -> Iterator[str]:
    def price(row: Row) -> str:
        return f"{interval('price', ' J')(row)} or {formatting.number(row['price_percent'])} %"

    def spent(row: Row) -> str:
        joules, percent = (("", " J"), ("_percent", " %"))
        return " or ".join(interval(f"price_unweighted{n}", u)(row) for n, u in (joules, percent))

    if answers.price is None:
        yield "It is not measured here: that needs the nonrobust scheme and another."
        return
    for designs, part in by_scheme(answers.price):
        line = f"No topology has both {designs} and nonrobust ones to compare."
        if part.pairs.sum():
            line = (
                f"The mean extra weighted energy of {designs} is "
                f"{extremes(answers, part, 'price', price)}. In unweighted joules it is "
                f"{extremes(answers, part, 'price_unweighted', spent)}."
            )
        if lost := part.baseline_only.sum():
            line += (
                f" In {counted(lost, 'cell')} this scheme has no design where nonrobust has one, "
                "a cost that no energy figure shows."
            )
        yield line + _across_versions(part)
    if answers.has_weights and answers.price.pairs.any():
        yield UNWEIGHTED_PRICE


def _needless(answers: Answers) -> Iterator[str]:
    if (frame := answers.needless) is not None and frame.needless_percent.notna().any():
        figure = extremes(answers, frame, "needless_percent", interval("needless_percent", " %"))
        yield (
            "The share of the robust designs' extra weighted energy that calibration saves is "
            f"{figure}.{_across_versions(frame)}"
        )


def _schemes(answers: Answers) -> Iterator[str]:
    def used(row: Row) -> str:
        return formatting.ratio_estimate(*ends(row, "epsilon_used"))

    if (frame := answers.schemes) is not None:
        frame = frame[answers.as_assumed & (frame.scheme != "nonrobust")]
        for designs, part in by_scheme(frame.dropna(subset="epsilon_used")):
            figure = extremes(answers, part, "epsilon_used", used)
            yield f"The share of ε that {designs} use is {figure}."


def _solvers(answers: Answers) -> Iterator[str]:
    if (frame := answers.solvers) is None:
        return
    frame, baseline = without_repeats(frame), formatting.printable(frame.baseline.iloc[0])
    above, wins = interval("difference_percent", " %"), column("win_share", formatting.percent)
    for solver, part in frame[frame.solver != frame.baseline].groupby("solver", sort=False):
        name, part = formatting.printable(str(solver)), part.drop(columns="solver")
        if not part.pairs.sum():
            yield f"No topology is solved by both {name} and {baseline}."
            continue
        yield (
            f"The weighted energy of {name} above that of {baseline} is "
            f"{extremes(answers, part, 'difference_percent', above)}. Its share of wins is "
            f"{extremes(answers, part, 'win_share', wins)}. It has a design in "
            f"{formatting.solved_of_tried(part.sum(numeric_only=True).to_dict())} cells."
            + _across_versions(part)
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
                + _across_versions(part)
            )
        if missed := part.baseline_only.sum():
            yield f"Effort {effort} misses {counted(missed, 'design')} that effort {highest} finds."


def _breaking(answers: Answers) -> Iterator[str]:
    def point(value: float) -> str:
        return "infinite" if value == float("inf") else f"{formatting.number(value)}°"

    if (frame := answers.breaking) is None:
        return
    name = "breaking_point_deg"
    for designs, part in by_scheme(frame.dropna(subset=name)):
        yield f"For {designs}, the median is {extremes(answers, part, name, column(name, point))}."
    if unmeasured := frame.unmeasured.sum():
        yield f"It is unknown in {counted(unmeasured, 'test')}, whose outage has no estimate."


def _energy(answers: Answers) -> Iterator[str]:
    frame = answers.designs
    decimals = formatting.decimals_for(round(frame.energy.max() - frame.energy.min(), 9))
    figure = extremes(answers, frame, "energy", interval("energy", " J", decimals))
    yield f"The mean weighted energy of the solved designs, which they minimise, is {figure}."
    figure = extremes(answers, frame, "energy_unweighted", interval("energy_unweighted", " J"))
    yield f"Their mean unweighted energy, the joules that they spend, is {figure}."
    if (frame.feasible_share < 1).any():
        figure = extremes(answers, frame, "feasible_share", percentage("feasible_share"))
        yield f"The share of topologies with a design is {figure}."
        yield from warnings_text.way_out(answers)
    else:
        yield "Every cell that was tried has a design."


def _across_versions(frame: pd.DataFrame) -> str:
    mixed = frame.mixed_versions.sum() if "mixed_versions" in frame else 0
    return (
        f" Warning: in {counted(mixed, 'pair')}, the two designs come from different versions of "
        "ntnrobust, which may explain part of the difference."
    ) * bool(mixed)
