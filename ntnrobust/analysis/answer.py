"""The sentences that open a summary and a report: the answer, its cause, and what to try next."""

from collections import Counter
from collections.abc import Callable, Iterator

import pandas as pd

from ntnrobust.analysis import formatting, remarks, sources
from ntnrobust.analysis.cube_access import key_value
from ntnrobust.analysis.failures import failures
from ntnrobust.analysis.formatting import counted, printable
from ntnrobust.analysis.statistics.by_setting import Answers, main_causes, without_repeats
from ntnrobust.analysis.statistics.policies import policy_key
from ntnrobust.model.causes import Cause

USUAL_TARGET = 0.01  # a mission with no target that fails more often gets advice
MOST_NAMED = 4  # methods in one sentence
_VERDICTS = {"holds": "holds", "violated": "is violated", "undecided": "is undecided"}
_HARSHER = "To see how far that holds, make the world harsher by the true_ keys of [stress]."
_EXPORT = "`ntnrobust export` writes a design as a table or a mission file."


def answer(answers: Answers) -> str:
    """Two or three sentences, on the widest question that the study asks."""
    if not answers.counts["solved"]:
        return " ".join(_without_designs(answers))
    about = _designs
    if answers.solvers is not None or answers.search is not None:
        about = _methods
    elif answers.mission is not None and answers.mission.failure.notnull().any():
        about = _mission
    elif answers.forwards and answers.stress.judged.notnull().any():
        about = _outage
    text = " ".join(filter(None, about(answers)))
    return f"So far, {text[0].lower()}{text[1:]}" if answers.counts["pending"] else text


def _without_designs(answers: Answers) -> Iterator[str]:
    if (groups := failures(answers.cube)).empty:
        yield "No cell has been computed yet. `ntnrobust run` goes on with the study."
        return
    proved = answers.counts["infeasible"] == sum(answers.counts.values())
    yield "Every cell is proved infeasible." if proved else "No cell has a design."
    commonest = groups.loc[groups.cells.idxmax()]
    which = "The reason" if len(groups) == 1 else "The commonest reason"
    yield f"{which}: {printable(commonest.reason).rstrip('.')}."
    yield next(remarks.advice_on_unsolved(answers), "`ntnrobust replay` repeats a cell's error.")


def _designs(answers: Answers) -> Iterator[str]:
    frame = answers.designs
    yield (
        f"There is a design in {answers.counts['solved']:,} of "
        f"{counted(sum(answers.counts.values()), 'cell')}, with "
        f"{_span(frame.energy_unweighted, formatting.number)} J of unweighted energy"
        + (
            f" and a flight of {_span(frame.chosen_duration)} s"
            if "chosen_duration" in frame
            else ""
        )
        + "."
    )
    yield 'To test a real flight, set true_policy = "feedback" and true_shadowing_db in [stress].'


def _methods(answers: Answers) -> Iterator[str]:
    if (frame := answers.solvers) is not None:
        baseline = printable(frame.baseline.iloc[0])
        rivals = without_repeats(frame).query("solver != baseline and pairs > 0")
        parts = [
            f"{printable(str(name))} takes {_span(rows.difference_percent, _signed)} %"
            for name, rows in rivals.groupby("solver", sort=False)
        ]
        yield (
            f"Against the weighted energy of {baseline}, {_some(parts)}."
            if parts
            else f"No other solver has a design where {baseline} has one."
        )
    elif (frame := answers.search) is not None:
        excess = frame.worst_excess_percent.max()
        yield (
            f"The worst design of a lower effort is {formatting.number(excess, 2)} % above that "
            f"of effort {answers.cube.effort.values.max()}."
        )
    if formatting.left_out(answers.designs):
        yield "That is only where both have a design, so it can flatter one that often has none."
    yield "Before you quote it, see that the intervals agree; more topologies narrow them."


