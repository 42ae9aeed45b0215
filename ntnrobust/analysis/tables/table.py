"""A table as cells of text, which the terminal, LaTeX and the report each lay out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ntnrobust.analysis import formatting, remarks
from ntnrobust.analysis.formatting import Row
from ntnrobust.analysis.statistics.by_setting import Answers

MOST_ROWS = 500
ALWAYS_SHOWN = LEFT_OUT, MIXED = "left out", "pairs across versions"  # they are warnings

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


def table(
    title: str, answers: Answers, frame: pd.DataFrame, columns: Columns, notes: list[str]
) -> Table:
    """Adds the keys, and says which cells are left out, mix versions, or are not shown."""
    keys, columns, notes = [key for key in answers.keys if key in frame], dict(columns), list(notes)
    if formatting.left_out(frame):
        columns[LEFT_OUT] = lambda row: formatting.left_out(row) or "none"
    if formatting.is_uneven(frame):
        notes.append("The cells left out may be the hard ones, so a row can look better for it.")
    if "mixed_versions" in frame:
        columns[MIXED] = column("mixed_versions", formatting.whole)
    if len(frame) > 1 or "mixed_versions" in frame:
        notes += remarks.mixed_versions(answers)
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


def level(answers: Answers) -> str:
    return f"{100 * answers.confidence:g} %"
