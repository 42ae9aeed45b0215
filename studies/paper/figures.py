"""Prints the figures of docs/reproduction.md: python studies/paper/figures.py FOLDER_OF_CUBES"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

from ntnrobust import analysis, open_results
from ntnrobust.analysis.intervals import mean_interval

PARTS = ["energy_ground", "energy_compute", "energy_forward", "energy_propulsion"]


def measures(cube: xr.Dataset) -> xr.Dataset:
    """What the paper's claims are about, for each solved design."""
    cube = cube.load()
    steps = np.sqrt((cube.position.diff("waypoint") ** 2).sum("xy")).rename(waypoint="slot")
    speed = steps.drop_vars("slot", errors="ignore") / cube.slot_time
    reach = np.sqrt(((cube.position - cube.node_position) ** 2).sum("xy")).min("waypoint")
    bits = cube.offloaded_bits / 1e6
    listening = cube.offload_share * cube.slot_time
    compute = bits**3 / listening**2
    table = cube[["energy", *PARTS]].assign(
        path_m=steps.sum("slot"),
        speed_mps=speed.mean("slot"),
        speed_spread_mps=speed.std("slot"),
        closest_approach_m=reach.mean("node"),
        bits_spread_mbit=bits.std("slot"),
        ground_spread_j=(cube.node_power * listening).std("slot"),
        compute_spread_j=(compute / compute.sum("slot") * cube.energy_compute).std("slot"),
    )
    return table.where(cube.status == 1)


def compare(table: xr.Dataset, key: str, baseline: object) -> None:
    """Means, and paired differences with 95 % intervals, on topologies solved at every value."""
    table = table.sel({key: table.energy.notnull().any("topology")})
    table = table.where(table.energy.notnull().all(key))
    fixed = {name: value.item() for name, value in table.coords.items() if value.ndim == 0}
    print(f"\n{key} = {table[key].values.tolist()} at {fixed}")
    print(f"  {table.energy.count('topology').max().item()} topologies")
    for name, values in table.transpose(key, "topology").items():
        change, low, high, _ = mean_interval((values - values.sel({key: baseline})).values, 0.05)
        cells = zip(values.mean("topology").values, change, low, high, strict=True)
        texts = (f"{a:.5g} ({b:+.3g} [{c:.3g}, {d:.3g}])" for a, b, c, d in cells)
        print(f"  {name:20}", "  ".join(texts))


def main(folder: Path) -> None:
    def cube(name: str) -> xr.Dataset:
        opened = open_results(folder / f"paper-{name}.zarr")
        print(f"\n===== {name}\n{analysis.summary_text(opened, full=True)}")
        return opened.squeeze()

    duration = measures(cube("duration"))
    for capacitance in duration.capacitance.values:
        compare(duration.sel(capacitance=capacitance), "duration_s", 110)
    data = measures(cube("data-and-processor"))
    compare(data.sel(max_cpu_ghz=6), "data_mbit", 170)
    for amount in (130, 170):
        compare(data.sel(data_mbit=amount), "max_cpu_ghz", 6)
    schemes = measures(cube("schemes"))
    for route in ("optimized", "tour"):
        for deviation in schemes.phase_std_deg.values:
            chosen = schemes.sel(route=route, phase_std_deg=deviation)
            compare(chosen.sel(data_mbit=170), "scheme", "nonrobust")
        compare(chosen.sel(scheme="robust"), "data_mbit", 170)
    compare(schemes.sel(scheme="robust", data_mbit=170, phase_std_deg=0.139), "route", "optimized")
    cube("tour-battery")
    cube("completion")
    algorithm = measures(cube("algorithm"))
    compare(algorithm.sel(scheme="robust"), "solver", "joint")
    compare(algorithm.sel(solver="bcd"), "scheme", "nonrobust")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
