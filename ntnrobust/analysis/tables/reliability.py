"""The tables on how often the mission and its links fail."""

from collections.abc import Iterator

from ntnrobust.analysis import formatting, remarks
from ntnrobust.analysis.formatting import ends, percentage
from ntnrobust.analysis.statistics.by_setting import Answers, main_causes
from ntnrobust.analysis.statistics.mission import CAUSES, CHOSEN
from ntnrobust.analysis.tables.table import Columns, Table, column, level, table

ENERGIES = (
    "The weighted energy is what a design minimises. The unweighted energy is the joules that "
    "these same designs spend, which need not be the fewest possible."
)


def mission_tables(answers: Answers) -> Iterator[Table]:
    if (frame := answers.mission) is None:
        return
    brackets = (
        f"Brackets: {level(answers)} interval for the mean of these designs, with whole flights "
        "as the trials."
    )
    columns: Columns = {"missions that fail": percentage("failure")}
    if "verdict" in frame:
        columns |= {"target": column("target", _percent), "verdict": column("verdict")}
    columns["data delivered"] = percentage("delivered_share")
    columns["ground outage"] = percentage("ground_outage")
    meaning = (
        "A mission fails if a node's data does not all get home, or if the wind drains the "
        "battery or breaks the speed limit. Ground outage is a share of the slots with data."
    )
    yield table("The whole mission", answers, frame, columns, [meaning, brackets])

    columns = {cause: percentage(f"{cause}_failure") for cause in CAUSES}
    columns["main cause"] = lambda row: " or ".join(main_causes(row)) or "none"
    meaning = "Each cause is counted as if the others were perfect, so they do not add up."
    if any(main_causes(row) == ["both links"] for row in frame.to_dict("records")):
        meaning += " " + remarks.BOTH_LINKS
    yield table("Missions that fail, by cause", answers, frame, columns, [meaning, brackets])

    columns = {}
    notes = [brackets, 'A design that aims at its target exactly stays "undecided".']
    for part, measured in (("ground", "ground_outage"), ("wind", "wind_failure")):
        if f"{part}_verdict" in frame:
            columns[measured.replace("_", " ")] = percentage(measured)
            columns[f"{part} target"] = column(f"{part}_target", _percent)
            columns[f"{part} verdict"] = column(f"{part}_verdict")
    for name in (name for name in CHOSEN if name in frame):
        columns[name.replace("_", " ", 1)] = column(name, _chosen)
        notes = ["The targets that mission_epsilon chose: medians of the designs that needed one."]
    if columns:
        yield table("Targets of the ground link and the wind", answers, frame, columns, notes)


def outage_tables(answers: Answers) -> Iterator[Table]:
    frame = answers.joined(answers.stress, answers.designs)
    columns: Columns = {
        "feasible": column("feasible_share", formatting.percent),
        "weighted (J)": column("energy", formatting.fixed, answers.energy_decimals),
        "unweighted (J)": column("energy_unweighted", formatting.number, 5),
        "per": column("scope"),
        "target": lambda row: formatting.value_text("target", float(f"{row['target']:.6g}")),
        "outage": lambda row: formatting.chance_estimate(*ends(row, "judged")),
        "verdict": column("verdict"),
    }
    notes = [
        "Outage and verdict are those of the satellite link alone.",
        f"Brackets: {level(answers)} interval for the mean outage of these designs.",
        ENERGIES,
    ]
    if (frame.scope == "slot").all():
        del columns["per"]
    if not frame.independent_slots.all():
        notes.append("Where slots are dependent, it takes whole flights as the trials.")
    notes += remarks.rare_notes(answers)
    if tested := int((frame.verdict != "untested").sum()):
        notes.append(
            f"Verdicts allow for {formatting.counted(tested, 'test')}; "
            '"violated" can also mean that one slot or design is over its target.'
        )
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
    notes = [
        "Over topologies. Each point is itself sampled, so its last digit is uncertain.",
        "0: any error breaks the design; inf: none does.",
    ]
    if answers.breaking.unmeasured.any():
        columns["too rare to sample"] = column("unmeasured", formatting.whole)
    yield table(title, answers, answers.breaking, columns, notes)


def _percent(target: float) -> str:
    return f"{100 * target:.6g} %"


def _chosen(target: float) -> str:
    return f"{target:.2g}" if target == target else "none"
