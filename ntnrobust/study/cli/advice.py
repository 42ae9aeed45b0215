"""What `advise` prints: changes to a study file that give its unsolved cells a design."""

import json
import math
import threading
import time
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ntnrobust.analysis.formatting import counted
from ntnrobust.inputs.sites.size import accepting_any_width
from ntnrobust.model.errors import InputError
from ntnrobust.model.key_units import as_key
from ntnrobust.model.rain import RAREST_SHARE
from ntnrobust.model.scenario import KEYS, NO_RATE_LIMIT, Scenario
from ntnrobust.model.solution import Solution, Status
from ntnrobust.results import open_results, resolved_study
from ntnrobust.solvers.remedies import REMEDIES, Changes, Remedy, Trial, works
from ntnrobust.study.cli.terminal import tell
from ntnrobust.study.spec import Study, load_study
from ntnrobust.study.spec.grid import Cell
from ntnrobust.study.spec.rain_lookup import with_rain
from ntnrobust.study.trial import try_methods
from ntnrobust.study.worker import solve_cell

MOST_SAMPLED = 40  # cells that are solved to find unsolved ones, where no cube tells
MOST_TRIED = 8  # unsolved cells that each change is solved for
PROGRESS_EVERY_S = 10.0
_DECIDE_STATUS = ("seed", "scenario", "topologies", "sweep", "satellite", "methods")
_PER_NODE = {"data_mbit": "data", "node_max_power_w": "power limit", "max_rate_mbps": "top rate"}


class _Progress:
    """Says on standard error what is being tried, also in the middle of a long solve."""

    def __enter__(self) -> "_Progress":
        self.step, self.solves = "Reading the study", 0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._report, args=(time.monotonic(),), daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self._thread.join()

    def begin(self, step: str) -> None:
        self.step, self.solves = step, 0

    def solve(self, study: Study, cell: Cell) -> Solution:
        if not self.solves:  # a change that does not apply solves nothing, and is not mentioned
            tell(f"{self.step} ...")
        solution = solve_cell(study, cell)
        self.solves += 1
        return solution

    def _report(self, began: float) -> None:
        while not self._done.wait(PROGRESS_EVERY_S):
            seconds = time.monotonic() - began
            tell(f"{self.step}: {counted(self.solves, 'cell')} tried, {seconds:,.0f} s in all")


def advice(source: str | Study, out: str | None = None) -> Iterator[str]:
    """Paragraphs, each as soon as it is known. `out` is the cube, if the study has been run."""
    with _Progress() as progress:
        with accepting_any_width() as refusals:
            study = load_study(source)
        if refusals:
            yield "\n".join(f"# {refusal}." for refusal in dict.fromkeys(refusals))
        yield from _paragraphs(study, out, bool(refusals), progress)


def _paragraphs(
    study: Study, out: str | None, too_wide: bool, progress: _Progress
) -> Iterator[str]:
    unsolved: Sequence[int]
    if too_wide:
        unsolved, known = range(study.size), f"Of the study's {counted(study.size, 'cell')}"
    else:
        stored = _unsolved_in_cube(study, study.default_out if out is None else out)
        unsolved, known = stored or _unsolved_in_sample(study, progress)
    if not unsolved:
        yield f"{known}: none is infeasible or not_found, so nothing needs to change."
        return
    cells = _spread(unsolved, MOST_TRIED)
    tried = "it" if len(cells) == 1 else "all of them"
    tried = tried if len(cells) == len(unsolved) else f"{len(cells)} of them; others may need more"
    yield (
        f"# {known}: {len(unsolved):,} without a design.\n"
        f"# Each change below has been solved for {tried}. Take one, and run with a new --out."
    )
    first, failing = {}, cells
    if too_wide:
        progress.begin("Trying a flight across the site")
        first = _flight_across(study)
        failing = [cell for cell in cells if not _trial(study, cell, progress, first, {}).solved]
    if not failing:
        yield "\n".join(["# A longer flight", *_lines(study, first)])
        return
    order = list(dict.fromkeys([*failing, *cells]))
    if (yield from _remedies(study, order, first, progress)):
        return
    by_scheme = defaultdict(list)
    for cell in order:
        by_scheme[study.settings(cell)["scheme"]].append(cell)
    for scheme, its_cells in by_scheme.items():
        # One scheme may be beyond help, as `nonrobust` is for a mission's target.
        whose = f" (scheme {scheme})" * (len(by_scheme) > 1)
        if its_cells[0] in failing and not (
            whose and (yield from _remedies(study, its_cells, first, progress, whose))
        ):
            why = _trial(study, its_cells[0], progress, first, {}).reason
            yield f"# No one of these changes is enough{whose}. The first cell's reason: {why}"


def _remedies(
    study: Study, cells: list[int], first: Changes, progress: _Progress, whose: str = ""
) -> Generator[str, None, bool]:
    """Each change that gives all these cells a design. Returns whether there is any."""
    helped = False
    remedies = REMEDIES | ({"A larger rain margin": _rarer_weather} if study.rain else {})
    for title, remedy in remedies.items():
        progress.begin(f"Trying {title[0].lower()}{title[1:]}{whose}")
        if changes := _for_all(study, cells, remedy, first, progress):
            helped = True
            yield "\n".join([f"# {title}{whose}", *_lines(study, changes)])
    return helped


