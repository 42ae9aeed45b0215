"""What a cube holds: every variable's type, dimensions, units and meaning, stated once."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from ntnrobust.model import rain
from ntnrobust.model.batches import BATCHES, EXAMPLE_FLIGHTS, EXAMPLE_MOMENTS, SPENDING
from ntnrobust.model.causes import FLIGHT_CAUSES, SLOT_CAUSES, Cause
from ntnrobust.model.completion import COMPLETION_EDGES
from ntnrobust.model.scenario import DEFAULTS
from ntnrobust.model.solution import MARGINS, MAX_TRACE, UNSWEPT, RareStatus, Status
from ntnrobust.sources import CONDITION_KEYS, flies_in_time, tests_mission

FORMAT_VERSION = 1

StudyTest = Callable[[Mapping[str, Any]], bool]  # of a resolved study


class Part(Enum):
    """Where a variable comes from, which decides the cells that have a value in it."""

    OUTCOME = "every cell that is not pending"
    DESIGN = "solved cells"
    STRESS = "solved cells; replaced when the stress test is redone"
    STATIC = "the study alone; it has only the cell dimensions that it depends on"


@dataclass(frozen=True)
class Variable:
    """All that the store, the reader and the checksums know of a variable.

    `dims` follow the cell dimensions and, if `per_condition`, the swept true conditions.
    `stored_for` tells the studies whose cubes have it. A cube of such a study that lacks it counts
    as damaged, so a new variable needs a test that no study of an earlier release passes.
    """

    part: Part
    dtype: str
    units: str
    long_name: str
    dims: tuple[str, ...] = ()
    per_condition: bool = False
    stored_for: StudyTest = lambda study: True

    @property
    def attributes(self) -> dict[str, Any]:
        return {"units": self.units, "long_name": self.long_name}

    @property
    def fill(self) -> Any:
        """What stands for a value that is lacking."""
        fills = {"str": "", "bool": False, "float64": np.nan, "complex128": complex(np.nan, np.nan)}
        return fills.get(self.dtype, -1)

    def only_if(self, test: StudyTest) -> "Variable":
        return replace(self, stored_for=test)


def _outcome(dtype: str, units: str, long_name: str) -> Variable:
    return Variable(Part.OUTCOME, dtype, units, long_name)


def _design(units: str, long_name: str, *dims: str, dtype: str = "float64") -> Variable:
    return Variable(Part.DESIGN, dtype, units, long_name, dims)


def _measured(dtype: str, units: str, long_name: str, *dims: str) -> Variable:
    return Variable(Part.STRESS, dtype, units, long_name, dims, per_condition=True)


def _static(dtype: str, units: str, long_name: str) -> Variable:
    return Variable(Part.STATIC, dtype, units, long_name)


def _only_if(test: StudyTest, variables: dict[str, Variable]) -> dict[str, Variable]:
    return {name: variable.only_if(test) for name, variable in variables.items()}


def _by_cause(causes: Iterable[Cause]) -> dict[str, Variable]:
    return {c.variable: _measured("int64", "1", f"draws that fail by {c.phrase}") for c in causes}


def _stress_flag(key: str) -> StudyTest:
    return lambda study: bool(study.get("stress", {}).get(key))


def _has_mission_target(study: Mapping[str, Any]) -> bool:
    return any(study.get(table, {}).get("mission_epsilon") for table in ("scenario", "sweep"))


def _has_value(study: Mapping[str, Any], key: str, value: Any) -> bool:
    return value in (study.get("scenario", {}).get(key), *study.get("sweep", {}).get(key, ()))


def _chooses_duration(study: Mapping[str, Any]) -> bool:
    is_free = _has_value(study, "free_duration", True) or _has_value(study, "objective", "time")
    return is_free or _flies_for_target(study)


def _draws_site_rain(study: Mapping[str, Any]) -> bool:
    return "itu" in np.ravel(study.get("stress", {}).get("rain", ())).tolist()


def _flies_for_target(study: Mapping[str, Any]) -> bool:
    has_policy = any(study.get(table, {}).get("policy") for table in ("scenario", "sweep"))
    return has_policy and _has_mission_target(study)


def _chooses_weather(study: Mapping[str, Any]) -> bool:
    return bool(study.get("satellite", {}).get("rain_exceedance") == rain.CHOSEN)


_CHOSEN_IN = dict.fromkeys(("ground_epsilon", "wind_epsilon"), _has_mission_target)
_CHOSEN_IN["rain_exceedance"] = _chooses_weather
_CHOSEN_IN |= dict.fromkeys(
    ("ground_slack_db", "battery_reserve", "time_reserve"), _flies_for_target
)
CHOSEN = {
    f"chosen_{name}": _design(units, f"{meaning} that mission_epsilon chose").only_if(
        _CHOSEN_IN[name]
    )
    for name, (units, meaning) in MARGINS.items()
}
RARE = {
    "rare_status": _measured("int8", "1", "outcome of the estimate of a rare outage"),
    "rare_outage": _measured("float64", "1", "estimated outage, mean over the slots with data"),
    "rare_outage_error": _measured("float64", "1", "standard error of rare_outage"),
    "rare_flight_outage": _measured("float64", "1", "estimated chance of any outage in the flight"),
    "rare_flight_outage_error": _measured("float64", "1", "standard error of rare_flight_outage"),
    "rare_worst_share": _measured("float64", "1", "highest ratio of a slot's outage to its target"),
    "rare_worst_share_error": _measured("float64", "1", "standard error of rare_worst_share"),
}
MISSION = {
    "mission_failure_count": _measured("int64", "1", "draws in which the mission fails"),
    **_by_cause(SLOT_CAUSES),
    "undelivered_total": _measured("float64", "1", "sum over draws of the share of data lost"),
    "undelivered_square_total": _measured("float64", "1", "sum over draws of that share's square"),
    "ground_outage_count": _measured("int64", "1", "draws with the ground link in outage", "slot"),
    "ground_outage_total": _measured("int64", "1", "ground outages over all draws and slots"),
    "ground_outage_square_total": _measured("int64", "1", "sum over draws of (ground outages)²"),
}

_EXAMPLES = "example_flight", "moment"
FLOWN = {
    **_by_cause(cause for cause in FLIGHT_CAUSES if cause not in SLOT_CAUSES),
    "failure_by_batch": _measured("float64", "1", "share of flights that fail", "batch"),
    **{
        name + suffix: _measured("float64", units, f"{what} {meaning}", *dims)
        for name, (units, meaning) in SPENDING.items()
        for suffix, what, *dims in (
            ("", "mean"),
            ("_std", "standard deviation of the"),
            ("_by_batch", "mean", "batch"),
        )
    },
    "example_time": _measured("float64", "s", "time in one of the first flights", *_EXAMPLES),
    "example_position": _measured("float64", "m", "UAV position at that time", *_EXAMPLES, "xy"),
    "example_data_left": _measured("float64", "bit", "data left at that time", *_EXAMPLES),
}
_WEATHER = {
    "rain_reference_loss": _static("float64", "dB", "rain loss exceeded for 0.01 % of the year"),
    "rain_latitude_term": _static("float64", "1", "β·sin θ of ITU-R P.618, step 10"),
    "air_mass": _static("float64", "1", "1/sin θ, for an elevation θ of at least 5°"),
    "scintillation_deviation": _static("float64", "dB", "deviation of the scintillation"),
}
_PASS = {
    "satellite_range": _static("float64", "m", "true range to the satellite"),
    "satellite_visible": _static("int8", "1", "1 if the satellite is above the elevation mask"),
}
# Ends the name of such a variable where it is given along `second`, for flights in time.
BY_SECOND = "_by_second"

VARIABLES: dict[str, Variable] = {
    "status": _outcome("int8", "1", "outcome of the cell"),
    "reason": _outcome("str", "1", "why the cell is not solved"),
    "computed_by": _outcome("int16", "1", "place in earlier_versions followed by versions"),
    "solve_seconds": _outcome("float64", "s", "time to solve and audit"),
    "energy": _design("J", "weighted total energy, E"),
    "energy_ground": _design("J", "transmit energy of the nodes, E1"),
    "energy_compute": _design("J", "computing energy, E2"),
    "energy_forward": _design("J", "energy to forward the results, E3"),
    "energy_propulsion": _design("J", "propulsion energy, E4"),
    "energy_trace": _design("J", "weighted energy as the solver went on", "iteration"),
    "solver_record": _design("1", "number that the solver has returned", "record").only_if(
        lambda study: bool(study.get("records"))
    ),
    "position": _design("m", "UAV position, q", "waypoint", "xy"),
    "peak_acceleration": _design("m s-2", "largest acceleration along the path"),
    "served_node": _design("1", "node that the slot serves, from 0", "slot", dtype="int32"),
    "offloaded_bits": _design("bit", "data collected in the slot, l", "slot"),
    "offload_share": _design("1", "share of the slot spent collecting, ρ", "slot"),
    "node_power": _design("W", "transmit power of the served node, p", "slot"),
    "uav_power": _design("W", "transmit power of the UAV", "slot"),
    "array_gain": _design("1", "array gain that the design counts on, G"),
    "beam": _design("1", "weights relative to the estimated phases", "antenna", dtype="complex128"),
    **CHOSEN,
    "chosen_rain_loss": _design("dB", "chosen weather margin", "slot").only_if(_chooses_weather),
    "chosen_duration": _design("s", "time of the flight").only_if(_chooses_duration),
    "data_share": _design("1", "share of every node's data that is collected").only_if(
        lambda study: _has_value(study, "objective", "data")
    ),
    "busy_slot_count": _design("1", "slots that carry data", dtype="int64"),
    "outage_budget": _design("1", "sum of the outage targets of the slots that carry data"),
    "sample_count": Variable(Part.STRESS, "int64", "1", "draws per slot"),
    "stress_seconds": Variable(Part.STRESS, "float64", "s", "time of the stress test"),
    # No study asks for it. The store adds it to a cube with several versions.
    "stressed_by": Variable(
        Part.STRESS, "int16", "1", "as computed_by, for the stress test"
    ).only_if(lambda study: False),
    "outage_count": _measured("int64", "1", "draws with the slot in outage", "slot"),
    "outage_total": _measured("int64", "1", "outages over all draws and slots"),
    "outage_square_total": _measured("int64", "1", "sum over draws of (slots in outage)²"),
    "clear_sky_outage_total": _measured(
        "int64", "1", "outages that would remain with no rain"
    ).only_if(_draws_site_rain),
    "worst_slot_outages": _measured("int64", "1", "outages of the slot worst against its target"),
    "worst_slot_target": _measured("float64", "1", "outage target of that worst slot"),
    "clean_flight_count": _measured("int64", "1", "draws with no outage in any slot"),
    "completion_mean": _measured("float64", "1", "mean completion ratio"),
    "completion_histogram": _measured("int64", "1", "completion ratios in bin", "completion_bin"),
    "breaking_point": _measured(
        "float64", "rad", "true deviation at which the outage reaches ε"
    ).only_if(_stress_flag("breaking_point")),
    **_only_if(_stress_flag("rare_events"), RARE),
    **_only_if(tests_mission, MISSION),
    **_only_if(flies_in_time, FLOWN),
    "node_position": _static("float64", "m", "node position"),
    "node_name": _static("str", "1", "node name in the site file"),
    "slot_time": _static("float64", "s", "length of a slot, δ"),
    "slot_count": _static("int64", "1", "number of slots, N; the most, if the duration is free"),
    "outage_target": _static("float64", "1", "outage target of a slot, ε"),
    **_PASS,
    "satellite_elevation": _static("float64", "rad", "true elevation of the satellite"),
    "satellite_direction_cosine": _static("float64", "1", "true cosine of link to array axis"),
    "start_utc": _static("str", "1", "start of the flight under a real pass, ISO 8601"),
    "rain_loss": _static("float64", "dB", "rain margin of the slot"),
    **_WEATHER,
    "zenith_gas_loss": _static("float64", "dB", "gas loss exceeded for a share of the year"),
    "zenith_cloud_loss": _static("float64", "dB", "cloud loss exceeded for a share of the year"),
    **{name + BY_SECOND: variable for name, variable in (_PASS | _WEATHER).items()},
}

# These gain a leading `slot` dimension where ε is given per slot.
_LINK_VARIABLES = ("array_gain", "beam")

BIN_EDGES = ("completion_low", "completion_high")

# The coordinates that are not scenario keys.
MEANINGS = {
    "topology": "number of the topology",
    "scheme": "how the array gain is guaranteed",
    "route": "whether the path is optimised or a fixed tour",
    "solver": "algorithm that found the design",
    "effort": "multiple of the usual work of the search",
    "nodes": "number of ground nodes, K",
    "record": "name of a number that a solver returns",
    "xy": "east and north",
    "completion_low": "lower edge of the bin of completion ratios, included",
    "completion_high": "upper edge of the bin of completion ratios, not included",
}

FLAGS = {
    name: {"flag_values": list(map(int, kinds)), "flag_meanings": " ".join(map(str, kinds))}
    for name, kinds in (("status", list(Status)), ("rare_status", list(RareStatus)))
}

# The coordinate of a swept key is in the unit that the key's name ends in.
_KEY_UNITS = {
    "s": "s",
    "m": "m",
    "km": "km",
    "m2": "m2",
    "mps": "m s-1",
    "mps2": "m s-2",
    "kgm3": "kg m-3",
    "j": "J",
    "w": "W",
    "k": "K",
    "mbit": "Mbit",
    "mbps": "Mbit s-1",
    "mhz": "MHz",
    "ghz": "GHz",
    "db": "dB",
    "dbm": "dBm",
    "deg": "degree",
}

# A key that a release did not have must default to what that release did.
_DEFAULTS = {
    "scenario": DEFAULTS,
    "sweep": UNSWEPT,
    "stress": {"rare_events": False} | {name: key.default for name, key in CONDITION_KEYS.items()},
}


def study_in(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """The resolved study of a cube, with the default of every key that is newer than the cube."""
    study = dict(json.loads(attributes["study"]))
    for table, defaults in json.loads(json.dumps(_DEFAULTS)).items():
        study[table] = defaults | study.get(table, {})
    return study


def cell_variables(study: Mapping[str, Any]) -> list[str]:
    """The variables that are computed for each cell of a resolved study."""
    return [n for n, v in VARIABLES.items() if v.part is not Part.STATIC and v.stored_for(study)]


def further_sizes(name: str, study: Mapping[str, Any], slots: int, antennas: int) -> dict[str, int]:
    """A variable's dimensions after the swept ones. `slots` and `antennas` are a cell's most."""
    sizes = {
        "slot": slots,
        "waypoint": slots + 1,
        "antenna": antennas,
        "xy": 2,
        "iteration": MAX_TRACE,
        "record": len(study.get("records", ())),
        "completion_bin": len(COMPLETION_EDGES) - 1,
        "batch": BATCHES,
        "example_flight": EXAMPLE_FLIGHTS,
        "moment": EXAMPLE_MOMENTS,
    }
    epsilon = study.get("scenario", {}).get("epsilon")
    per_slot = name in _LINK_VARIABLES and isinstance(epsilon, list)
    dims = ("slot", *VARIABLES[name].dims) if per_slot else VARIABLES[name].dims
    return {dim: sizes[dim] for dim in dims}


def cell_bytes(study: Mapping[str, Any], slots: int, antennas: int, conditions: int) -> int:
    """The size of one cell before compression, under so many true conditions."""
    return sum(
        item_bytes(VARIABLES[name].dtype)
        * math.prod(further_sizes(name, study, slots, antennas).values())
        * (conditions if VARIABLES[name].per_condition else 1)
        for name in cell_variables(study)
    )


def item_bytes(dtype: str) -> int:
    """Text counts as a pointer, since most cells have none."""
    return 8 if dtype == "str" else np.dtype(dtype).itemsize


def fill_of(name: str) -> Any:
    return int(Status.PENDING) if name == "status" else VARIABLES[name].fill


def units_of_key(key: str) -> str:
    return _KEY_UNITS.get(key.rpartition("_")[2], "1")
