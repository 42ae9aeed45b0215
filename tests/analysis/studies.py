"""The studies behind the `cubes` fixture, and changed copies of their cubes."""

import json

import numpy as np

HOSTILE = "=<script>alert(1)</script>&$x^$"
SMALL = {"slots": 12, "data_mbit": 60}


def _study(scenario, count=3, **tables):
    common = {"scenario": SMALL | scenario, "topologies": {"count": count, "nodes": 3}}
    return common | {"stress": {"samples": 400}} | tables


STUDIES = {
    "paper": _study({}, sweep={"epsilon": [0.05, 0.2]}),
    "forty": _study(
        {"phase_std_deg": 40},
        sweep={"scheme": ["robust", "nonrobust", "calibrated"]},
        stress={"samples": 400, "breaking_point": True},
    ),
    "wrong": _study(
        {"phase_std_deg": 8},
        sweep={"scheme": ["robust"]},
        stress={
            "samples": 400,
            "true_phase_std_deg": [8, 20],
            "rain": ["median", "lognormal"],
            "breaking_point": False,
        },
    ),
    "padded": _study(
        {"phase_std_deg": 8},
        sweep={"slots": [3, 9], "nodes": [2, 4], "epsilon_scope": ["slot", "flight"]},
    )
    | {"scenario": {"data_mbit": 60, "phase_std_deg": 8}, "topologies": {"count": 2}},
    "per slot": _study({"phase_std_deg": 20, "epsilon": [0.01] * 6 + [0.2] * 6}, count=1),
    "outdoors": _study(
        {"phase_std_deg": 8},
        count=2,
        sweep={"scheme": ["robust"], "epsilon": [0.01], "altitude_m": [100, 60, 140]},
        stress={
            "samples": 400,
            "true_ground_channel": ["free_space", "urban"],
            "true_wind_std_mps": 12,
        },
    ),
    "infeasible": _study({"duration_s": 160}),
    "site and pass": _study(
        {"phase_std_deg": 8},
        topologies={"file": "site.csv"},
        satellite={"height_km": 600, "peak_elevation_deg": 60},
        sweep={"scheme": ["robust"], "design_for": ["constant_range", "pass"]},
    ),
}


def with_status(cube, status, reason="", **place):
    """A copy in which the cells at `place`, or all cells, have another status."""
    cube = cube.compute().copy(deep=True)
    cube["status"][place] = status
    cube["reason"][place] = np.array(reason, dtype=object)
    return cube


def renamed(cube, name):
    study = json.loads(cube.attrs["study"]) | {"name": name}
    return cube.assign_attrs(study=json.dumps(study))
