"""The sentences that open a report. Each is built from the tables, and claims no more."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ntnrobust.analysis import wording
from ntnrobust.analysis.answers import Answers, Row, ends, with_judged
from ntnrobust.analysis.failures import failures
from ntnrobust.analysis.report.phrases import as_assumed, extremes, verdict_phrase
from ntnrobust.analysis.wording import chance_estimate, counted, estimate
from ntnrobust.results import package_versions


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str


def findings(answers: Answers) -> list[Finding]:
    found = [Finding("What this covers", " ".join(_scope(answers)))]
    if not answers.counts["solved"]:
        return [*found, Finding("No results", _nothing_solved(answers))]
    stress = with_judged(answers.stress)
    right = as_assumed(answers, stress)
    tested = stress.verdict != "untested"
    topics = {
        "Outage, with the errors that the designs assume": _outage(answers, stress[right & tested]),
        "Outage, when the model is wrong": _outage(answers, stress[~right & tested]),
        "Whole flights, with the same errors": _flights(answers, stress[right & tested]),
        "Price of robustness": _price(answers),
        "Needless price": _needless(answers),
        "Breaking point": _breaking(answers),
        "Energy and feasibility": _energy(answers),
        "How to read the figures": _caveats(answers),
    }
    texts = {topic: " ".join(sentences) for topic, sentences in topics.items()}
    return found + [Finding(topic, text) for topic, text in texts.items() if text]


def _scope(answers: Answers) -> Iterator[str]:
    counts = answers.counts
    kinds = wording.listed(f"{count:,} {kind}" for kind, count in counts.items() if count)
    yield (
        f"{counted(answers.topologies, 'topology', 'topologies')} × "
        f"{counted(len(answers.designs), 'setting')} = "
        f"{counted(sum(counts.values()), 'cell')}: {kinds}."
    )
    fixed = [key for key in answers.keys if answers.cube.sizes.get(key, 1) == 1]
    if "phase_std_deg" not in answers.keys and "phase_std_deg" not in answers.study["sweep"]:
        deviation = answers.study["scenario"]["phase_std_deg"]
        yield f"The designs assume a phase deviation of {deviation:.4g}°."
    if fixed:
        setting = wording.setting_text({key: answers.cube[key].item() for key in fixed})
        yield f"Throughout, {setting}."
    if counts["solved"] and counts["pending"]:
        yield "The study is unfinished, and the figures use only the cells that are done."
    if counts["error"]:
        yield "Cells with an error failed to compute; they say nothing about feasibility."
    if answers.short_of_draws:
        yield f"Solved cells with fewer draws than the study asks for: {answers.short_of_draws:,}."
    if len(package_versions(answers.cube)) > 1:
        yield "The cube was computed with more than one set of versions; see Provenance."


def _nothing_solved(answers: Answers) -> str:
    groups = failures(answers.cube)
    if groups.empty:
        return "No cell has been computed yet."
    proved = answers.counts["infeasible"] == sum(answers.counts.values())
    commonest = groups.loc[groups.cells.idxmax()]
    return (
        f"{'Every cell is proved infeasible' if proved else 'No cell has a design'}, so there is "
        f"no energy or outage to report. The commonest kind of reason, in "
        f"{counted(commonest.cells, 'cell')}, reads: {wording.printable(str(commonest.reason))}"
    )


def _by_scheme(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    if "scheme" in frame:
        for scheme, part in frame.groupby("scheme", sort=False):
            yield f"{wording.printable(str(scheme))} designs", part
    elif len(frame):
        yield "these designs", frame


def _outage(answers: Answers, frame: pd.DataFrame) -> Iterator[str]:
    for designs, part in _by_scheme(frame):
        yield f"For {designs}, the target {verdict_phrase(part.verdict)}."
        if (part.judged == 1).all():
            yield f"Every {' and '.join(part.scope.unique())} drawn had an outage."
            continue
        worst = part.loc[[(part.judged / part.target).idxmax()]]

        def measured(row: Row) -> str:
            figure = chance_estimate(*ends(row, "judged"), 100)
            return f"{figure} per {row['scope']} for a target of {100 * row['target']:.4g} %"

        lead = (
            "Measured against the target, the highest outage is"
            if len(part) > 1
            else "The outage is"
        )
        yield f"{lead} {extremes(answers, worst, 'judged', measured)}."
        hidden = (part.verdict == "violated") & (part.judged <= part.target)
        if hidden.any():
            yield (
                f"In {counted(hidden.sum(), 'setting')} the mean is within the target, "
                "but a single slot or design is above it."
            )


def _flights(answers: Answers, frame: pd.DataFrame) -> Iterator[str]:
    def clean(row: Row) -> str:
        return chance_estimate(*ends(row, "clean_flight"), 100)

    for designs, part in _by_scheme(frame):
        if (part.clean_flight == 0).all():
            yield f"For {designs}, no flight drawn was free of outage."
        else:
            figure = extremes(answers, part, "clean_flight", clean)
            yield f"For {designs}, the share with no outage at all is {figure}."


def _price(answers: Answers) -> Iterator[str]:
    if answers.price is None:
        yield "It is not measured here: that needs the nonrobust scheme and another."
        return

    def price(row: Row) -> str:
        return f"{estimate(*ends(row, 'price'), ' J')}, or {wording.number(row['price_percent'])} %"

    yield "Each design is compared with the nonrobust one of the same topology."
    for designs, part in _by_scheme(answers.price):
        if part.pairs.sum():
            figure = extremes(answers, part, "price", price)
            yield f"The mean extra energy of {designs} is {figure}."
        else:
            yield f"No topology has both {designs} and nonrobust ones to compare."
        if lost := part.baseline_only.sum():
            yield (
                f"In {counted(lost, 'cell')} that scheme has no design where nonrobust has one, "
                "a cost that no energy figure shows."
            )


def _needless(answers: Answers) -> Iterator[str]:
    if answers.needless is not None and answers.needless.needless_percent.notna().any():
        figure = extremes(
            answers,
            answers.needless,
            "needless_percent",
            lambda row: estimate(*ends(row, "needless_percent"), " %"),
        )
        yield f"Calibration saves {figure} of the robust designs' extra energy."


def _breaking(answers: Answers) -> Iterator[str]:
    def point(row: Row) -> str:
        value = row["breaking_point_deg"]
        return "never reached" if value == float("inf") else f"{wording.number(value)}°"

    if answers.breaking is None or answers.breaking.breaking_point_deg.isna().all():
        return
    yield "This is the true phase deviation at which a design's outage reaches its target."
    for designs, part in _by_scheme(answers.breaking.dropna(subset="breaking_point_deg")):
        yield f"For {designs} its median is {extremes(answers, part, 'breaking_point_deg', point)}."


def _energy(answers: Answers) -> Iterator[str]:
    def energy(row: Row) -> str:
        return estimate(*ends(row, "energy"), " J", answers.energy_decimals)

    def feasible(row: Row) -> str:
        return chance_estimate(*ends(row, "feasible_share"), 100)

    frame = answers.designs
    figure = extremes(answers, frame, "energy", energy, with_scheme=True)
    yield f"The mean energy of the solved designs is {figure}."
    if answers.counts["infeasible"] or answers.counts["not_found"]:
        figure = extremes(answers, frame, "feasible_share", feasible, with_scheme=True)
        yield f"The share of topologies with a design is {figure}."
    else:
        yield "Every cell that a solver finished has a design."


def _caveats(answers: Answers) -> Iterator[str]:
    yield "Brackets are 95 % confidence intervals."
    yield "Those of outage and flights are for these designs, and allow for the random draws."
    if answers.topologies == 1:
        yield "One topology gives no interval for energy, price or feasibility."
    else:
        yield "The others take the topologies as a random sample."
    yield "The chance that any verdict on this page is wrong is at most 5 %."
    if not answers.stress.independent_slots.all():
        yield "Where slots are dependent, whole flights are the trials, which widens the interval."
    if (
        (answers.stress.verdict == "undecided") & (answers.stress.get("scheme") == "calibrated")
    ).any():
        yield "Calibrated designs aim just under their target, so deciding them takes many draws."
