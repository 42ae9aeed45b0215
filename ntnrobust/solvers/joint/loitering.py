"""Takes up the slack of a relaxed path by loitering, since flying slowly takes more power.

A straight slow path is a saddle point, which Newton steps would not leave.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ntnrobust.model.arrays import Complexes, Floats
from ntnrobust.solvers.joint.finish import updated_limits
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.records import ACROSS, ANCHOR_X, PROXIMAL, Craft
from ntnrobust.solvers.joint.landscape import Candidate, Landscape


def with_loitering(landscape: Landscape, start: Candidate) -> Candidate:
    """The plan under the true cost of slow flight, with its detours held in place.

    A detour can shift and turn at almost no cost, so it would take thousands of steps to come to
    rest, at a place that depends on rounding. Proximal terms on its steps give one sharp minimum
    at each array gain, which keeps the small differences between gains free of noise.
    """
    if not landscape.route.free:
        return start
    paths = _patterns(landscape.terms.craft, start.plan.path) if start.limits.relaxed else []
    limits = start.limits._replace(relaxed=False)
    candidate = Candidate(start.plan, limits)
    if paths:
        tolerance = tuning.LOITER_TOLERANCE * min(limits.cost_scale / start.cost, 1)
        soft = limits._replace(
            penalty=min(limits.penalty, tuning.LOITER_PENALTY * limits.cost_scale)
        )
        tried = (
            landscape.score(
                start.plan._replace(path=p), soft, tolerance, steps=tuning.LOITER_TRIAL_STEPS
            )
            for p in paths
        )
        candidate = min(tried, key=lambda each: each.cost)
        for penalty in (soft.penalty, limits.penalty):
            limits = updated_limits(candidate, penalty)
            candidate = landscape.score(
                candidate.plan, limits, tolerance, steps=tuning.LOITER_STEPS * len(paths)
            )
    squeeze = np.pad(-candidate.plan.slots[:, ACROSS], 1)
    flight = limits.flight.copy()
    flight[:, PROXIMAL] = tuning.PROXIMAL_FACTOR * np.max(
        [squeeze[:-2], squeeze[1:-1], squeeze[2:]], axis=0
    ).clip(0)
    flight[:, ANCHOR_X:] = np.diff(candidate.plan.path, axis=0)
    return Candidate(candidate.plan, limits._replace(flight=flight))


def _patterns(craft: Craft, path: Floats) -> list[Floats]:
    """Zigzags, circles or slaloms with steps of about the best length; none if none is shorter."""
    points = path @ [1, 1j]
    slack = np.maximum(min(craft.best_step, craft.max_step) ** 2 - np.abs(np.diff(points)) ** 2, 0)
    aside = np.sqrt(np.minimum(slack[1:], slack[:-1]) + 0.01 * (slack[1:] + slack[:-1]))
    if not aside.any():
        return []
    # Doubling the angle forgets the direction of travel, so the sides alternate through a turn.
    sideways = 1j * np.exp(0.5j * np.unwrap(2 * np.angle(points[2:] - points[:-2])))
    offsets = []
    if aside.max() < craft.max_bend:
        offsets.append(0.5 * aside * sideways * (-1) ** np.arange(len(aside)))
    if 2 * aside.max() > craft.max_bend:
        circle = _circling(aside, craft.max_bend)
        slalom = _circling(np.sqrt(2) * aside, craft.max_bend).imag * sideways
        offsets += [circle, circle.conj(), slalom, -slalom]
    return [path + np.pad(np.column_stack([z.real, z.imag]), [(1, 1), (0, 0)]) for z in offsets]


def _circling(step: Floats, max_bend: float) -> Complexes:
    """Offsets that go round with steps of about these lengths, as tightly as the limit allows."""
    step = gaussian_filter1d(step, min(step.max() / max_bend, len(step) / 4), mode="constant")
    half_turn = np.minimum(
        tuning.LOITER_TURN * max_bend / np.maximum(step, 1e-9 * max_bend), 1
    )  # its sine
    radius = np.minimum(step / (2 * half_turn), 0.5 * step.max() * _from_the_ends(len(step)))
    return np.asarray(radius * np.exp(2j * np.cumsum(np.arcsin(half_turn))))


def _from_the_ends(count: int) -> Floats:
    return np.minimum(np.arange(1.0, count + 1), np.arange(count, 0.0, -1))
