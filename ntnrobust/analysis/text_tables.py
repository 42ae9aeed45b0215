"""The tables that people read, as text cells: one wording for the terminal and the report."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ntnrobust.analysis import formatting
from ntnrobust.analysis.formatting import chance_estimate, estimate
from ntnrobust.analysis.statistics.by_setting import Answers, Row, ends, with_judged
from ntnrobust.analysis.warnings_text import rare_notes

MOST_ROWS = 500
ENERGIES = (
    "The weighted energy is what a design minimises. The unweighted energy is the joules that the "
    "nodes and the UAV really spend."
)

Columns = dict[str, Callable[[Row], str]]


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def outage_table(answers: Answers) -> Table:
    frame, decimals = with_judged(answers.tidy()), answers.energy_decimals
    columns: Columns = {
        "feasible": lambda row: formatting.percent(row["feasible_share"]),
        "weighted (J)": lambda row: formatting.fixed(row["energy"], decimals),
        "unweighted (J)": lambda row: formatting.number(row["energy_unweighted"], 5),
        "per": lambda row: row["scope"],
        "target": lambda row: formatting.value_text("target", float(f"{row['target']:.6g}")),
        "outage": lambda row: chance_estimate(*ends(row, "judged")),
        "verdict": lambda row: row["verdict"],
    }
    notes = [
        f"Brackets: {_level(answers)} interval for the mean outage of these designs.",
        ENERGIES,
    ]
    if (frame.scope == "slot").all():
        del columns["per"]
    if not frame.independent_slots.all():
        notes.append("Where slots are dependent, it takes whole flights as the trials.")
    notes += rare_notes(answers, frame)
    if tested := int((frame.verdict != "untested").sum()):
        notes.append(
            f"Verdicts allow for {formatting.counted(tested, 'test')}; "
            '"violated" can also mean that one slot or design is over its target.'
        )
    return _table("Outage against its target", answers, frame, columns, notes)


def flight_table(answers: Answers) -> Table:
    columns: Columns = {
        "flights drawn": lambda row: f"{row['flights']:,}",
        "with no outage": lambda row: chance_estimate(*ends(row, "clean_flight"), 100),
        "mean completion": lambda row: formatting.near_one(row["completion"]),
    }
    notes = [f"Brackets: {_level(answers)} interval for the mean chance of these designs."]
    return _table(
        "Flights with no outage, and the completion ratio", answers, answers.stress, columns, notes
    )


def energy_table(answers: Answers) -> Table:
    decimals = answers.energy_decimals
    columns: Columns = {
        "feasible": lambda row: chance_estimate(*ends(row, "feasible_share"), 100),
        "weighted mean (J)": lambda row: estimate(*ends(row, "energy"), decimals=decimals),
        "5 % (J)": lambda row: formatting.fixed(row["energy_p05"], decimals),
        "median (J)": lambda row: formatting.fixed(row["energy_median"], decimals),
        "95 % (J)": lambda row: formatting.fixed(row["energy_p95"], decimals),
        "unweighted mean (J)": lambda row: estimate(*ends(row, "energy_unweighted")),
    }
    notes = [_over_topologies(answers), "Rows with different cells left out do not compare."]
    return _table(
        "Feasible share, and weighted energy with its quantiles",
        answers,
        answers.designs,
        columns,
        notes,
    )


def price_table(answers: Answers) -> Table | None:
    if answers.price is None:
        return None
    columns: Columns = {
        "pairs": lambda row: f"{row['pairs']:,}",
        "weighted (J)": lambda row: estimate(*ends(row, "price")),
        "weighted (%)": lambda row: estimate(*ends(row, "price_percent")),
        "unweighted (J)": lambda row: estimate(*ends(row, "price_unweighted")),
        "unweighted (%)": lambda row: estimate(*ends(row, "price_unweighted_percent")),
    }
    notes = [_over_topologies(answers)]
    title = "Price of robustness: energy above nonrobust, on topologies solved under both"
    return _table(title, answers, answers.price, columns, notes)


def needless_table(answers: Answers) -> Table | None:
    if answers.needless is None:
        return None
    columns: Columns = {
        "topologies": lambda row: f"{row['pairs']:,}",
        "saved (J)": lambda row: estimate(*ends(row, "needless")),
        "share of the price (%)": lambda row: estimate(*ends(row, "needless_percent")),
    }
    title = "Needless price: weighted energy of robust above calibrated, where all three are solved"
    return _table(title, answers, answers.needless, columns, [_over_topologies(answers)])


def scheme_table(answers: Answers) -> Table | None:
    if answers.schemes is None:
        return None
    columns: Columns = {
        "verdict": lambda row: row["verdict"],
        "share of ε used": lambda row: formatting.ratio_estimate(*ends(row, "epsilon_used")),
        "feasible": lambda row: formatting.percent(row["feasible_share"]),
    }
    if "price" in answers.schemes:
        columns["weighted price (%)"] = lambda row: estimate(*ends(row, "price_percent"))
        columns["unweighted (%)"] = lambda row: estimate(*ends(row, "price_unweighted_percent"))
    notes = [
        f"Brackets: {_level(answers)} intervals. The share of ε used is the outage over its "
        "target: above 1 a scheme fails, and far below 1 it pays for needless caution."
    ]
    return _table("Schemes compared", answers, answers.schemes, columns, notes)


def solver_table(answers: Answers) -> Table | None:
    if answers.solvers is None:
        return None
    columns: Columns = {
        "solved": lambda row: formatting.percent(row["feasible_share"]),
        "difference (J)": lambda row: estimate(*ends(row, "difference")),
        "difference (%)": lambda row: estimate(*ends(row, "difference_percent")),
        "wins": lambda row: chance_estimate(*ends(row, "win_share"), 100),
        "time (s)": lambda row: formatting.number(row["seconds"], 2),
    }
    baseline = formatting.printable(answers.solvers.baseline.iloc[0])
    notes = [
        _over_topologies(answers),
        f"A solver wins where it has a lower energy than {baseline}, or the only design.",
    ]
    title = f"Solvers compared: weighted energy above {baseline}, on topologies solved by both"
    return _table(title, answers, answers.solvers, columns, notes)


def search_table(answers: Answers) -> Table | None:
    if answers.search is None:
        return None
    columns: Columns = {
        "pairs": lambda row: f"{row['pairs']:,}",
        "mean excess (%)": lambda row: estimate(*ends(row, "excess_percent")),
        "worst excess (%)": lambda row: formatting.number(row["worst_excess_percent"], 2),
    }
    if answers.search.baseline_only.any():
        columns["designs missed"] = lambda row: f"{row['baseline_only']:,}"
    title = f"Search error: weighted energy above that of effort {answers.cube.effort.values.max()}"
    notes = [_over_topologies(answers), "The highest effort may itself be above the true minimum."]
    return _table(title, answers, answers.search, columns, notes)


def breaking_table(answers: Answers) -> Table | None:
    if answers.breaking is None:
        return None
    columns: Columns = {
        "median (°)": lambda row: formatting.number(row["breaking_point_deg"]),
        "least (°)": lambda row: formatting.number(row["breaking_point_least_deg"]),
        "greatest (°)": lambda row: formatting.number(row["breaking_point_greatest_deg"]),
    }
    title = "Breaking point: the true phase deviation at which the outage reaches its target"
    notes = [
        "Over topologies. Each point is itself sampled, so its last digit is uncertain.",
        "0: any error breaks the design; inf: none does.",
    ]
    if answers.breaking.unmeasured.any():
        columns["too rare to sample"] = lambda row: f"{row['unmeasured']:,}"
    return _table(title, answers, answers.breaking, columns, notes)


def _table(
    title: str, answers: Answers, frame: pd.DataFrame, columns: Columns, notes: list[str]
) -> Table:
    keys = [key for key in answers.keys if key in frame]
    if formatting.left_out(frame):
        columns = columns | {"left out": lambda row: formatting.left_out(row) or "none"}
    else:
        notes = [*notes, "No cell was left out."]
    if len(frame) > MOST_ROWS:
        notes = [*notes, f"The first {MOST_ROWS} of {len(frame):,} rows; summary --csv has all."]
    body = [
        [
            *(formatting.value_text(key, row[key]) for key in keys),
            *(f(row) for f in columns.values()),
        ]
        for row in frame.head(MOST_ROWS).to_dict("records")
    ]
    return Table(title, [*keys, *columns], body, notes)


def _level(answers: Answers) -> str:
    return f"{100 * answers.confidence:g} %"


def _over_topologies(answers: Answers) -> str:
    if answers.topologies == 1:
        return "One topology gives no interval."
    return f"Brackets: {_level(answers)} interval over all topologies of this kind."
