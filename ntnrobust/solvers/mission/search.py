"""Chooses the margins with which a mission meets its target at the least cost.

This is marginal analysis. A margin's *efficiency* is the failure that one more level of it
prevents, over what that level costs. While the mission fails too often, the most efficient margin
is raised. While it has slack, the least efficient is lowered. At the end their efficiencies
are alike. Each step changes one margin, and so measures its effect and price for the next.

References
----------
Fox (1966), "Discrete optimization via marginal analysis", Management Science 13(3).
"""

from dataclasses import dataclass, field, replace
from math import exp, inf, log, log1p

import numpy as np

from ntnrobust.model.audit import audit
from ntnrobust.model.problem import Problem
from ntnrobust.model.solution import Solution
from ntnrobust.solvers.mission.judging import Judge, Judgement
from ntnrobust.solvers.mission.margins import Margin
from ntnrobust.solvers.objectives import Attempt, cost_of

# The most steps: with pilot runs, then with full ones, and then only until a design is safe.
PILOT_STEPS, FULL_STEPS, LAST_STEPS = 14, 4, 3
AIM = 0.96  # the share of the target that the bound is steered to
SHORTEST, PROBE, LONGEST = 0.02, 0.7, 2.5  # steps, in levels; only a probe or more is learnt from
FAR = 1.5  # levels from the last whole search, beyond which the order of the nodes may be wrong
# As shares of the cost: a gain that is worth a step, and one that is worth a margin not needed.
WORTH_A_STEP, WORTH_A_MARGIN = 0.003, 0.015
SATURATED = 0.9  # where more flights fail, a margin's effect cannot be seen

Levels = dict[Margin, float]


@dataclass(frozen=True, eq=False)
class Trial:
    """A design, with the levels that it was made for."""

    levels: Levels
    solution: Solution
    judgement: Judgement

    @property
    def hazard(self) -> float:
        """−ln(the chance of success), in which independent causes add up."""
        return -log1p(-min(self.judgement.expected, 0.999))

    def part(self, margin: Margin) -> float:
        """The hazard of the failures that this margin can prevent."""
        chances = self.judgement.by_cause
        own = sum(chance for cause, chance in chances.items() if cause in margin.causes)
        return min(-log1p(-min(own, 0.999)), self.hazard)


@dataclass
class _Effect:
    """What is known of a margin."""

    ceiling: float  # the level that has no design, or the most
    decay: float = 1.0  # of ln(its part of the hazard), per level
    price: float | None = None  # the rise of ln(cost), per level


