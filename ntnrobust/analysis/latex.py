"""The summary's tables as LaTeX that fits the page of an article and needs only booktabs."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import xarray as xr

from ntnrobust.analysis.docstrings import documented
from ntnrobust.analysis.sources import scope_sentence
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.tables import main_tables
from ntnrobust.analysis.tables.table import Table
from ntnrobust.results.export.files import PathLike, checked_target, write_text

MARK = "% Tables from ntnrobust. They need \\usepackage{booktabs}."
OTHER_SCRIPTS = (
    "% Some names have characters that pdflatex lacks, and it prints their code points instead.\n"
    "% To see them, use xelatex or lualatex, and set a font that has them with fontspec."
)

Cell = list[str]  # its lines
Column = list[Cell]  # the header first

# Widths are in em. An article's line holds 38.9 or more of \footnotesize, at 10, 11 or 12 pt.
_LINE, _GAP, _WIDEST_WORD = 38.5, 0.8, 15.0
_CELL_WIDTHS = (13.0, 10.0, 8.0, 6.5)  # the widest that needs no more parts is taken
_PAGE_LINES, _LINE_LETTERS = 38, 80  # for a table and its notes
_MOST_WAITING = 15  # LaTeX gives up when it holds too many floats

_GREEK = (
    r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ϵ\epsilon ζ\zeta η\eta θ\theta ϑ\vartheta "
    r"ι\iota κ\kappa λ\lambda μ\mu µ\mu ν\nu ξ\xi π\pi ρ\rho ϱ\varrho σ\sigma ς\varsigma τ\tau "
    r"υ\upsilon φ\varphi ϕ\phi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi "
    r"Σ\Sigma Φ\Phi Ψ\Psi Ω\Omega"
)
_SIGNS = (
    r"≥\geq ≤\leq ≠\neq ≈\approx ±\pm ×\times ÷\div ·\cdot ∞\infty √\surd →\rightarrow "
    r"←\leftarrow ∈\in ∑\Sigma ∂\partial ∇\nabla ℓ\ell −- °^\circ"
)
_LETTERS = r"ß\ss æ\ae Æ\AE œ\oe Œ\OE ø\o Ø\O ł\l Ł\L ı\i …\dots \\textbackslash |\textbar"
_ESCAPES = (
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {pair[0]: f"${pair[1:]}$" for pair in f"{_GREEK} {_SIGNS}".split()}
    | {pair[0]: f"{pair[1:]}{{}}" for pair in _LETTERS.split()}
    | {sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": "$<$", ">": "$>$"}
    | {"“": "``", "”": "''", '"': "''", "‘": "{`}", "`": "{`}", "’": "'", "–": "--", "—": "---"}
    # After a line break, LaTeX would read a bracket or a star as that command's option.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_WIDTHS = {" ": 0.34} | dict.fromkeys(".,:;[]'!il", 0.28) | dict.fromkeys("()-fjrst", 0.4)
_WIDTHS |= dict.fromkeys("0123456789aceogz/", 0.5) | dict.fromkeys("bdhknpquvxy_", 0.56)


@documented
def summary_latex(cube: xr.Dataset, confidence: float = 0.95) -> str:
    """Give the tables of the summary as LaTeX floats, which need the package booktabs.

    A table that is too wide or too long for an article's page is split into parts. Users' names
    stay plain text.

    Returns
    -------
    str
    """
    answers = Answers(cube, confidence)
    tables, scope = main_tables(answers), scope_sentence(answers.cube)
    floats: list[str] = []
    for table in tables:
        judges = any("verdict" in title for title in table.header) or table is tables[0]
        floats += _floats(table, [*table.notes, *[scope] * judges])
    for place in range(_MOST_WAITING, len(floats), _MOST_WAITING):
        floats[place] = "\\clearpage\n" + floats[place]
    text = "\n\n".join(floats)
    return "\n".join([MARK, *[OTHER_SCRIPTS] * (not text.isascii()), "", text])


@documented
def write_latex(cube: xr.Dataset, path: PathLike, confidence: float = 0.95) -> Path:
    """Write `summary_latex` to a file.

    Parameters
    ----------
    path : str or os.PathLike
        A new file, or one that this function wrote.

    Returns
    -------
    pathlib.Path
        The file.

    Raises
    ------
    InputError
        If `path` is any other file, or cannot be written.
    """
    target = checked_target(path, "set of tables", lambda start: start.startswith(MARK))
    write_text(target, summary_latex(cube, confidence) + "\n")
    return target


def _floats(table: Table, notes: list[str]) -> Iterator[str]:
    columns = [list(column) for column in zip(table.header, *table.rows, strict=True)]
    alike = [key for key in columns[: table.keys] if len(set(key[1:])) == 1]
    keys = [key for key in columns[: table.keys] if key not in alike]
    if alike:
        notes = [
            "In every row, " + ", ".join(f"{key[0]} = {key[1]}" for key in alike) + ".",
            *notes,
        ]
    values, remark = columns[table.keys :], " ".join(notes)
    groups = min((_groups(keys, values, room) for room in _CELL_WIDTHS), key=len)
    height = _PAGE_LINES - len(remark) / _LINE_LETTERS
    parts = [part for group in groups for part in _pages(list(zip(*group, strict=True)), height)]
    for number, (header, *rows) in enumerate(parts, 1):
        title = table.title + f" (part {number} of {len(parts)})" * (len(parts) > 1)
        gap = "\n\\addlinespace\n" if max(map(_height, rows)) > 1 else "\n"
        yield "\n".join(
            [
                r"\begin{table*}[!htbp]",
                r"\centering",
                rf"\caption{{\protect\raggedright {_prose(title)}.}}",
                rf"\smallskip\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2}em}}",
                rf"\begin{{tabular}}{{{'l' * len(header)}}}",
                r"\toprule",
                _row(header, "b"),
                r"\midrule",
                gap.join(_row(row, "t") for row in rows),
                r"\bottomrule",
                r"\end{tabular}",
                rf"\par\smallskip\raggedright {_prose(remark)}",
                r"\end{table*}",
            ]
        )


def _groups(keys: list[list[str]], values: list[list[str]], room: float) -> list[list[Column]]:
    """The columns in runs that fit a line, each after the keys."""
    shown = [_wrapped(key, max(_CELL_WIDTHS)) for key in keys]
    if sum(map(_column_width, shown)) > _LINE - max(_CELL_WIDTHS) - _GAP:
        # The keys alone would fill the page, so they share a column, with a line for each.
        settings = zip(*([f"{key[0]} = {value}" for value in key[1:]] for key in keys), strict=True)
        shown = [[["setting"], *([p for s in row for p in _lines(s, 22)] for row in settings)]]
    groups = [list(shown)]
    for column in (_wrapped(each, room) for each in values):
        if sum(map(_column_width, [*groups[-1], column])) > _LINE:
            groups.append(list(shown))
        groups[-1].append(column)
    return groups


def _pages(rows: list[tuple[Cell, ...]], height: float) -> list[list[tuple[Cell, ...]]]:
    """The rows in runs that fit a page, each after the header."""
    pages, gap = [rows[:2]], 0.45 * (max(map(_height, rows[1:])) > 1)
    for row in rows[2:]:
        if sum(_height(each) + gap for each in [*pages[-1], row]) > height:
            pages.append(rows[:1])
        pages[-1].append(row)
    return pages


def _height(row: tuple[Cell, ...]) -> int:
    return max(map(len, row))


def _wrapped(column: list[str], room: float) -> Column:
    """An interval goes below its value if both are too wide. No number or short word is cut."""
    title, *texts = column
    stacked = max(map(_width, texts)) > room
    parts = (re.split(r" (?=\[)", text) if stacked else [text] for text in texts)
    longest = max(_width(word) for text in texts for word in [*text.split(), ""])
    room = min(max(room, longest), max(_CELL_WIDTHS))
    cells = [[line for part in cell for line in _lines(part, room)] for cell in parts]
    words = title.replace("_", "_ ")
    room = max(_width(text) for cell in [*cells, words.split()] for text in cell)
    lines = _lines(words, min(room, max(_CELL_WIDTHS)))
    return [[line.replace("_ ", "_") for line in lines], *cells]


def _lines(text: str, room: float) -> list[str]:
    """The text in the longest lines that fit."""
    wrapped = (textwrap.wrap(text, length) for length in range(max(len(text), 1), 0, -1))
    return next(lines for lines in wrapped if all(_width(line) <= room for line in lines)) or [""]


def _column_width(column: Column) -> float:
    return _GAP + max(_width(line) for cell in column for line in cell)


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    """No less than the width in Computer Modern, where a code point takes up to 5 em."""
    return sum(
        _WIDTHS.get(sign, 1.03 if sign in "MW" else 0.84) if _escaped(sign).isascii() else 5
        for sign in text
    )


def _row(cells: tuple[Cell, ...], anchor: str) -> str:
    def stacked(lines: list[str]) -> str:
        text = r"\\".join(map(_text, lines))
        box = rf"\begin{{tabular}}[{anchor}]{{@{{}}l@{{}}}}{text}\end{{tabular}}"
        return box if len(lines) > 1 else text

    return " & ".join(map(stacked, cells)) + r" \\"


def _prose(text: str) -> str:
    """Running text, in which a name that is too long for a line may break."""
    words = (r"\allowbreak{}".join(map(_text, _lines(w, _WIDEST_WORD))) for w in text.split())
    return " ".join(words).replace(r" \%", r"~\%")


def _text(text: str) -> str:
    text = re.sub(r'(?<![^\s(\[=])"(?=\S)', "“", unicodedata.normalize("NFC", text))
    text = re.sub(r"(?<![^\s(\[=])'(?=\S)", "‘", text)
    # LaTeX would set two hyphens, as in an option's name, as one dash.
    return "-{}".join("".join(map(_escaped, part)) for part in re.split("-(?=-)", text))


def _escaped(sign: str) -> str:
    if sign in _ESCAPES or sign.isascii():
        return _ESCAPES.get(sign, sign)
    letter, *accents = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    # Only the engines that read Unicode have \Umathcode.
    return rf"{{\ifdefined\Umathcode {sign}\else[U+{ord(sign):04X}]\fi}}"