def _rarer_weather(scenario: Scenario, trial: Trial) -> Changes | None:
    """At a real site, a margin is stated as the share of the year that may exceed it."""
    if not scenario.mission_epsilon or "the rain stands" not in trial({}).reason:
        return None
    shares = (scenario.mission_epsilon * part for part in (0.3, 0.6, 0.9))
    tries = ({"rain_exceedance": float(f"{np.clip(s, RAREST_SHARE, 0.05):.2g}")} for s in shares)
    return next((each for each in tries if works(trial, each)), None)


def _flight_across(study: Study) -> Changes:
    """A duration in which the UAV can cross the widest site; every change starts from it."""
    width = max(site.width for site in study.sites.sites) if study.sites else 0
    slot = max(each or 1 for each in study.values_of("slot_s"))
    return {"duration_s": slot * math.ceil(width / min(study.values_of("max_speed_mps")) / slot)}


def _unsolved_in_cube(study: Study, out: str) -> tuple[Sequence[int], str] | None:
    try:
        cube = open_results(out)
    except InputError:
        return None
    try_methods(study, tell)  # this completes their digests
    stored, wanted = resolved_study(cube), study.resolved()
    if any(stored.get(table) != wanted.get(table) for table in _DECIDE_STATUS):
        return None
    status = cube["status"].transpose(*study.dims).values.ravel()
    if not status.all():
        return None
    unsolved = np.flatnonzero(np.isin(status, (Status.INFEASIBLE, Status.NOT_FOUND)))
    return unsolved.tolist(), f"Of the {counted(status.size, 'cell')} in {out}"


def _unsolved_in_sample(study: Study, progress: _Progress) -> tuple[Sequence[int], str]:
    random = np.random.default_rng(0)
    cells = np.sort(random.choice(study.size, min(study.size, MOST_SAMPLED), replace=False))
    progress.begin(f"Solving {counted(len(cells), 'cell')} to find those without a design")
    unsolved = [at for at in cells.tolist() if not progress.solve(study, study.cell(at)).solved]
    if len(cells) < study.size:
        return unsolved, f"Of {len(cells)} sampled cells"
    return unsolved, f"Of the study's {counted(study.size, 'cell')}"


def _spread(cells: Sequence[int], most: int) -> list[int]:
    places = np.linspace(0, len(cells) - 1, min(len(cells), most)).round().astype(int)
    return [cells[place] for place in places]


def _for_all(
    study: Study, cells: list[int], remedy: Remedy, first: Changes, progress: _Progress
) -> Changes | None:
    """Pushes one kind of change further for each cell that still fails, until all pass.

    It starts from the changes `first`, with which the first cell is known to fail.
    """
    changes = first
    for _ in range(3):
        before = changes
        for cell in cells:
            trial = partial(_trial, study, cell, progress, changes)
            if changes is first or not trial({}).solved:
                keys = {key: value for key, value in changes.items() if key in KEYS}
                further = remedy(_stated(study, cell).replace(**keys), trial)
                if further is None:
                    return None
                changes = changes | further
        if changes == before:
            return changes
    return None


def _from_site_file(study: Study) -> set[str]:
    sites = study.sites.sites if study.sites else ()
    return {key for site in sites for key in site.scenario_keys if key in _PER_NODE}


def _stated(study: Study, cell: int) -> Scenario:
    """A key that a site file gives stands as a factor on the file's values."""
    factors = dict.fromkeys(_from_site_file(study), 1.0)
    return study.stated_scenario(study.settings(cell)).replace(**factors)


def _trial(
    study: Study, cell: int, progress: _Progress, earlier: Changes, further: Changes
) -> Solution:
    """The cell of the changed study, since a pass and its rain change with the flight."""
    settings, changes = study.settings(cell), earlier | further
    factors = {key: changes.pop(key) for key in _from_site_file(study) & changes.keys()}
    sweep = {key: (changes.get(key, settings[key]),) for key in study.sweep}
    fixed = study.fixed | {key: value for key, value in changes.items() if key not in sweep}
    satellite = study.satellite
    if satellite and "rain_exceedance" in fixed:
        margin = {"rain_exceedance": fixed.pop("rain_exceedance")}
        satellite = replace(satellite, keys=satellite.keys | margin)
    changed = with_rain(replace(study, fixed=fixed, sweep=sweep, satellite=satellite, rain=None))
    one = changed.cell(settings["topology"])
    scaled = {
        key: np.multiply(getattr(one.scenario, key), each).clip(max=NO_RATE_LIMIT)
        for key, each in factors.items()
    }
    return progress.solve(study, replace(one, scenario=one.scenario.replace(**scaled)))


def _lines(study: Study, changes: Changes) -> Iterator[str]:
    tables: dict[str, list[str]] = {"[scenario]": [], "[satellite]": [], "[sweep]": []}
    for key, value in changes.items():
        if key in _from_site_file(study):
            yield f"# Multiply every node's {_PER_NODE[key]}, in the site file too, by {value:g}."
        else:
            # In the file's own unit, or else the pasted line would give the quantity twice.
            name = study.spellings.get(key, key)
            value = as_key(value, key, name)
            text = json.dumps(int(value) if isinstance(value, float) and value % 1 == 0 else value)
            swept = key in study.sweep
            line = f"{name} = [{text}]" if swept else f"{name} = {text}"
            home = "[scenario]" if key in KEYS else "[satellite]"
            tables["[sweep]" if swept else home].append(line)
    for heading, lines in tables.items():
        if lines:
            yield from (f"# in {heading}:", *lines)