@dataclass(eq=False)
class MarginSearch:
    """`trials` and `unsolved` keep all that was tried."""

    attempt: Attempt
    problem: Problem
    margins: list[Margin]
    judge: Judge
    trials: list[Trial] = field(default_factory=list)
    unsolved: list[Solution] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._effects = {margin: _Effect(margin.most) for margin in self.margins}
        self._aim = -log1p(-AIM * self.judge.target)
        self._searched: Levels = {}  # the levels of the last whole search

    def run(self) -> Trial | None:
        """The cheapest design that is shown to meet the target."""
        starts = ({m: m.least + s * (m.first - m.least) for m in self.margins} for s in (1, 0.5, 0))
        distinct = {tuple(levels.values()): levels for levels in starts}
        if (here := next(filter(None, map(self._tried, distinct.values())), None)) is None:
            return None
        here = self._with_savings(self._descended(here, PILOT_STEPS))
        here = self._searched_afresh(self._without_idle_margins(here))
        here = self._descended(self._judged(here.levels, here.solution, pilot=False), FULL_STEPS)
        for _ in range(LAST_STEPS):
            if not any(map(self._is_safe, self.trials)):
                here = self._descended(here, 1)
        return min(filter(self._is_safe, self.trials), key=_cost_with_margins, default=None)

    def _is_safe(self, trial: Trial) -> bool:
        return trial.judgement.bound <= self.judge.target

    def _descended(self, here: Trial, steps: int) -> Trial:
        for _ in range(steps):
            if (move := self._next_move(here)) is None:
                break
            here = self._moved(here, *move)
        return here

    def _next_move(self, here: Trial) -> tuple[Margin, float] | None:
        """A margin, and by how many levels to change it."""
        excess, is_pilot = here.hazard - self._aim, here.judgement.is_pilot
        narrowest = PROBE if is_pilot else 2 * SHORTEST
        rising = [m for m in self.margins if self._slack(here, m) > narrowest and here.part(m)]
        rising.sort(key=lambda margin: -self._efficiency(here, margin, inf))
        falling = [margin for margin in self.margins if here.levels[margin] > margin.least]
        dearest = min(falling, key=lambda margin: self._efficiency(here, margin, 0), default=None)
        # A short simulation cannot tell whether the aim is quite met.
        if excess > 0.15 * self._aim if is_pilot else not self._is_safe(here):
            return (rising[0], self._rise(here, rising, max(excess, 0))) if rising else None
        if dearest is None:
            return None
        effect, part = self._effects[dearest], max(here.part(dearest), 0.02 * here.hazard)
        step = log1p(max(-excess, 0) / part) / effect.decay
        if is_pilot and rising and rising[0] is not dearest:  # trade it for the most efficient
            ratio = self._efficiency(here, rising[0], inf) / self._efficiency(here, dearest, 1e-300)
            step = max(step, min(log(max(ratio, 1)) / 3 / effect.decay, PROBE) * (ratio > 2))
        if effect.price is None:
            step = max(step, PROBE * is_pilot, SHORTEST)
        elif step * effect.price < WORTH_A_STEP:
            return None
        return dearest, -min(step, LONGEST, here.levels[dearest] - dearest.least)

    def _rise(self, here: Trial, rising: list[Margin], excess: float) -> float:
        """Until the aim is met, or the first of these margins is well behind the second."""
        best, effect = rising[0], self._effects[rising[0]]
        cut = -log(max(1 - excess / here.part(best), exp(-LONGEST)))
        if rising[1:] and here.judgement.expected < SATURATED:
            lead = self._efficiency(here, best, 1) / self._efficiency(here, rising[1], inf)
            cut = min(cut, log(max(lead, 1)) + PROBE)
        least = PROBE if effect.price is None and here.judgement.is_pilot else 2 * SHORTEST
        return min(max(cut / effect.decay, least), 2 * LONGEST, 0.6 * self._slack(here, best))

    def _efficiency(self, here: Trial, margin: Margin, untried: float) -> float:
        """A margin with no price yet counts as `untried`, so that it gets tried, if it matters."""
        effect, part = self._effects[margin], here.part(margin)
        if effect.price is None and (untried < inf or part > 0.05 * here.hazard):
            return untried
        return max(effect.decay * part / max(effect.price or 0.01, WORTH_A_STEP / 3), 1e-300)

    def _slack(self, here: Trial, margin: Margin) -> float:
        return self._effects[margin].ceiling - here.levels[margin]

    def _moved(self, here: Trial, margin: Margin, step: float) -> Trial:
        """The trial to go on from. A step that has no design, or a rise in vain, is taken back."""
        effect, level = self._effects[margin], max(here.levels[margin] + step, margin.least)
        there = self._tried(here.levels | {margin: level}, here)
        if there is None:
            if step > 0:
                effect.ceiling = level
            else:
                effect.price = 0.0  # so it is not lowered again
            return here
        lower, higher = (here, there) if step > 0 else (there, here)
        if effect.price is None or abs(step) >= PROBE / 2:
            effect.price = log(_cost(higher) / _cost(lower)) / abs(step)
        if higher.judgement.expected > SATURATED:
            effect.decay /= 2
            return there
        prevented, part = lower.hazard - higher.hazard, max(lower.part(margin), 1e-300)
        left = max(1 - prevented / part, higher.part(margin) / part, exp(-2 * LONGEST))
        if step > 0 and prevented <= 0 and here.judgement.is_pilot:
            effect.decay /= 4  # the next rise is longer, and comes later
            effect.ceiling = here.levels[margin] if step >= LONGEST else effect.ceiling
            return here
        if abs(step) * max(effect.decay, 1) >= PROBE / 3:
            effect.decay = max(-log(left) / abs(step), effect.decay / 4)
        return there

    def _with_savings(self, here: Trial) -> Trial:
        """A plan that counts on less can guide a reacting UAV so well that it spends less."""
        in_use = (m for m in self.margins if here.levels[m] and (self._effects[m].price or 0) < 0)
        for margin in dict.fromkeys([*in_use, *(m for m in self.margins if m.may_save)]):
            while self._slack(here, margin) > FAR and here.hazard <= 1.15 * self._aim:
                there = self._tried(here.levels | {margin: here.levels[margin] + FAR}, here)
                if not there or _cost(there) > (1 - WORTH_A_MARGIN) * _cost(here):
                    break
                self._effects[margin].price = log(_cost(there) / _cost(here)) / FAR
                here = there
        return here

    def _without_idle_margins(self, here: Trial) -> Trial:
        """A margin that costs nothing is never the dearest, so the descent leaves it."""
        for margin in (each for each in self.margins if here.levels[each] and not each.least):
            if abs(self._effects[margin].price or 0) * here.levels[margin] < WORTH_A_STEP:
                there = self._tried(here.levels | {margin: 0.0}, here)
                here = there if there and there.hazard <= max(here.hazard, self._aim) else here
        return here

    def _searched_afresh(self, here: Trial) -> Trial:
        """A design that was only moved from other levels may serve the nodes in a poor order."""
        if self._distance(here.levels) < PROBE / 2 or not (fresh := self.solved(here.levels, None)):
            return here
        is_better = cost_of(fresh)[0] < (1 - WORTH_A_STEP) * cost_of(here.solution)[0]
        if not is_better:
            return here
        there = self._judged(here.levels, fresh, pilot=True)
        return there if _cost(there) < _cost(here) and there.hazard < 2 * self._aim else here

    def _distance(self, levels: Levels) -> float:
        return max((abs(levels[m] - self._searched[m]) for m in self.margins), default=0.0)

    def _tried(self, levels: Levels, near: Trial | None = None) -> Trial | None:
        if (solution := self.solved(levels, near)) is None:
            return None
        return self._judged(levels, solution, near.judgement.is_pilot if near else True)

    def _judged(self, levels: Levels, solution: Solution, pilot: bool) -> Trial:
        self.trials.append(trial := Trial(levels, solution, self.judge(solution, pilot)))
        return trial

    def solved(self, levels: Levels, near: Trial | None) -> Solution | None:
        """From the design `near`, and by a whole search too where that is not enough."""
        values = {margin: margin.value(level) for margin, level in levels.items() if level > 0}
        problem, first = self.problem, self.trials[0].solution if self.trials else None
        for margin, value in values.items():
            problem = margin.apply(problem, value, first)
        found = [self.attempt(problem, near.solution.design)] if near else []
        if not (found and found[0].solved) or self._distance(levels) > 2 * FAR:
            found.append(self.attempt(problem, None))
            self._searched = levels if found[-1].solved else self._searched
        best = min(reversed(found), key=cost_of)
        if best.design is None:
            self.unsolved.append(best)
            return None
        # What was only kept back is there for the flight.
        true = self.problem.first_slots(best.problem.slots)
        restored = {key: vars(true)[key] for key in ("battery", "ground_gain", "satellite_gain")}
        problem = replace(best.problem, **restored)
        chosen = {margin.name: values.get(margin, np.nan) for margin in self.margins}
        return replace(best, problem=problem, audit=audit(problem, best.design), margins=chosen)


def _cost(trial: Trial) -> float:
    return trial.judgement.cost


def _cost_with_margins(trial: Trial) -> float:
    """So that noise in the cost never keeps a margin which is not needed."""
    return _cost(trial) * (1 + WORTH_A_MARGIN) ** sum(level > 0 for level in trial.levels.values())
