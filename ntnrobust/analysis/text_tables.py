"""The tables that people read, as text cells: one wording for the terminal, LaTeX and report."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ntnrobust.analysis import best, formatting, warnings_text
from ntnrobust.analysis.formatting import Row, ends, interval, percentage
from ntnrobust.analysis.statistics.by_setting import RECORD, Answers, with_judged, without_repeats
from ntnrobust.analysis.statistics.mission import CAUSES, CHOSEN

MOST_ROWS = 500
ENERGIES = (
    "The weighted energy is what a design minimises. The unweighted energy is the joules that "
    "these same designs spend, which need not be the fewest possible."
)
UNWEIGHTED_PRICE = (
    "The unweighted price is what these designs happen to spend. For the least price in joules, "
    "set uav_weight and propulsion_weight to 1."
)
BOTH_LINKS = (
    "At an adaptive rate, good slots make up for bad ones only as far as the other link allows, so "
    "both links can fail a mission that neither would alone."
)

Columns = dict[str, Callable[[Row], str]]


@dataclass(frozen=True)
class Table:
    """The first `keys` columns say which setting a row is for."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]
    keys: int


def column(name: str, show: Callable[..., str] = str, *options: Any) -> Callable[[Row], str]:
    return lambda row: show(row[name], *options)


def mission_tables(answers: Answers) -> Iterator[Table]:
    if (frame := answers.mission) is None:
        return
    brackets = (
        f"Brackets: {_level(answers)} interval for the mean of these designs, with whole flights "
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
        meaning += " " + BOTH_LINKS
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


def main_causes(row: Row) -> list[str]:
    """The commonest cause of failure, and any others whose intervals reach into its own."""
    seen = [cause for cause in CAUSES if row[f"{cause}_failure"] > 0]
    seen.sort(key=lambda cause: -row[f"{cause}_failure"])
    shares = [row[f"{cause}_failure"] for cause in seen]
    # At an adaptive rate, the links can fail together where neither does alone.
    if row["failure"] - sum(shares) > max(shares, default=0):
        return ["both links"]
    return [c for c in seen if row[f"{c}_failure_high"] >= row[f"{seen[0]}_failure_low"]]


def best_tables(answers: Answers) -> Iterator[Table]:
    for key, frame in answers.best.items():
        columns: Columns = {
            "most often best": column("commonest", formatting.value_text_of(key)),
            "for designs": column("wins", formatting.whole),
            "at the edge": column("at_edge", formatting.whole),
        }
        if "least" in frame:
            columns |= {
                end: column(end, formatting.value_text_of(key)) for end in ("least", "greatest")
            }
        notes = ["Each design in the other tables has the value that gives it the least energy."]
        notes += best.doubts(answers.cube, key)
        yield table(f"The best {formatting.printable(key)}", answers, frame, columns, notes)


def outage_tables(answers: Answers) -> Iterator[Table]:
    frame = with_judged(answers.stress).merge(answers.designs, **answers.joining)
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
        f"Brackets: {_level(answers)} interval for the mean outage of these designs.",
        ENERGIES,
    ]
    if (frame.scope == "slot").all():
        del columns["per"]
    if not frame.independent_slots.all():
        notes.append("Where slots are dependent, it takes whole flights as the trials.")
    notes += warnings_text.rare_notes(answers, frame)
    if tested := int((frame.verdict != "untested").sum()):
        notes.append(
            f"Verdicts allow for {formatting.counted(tested, 'test')}; "
            '"violated" can also mean that one slot or design is over its target.'
        )
    yield table("Outage against its target", answers, frame, columns, notes)


def flight_tables(answers: Answers) -> Iterator[Table]:
    columns: Columns = {
        "flights drawn": column("flights", formatting.whole),
        "with no outage": percentage("clean_flight"),
        "mean completion": column("completion", formatting.near_one),
    }
    notes = [f"Brackets: {_level(answers)} interval for the mean chance of these designs."]
    title = "Flights with no outage of the satellite link, and its completion ratio"
    yield table(title, answers, answers.stress, columns, notes)


def energy_tables(answers: Answers) -> Iterator[Table]:
    decimals = answers.energy_decimals
    columns: Columns = {
        "feasible": percentage("feasible_share"),
        "weighted mean (J)": interval("energy", decimals=decimals),
        "5 % (J)": column("energy_p05", formatting.fixed, decimals),
        "median (J)": column("energy_median", formatting.fixed, decimals),
        "95 % (J)": column("energy_p95", formatting.fixed, decimals),
        "unweighted mean (J)": interval("energy_unweighted"),
    }
    title = "Feasible share, and weighted energy with its quantiles"
    yield table(title, answers, answers.designs, columns, [_over_topologies(answers)])


