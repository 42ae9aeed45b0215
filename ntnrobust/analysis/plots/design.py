"""One design up close: its path, its energy slot by slot, and how the solver reached it."""

from dataclasses import fields

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import (
    cell_counts,
    first_solved,
    require_keys,
    snapshot,
    solved_values,
)
from ntnrobust.analysis.plots import style
from ntnrobust.analysis.plots.series import DASHES, series_note, styled_series
from ntnrobust.analysis.statistics.by_setting import rows, swept_keys
from ntnrobust.model import energy
from ntnrobust.model.design import Design
from ntnrobust.model.problem import build_problem
from ntnrobust.model.rules import Choice, checked
from ntnrobust.results import cell_scenario, without_padding

MOST_NAMES = 30
# A halo would turn the names into outlines, and lose the letters that Matplotlib's font lacks.
NAME_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}


def path(cube: xr.Dataset, ax: Axes | None = None, *, color: str = "speed") -> Axes:
    """The path of the first solved design, coloured by "speed" or by offloaded "bits"."""
    color = checked("color", color, Choice(("speed", "bits")))
    cell, ax = _first_design(cube), style.axes_or_new(ax, (5.4, 4.7))
    if cell is None:
        return style.say_empty(ax, cell_counts(cube))
    position, nodes = cell.position.values, cell.node_position.values
    if color == "speed":
        values = np.linalg.norm(np.diff(position, axis=0), axis=1) / cell.slot_time.item()
    else:
        values = cell.offloaded_bits.values / 1e6
    # A floor on the range keeps rounding from filling the colour scale when all slots are alike.
    margin = max(0.0, 0.02 * values.max() - np.ptp(values)) / 2
    scale = Normalize(max(0, values.min() - margin), values.max() + margin or 1)
    legs = LineCollection(list(np.stack([position[:-1], position[1:]], axis=1)), norm=scale)
    legs.set(array=values, cmap="viridis", linewidth=2)
    ax.add_collection(legs)
    ax.scatter(
        position[1:, 0], position[1:, 1], s=9, c=values, cmap="viridis", norm=scale, zorder=2
    )
    label = "speed (m/s)" if color == "speed" else "data offloaded in the slot (Mbit)"
    ax.figure.colorbar(legs, ax=ax, label=label)

    ax.plot(*nodes.T, "^", color=style.COLORS[1], markersize=6, label="node")
    for point, marker, name in ((position[0], "o", "start"), (position[-1], "s", "finish")):
        ax.plot(*point, marker, color="black", markerfacecolor="none", markersize=9, label=name)
    names = cell.node_name.values if "node_name" in cell else np.arange(len(nodes))
    for name, point in zip(names, nodes, strict=True) if len(nodes) <= MOST_NAMES else ():
        text = style.literal(formatting.printable(str(name), 20))
        ax.annotate(text, point, (4, 3), textcoords="offset points", size=7, bbox=NAME_BACKING)
    ax.set(xlabel="east (m)", ylabel="north (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    style.add_legend_above(ax, columns=3)
    style.add_note(ax, _described(cell))
    return ax


def slot_energies(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The four weighted energies of the first solved design, slot by slot."""
    cell, ax = _first_design(cube), style.axes_or_new(ax)
    if cell is None:
        return style.say_empty(ax, cell_counts(cube))
    problem = build_problem(cell_scenario(cell), cell.node_position.values)
    design = Design(**{field.name: cell[field.name].values for field in fields(Design)})
    weights = np.array([1, problem.uav_weight, problem.uav_weight, problem.propulsion_weight])
    parts = weights[:, None] * energy.slot_energies(problem, design)
    time = problem.slot_time * np.arange(problem.slots + 1)
    for part, label, color, dash in zip(
        parts, style.PART_LABELS, style.COLORS, DASHES, strict=False
    ):
        ax.stairs(part, time, baseline=None, label=label, color=color, ls=dash, linewidth=1.3)
    ax.set(xlabel="time (s)", ylabel="weighted energy in the slot (J)", ylim=(0, None))
    ax.grid(alpha=0.25)
    style.add_legend(ax)
    style.add_note(ax, _described(cell))
    return ax


def convergence(cube: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The weighted energy as the solver went on, for the first topology that has a design."""
    cube, ax = snapshot(cube), style.axes_or_new(ax)
    place = first_solved(cube)
    if place is None:
        return style.say_empty(ax, cell_counts(cube))
    cube = cube.isel({dim: index for dim, index in place.items() if dim == "topology"})
    traces = solved_values(cube, "energy_trace").squeeze("topology", drop=True)
    traces = traces.assign_coords(iteration=np.arange(traces.sizes["iteration"]))
    keys = swept_keys(cube.status, cube)
    frame = rows(traces.to_dataset(name="energy"), [*keys, "iteration"]).dropna(subset="energy")
    keys = [key for key in keys if cube.sizes.get(key, 1) > 1]
    for trace, look in styled_series(frame, keys):
        final = trace.energy.iloc[-1]
        look["label"] = f"{look['label'] or 'design'}: {formatting.number(final, 8)} J"
        ax.plot(trace.iteration, 100 * (trace.energy / final - 1), markersize=4, lw=1.2, **look)
    ax.set_yscale("symlog", linthresh=1e-6)
    ax.set(xlabel="step of the solver", ylabel="weighted energy above the final one (%)")
    ax.set_ylim(-2e-7, max(1e-2, 2 * ax.dataLim.y1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(alpha=0.25)
    style.add_legend(ax, title="final weighted energy")
    topology = f"Topology {cube.topology.item()}." if "topology" in cube.coords else ""
    style.add_note(ax, topology, style.left_out_note(cell_counts(cube)), series_note(frame, keys))
    return ax


def _first_design(cube: xr.Dataset) -> xr.Dataset | None:
    cube = snapshot(cube)
    require_keys(cube)
    place = first_solved(cube)
    return None if place is None else without_padding(cube.isel(place))


def _described(cell: xr.Dataset) -> str:
    keys = [key for key in ["topology", *swept_keys(cell.status, cell)] if key in cell.coords]
    setting = style.setting_label({key: cell[key].item() for key in keys})
    return f"{setting}: weighted energy {formatting.number(cell.energy.item(), 8)} J."
