"""The tables on how often the mission and its links fail."""

from collections.abc import Callable, Iterator
from functools import partial

from ntnrobust.analysis import formatting, remarks
from ntnrobust.analysis.formatting import Row, ends, percentage
from ntnrobust.analysis.statistics.by_setting import OVER_TOPOLOGIES, Answers, main_causes
from ntnrobust.analysis.statistics.mission import CHOSEN
from ntnrobust.analysis.tables.table import Columns, Table, column, level, table

_FAILS_BY_SLOT = (
    "A mission fails if a node's data does not all get home, or if the flight drains the "
    "battery or breaks the speed limit (wind). Ground outage is a share of the slots with data."
)
_FAILS_IN_TIME = (
    "Missions are flown in time. One fails unless the UAV gets to the finish with all data "
    "delivered, within its time limit and its battery."
)
_CAUSES_BY_SLOT = "Each cause is counted as if the others were perfect, so they do not add up."
_CAUSES_IN_TIME = (
    "A flight whose battery runs out fails by that alone. At the time limit it can have data left "
    "at a node (ground), have results left on board (satellite), and be short of the finish (late)."
)


def mission_tables(answers: Answers) -> Iterator[Table]:
    if (frame := answers.mission) is None:
        return
    columns, notes = failure_columns(answers)
    brackets = notes[1]
    columns["data delivered"] = percentage("delivered_share")
    if not answers.in_time:
        columns["ground outage"] = percentage("ground_outage")
    yield table("The whole mission", answers, frame, columns, notes)

    causes = partial(main_causes, causes=answers.causes)
    columns = {cause: percentage(f"{cause}_failure") for cause in answers.causes}
    columns["main cause"] = main_cause(answers)
    meaning = _CAUSES_IN_TIME if answers.in_time else _CAUSES_BY_SLOT
    if any(causes(row) == ["both links"] for row in frame.to_dict("records")):
        meaning += " " + remarks.BOTH_LINKS
    yield table("Missions that fail, by cause", answers, frame, columns, [meaning, brackets])

    columns = {}
    notes = [brackets]
    if (frame.filter(like="_verdict") == "undecided").any(axis=None):
        notes.append('A design that aims at its target exactly stays "undecided".')
    for part, measured in (("ground", "ground_outage"), ("wind", "wind_failure")):
        if f"{part}_verdict" in frame:
            columns[measured.replace("_", " ")] = percentage(measured)
            columns[f"{part} target"] = column(f"{part}_target", _percent)
            columns[f"{part} verdict"] = column(f"{part}_verdict")
    for name in (name for name in CHOSEN if name in frame):
        columns[name.replace("_", " ", 1)] = column(name, _chosen)
        notes = ["The margins that mission_epsilon chose: medians of the designs that needed one."]
    if columns:
        notes += ["These concern the plan's slots, and not the flights in time."] * answers.in_time
        yield table("Targets of the ground link and the wind", answers, frame, columns, notes)


def failure_columns(answers: Answers) -> tuple[Columns, list[str]]:
    """With their notes: what a failure is, what the brackets mean, and any others."""
    frame = answers.mission
    assert frame is not None
    columns: Columns = {"missions that fail": percentage("failure")}
    notes = [
        _FAILS_IN_TIME if answers.in_time else _FAILS_BY_SLOT,
        f"Brackets: {level(answers)} interval for the mean of these designs, with whole flights "
        "as the trials.",
    ]
    if answers.has_random_topologies:
        columns["over topologies"] = _only_interval("failure" + OVER_TOPOLOGIES)
        notes.append(remarks.OVER_TOPOLOGIES)
    if "verdict" in frame:
        columns |= {"target": column("target", _percent), "verdict": column("verdict")}
        if frame.samples_to_decide.notnull().any():
            columns["samples to decide"] = column("samples_to_decide", formatting.rounded_up)
    return columns, notes


def main_cause(answers: Answers) -> Callable[[Row], str]:
    return lambda row: " or ".join(main_causes(row, answers.causes)) or "none"


