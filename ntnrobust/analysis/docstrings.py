"""The entries that the docstrings of the statistics and plots have in common, written once."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_PARAMETERS = """
cube : xarray.Dataset
    A cube, or a selection from one.
confidence : float
    From 0.5 to 1. It applies to each interval, and to any verdicts taken together.
per_topology : bool
    Take each design alone, in place of the mean of the solved designs.
over : {"flights", "topologies"}
    What an interval allows for: the random draws, for the mean of these designs; or the choice of
    topologies too, for the mean of all topologies that are drawn like these.
variable : str
    "energy" for the weighted total, "energy_unweighted", or a part such as "energy_ground".
ax : matplotlib.axes.Axes, optional
    By default, those of a new figure.
against : str
    The swept key for the x axis.
"""


def documented(function: Function) -> Function:
    """Completes a NumPy-style docstring with the common parameters, and a plot's `Returns`.

    An entry of the function's own takes the place of the common one.
    """
    if (text := inspect.getdoc(function)) is None:  # Python was started with -OO
        return function
    opening, *parts = re.split(r"(?m)^(\w+)\n-{3,}\n", text + "\n")
    own = dict(zip(parts[::2], parts[1::2], strict=True))
    entries = _entries(_PARAMETERS) | _entries(own.pop("Parameters", ""))
    names = inspect.signature(function).parameters
    sections = {"Parameters": "".join(entries[name] for name in names)}
    if "ax" in names:
        sections["Returns"] = "matplotlib.axes.Axes"
    headed = (f"{title}\n{'-' * len(title)}\n{body}" for title, body in (sections | own).items())
    function.__doc__ = "\n\n".join(part.rstrip() for part in (opening, *headed))
    return function


def _entries(section: str) -> dict[str, str]:
    return {found[1]: found[0] for found in re.finditer(r"(?m)^(\w+) : .*\n(?: .*\n)*", section)}
