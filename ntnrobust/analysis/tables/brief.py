"""The one or two tables that stand under a summary's answer, cut to fit a screen."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from ntnrobust.analysis import formatting, remarks
from ntnrobust.analysis.formatting import ends, interval
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.tables import cost, policies, reliability
from ntnrobust.analysis.tables.table import (
    ALWAYS_SHOWN,
    Columns,
    Table,
    column,
    level,
    table,
)

WIDTH, ROWS = 100, 20  # of a screen; the rows are of both tables together
_PRICE, _OF_THE_PRICE = "weighted price (%)", "The price's is for all topologies of this kind."
_EXPLAINS = {remarks.OVER_TOPOLOGIES: "over topologies", _OF_THE_PRICE: _PRICE}


def brief_tables(answers: Answers) -> list[Table]:
    """Each has its columns in the order of their importance, since the last may not fit."""
    if not answers.counts["solved"]:
        return []
    makers: tuple[Callable[[Answers], Iterator[Table]], ...] = (
        cost.solver_tables,
        cost.search_tables,
        _mission,
        cost.best_tables,
        policies.policy_tables,
    )
    if answers.mission is None:
        makers += cost.design_tables, _outage, reliability.rain_tables
    first, *second = islice(chain.from_iterable(make(answers) for make in makers), 2)
    fitting = [each for each in second if len(first.rows) + len(each.rows) <= ROWS]
    return [_fitted(each) for each in (first, *fitting)]


def _mission(answers: Answers) -> Iterator[Table]:
    if answers.mission is None:
        return
    frame = answers.joined(answers.mission, answers.designs)
    columns, notes = reliability.failure_columns(answers)
    columns.pop("target", None)
    columns.pop("samples to decide", None)
    spent = ("spent_energy", "spent_joules") if answers.in_time else ("energy", "energy_unweighted")
    columns |= _energies(answers, *spent)
    if answers.in_time:
        columns["time (s)"] = column("flight_time", formatting.number)
    elif "chosen_duration" in frame:
        columns["time (s)"] = column("chosen_duration", formatting.number)
    if "data_share" in frame:
        columns["data planned"] = column("data_share", formatting.percent)
    cause = reliability.main_cause(answers)
    if len(set(map(cause, frame.to_dict("records"))) - {"none"}) > 1:  # else the answer names it
        columns["main cause"] = cause
    columns["delivered"] = column("delivered_share", formatting.percent)
    notes = notes[1:] + [remarks.FAILED_FLIGHTS] * (answers.in_time and bool(frame.failure.any()))
    yield table("The whole mission", answers, frame, columns, notes)


def _outage(answers: Answers) -> Iterator[Table]:
    if not answers.forwards:
        return
    frame = answers.joined(answers.stress, answers.designs)
    columns: Columns = {}
    if "epsilon" not in frame or not np.allclose(
        frame.target.fillna(frame.epsilon), frame.epsilon, atol=0
    ):
        columns["target"] = reliability.outage_target
    scopes = " or ".join(frame.scope.unique())
    columns[f"outage per {scopes}"] = lambda row: formatting.chance_estimate(*ends(row, "judged"))
    columns["verdict"] = column("verdict")
    energies = _energies(answers, "energy", "energy_unweighted")
    columns |= islice(energies.items(), 1)  # the other comes after the price
    notes = [f"Brackets: {level(answers)} interval for the mean outage of these designs."]
    if answers.price is not None:
        frame = answers.joined(frame, answers.price.filter(regex="^(?!price).*|percent"))
        price = interval("price_percent")
        columns[_PRICE] = lambda row: "" if pd.isna(row["pairs"]) else price(row)
        notes.append(_OF_THE_PRICE)
    columns |= energies
    yield table(
        "The satellite link", answers, frame, columns, [*notes, *remarks.rare_notes(answers)]
    )


def _energies(answers: Answers, weighted: str, unweighted: str) -> Columns:
    columns: Columns = {"unweighted (J)": column(unweighted, formatting.number, 3)}
    if answers.has_weights:
        columns = {"weighted (J)": column(weighted, formatting.number, 4)} | columns
    return columns


def _fitted(whole: Table) -> Table:
    """Keys that are alike in all rows go into the title, and what does not fit is left out."""
    columns = list(zip(whole.header, *whole.rows[:ROWS], strict=True))
    alike = [at for at in range(whole.keys) if len({row[at] for row in whole.rows}) == 1]
    fixed = ", ".join(f"{columns[at][0]} = {columns[at][1]}" for at in alike)
    columns = [each for at, each in enumerate(columns) if at not in alike]
    keys = whole.keys - len(alike)
    spare = [each for each in columns[keys + 1 :] if each[0] not in ALWAYS_SHOWN]
    while spare and sum(formatting.column_width(each) + 2 for each in columns) > WIDTH + 2:
        columns.remove(spare.pop())
    header, *rows = map(list, zip(*columns, strict=True))
    notes = [note for note in whole.notes if _EXPLAINS.get(note, header[0]) in header]
    if len(whole.rows) > ROWS:
        notes.append(f"These are the first {ROWS} rows.")
    title = f"{whole.title} ({fixed})" if fixed else whole.title
    return replace(whole, title=title, header=header, rows=rows, notes=notes, keys=keys)