def price_tables(answers: Answers) -> Iterator[Table]:
    notes = [_over_topologies(answers)]
    if answers.price is not None:
        columns: Columns = {
            "pairs": column("pairs", formatting.whole),
            "weighted (J)": interval("price"),
            "weighted (%)": interval("price_percent"),
            "unweighted (J)": interval("price_unweighted"),
            "unweighted (%)": interval("price_unweighted_percent"),
        }
        title = "Price of robustness: energy above nonrobust, on topologies solved under both"
        which = [UNWEIGHTED_PRICE] * answers.has_weights
        yield table(title, answers, answers.price, columns, notes + which)
    if answers.needless is not None:
        columns = {
            "topologies": column("pairs", formatting.whole),
            "saved (J)": interval("needless"),
            "share of the price (%)": interval("needless_percent"),
        }
        title = (
            "Needless price: weighted energy of robust above calibrated, where all three are solved"
        )
        yield table(title, answers, answers.needless, columns, notes)


def scheme_tables(answers: Answers) -> Iterator[Table]:
    if answers.schemes is None:
        return
    columns: Columns = {
        "verdict": column("verdict"),
        "share of ε used": lambda row: formatting.ratio_estimate(*ends(row, "epsilon_used")),
        "feasible": column("feasible_share", formatting.percent),
    }
    if "price" in answers.schemes:
        columns["weighted price (%)"] = interval("price_percent")
        columns["unweighted (%)"] = interval("price_unweighted_percent")
    notes = [
        f"Brackets: {_level(answers)} intervals. The share of ε used is the outage over its "
        "target: above 1 a scheme fails, and far below 1 it pays for needless caution."
    ]
    yield table("Schemes compared", answers, answers.schemes, columns, notes)


def solver_tables(answers: Answers) -> Iterator[Table]:
    records: Columns = {
        formatting.printable(name.removeprefix(RECORD)): column(name, formatting.number, 4)
        for name in answers.records
        if name.startswith(RECORD)
    }
    notes = ["A solver's own records are means over its designs."] * bool(records)
    if answers.solvers is None:
        if records:
            yield table("The solver's records", answers, answers.records, records, notes)
        return
    columns: Columns = {
        "solved": formatting.solved_of_tried,
        "difference (J)": interval("difference"),
        "difference (%)": interval("difference_percent"),
        "wins": percentage("win_share"),
        "time (s)": formatting.solver_time,
    }
    if formatting.left_out(answers.solvers):
        columns["pairs"] = column("pairs", formatting.whole)
    # A record may have the name of one of the columns above.
    columns |= {name + " (own)" * (name in columns): show for name, show in records.items()}
    baseline = formatting.printable(answers.solvers.baseline.iloc[0])
    wins = f"A solver wins where it has a lower energy than {baseline}, or the only design."
    if answers.counts["error"]:
        wins += " An error on either side is no win, and its time is not known."
    title = f"Solvers compared: weighted energy above {baseline}, on topologies solved by both"
    frame = without_repeats(answers.solvers.merge(answers.records, **answers.joining))
    yield table(title, answers, frame, columns, [_over_topologies(answers), wins, *notes])


def search_tables(answers: Answers) -> Iterator[Table]:
    if answers.search is None:
        return
    columns: Columns = {
        "pairs": column("pairs", formatting.whole),
        "mean excess (%)": interval("excess_percent"),
        "worst excess (%)": column("worst_excess_percent", formatting.number, 2),
    }
    if answers.search.baseline_only.any():
        columns["designs missed"] = column("baseline_only", formatting.whole)
    title = f"Search error: weighted energy above that of effort {answers.cube.effort.values.max()}"
    notes = [_over_topologies(answers), "The highest effort may itself be above the true minimum."]
    yield table(title, answers, answers.search, columns, notes)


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


def table(
    title: str, answers: Answers, frame: pd.DataFrame, columns: Columns, notes: list[str]
) -> Table:
    """Adds what every table must own up to: cells left out, mixed versions, rows not shown."""
    keys, columns, notes = [key for key in answers.keys if key in frame], dict(columns), list(notes)
    if formatting.left_out(frame):
        columns["left out"] = lambda row: formatting.left_out(row) or "none"
    else:
        notes.append("No cell was left out.")
    if formatting.is_uneven(frame):
        notes.append("The cells left out may be the hard ones, so a row can look better for it.")
    if "mixed_versions" in frame:
        columns["pairs across versions"] = column("mixed_versions", formatting.whole)
    if len(frame) > 1 or "mixed_versions" in frame:
        notes += warnings_text.mixed_versions(answers)
    if len(frame) > MOST_ROWS:
        notes.append(f"The first {MOST_ROWS} of {len(frame):,} rows; summary --csv has all.")
    body = [
        [
            *(formatting.value_text(key, row[key]) for key in keys),
            *(show(row) for show in columns.values()),
        ]
        for row in frame.head(MOST_ROWS).to_dict("records")
    ]
    return Table(title, [*map(formatting.printable, keys), *columns], body, notes, len(keys))


def _percent(target: float) -> str:
    return f"{100 * target:.6g} %"


def _chosen(target: float) -> str:
    return f"{target:.2g}" if target == target else "none"


def _level(answers: Answers) -> str:
    return f"{100 * answers.confidence:g} %"


def _over_topologies(answers: Answers) -> str:
    if answers.topologies == 1:
        return "One topology gives no interval."
    return f"Brackets: {_level(answers)} interval over all topologies of this kind."
