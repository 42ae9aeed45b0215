"""The picture of an episode: its path so far, and the data that each node has left."""

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.design import draw_site
from ntnrobust.environment.episodes import Episodes
from ntnrobust.model.causes import FLIGHT_CAUSES


def picture(episodes: Episodes, seat: int, path: list[complex]) -> NDArray[np.uint8]:
    """Red, green and blue, by row and column."""
    problem, nodes = episodes.problem, episodes.node_position[seat]
    state, left = episodes.seats.states[seat], episodes.seats.data_left[seat]
    canvas = FigureCanvasAgg(figure := Figure((4.8, 4.8), dpi=100))
    ax = figure.add_axes((0.16, 0.11, 0.8, 0.75))
    areas = 600 * left / problem.demand.max()
    ax.scatter(nodes[:, 0], nodes[:, 1], areas, color=style.COLORS[1], alpha=0.25, linewidths=0)
    ax.plot(np.real(path), np.imag(path), "-o", color=style.COLORS[0], markevery=[-1], label="UAV")
    site = xr.Dataset({"node_position": (("node", "xy"), nodes)})
    draw_site(ax, site, np.array([problem.start, problem.finish]))
    causes = ", ".join(cause for cause in FLIGHT_CAUSES if state[cause])
    ending = f"; fails: {causes}" if causes else "; succeeds" * bool(state["ended"])
    battery = max(state["battery_left"], 0) / 1e3
    text = f"{state['time']:.1f} s, {left.sum() / 1e6:.3g} Mbit and {battery:.3g} kJ left{ending}"
    figure.suptitle(text, size=9)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
