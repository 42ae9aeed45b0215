"""The keys of [satellite], and the checks that a table of them makes sense as a whole."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Any

from ntnrobust.inputs.key_rules import Described, text, text_or_whole
from ntnrobust.inputs.rain import PLACE_KEYS, RAIN_KEYS
from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import Choice, Number
from ntnrobust.model.scenario import Key

NEXT_PASS = "next pass"
DEFAULTS: dict[str, Any] = {"elevation_mask_deg": 10.0, "design_for": "pass"}


def _moment(value: Any) -> datetime:
    if isinstance(value, str):
        with suppress(ValueError):
            value = datetime.fromisoformat(value.strip().upper().replace("UTC", "").strip())
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime.combine(value, time())
    if not isinstance(value, datetime) or not 1957 <= value.year <= 2200:
        raise ValueError
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def _start(value: Any) -> datetime | str:
    words = value.lower().replace("_", " ").replace("-", " ") if isinstance(value, str) else ""
    return NEXT_PASS if words.split() == NEXT_PASS.split() else _moment(value)


_TIME = "a time such as 2024-05-17T14:30:00Z (UTC unless it has an offset)"

PASS_SWEEP_KEYS: dict[str, Key] = {
    "height_km": Key("height of a circular orbit", Number(100, 100_000)),
    "peak_elevation_deg": Key("highest elevation of the pass", Number(0, 90)),
    "time_from_peak_s": Key("start of the flight, counted from the peak", Number(-1e5, 1e5)),
    "elevation_mask_deg": Key("lowest elevation at which a slot can forward", Number(0, 90)),
    "design_for": Key("what a design assumes", Choice(("pass", "constant_range"))),
}
_TLE_KEYS: dict[str, Key] = {
    "tle_file": Key("file of orbital elements, TLE or OMM", Described("a path", text)),
    "satellite": Key("which one", Described("a name or a catalogue number", text_or_whole)),
    "start": Key("start of the flight", Described(f'"{NEXT_PASS}", or {_TIME}', _start)),
    "after": Key("when the search for the next pass begins", Described(_TIME, _moment)),
    "min_peak_elevation_deg": Key("lowest peak that counts as the next pass", Number(0, 90)),
}
SATELLITE_KEYS: dict[str, Key] = PASS_SWEEP_KEYS | _TLE_KEYS | PLACE_KEYS | RAIN_KEYS


def check_together(
    keys: Mapping[str, Any], given: Collection[str], swept: Mapping[str, Any]
) -> None:
    """Refuses keys that contradict each other or would have no effect."""
    present = keys.keys() | (swept.keys() & PASS_SWEEP_KEYS.keys())

    def refuse(names: Collection[str], why: str) -> None:
        for name in names:
            if name in present:
                raise InputError(f"{name} {why}")

    if "tle_file" in keys:
        refuse(("height_km", "peak_elevation_deg"), "is for a circular orbit, not for tle_file")
        if keys.get("start", NEXT_PASS) != NEXT_PASS:
            only = ("after", "min_peak_elevation_deg", "time_from_peak_s")
            refuse(only, f'goes with start = "{NEXT_PASS}", not with a start time')
    else:
        refuse(_TLE_KEYS, "needs tle_file")
        if "height_km" not in present:
            rain = "rain_exceedance" in keys or "rain_exceedance" in swept
            why = "rain depends on the satellite's elevation; " if rain else ""
            raise InputError(f"{why}give height_km for a circular orbit, or tle_file")
    if ("latitude_deg" in keys) != ("longitude_deg" in keys):
        raise InputError("latitude_deg and longitude_deg go together; give both")

    designs = swept.get("design_for", [keys.get("design_for", "pass")])
    constant = "constant_range" in [str(design).strip().lower() for design in designs]
    for name in ("satellite_range_km", "direction_cosine", "satellite_visible"):
        if (name in given or name in swept) and not constant:
            raise InputError(
                f"{name} has no effect, since the pass sets it for each slot; remove it, "
                'or set design_for = "constant_range" to design for it and fly the pass'
            )
