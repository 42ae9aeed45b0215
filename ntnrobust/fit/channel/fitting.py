"""From radio logs to the ground channel's keys, with their evidence."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ntnrobust.fit import plots
from ntnrobust.fit.channel import law as laws
from ntnrobust.fit.channel.law import Law
from ntnrobust.fit.channel.nodes import Nodes
from ntnrobust.fit.channel.readings import (
    LINK_ROLES,
    RadioLog,
    RadioOptions,
    Readings,
    read_radio_log,
)
from ntnrobust.fit.logs.columns import Choices
from ntnrobust.fit.logs.files import Logs, read_each
from ntnrobust.fit.logs.formats import is_autopilot_log
from ntnrobust.fit.logs.table import LogTable
from ntnrobust.fit.progress import Progress
from ntnrobust.fit.result import Findings, Fit, counted, rounded
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Number, Unset, checked
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.model.units import convert
from ntnrobust.results.export.files import PathLike


def link(
    logs: Logs,
    *,
    power_dbm: float,
    node: Sequence[float] | None = None,
    nodes: PathLike | None = None,
    noise_dbm: float | None = None,
    altitude_m: float | None = None,
    node_height_m: float | None = None,
    min_lock: float | None = None,
    floor_db: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    progress: bool = True,
) -> Fit:
    """Fit the ground channel to tables of the UAV's place and the power or SNR that it received.

    A reading with no lock is censored: it counts as lying somewhere below the receiver's limit.
    A blank level has no lock, and neither has one that ``lock`` or `floor_db` marks.

    Parameters
    ----------
    logs : path or list of paths
        CSV tables with a row for each reading.
    power_dbm : float
        The nodes' transmit power. A site file's column of powers takes its place.
    node : pair of float, optional
        The latitude and longitude of the one node, or its x and y if the tables are in metres.
    nodes : path, optional
        In place of `node`, a site file. The tables then name each reading's node.
    noise_dbm : float, optional
        The receiver's noise. By default, the power less the SNR if the tables have both, and
        otherwise that of a default scenario.
    altitude_m : float, optional
        The UAV's constant height above the nodes, in place of a column.
    node_height_m : float, optional
        The nodes' height, counted as the tables count the UAV's. By default 0 or, for heights
        above sea level, the site file's elevations.
    min_lock : float, optional
        The least value of the ``lock`` column that means a lock. By default it holds 0 and 1.
    floor_db : float, optional
        Readings at or below this level, in dBm or dB as they are logged, have no lock.
    columns : dict, optional
        The header, or the place from 1, of ``time``, ``latitude``, ``longitude``, ``x``, ``y``,
        ``height``, ``rssi``, ``snr``, ``lock``, ``node`` or ``flight``. False leaves one out.
    units : dict, optional
        The units that headers do not give, as in ``{"height": "ft"}``.
    decimal : {".", ","}, optional
        The decimal mark, where a table leaves it open.
    progress : bool, default True
        Whether a long job reports on standard error.

    Returns
    -------
    Fit
        Its keys are ``node_max_power_w``, ``noise_dbm``, ``reference_gain_db``,
        ``path_loss_exponent`` and ``shadowing_db``. Where the logs show them, it also has
        ``shadowing_distance_m``, ``rician_k_db``, ``min_snr_db``, ``elevation_gain_db`` and
        ``node_gain_db``.

    Raises
    ------
    InputError
        If a column is missing or could mean two things, or too few readings have a lock.

    References
    ----------
    Buckley and James (1979), "Linear regression with censored data", Biometrika 66(3).
    """
    choices = Choices(columns or {}, units or {}, decimal)
    choices.check(LINK_ROLES)
    power_dbm = checked("the power in dBm", power_dbm, Number(-60, 90))
    noise_dbm = checked("the noise", noise_dbm, Unset(KEYS["noise_dbm"].rule))
    options = RadioOptions(
        Nodes.of(node, nodes),
        checked("the altitude", altitude_m, Unset(KEYS["altitude_m"].rule)),
        checked("the nodes' height", node_height_m, Unset(Number(-1e4, 1e4))),
        checked("the least lock", min_lock, Unset(Number(-1e9, 1e9))),
        checked("the floor", floor_db, Unset(Number(-1e3, 1e3))),
    )
    found, reporter = Findings(), Progress(progress)

    def read(_: Any, data: bytes) -> RadioLog:
        if is_autopilot_log(data):
            raise InputError(
                "it is an autopilot's log; a link is fitted to a CSV table of readings"
            )
        return read_radio_log(LogTable(data, choices, reporter), options)

    read_logs = read_each(logs, read, reporter)
    noise = _report_noise(found, read_logs, noise_dbm)
    readings = _as_snr(list(read_logs.values()), noise)
    threshold = laws.lock_threshold(readings.level)
    readings = readings._replace(
        level=np.where(readings.level >= threshold, readings.level, np.nan)
    )
    _report_readings(found, readings, threshold)

    # From here on, each node is as if it sent at `power_dbm`.
    louder = _powers_dbm(options.nodes, power_dbm)[readings.node] - power_dbm
    readings = _with_unheard_nodes(found, readings, threshold, options.nodes.names)
    readings, bound = readings._replace(level=readings.level - louder), threshold - louder
    law, exponent, error = laws.choose_law(readings, bound, len(options.nodes.names), reporter)
    found.keys |= {
        "node_max_power_w": rounded(convert(power_dbm, "dbm", "w"), 4),
        "noise_dbm": noise,
    }
    _report_gains(found, law, readings, options.nodes, noise - power_dbm)
    _report_exponent(found, law, exponent, error)
    _report_scatter(found, law)
    if np.isfinite(threshold):
        found.keys["min_snr_db"] = round(threshold, 1)
    figures = _report_test(
        found, *laws.cross_validate(readings, bound, law.regression.terms, reporter)
    )
    return found.fit(figures, partial(plots.draw_channel, readings, bound, law))


def _report_noise(found: Findings, logs: dict[str, RadioLog], given: float | None) -> float:
    for name, log in logs.items():
        found.add_log(name, f"{log.understood}. {len(log.readings.level):,} readings", log.warnings)
    if given is not None:
        return given
    if measured := [log.noise_dbm for log in logs.values() if log.noise_dbm is not None]:
        found.evidence.append("noise_dbm is the median of the received power less the SNR.")
        return round(float(np.median(measured)), 1)
    if len(kinds := {log.is_snr for log in logs.values()}) > 1:
        raise InputError("some logs have the SNR and others the power; join them with --noise-dbm")
    if kinds == {True}:
        found.evidence.append(
            "noise_dbm is assumed, since an SNR shows only the gain over the noise. "
            "So keep it with reference_gain_db, or give --noise-dbm."
        )
    else:
        found.warnings.append(
            "noise_dbm is assumed, since the logs have no SNR. Every SNR and rate depends on it, "
            "so give your receiver's with --noise-dbm."
        )
    return Scenario().noise_dbm


def _as_snr(logs: list[RadioLog], noise_dbm: float) -> Readings:
    parts, flights = [], 0
    for log in logs:
        own = log.readings
        level = own.level - (0 if log.is_snr else noise_dbm)
        parts.append(own._replace(level=level, flight=own.flight + flights))
        flights += own.flight.max() + 1
    readings = Readings._make(map(np.concatenate, zip(*parts, strict=True)))
    if (locked := np.isfinite(readings.level).sum()) < laws.LEAST_READINGS:
        raise InputError(f"{locked} readings have a lock, and a fit needs {laws.LEAST_READINGS}")
    return readings


def _powers_dbm(nodes: Nodes, power_dbm: float) -> Floats:
    watts = nodes.site.scenario_keys.get("node_max_power_w") if nodes.site else None
    own = watts or [None] * len(nodes.names)
    return np.array([power_dbm if each is None else convert(each, "w", "dbm") for each in own])


def _with_unheard_nodes(
    found: Findings, readings: Readings, threshold: float, names: Sequence[str]
) -> Readings:
    """A node that was never heard has no lowest gain, so it is given about its highest."""
    level, distance = readings.level.copy(), readings.distance
    for node in np.setdiff1d(readings.node, readings.node[np.isfinite(level)]):
        level[np.where(readings.node == node, distance, np.inf).argmin()] = threshold
        found.warnings.append(
            f"{shown(names[node])} was never heard. Its gain is that of a node that was just heard "
            "once, and may be far lower."
        )
    return readings._replace(level=level)


def _report_readings(found: Findings, readings: Readings, threshold: float) -> None:
    def span(values: Floats) -> str:
        return f"{values.min():,.0f} to {values.max():,.0f}"

    steps = np.diff(readings.time)[np.diff(readings.flight) == 0]
    time = f" and {np.nansum(steps):,.0f} s" * bool(np.isfinite(steps).any())
    found.evidence.append(
        f"Used: {len(readings.level):,} readings in {counted(len(set(readings.flight)), 'flight')}"
        f"{time}, at distances of {span(readings.distance)} m, heights of {span(readings.up)} m "
        f"above the node, and elevations of {span(readings.elevation)} degrees."
    )
    if lost := np.isnan(readings.level).sum():
        found.evidence.append(
            f"{lost:,} of them have no lock, and are censored: each counts as some SNR below "
            f"{threshold:.1f} dB, where the lock ends."
        )
    else:
        found.evidence.append(
            "min_snr_db is left out: every reading has a lock, "
            f"down to {readings.level.min():.1f} dB."
        )


def _report_gains(
    found: Findings, law: Law, readings: Readings, nodes: Nodes, offset: float
) -> None:
    fitted, names = law.regression, nodes.names
    levels, seen = fitted.coefficients[: len(names)], np.isin(range(len(names)), readings.node)
    mean = float(levels[seen].mean())
    found.keys["reference_gain_db"] = round(mean - law.scatter.mean + offset, 2)
    if len(names) > 1:
        gains = np.where(seen, levels - mean, 0).round(1) + 0.0
        found.keys["node_gain_db"] = gains.tolist()
        found.evidence.append(
            f"node_gain_db is in the site's order: {', '.join(map(shown, names))}."
        )
        if unseen := [shown(name) for name, own in zip(names, seen, strict=True) if not own]:
            found.warnings.append(
                f"no reading is of {', '.join(unseen)}, so the mean gain is assumed."
            )
    if nodes.site:
        found.warnings += [f"{each}." for each in nodes.site.warnings]
    if elevations := fitted.terms.elevations:
        points = zip(elevations, [0.0, *fitted.pattern.tolist()], strict=True)
        found.keys["elevation_gain_db"] = [[at, round(gain, 1)] for at, gain in points]
        found.evidence.append(
            "The gain changes with elevation. At one height, that cannot be told from distance."
            + f" It is assumed to be even below {elevations[0]:g} degrees." * (elevations[0] > 0)
        )
    else:
        found.evidence.append("The readings show no gain that changes with elevation.")


def _report_exponent(found: Findings, law: Law, exponent: float, error: float) -> None:
    kept = law.regression.exponent
    found.keys["path_loss_exponent"] = round(kept, 3)
    estimate = f"{exponent:.2f} with a standard error of about {error:.2f}"
    if law.regression.terms.exponent is None:
        found.evidence.append(f"The exponent is {estimate}.")
        return
    why = f"the readings give {estimate}"
    if np.isnan(exponent):
        why = f"a node's distances differ by less than a factor of {laws.LEAST_DISTANCE_RATIO}"
    found.warnings.append(
        f"path_loss_exponent is assumed to be {kept:g}, since {why}. "
        "So the fit holds only at the distances that were flown."
    )


def _report_scatter(found: Findings, law: Law) -> None:
    scatter = law.scatter
    found.keys["shadowing_db"] = round(float(scatter.shadowing_db), 2)
    if law.shows_distance:
        found.keys["shadowing_distance_m"] = rounded(scatter.distance_m, 2)
    else:
        found.evidence.append(
            "The readings do not show how far shadowing stays alike, so a study will assume "
            f"{Scenario().shadowing_distance_m:g} m."
        )
    if not law.shows_fading:
        found.warnings.append(
            "the readings are too few or too far apart to tell fading from shadowing, so all "
            "scatter is assumed to be shadowing. Deep fades would be more common than that."
        )
    elif scatter.rician_k_db is None:
        found.evidence.append("rician_k_db is left out: readings at one place show no fading.")
    else:
        found.keys["rician_k_db"] = round(scatter.rician_k_db, 1)
        found.evidence.append(
            "Fading is the scatter between readings at one place, and shadowing is the rest, "
            "any blockage included. So leave ground_channel at free_space."
        )


def _report_test(found: Findings, parts: str, counts: list[tuple[int, int]]) -> dict[str, float]:
    figures, texts = {}, []
    for target, (missed, tried) in zip(laws.TARGETS, counts, strict=True):
        share = figures[f"missed_{100 * target:g}"] = missed / tried if tried else np.nan
        result = (
            f"was missed in {100 * share:.1f} % of {tried:,} readings"
            if tried
            else "could not be tried"
        )
        texts.append(f"the {100 * target:g} % margin {result}")
    found.evidence.append(
        f"Held out: in {parts}, each predicted by a fit without it, {', and '.join(texts)}."
        + " A margin is tried only where it lies above min_snr_db." * ("min_snr_db" in found.keys)
    )
    return figures
