"""The summary of a cube: a tidy table, its CSV file, and the text that ends a run."""

import textwrap
from pathlib import Path

import pandas as pd
import xarray as xr

from ntnrobust.analysis import formatting, rain_text, text_tables, warnings_text
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.failures import failures
from ntnrobust.analysis.sources import scope_sentence
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.results.export.files import PathLike, checked_target, write_text
from ntnrobust.results.export.spreadsheet import as_text

CSV_MARK = "solved,pending,infeasible,not_found,error,feasible_share,"
MOST_REASONS = 5


@documented
def summary_table(cube: xr.Dataset, confidence: float = 0.95) -> pd.DataFrame:
    """Gather the statistics of a cube in one tidy table.

    Returns
    -------
    pandas.DataFrame
        A row for each setting of the swept keys, with energies in J. The columns are named as in
        the statistics, but `failure`, `target` and `verdict` of `mission` start with ``mission_``,
        and its causes are `satellite_failure`, `ground_failure` and `wind_failure`.
    """
    return Answers(cube, confidence).tidy()


@documented
def write_summary_csv(cube: xr.Dataset, path: PathLike, confidence: float = 0.95) -> Path:
    """Write `summary_table` at full precision, with a column that says what was tested.

    Parameters
    ----------
    path : str or os.PathLike
        A new file, or an earlier summary.

    Returns
    -------
    pathlib.Path
        The file.

    Raises
    ------
    InputError
        If `path` is any other file, or cannot be written.
    """
    target = checked_target(path, "summary", _is_summary)
    answers = Answers(cube, confidence)
    table = answers.tidy()
    remarks = [scope_sentence(answers.cube), *warnings_text.doubts(answers)]
    table.insert(len(table.columns) - 1, "covers", " ".join(remarks))
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    # Ending rows in CRLF also makes the writer quote a cell that holds a bare carriage return.
    write_text(target, table.rename(columns=as_text).to_csv(index=False, lineterminator="\r\n"))
    return target


@documented
def summary_text(cube: xr.Dataset, confidence: float = 0.95) -> str:
    """Give the progress, what was tested, the main tables, and why cells are unsolved.

    Returns
    -------
    str
        What `ntnrobust summary` prints.
    """
    answers = Answers(cube, confidence)
    opening = f"{_progress(answers)}\n{scope_sentence(answers.cube)}"
    parts = [opening, *map(_plain, main_tables(answers)), _reasons(answers)]
    for sentences in (
        warnings_text.precision_reached,
        warnings_text.dropped_methods,
        warnings_text.way_out,
        warnings_text.harsh_flights,
        rain_text.weather_left_out,
    ):
        parts += [textwrap.fill(line, 96) for line in sentences(answers)]
    return "\n\n".join(part for part in parts if part)


def main_tables(answers: Answers) -> list[text_tables.Table]:
    if not answers.counts["solved"]:
        return list(text_tables.outage_tables(answers))
    makers = (
        text_tables.best_tables,
        text_tables.mission_tables,
        text_tables.outage_tables,
        rain_text.rain_tables,
        text_tables.flight_tables,
        text_tables.price_tables,
        text_tables.scheme_tables,
        text_tables.solver_tables,
        text_tables.search_tables,
        text_tables.breaking_tables,
    )
    return [table for make in makers for table in make(answers)]


def _is_summary(start: str) -> bool:
    header = start.partition("\n")[0]
    return CSV_MARK in header and header.endswith(",confidence")


def _progress(answers: Answers) -> str:
    counts = answers.counts
    total = sum(counts.values())
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    line = (
        f"Study {formatting.printable(answers.study['name'])}: {total - counts['pending']:,} of "
        f"{formatting.counted(total, 'cell')} done ({kinds}), "
        f"{formatting.counted(answers.topologies, 'topology', 'topologies')}"
    )
    if answers.short_of_draws:
        line += (
            f"\nSolved cells with fewer than the {answers.study['stress']['samples']:,} draws "
            f"asked for: {answers.short_of_draws:,}"
        )
    return line


def _plain(table: text_tables.Table) -> str:
    lines = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    body = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join([table.title, *body, textwrap.fill(" ".join(table.notes), 96)])


def _reasons(answers: Answers) -> str:
    groups = failures(answers.cube)
    lines = [
        f"{formatting.counted(group['cells'], 'cell')} {group['status']}, "
        f"such as {group['example']}\n  {formatting.printable(group['reason'])}"
        for group in groups.head(MOST_REASONS).to_dict("records")
    ]
    if len(groups) > MOST_REASONS:
        lines.append(f"The report lists {len(groups) - MOST_REASONS:,} more.")
    return "\n".join(["Why cells are not solved", *lines]) if lines else ""
