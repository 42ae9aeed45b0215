"""What `advise` prints: changes to a study file that give its unsolved cells a design."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ntnrobust.analysis.formatting import counted
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Solution, Status
from ntnrobust.results import open_results, resolved_study
from ntnrobust.solvers.remedies import REMEDIES, Changes, Remedy
from ntnrobust.study.spec import Study
from ntnrobust.study.spec.rain_lookup import with_rain
from ntnrobust.study.worker import solve_cell

MOST_SAMPLED = 40  # cells that are solved to find unsolved ones, where no cube tells
MOST_TRIED = 8  # unsolved cells that each change is solved for
_PER_NODE = {"data_mbit": "data", "node_max_power_w": "power limit"}


def advice(study: Study, out: str) -> Iterator[str]:
    """Paragraphs, each as soon as it is known."""
    unsolved, known = _unsolved_in_cube(study, out) or _unsolved_in_sample(study)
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
    helped = False
    for title, remedy in REMEDIES.items():
        if changes := _for_all(study, cells, remedy):
            helped = True
            yield "\n".join([f"# {title}", *_lines(study, changes)])
    if not helped:
        reason = solve_cell(study, study.cell(cells[0])).reason
        yield f"# No one of these changes is enough. The first cell's reason: {reason}"


def _unsolved_in_cube(study: Study, out: str) -> tuple[list[int], str] | None:
    try:
        cube = open_results(out)
    except InputError:
        return None
    status = cube["status"].values.ravel()
    if resolved_study(cube) != study.resolved() or not status.all():
        return None
    unsolved = np.flatnonzero(np.isin(status, (Status.INFEASIBLE, Status.NOT_FOUND)))
    return unsolved.tolist(), f"Of the {counted(status.size, 'cell')} in {out}"


def _unsolved_in_sample(study: Study) -> tuple[list[int], str]:
    random = np.random.default_rng(0)
    cells = np.sort(random.choice(study.size, min(study.size, MOST_SAMPLED), replace=False))
    unsolved = [cell for cell in cells.tolist() if not solve_cell(study, study.cell(cell)).solved]
    if len(cells) < study.size:
        return unsolved, f"Of {len(cells)} sampled cells"
    return unsolved, f"Of the study's {counted(study.size, 'cell')}"


def _spread(cells: list[int], most: int) -> list[int]:
    places = np.linspace(0, len(cells) - 1, min(len(cells), most)).round().astype(int)
    return [cells[place] for place in places]


def _for_all(study: Study, cells: list[int], remedy: Remedy) -> Changes | None:
    """Pushes one kind of change further for each cell that still fails, until all pass."""
    changes: Changes = {}
    for _ in range(3):
        before = changes
        for cell in cells:
            trial = partial(_trial, study, cell, changes)
            if not trial({}).solved:
                further = remedy(_stated(study, cell).replace(**changes), trial)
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


def _trial(study: Study, cell: int, earlier: Changes, further: Changes) -> Solution:
    """The cell of the changed study, since a pass and its rain change with the flight."""
    settings, changes = study.settings(cell), earlier | further
    factors = {key: changes.pop(key) for key in _from_site_file(study) & changes.keys()}
    sweep = {key: (changes.get(key, settings[key]),) for key in study.sweep}
    fixed = study.fixed | {key: value for key, value in changes.items() if key not in sweep}
    changed = with_rain(replace(study, fixed=fixed, sweep=sweep, rain=None))
    one = changed.cell(settings["topology"])
    scaled = {key: np.multiply(getattr(one.scenario, key), each) for key, each in factors.items()}
    return solve_cell(study, replace(one, scenario=one.scenario.replace(**scaled)))


def _lines(study: Study, changes: Changes) -> Iterator[str]:
    tables: dict[str, list[str]] = {"[scenario]": [], "[sweep]": []}
    for key, value in changes.items():
        if key in _from_site_file(study):
            yield f"# Multiply every node's {_PER_NODE[key]}, in the site file too, by {value:g}."
        else:
            text = json.dumps(int(value) if np.ndim(value) == 0 and value % 1 == 0 else value)
            swept = key in study.sweep
            line = f"{key} = [{text}]" if swept else f"{key} = {text}"
            tables["[sweep]" if swept else "[scenario]"].append(line)
    for heading, lines in tables.items():
        if lines:
            yield from (f"# in {heading}:", *lines)
