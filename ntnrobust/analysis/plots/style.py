"""What all figures share: axes, colours, labels, notes and saving."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ntnrobust.analysis import formatting
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.results.export.files import PathLike

# Okabe and Ito's palette, less the yellow, which is faint on white.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#555555"
MOST_ROWS = 24
WIDE = (6.6, 3.7)
# A figure with this label takes the size that its plot prefers.
FIT = "fit to the plot"
PART_LABELS = ("ground, E₁", "compute, η₁E₂", "forward, η₁E₃", "propulsion, η₂E₄")
USED = '"2 of 4": the topologies behind a figure; those left out may be the hard ones.'
# A target or a baseline.
REFERENCE: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "linestyle": (0, (6, 3))}
MIXED = "Warning: the figures come from different versions of ntnrobust."

_AXIS_LABELS = {
    "epsilon": "outage target ε",
    "phase_std_deg": "assumed phase deviation (°)",
    "true_phase_std_deg": "true phase deviation (°)",
}
_LEGEND: dict[str, Any] = {"fontsize": 8, "title_fontsize": 8, "frameon": False, "borderaxespad": 0}
BRIEF = formatting.WORDINGS | {
    "phase_std_deg": "ϱ = {}°",
    "true_phase_std_deg": "true ϱ = {}°",
    "route": "{}",
    "solver": "{}",
    "policy": "{}",
    "true_policy": "{}",
    "series": "{}",
}


def axes_or_new(ax: Axes | None, size: tuple[float, float] = WIDE) -> Axes:
    if ax is None:
        # Importing pyplot picks a backend, which a caller with axes may not want.
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif ax.figure.get_label() == FIT:
        ax.figure.set_size_inches(size)  # type: ignore[union-attr]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def literal(text: str) -> str:
    """Users' text, which Matplotlib must not read as a formula."""
    return formatting.printable(text).replace("$", r"\$")


def setting_label(setting: Mapping[str, Any]) -> str:
    return literal(formatting.setting_text(setting, BRIEF))


def row_labels(frame: pd.DataFrame, keys: list[str]) -> list[str]:
    """Each row's setting, with its count of topologies where the rows differ in that."""
    uneven, labels = formatting.is_uneven(frame), []
    for _, row in frame.astype(object).iterrows():
        used = formatting.topologies_used(row.to_dict()) if uneven else ""
        label = folded(setting_label({key: row[key] for key in keys}))
        labels.append(f"{label} ({used})" if used else label)
    return labels


def folded(label: str) -> str:
    """A long label on several lines, so that it leaves room for the axes."""
    lines = [""]
    for part in label.split(", "):
        if lines[-1] and len(lines[-1] + part) > 42:
            lines.append("")
        lines[-1] += f"{part}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",")


def size_for_rows(labels: list[str], width: float = 6.6) -> tuple[float, float]:
    lines = max((label.count("\n") + 1 for label in labels), default=1)
    return width, max(2.8, 1.3 + len(labels) * max(0.32, 0.15 * lines))


def cut_note(drawn: int, count: int) -> str:
    note = f"The first {drawn} of {count:,} settings; choose others with .sel."
    return note if drawn < count else ""


def axis_label(key: str) -> str:
    """A key's name carries its unit, so it serves as a label."""
    return _AXIS_LABELS.get(key, literal(key))


def add_legend(ax: Axes, title: str | None = None) -> None:
    """Beside the axes, where it hides no point."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="upper left", bbox_to_anchor=(1.01, 1), title=title, handlelength=3.2, **_LEGEND
        )


def add_legend_above(ax: Axes, columns: int) -> None:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1.01), ncols=columns, **_LEGEND)


def add_note(ax: Axes, *sentences: str) -> None:
    """Small print under the axes, so that it goes wherever the figure goes."""
    text = textwrap.fill(" ".join(filter(None, sentences)), 64)
    ax.annotate(
        text,
        (0.5, 0),
        xycoords=ax.xaxis.label,
        xytext=(0, -4),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=7,
        color=GREY,
    )


def left_out_note(counts: Mapping[Any, Any], what: str = "Cells") -> str:
    text = formatting.left_out(counts)
    return f"{what} left out: {text}." if text else ""


def caveats(answers: Answers, frame: pd.DataFrame) -> Iterator[str]:
    """The small print that every comparison needs."""
    yield left_out_note(answers.counts) if "solved" in frame else left_out_note(frame, "Pairs")
    yield USED * formatting.is_uneven(frame)
    yield MIXED * bool(answers.mixed_versions)


def say_empty(ax: Axes, counts: Mapping[Any, Any], message: str = "No solved design") -> Axes:
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", color=GREY)
    ax.set(xticks=[], yticks=[])
    add_note(ax, left_out_note(counts))
    return ax


def save(plot: Axes | Figure, path: PathLike) -> None:
    """Save a figure with its fonts in the form that journals accept.

    Parameters
    ----------
    plot : matplotlib.axes.Axes or matplotlib.figure.Figure
        What a plot returned, or its figure.
    path : str or os.PathLike
        The file, whose suffix chooses the format.
    """
    figure: Any = plot if isinstance(plot, Figure) else plot.figure
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(path, dpi=200, bbox_inches="tight")
