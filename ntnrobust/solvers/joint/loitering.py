"""Takes up the slack of a relaxed path by loitering, since flying slowly takes more power.

A straight slow path is a saddle point, which Newton steps would not leave.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from ntnrobust.model.arrays import Complexes, Floats
from ntnrobust.solvers.joint.finish import updated_limits
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    ANCHOR_X,
    LENGTH,
    PROXIMAL,
    Iterate,
    Limits,
)
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.reserve import needs_reserve, reserve_for


def with_loitering(landscape: Landscape, start: Candidate) -> Candidate:
    """The iterate under the true cost of slow flight, with its detours held in place.

    A detour can shift and turn at almost no cost, so it would take thousands of steps to come to
    rest, at a place that depends on rounding. Proximal terms on its steps give one sharp minimum
    at each array gain, which keeps the small differences between gains free of noise. In an
    uncertain wind, the iterate gets the reserve that its path needs.
    """
    problem, craft, iterate = landscape.problem, landscape.terms.craft, start.iterate
    longest = min(craft.best_step, craft.max_step - start.limits.reserve.step)
    paths, limits = [], start.limits._replace(relaxed=False)
    if start.limits.relaxed and iterate.slots[:, LENGTH].min() < longest:
        drifted = problem.drift * np.arange(len(iterate.path))[:, None]
        paths = [
            iterate.path + each
            for each in _detours(iterate.path - drifted, longest, craft.max_bend)
        ]
    if paths:
        iterate, limits = _best_of(landscape, start, paths)
    if needs_reserve(problem):
        limits = limits._replace(reserve=reserve_for(problem, iterate.path))
    if landscape.route.free and iterate.slots[:, ACROSS].min() < 0:
        concavity = maximum_filter1d(-iterate.slots[:, ACROSS], 3).clip(0)
        limits = limits._replace(flight=limits.flight.copy())
        limits.flight[:, PROXIMAL] = tuning.PROXIMAL_FACTOR * concavity
        limits.flight[:, ANCHOR_X:] = iterate.path[1:] - iterate.path[:-1]
    return Candidate(iterate, limits)


def _best_of(landscape: Landscape, start: Candidate, paths: list[Floats]) -> tuple[Iterate, Limits]:
    """The iterate that the best of these paths descends to, and its limits."""
    scale, penalty = start.limits.cost_scale, start.limits.penalty
    tolerance = tuning.LOITER_TOLERANCE * min(scale / start.cost, 1)
    soft = start.limits._replace(relaxed=False, penalty=min(penalty, tuning.LOITER_PENALTY * scale))
    iterates = (start.iterate._replace(path=path) for path in paths)
    tried = (
        landscape.score(iterate, soft, tolerance, steps=tuning.LOITER_TRIAL_STEPS)
        for iterate in iterates
    )
    best = min(tried, key=lambda each: each.cost)
    for each in (soft.penalty, penalty):
        steps = tuning.LOITER_STEPS * len(paths)
        best = landscape.score(best.iterate, updated_limits(best, each), tolerance, steps=steps)
    return best.iterate, best.limits


def _detours(air_path: Floats, step: float, max_bend: float) -> list[Floats]:
    """Offsets that lengthen the short steps to about `step`: a zigzag, circles or slaloms."""
    points = air_path @ [1, 1j]
    slack = np.maximum(step**2 - np.abs(points[1:] - points[:-1]) ** 2, 0)
    aside = np.sqrt(np.minimum(slack[1:], slack[:-1]) + 0.01 * (slack[1:] + slack[:-1]))
    if not aside.any():
        return []
    # Doubling the angle forgets the direction of travel, so the sides alternate through a turn.
    sideways = 1j * np.exp(0.5j * np.unwrap(2 * np.angle(points[2:] - points[:-2])))
    offsets = []
    if aside.max() < max_bend:
        offsets.append(0.5 * aside * sideways * (-1) ** np.arange(len(aside)))
    if 2 * aside.max() > max_bend:
        circle = _circling(aside, max_bend)
        slalom = _circling(np.sqrt(2) * aside, max_bend).imag * sideways
        offsets += [circle, circle.conj(), slalom, -slalom]
    return [np.concatenate([[0j], z, [0j]]).view(float).reshape(-1, 2) for z in offsets]


def _circling(step: Floats, max_bend: float) -> Complexes:
    """Offsets that go round with steps of about these lengths, as tightly as the limit allows."""
    step = gaussian_filter1d(step, min(step.max() / max_bend, len(step) / 4), mode="constant")
    sine = np.minimum(tuning.LOITER_TURN * max_bend / np.maximum(step, 1e-9 * max_bend), 1)
    from_the_ends = np.minimum(np.arange(1.0, len(step) + 1), np.arange(len(step), 0.0, -1))
    radius = np.minimum(step / (2 * sine), 0.5 * step.max() * from_the_ends)
    return np.asarray(radius * np.exp(2j * np.cumsum(np.arcsin(sine))))