def _mission(answers: Answers) -> Iterator[str]:
    assert answers.mission is not None
    frame = answers.mission.dropna(subset="failure")
    if "verdict" in frame and (targeted := frame[frame.verdict != "untested"]).size:
        yield f"The mission's target {_tally(targeted.verdict)}: {_failing(targeted)}."
    elif answers.policies is not None and answers.policies["rank"].notnull().any():
        yield from _policies(answers, frame)
        return
    else:
        yield f"{_capital(_failing(frame))}."
    yield _cause_sentence(answers, frame) or _cost_sentence(answers, frame)
    yield _next_for_mission(answers, frame)


def _failing(frame: pd.DataFrame) -> str:
    flights = counted(frame.flights.sum(), "flight")
    if (frame.failure == 1).all():
        return f"every mission fails, in {flights}"
    if not frame.failure.any():
        return f"no mission fails in {flights}"
    if len(frame) == 1:
        return f"{formatting.percentage('failure')(frame.iloc[0].to_dict())} of missions fail"
    return f"{_span(frame.failure, _per_cent)} % of missions fail"


def _policies(answers: Answers, frame: pd.DataFrame) -> Iterator[str]:
    key, ranks = policy_key(answers.cube), answers.policies
    assert key and ranks is not None
    ranks = ranks.dropna(subset="rank")
    own = ranks[ranks[key] == ranks[key].iloc[0]]
    firsts = Counter({own.baseline.iloc[0]: int((own.baseline_rank == 1).sum())})
    firsts.update(ranks[key][ranks["rank"] == 1])
    ((best, count), (_, second)) = [*firsts.most_common(2), ("", 0)][:2]
    rows = frame[frame[key] == best]
    yield (
        f"The policy {printable(best)} ranks first{', or shares that rank,' * (count == second)}"
        f"{_of_cases(count, len(own))}: with it, {_failing(rows)}."
    )
    yield _cause_sentence(answers, rows) or f"With the others, {_failing(frame.drop(rows.index))}."
    yield _next_for_mission(answers, rows)


def _main_cause(answers: Answers, frame: pd.DataFrame) -> str | None:
    """That of the most failed flights, if each row's go to its own main cause."""
    weights: Counter[str] = Counter()
    for row in frame.to_dict("records"):
        for cause in main_causes(row, answers.causes)[:1]:
            weights[cause] += row["failure"]
    return max(weights, key=weights.__getitem__, default=None)


def _cause_sentence(answers: Answers, frame: pd.DataFrame) -> str:
    if (cause := _main_cause(answers, frame)) is None:
        return ""
    return f"The main cause is {Cause(cause).phrase if cause in set(Cause) else cause}."


def _cost_sentence(answers: Answers, frame: pd.DataFrame) -> str:
    if not answers.in_time:
        return f"A design takes {_span(answers.designs.energy_unweighted)} J, unweighted."
    return f"A flight takes {_span(frame.flight_time)} s and {_span(frame.spent_joules)} J."


def _next_for_mission(answers: Answers, frame: pd.DataFrame) -> str:
    verdicts = set(frame.get("verdict", ())) - {"untested"}
    if "undecided" in verdicts and "violated" not in verdicts:
        needed = formatting.rounded_up(frame.samples_to_decide.max())
        return f"If that share stays, deciding it takes {needed or 'more'} samples in [stress]."
    if verdicts == {"holds"} or (not verdicts and frame.failure.max() <= USUAL_TARGET):
        use = _HARSHER if answers.topologies > 1 else _EXPORT
        return next(remarks.advice_on_unsolved(answers), use)
    if not sources.as_assumed(answers.cube).all() and _meets_other_sources(answers):
        return (
            "The designs did not know all that their flights met, so put the true_ keys of "
            f"[stress] into [scenario] or [sweep] without that prefix{_and_a_target(not verdicts)}."
        )
    if verdicts:
        return (
            "Put the policy and limits of [stress] into [scenario], so that designs allow for them."
        )
    swept = key_value(answers.cube, policy_key(answers.cube) or "true_policy", "").values
    policies = {*swept.ravel(), answers.study["scenario"].get("policy")}
    reacting = "" if "feedback" in policies else ', or let the UAV react by policy = "feedback"'
    in_time = " with that policy" * answers.in_time
    return (
        f"Set mission_epsilon = {USUAL_TARGET}{in_time} in [scenario] to have the margins chosen"
        f"{reacting}."
    )