def outage_target(row: Row) -> str:
    return formatting.value_text("target", float(f"{row['target']:.6g}"))


def outage_tables(answers: Answers) -> Iterator[Table]:
    if not answers.forwards:
        return
    frame = answers.joined(answers.stress, answers.designs)
    columns: Columns = {
        "feasible": column("feasible_share", formatting.percent),
        "weighted (J)": column("energy", formatting.fixed, answers.energy_decimals),
        "unweighted (J)": column("energy_unweighted", formatting.number, 5),
        "per": column("scope"),
        "target": outage_target,
        "outage": lambda row: formatting.chance_estimate(*ends(row, "judged")),
        "verdict": column("verdict"),
    }
    notes = [
        "Outage and verdict are those of the satellite link alone.",
        f"Brackets: {level(answers)} interval for the mean outage of these designs.",
        remarks.ENERGIES,
    ]
    if (frame.scope == "slot").all():
        del columns["per"]
    if not frame.independent_slots.all():
        notes.append("Where slots are dependent, it takes whole flights as the trials.")
    notes += remarks.rare_notes(answers)
    if (tested := int((frame.verdict != "untested").sum())) > 1:
        notes.append(f"Verdicts allow for {tested:,} tests.")
    if ((frame.verdict == "violated") & (frame.judged_low <= frame.target)).any():
        notes.append('"violated" can also mean that one slot or design is over its target.')
    yield table("Outage against its target", answers, frame, columns, notes)


def rain_tables(answers: Answers) -> Iterator[Table]:
    if (frame := answers.rain) is None:
        return
    columns: Columns = {
        "site": column("site"),
        "margin (dB)": column("margin_db", formatting.fixed, 2),
        "outage": column("outage", formatting.percent),
        f"from {remarks.weather(answers)}": percentage("rain_outage"),
        "from phase error": percentage("phase_outage"),
    }
    notes = [
        f"Brackets: {level(answers)} interval. The margin is the largest of any slot "
        "in sight. Phase error's part is the outage that the same draws give with no loss from "
        f"{remarks.weather(answers)}.",
        *remarks.rain_limits(answers),
    ]
    if frame.site.nunique() == 1:
        del columns["site"]
    yield table("Outage per slot over a year's weather, by cause", answers, frame, columns, notes)


def flight_tables(answers: Answers) -> Iterator[Table]:
    if not answers.forwards:
        return
    columns: Columns = {
        "flights drawn": column("flights", formatting.whole),
        "with no outage": percentage("clean_flight"),
        "mean completion": column("completion", formatting.near_one),
    }
    notes = [f"Brackets: {level(answers)} interval for the mean chance of these designs."]
    title = "Flights with no outage of the satellite link, and its completion ratio"
    yield table(title, answers, answers.stress, columns, notes)


def breaking_tables(answers: Answers) -> Iterator[Table]:
    if answers.breaking is None:
        return
    columns: Columns = {
        "median (°)": column("breaking_point_deg", formatting.number),
        "least (°)": column("breaking_point_least_deg", formatting.number),
        "greatest (°)": column("breaking_point_greatest_deg", formatting.number),
    }
    title = "Breaking point: the true phase deviation at which the outage reaches its target"
    notes = ["Over topologies. Each point is itself sampled, so its last digit is uncertain."]
    if answers.breaking.filter(like="breaking_point").isin([0, float("inf")]).any(axis=None):
        notes.append("0: any error breaks the design; inf: none does.")
    if answers.breaking.unmeasured.any():
        columns["too rare to sample"] = column("unmeasured", formatting.whole)
    yield table(title, answers, answers.breaking, columns, notes)


def _only_interval(name: str) -> Callable[[Row], str]:
    def show(row: Row) -> str:
        _, bracket, rest = percentage(name)(row).partition("[")
        return f"{bracket}{rest} %" if bracket else formatting.MISSING

    return show


def _percent(target: float) -> str:
    return f"{100 * target:.6g} %"


def _chosen(target: float) -> str:
    return f"{target:.2g}" if target == target else "none"
