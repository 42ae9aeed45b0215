"""The summary of a cube: a tidy table, its CSV file, and the text that ends a run."""

import textwrap
from pathlib import Path

import pandas as pd
import xarray as xr

from ntnrobust.analysis import formatting, remarks
from ntnrobust.analysis.answer import answer
from ntnrobust.analysis.cube_access import LEFT_OUT
from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.failures import failures
from ntnrobust.analysis.intervals import ENDS
from ntnrobust.analysis.sources import scope_sentence
from ntnrobust.analysis.statistics.by_setting import OVER_TOPOLOGIES, Answers
from ntnrobust.analysis.tables import main_tables
from ntnrobust.analysis.tables.brief import WIDTH, brief_tables
from ntnrobust.analysis.tables.table import Table
from ntnrobust.results.export.files import PathLike, as_text, checked_target, write_text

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
        and each cause has a column such as `ground_failure`. For random topologies, names with
        ``_over_topologies`` hold the ends of those intervals. With several policies it has the
        columns of `compare_policies`, against `baseline_policy`.
    """
    return _tidy(Answers(cube, confidence))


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
    table = _tidy(answers)
    covers = [scope_sentence(answers.cube), *remarks.caveats(answers)]
    table.insert(len(table.columns) - 1, "covers", " ".join(covers))
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)
    # Ending rows in CRLF also makes the writer quote a cell that holds a bare carriage return.
    write_text(target, table.rename(columns=as_text).to_csv(index=False, lineterminator="\r\n"))
    return target


@documented
def summary_text(cube: xr.Dataset, confidence: float = 0.95, *, full: bool = False) -> str:
    """Give the answer, one or two tables, what was tested, and all warnings.

    Parameters
    ----------
    full : bool
        Whether to give every table, with all its rows and columns.

    Returns
    -------
    str
        What `ntnrobust summary` prints.
    """
    answers = Answers(cube, confidence)
    opening, said = answer(answers), set[str]()
    tables = main_tables(answers) if full else brief_tables(answers)
    parts = [_filled(opening), *(_plain(each, said, full) for each in tables)]
    scope = [scope_sentence(answers.cube)]
    if tables and not full:
        scope += [remarks.ENERGIES] * (answers.has_weights and remarks.ENERGIES not in said)
        scope.append("`ntnrobust summary --full` has every table.")
    parts += [f"{_progress(answers)}\n{_filled(' '.join(scope))}", _reasons(answers)]
    for sentences in (
        remarks.caveats,
        remarks.precision_reached,
        remarks.dropped_methods,
        remarks.advice_on_unsolved,
        remarks.unflyable_paths,
        remarks.long_slots,
        remarks.weather_left_out,
    ):
        new = (line for line in sentences(answers) if line not in said and line not in opening)
        parts += map(_filled, new)
    return "\n\n".join(part for part in parts if part)


def _tidy(answers: Answers) -> pd.DataFrame:
    join, mission, solvers = answers.joined, answers.mission, answers.solvers
    table = join(answers.designs, answers.stress) if answers.forwards else answers.designs
    if mission is not None:
        table = join(mission[answers.keys], table, answers.link_keys)
    if answers.price is not None:
        unpaired = {kind: f"unpaired_{kind}" for kind in LEFT_OUT}
        table = join(table, answers.price.rename(columns=unpaired))
        table = table.astype(dict.fromkeys(["pairs", "baseline_only", *unpaired.values()], "Int64"))
    if answers.needless is not None:
        own = answers.needless.rename(columns={"pairs": "triples"}).assign(scheme="robust")
        table = join(table, own).astype({"triples": "Int64"})
    if answers.search is not None:
        table = join(table, answers.search.drop(columns=["pairs", "baseline_only"]))
    if solvers is not None:
        own = solvers.filter(regex="^(difference|win_share|seconds)").add_prefix("solver_")
        table = join(table, solvers[answers.design_keys].join(own))
    if answers.forwards:
        table["epsilon_used"] = table.judged / table.target

    # Newer columns come last, so that scripts which count columns keep working.
    first = [*answers.keys, "solved", *LEFT_OUT]
    internal = ["mixed_versions", *(f"judged{end}" for end in ENDS)]
    others = table.columns.drop([*first, *internal], errors="ignore")
    table = table[[*first, *sorted(others, key=lambda name: "unweighted" in name)]]
    table = join(table, answers.records)
    if solvers is not None:
        table = join(table, solvers[answers.design_keys].assign(solver_untimed=solvers.untimed))
    if mission is not None:
        names = [*(f"failure{end}" for end in ENDS), "target", "verdict"]
        own = mission.rename(columns={name: f"mission_{name}" for name in names})
        table = join(
            table,
            own.drop(columns=own.filter(regex=f"{OVER_TOPOLOGIES}|^samples_to")),
            answers.keys,
        )
    for key, frame in answers.best.items():
        chosen = {f"best_{key}": frame.commonest, f"best_{key}_at_edge": frame.at_edge}
        table = join(table, frame[answers.design_keys].assign(**chosen))
    if mission is not None:
        wide = mission.filter(regex=f"{OVER_TOPOLOGIES}_(low|high)$")
        wide = wide.rename(columns=lambda name: "mission_" * name.startswith("failure") + name)
        table = join(table, mission[answers.keys].join(wide), answers.keys)
        table = join(
            table, mission[[*answers.keys, *mission.filter(like="samples_to")]], answers.keys
        )
    if answers.policies is not None:
        own = answers.policies.rename(columns={"baseline": "baseline_policy"})
        table = join(table, own, answers.keys)
    if answers.mixed_versions:
        table = table.assign(mixed_versions=True)
    return table.assign(confidence=answers.confidence)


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


def _plain(table: Table, said: set[str], full: bool) -> str:
    """Leaves out the notes that are in `said`, unless they warn, and adds the others to it."""
    columns = list(zip(table.header, *table.rows, strict=True))
    widths = [max(map(len, each)) if full else formatting.column_width(each) for each in columns]
    headings = zip(*map(formatting.two_lines, table.header, widths), strict=True)
    lines = [*filter(any, headings), ["-" * width for width in widths], *table.rows]
    body = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    notes = _filled(" ".join(n for n in table.notes if n not in said or n.startswith("Warning")))
    said.update(table.notes)
    return "\n".join(filter(None, [_filled(table.title), *body, notes]))


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _reasons(answers: Answers) -> str:
    groups = failures(answers.cube)
    lines = [
        _filled(
            f"{formatting.counted(group['cells'], 'cell')} {group['status']}, "
            f"such as {group['example']}"
        )
        + f"\n{_filled(formatting.printable(group['reason']), '  ')}"
        for group in groups.head(MOST_REASONS).to_dict("records")
    ]
    if len(groups) > MOST_REASONS:
        lines.append(f"The report lists {len(groups) - MOST_REASONS:,} more.")
    return "\n".join(["Why cells are not solved", *lines]) if lines else ""
