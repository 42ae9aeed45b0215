"""What a fit gives: keys of a scenario, the evidence for them, and a plot."""

import json
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ntnrobust.analysis.formatting import printable
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Fit:
    """Keys that were fitted to logs. It prints as a ``[scenario]`` table, to paste into a study.

    Attributes
    ----------
    keys : dict
        The keys, as in ``Scenario(**fit.keys)``. What the logs do not show is left out.
    held_out : dict
        The test on data that the fit did not see, as shares of 1. For an aircraft, ``mean_error``
        and ``worst_error`` of the energy. For a link, ``missed_10`` and ``missed_1``: how often
        the margins for 10 % and 1 % were missed. A figure that could not be found is NaN.
    evidence : tuple of str
        What was read, used and assumed.
    warnings : tuple of str
        What may make the keys wrong.
    draw : callable
        Draws on given axes. `plot` calls it.
    """

    keys: dict[str, Any]
    held_out: dict[str, float]
    evidence: tuple[str, ...]
    warnings: tuple[str, ...]
    draw: Callable[["Axes"], None] = field(compare=False)

    def __post_init__(self) -> None:
        try:
            Scenario(**self.keys)
        except InputError as error:
            raise InputError(f"the fit is out of range, so check the units: {error}") from None

    def __repr__(self) -> str:
        notes = [*self.evidence, *(f"Warning: {each}" for each in self.warnings)]
        lines = [line for note in notes for line in _comment(note)]
        keys = [f"{key} = {json.dumps(value)}" for key, value in self.keys.items()]
        return "\n".join([*lines, "[scenario]", *keys])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the measurements, and the fitted law through them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes, which `ntnrobust.analysis.plots.save` takes.
        """
        from ntnrobust.analysis.plots import style

        ax = style.axes_or_new(ax)
        self.draw(ax)
        style.add_legend(ax)
        for dot in ax.get_legend().get_lines():  # type: ignore[union-attr]
            dot.set(alpha=1, markersize=8)
        return ax


@dataclass
class Findings:
    """A fit while it is being gathered."""

    keys: dict[str, Any] = field(default_factory=dict)
    evidence: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_log(self, name: str, understood: str, warnings: Iterable[str]) -> None:
        self.evidence.append(f"{name}: {understood}.")
        self.warnings += [f"{name}: {each}." for each in warnings]

    def fit(self, held_out: dict[str, float], draw: Callable[["Axes"], None]) -> Fit:
        return Fit(self.keys, held_out, tuple(self.evidence), tuple(self.warnings), draw)


def _comment(text: str) -> list[str]:
    """A line end or a control character in a user's name would break the table."""
    indents = {"initial_indent": "# ", "subsequent_indent": "#   "}
    return textwrap.wrap(
        printable(text, 5000),
        100,
        break_long_words=False,
        break_on_hyphens=False,
        **indents,  # type: ignore[arg-type]
    )


def rounded(value: float, digits: int = 3) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
