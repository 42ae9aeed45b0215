"""Draws each fit through its measurements."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ntnrobust.fit.channel.law import TARGETS, Law
from ntnrobust.fit.channel.readings import Readings
from ntnrobust.fit.power.energy import Aircraft
from ntnrobust.fit.power.flights import Seconds
from ntnrobust.model.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 20_000


def _dots(ax: "Axes", x: Floats, y: Floats, **look: Any) -> None:
    if len(x):
        step, alpha = 1 + len(x) // _MOST_DOTS, np.clip(15 / np.sqrt(len(x)), 0.25, 0.8)
        ax.plot(x[::step], y[::step], ".", ms=3, mew=0, alpha=alpha, rasterized=True, **look)


def draw_power(seconds: Seconds, fitted: Aircraft, ax: "Axes") -> None:
    from ntnrobust.analysis.plots.style import COLORS, GREY

    level, curve = seconds.level, fitted.curve
    _dots(ax, seconds.speed[level], seconds.power[level], color=GREY, label="a level second")
    speeds = np.linspace(0, curve.max_speed, 200)
    ax.plot(
        speeds,
        curve.power(speeds),
        color=COLORS[0],
        label="fit" if fitted.speeds else "hover power",
    )
    if fitted.speeds:
        ax.plot(fitted.speeds, curve.power(fitted.speeds), "o", color=COLORS[0], clip_on=False)
    ax.set(xlabel="speed (m/s)", ylabel="power (W)", xlim=(0, None), ylim=(0, None))


def draw_channel(readings: Readings, bound: Floats, law: Law, ax: "Axes") -> None:
    """Gains by node and elevation are taken out, so that one line serves all readings."""
    from matplotlib.ticker import LogFormatter

    from ntnrobust.analysis.plots.style import COLORS, GREY

    fitted, distance, lost = law.regression, readings.distance, np.isnan(readings.level)
    at_1_m = fitted.coefficients[np.unique(readings.node)].mean()
    gains = fitted.mean(readings) - (at_1_m - 10 * fitted.exponent * np.log10(distance))
    _dots(ax, distance[~lost], (readings.level - gains)[~lost], color=GREY, label="reading")
    _dots(ax, distance[lost], (bound - gains)[lost], color=COLORS[1], label="no lock: below this")
    ends = np.array([distance.min() / 1.05, distance.max() * 1.05])
    mean = at_1_m - 10 * fitted.exponent * np.log10(ends)
    ax.plot(ends, mean, color=COLORS[0], label="mean")
    for target, dashes in zip(TARGETS, ("--", ":"), strict=True):
        label = f"{100 * target:g} % margin"
        ax.plot(ends, mean - law.scatter.margin_db(target), dashes, color=COLORS[0], label=label)
    less = ", less node and antenna gains" * bool(np.abs(gains).max() > 0.01)
    ax.set(xscale="log", xlabel="distance (m)", ylabel=f"SNR{less} (dB)")
    ax.xaxis.set_major_formatter(LogFormatter())
    ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.6)))
