"""The tables on energy, on its price, and on methods side by side."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from ntnrobust.analysis import best, formatting, remarks
from ntnrobust.analysis.formatting import Row, ends, interval, percentage
from ntnrobust.analysis.statistics.by_setting import RECORD, Answers, without_repeats
from ntnrobust.analysis.statistics.objectives import has_other_objective
from ntnrobust.analysis.tables.table import Columns, Table, column, level, table

_HEADINGS = {"chosen_duration": "duration (s)", "data_share": "data collected"}


def best_tables(answers: Answers) -> Iterator[Table]:
    for key, frame in answers.best.items():
        value = partial(_value_or_missing, key)
        columns: Columns = {
            "most often best": column("commonest", value),
            "for designs": column("wins", formatting.whole),
            "at the edge": column("at_edge", formatting.whole),
        }
        if "least" in frame:
            columns |= {end: column(end, value) for end in ("least", "greatest")}
        notes = ["Each design in the other tables has the value that gives it the least energy."]
        if has_other_objective(answers.cube):
            notes = ["Each design in the other tables has the value that is best in its objective."]
        notes += best.caveats(answers.cube, key)
        yield table(f"The best {formatting.printable(key)}", answers, frame, columns, notes)


def design_tables(answers: Answers) -> Iterator[Table]:
    """For designs that have no outage to show their energy beside, or that have chosen more."""
    if answers.forwards and not answers.choices:
        return
    columns: Columns = {"feasible": column("feasible_share", formatting.percent)}
    columns |= {_HEADINGS[name]: _choice(name) for name in answers.choices}
    columns["weighted (J)"] = interval("energy", decimals=answers.energy_decimals)
    columns["unweighted (J)"] = interval("energy_unweighted")
    notes = [_over_topologies(answers), *[remarks.ENERGIES] * (not answers.forwards)]
    if has_other_objective(answers.cube):
        notes.append("Under another objective, the weighted energy only breaks ties.")
    yield table("The designs", answers, answers.designs, columns, notes)


def _choice(name: str) -> Callable[[Row], str]:
    return percentage(name) if name == "data_share" else interval(name)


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
        for name in answers.choices:
            heading = "duration (%)" if name == "chosen_duration" else "data (%)"
            columns[heading] = interval(f"price_{name}_percent")
        if answers.price.baseline_only.any():
            columns["only nonrobust solved"] = column("baseline_only", formatting.whole)
        title = "Price of robustness: energy above nonrobust, on topologies solved under both"
        which = [remarks.UNWEIGHTED_PRICE] * answers.has_weights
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
        f"Brackets: {level(answers)} intervals. The share of ε used is the outage over its "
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
    better = "a better objective" if has_other_objective(answers.cube) else "a lower energy"
    wins = f"A solver wins where it has {better} than {baseline}, or the only design."
    if answers.counts["error"]:
        wins += " An error on either side is no win, and its time is not known."
    title = f"Solvers compared: weighted energy above {baseline}, on topologies solved by both"
    frame = without_repeats(answers.joined(answers.solvers, answers.records))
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
    measure = "the objective" if has_other_objective(answers.cube) else "weighted energy"
    title = f"Search error: {measure} above that of effort {answers.cube.effort.values.max()}"
    notes = [_over_topologies(answers), "The highest effort may itself be above the true minimum."]
    yield table(title, answers, answers.search, columns, notes)


def _over_topologies(answers: Answers) -> str:
    if answers.topologies == 1:
        return "One topology gives no interval."
    return f"Brackets: {level(answers)} interval over all topologies of this kind."


def _value_or_missing(key: str, value: Any) -> str:
    return formatting.MISSING if pd.isna(value) else formatting.value_text(key, value)