def _meets_other_sources(answers: Answers) -> bool:
    """Whether more differs from the designs' world than the rule and the limits of the flight."""
    return any(
        not sources.as_assumed(answers.cube, link).all() for link in ("satellite", "ground", "wind")
    )


def _and_a_target(is_wanted: bool) -> str:
    return f", and set mission_epsilon = {USUAL_TARGET}" * is_wanted


def _outage(answers: Answers) -> Iterator[str]:
    frame = answers.stress.assign(as_assumed=answers.as_assumed).query("verdict != 'untested'")
    if "scheme" not in answers.varying(frame):
        yield f"The satellite link's outage target {_tally(frame.verdict)}."
    else:
        outcomes = frame.groupby("scheme", sort=False).verdict.agg(_outcome)
        parts = [
            f"{outcome} for {_some([printable(str(name)) for name in names.index])}"
            for outcome, names in outcomes.groupby(outcomes, sort=False)
        ]
        yield f"The satellite link's outage target {'; it '.join(parts)}."
        frame = frame[frame.scheme != "nonrobust"]  # which promises nothing
    violated = frame[frame.verdict == "violated"]
    if violated.size and not violated.as_assumed.any():
        yield "It is violated only where the link is not as the designs assumed."
    elif (price := answers.price) is not None and price.price_percent.notnull().any():
        yield f"Robustness changes the weighted energy by {_span(price.price_percent, _signed)} %."
    yield _next_for_outage(answers, frame, violated)


def _next_for_outage(answers: Answers, frame: pd.DataFrame, violated: pd.DataFrame) -> str:
    schemes = set(key_value(answers.cube, "scheme").values.ravel())
    if violated.size and not violated.as_assumed.any():
        if (key_value(answers.cube, "design_for") == "constant_range").any():
            return 'Design for the real pass, by design_for = "pass".'
        if answers.rain is not None:
            return "A smaller rain_exceedance gives a wider margin for the weather."
        return "Design for a larger phase_std_deg, or a smaller epsilon."
    if violated.size:
        return 'Use a scheme that holds, as "robust" does under the errors that it assumes.'
    if (frame.verdict == "undecided").any():
        return "More samples in [stress] can decide the rest."
    if "calibrated" not in schemes and (frame.judged_high < frame.target / 10).all():
        return 'The outage is far below its target, so try the cheaper scheme "calibrated".'
    return "To test the whole mission, set true_rician_k_db or true_wind_std_mps in [stress]."


def _tally(verdicts: pd.Series) -> str:
    counts = verdicts.value_counts()
    if len(counts) == 1:
        return _VERDICTS[counts.index[0]] + _of_cases(len(verdicts), len(verdicts))
    parts = (f"{_VERDICTS[str(word)]} in {count:,}" for word, count in counts.items())
    return f"{formatting.listed(parts)} of {len(verdicts):,} cases"


def _outcome(verdicts: pd.Series) -> str:
    worst = max(verdicts, key=["holds", "undecided", "violated"].index)
    return _VERDICTS[worst] + " in some cases" * (verdicts.nunique() > 1)


def _of_cases(count: int, total: int) -> str:
    if count < total:
        return f" in {count:,} of {total:,} cases"
    return {1: "", 2: " in both cases"}.get(total, f" in all {total:,} cases")


def _span(values: pd.Series, show: Callable[[float], str] = formatting.number) -> str:
    return " to ".join(dict.fromkeys(show(end) for end in (values.min(), values.max())))


def _signed(value: float) -> str:
    return "+" * bool(value > 0) + formatting.number(value, 2)


def _per_cent(share: float) -> str:
    return formatting.number(100 * share, 2) if share < 0.9 else formatting.chance(share, 100)


def _some(parts: list[str]) -> str:
    more = [f"{len(parts) - MOST_NAMED:,} more"] * (len(parts) > MOST_NAMED)
    return formatting.listed([*parts[:MOST_NAMED], *more])


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
