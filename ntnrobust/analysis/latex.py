"""The summary's tables as LaTeX, for a paper."""

from pathlib import Path

import xarray as xr

from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.summary import main_tables
from ntnrobust.analysis.text_tables import Table
from ntnrobust.results.export.files import PathLike, checked_target, write_text

MARK = "% Tables from ntnrobust. They need \\usepackage{booktabs}."

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''"}
    # After a line break, LaTeX would read a bracket or a star as that command's option.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
    | {"ε": r"$\varepsilon$", "°": r"$^\circ$", "±": r"$\pm$", "²": "$^2$", "…": r"\dots{}"}
)


def summary_latex(cube: xr.Dataset, confidence: float = 0.95) -> str:
    """Every table of the summary as a `table` environment. Users' names stay plain text."""
    return "\n\n".join([MARK, *map(_environment, main_tables(Answers(cube, confidence)))])


def write_latex(cube: xr.Dataset, path: PathLike, confidence: float = 0.95) -> Path:
    """Writes `summary_latex`. It replaces no file but an earlier one of its own."""
    target = checked_target(path, "set of tables", lambda start: start.startswith(MARK))
    write_text(target, summary_latex(cube, confidence) + "\n")
    return target


def _environment(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(cell.translate(_ESCAPES) for cell in cells) + r" \\"

    caption = " ".join([f"{table.title}.", *table.notes]).translate(_ESCAPES)
    return "\n".join(
        [
            r"\begin{table*}",
            r"\centering\footnotesize",
            rf"\caption{{{caption}}}",
            rf"\begin{{tabular}}{{{'l' * len(table.header)}}}",
            r"\toprule",
            line(table.header),
            r"\midrule",
            *map(line, table.rows),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table*}",
        ]
    )
