"""A report's findings, which give the range of the tables' main columns."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd

from ntnrobust.analysis import formatting, remarks, sources
from ntnrobust.analysis.formatting import Row, counted, ends, interval, percentage
from ntnrobust.analysis.statistics.by_setting import Answers, main_causes, without_repeats
from ntnrobust.analysis.statistics.policies import policy_key
from ntnrobust.analysis.tables.policies import points
from ntnrobust.model.causes import Cause

MOST_LINES = 24  # on one topic

# In a sentence, {column} stands for the column's least and greatest, {column:tally} for how often
# each word occurs, and {column:NOUN} for its sum. A sentence with nothing to fill in is left out.
_FIELD = re.compile(r"\{(\w+):?(\w*)\}")
_FAILURE = (
    "The share of missions that fail is {failure}.",
    "For all topologies that are drawn like these, it is {failure_over_topologies}.",
)
_VERDICT = "The main cause is {cause:tally}.", "The mission's target {verdict:tally}."
_BY_SLOT = (
    *_FAILURE,
    "The share of data delivered is {delivered_share}.",
    *_VERDICT,
    "The ground link's target {ground_verdict:tally}.",
    "The wind's target {wind_verdict:tally}.",
)
_IN_TIME = *_FAILURE, *_VERDICT, "The mean weighted energy that a flight spends is {spent_energy}."
_POLICIES = (
    "Among all policies it {place:tally}.",
    "Against the baseline it {standing:tally}.",
    "Its share of failed missions is higher by {failure_difference}.",
    "Its weighted energy is higher by {spent_energy_difference_percent}.",
)
_OUTAGE = (
    "The satellite link's target {verdict:tally}.",
    "The outage is {worst}.",
    "In {hidden:case} the mean is within the target, but a single slot or design is above its own.",
    "The share of flights with no satellite outage is {clean_flight}.",
)
_PAIRED = (
    "In {unpaired:case}, no topology has both designs to compare.",
    "In {baseline_only:cell} only the baseline has a design, a cost that no energy figure shows.",
    "Warning: in {mixed_versions:pair}, the two designs come from different versions of ntnrobust, "
    "which may explain part of the difference.",
)
_PRICE = (
    "The mean extra weighted energy is {price}.",
    "In unweighted joules it is {price_unweighted}.",
)
_NEEDLESS = "The share of the robust designs' price that calibration saves is {needless_percent}."
_SOLVERS = (
    "Its weighted energy above the baseline's is {difference_percent}.",
    "Its share of wins is {win_share}.",
    "The share of topologies that it solves is {feasible_share}.",
)
_SEARCH = (
    "The mean excess of its weighted energy is {excess_percent}.",
    "That of its worst topology is {worst_excess_percent}.",
)
_BREAKING = (
    "The median is {breaking_point_deg}.",
    "It is unknown in {unmeasured:test}, whose outage has no estimate.",
)
_ENERGY = (
    "The mean duration that the designs choose is {chosen_duration}.",
    "The mean share of the data that they collect is {data_share}.",
    "The mean weighted energy of the solved designs, which they minimise, is {energy}.",
    "Their mean unweighted energy, the joules that they spend, is {energy_unweighted}.",
    "The share of topologies with a design is {feasible_share}.",
)

_WORDS = {"violated": "is violated", "undecided": "is undecided"}
_PLACES = {1: "ranks first", 2: "ranks second", 3: "ranks third"}
_LEADS = {2: "wins by failures", 1: "wins by energy", 0: "ties"}
_LEADS |= {-1: "loses by energy", -2: "loses by failures"}
_CAUSES = {str(cause): cause.phrase for cause in Cause}
_LABELS = {"scheme": "{} designs", "solver": "{}", "site": "{}", "effort": "Effort {}"}
_LABELS |= dict.fromkeys(("policy", "true_policy"), "Policy {}")
# Keys of no source that change what the findings mean, each with the value that goes unsaid.
_WORTH_SAYING = (
    ("scenario", "phase_std_deg", None),
    ("scenario", "epsilon_scope", "slot"),
    ("scenario", "objective", "energy"),
    ("scenario", "backhaul", "satellite"),
    ("satellite", "design_for", None),
    ("satellite", "rain_exceedance", None),
)


@dataclass(frozen=True)
class Finding:
    topic: str
    lines: list[str]


def findings(answers: Answers) -> list[Finding]:
    scope = Finding("What this covers", [" ".join(_coverage(answers))])
    if not answers.counts["solved"]:
        return [scope]
    found = (Finding(topic, lines) for topic, lines in _topics(answers))
    return [scope, *(finding for finding in found if finding.lines)]


def _topics(answers: Answers) -> Iterator[tuple[str, list[str]]]:
    say = partial(_lines, answers)
    if (frame := answers.mission) is not None:
        causes = [main_causes(row, answers.causes) for row in frame.to_dict("records")]
        named = [" or ".join(_CAUSES.get(cause, cause) for cause in each) for each in causes]
        by = (policy_key(answers.cube) or "scheme",)
        sentences = _IN_TIME if answers.in_time else _BY_SLOT
        lines = say(frame.assign(cause=named).dropna(subset="failure"), sentences, by)
        lines += [remarks.BOTH_LINKS] * (["both links"] in causes)
        yield (
            "The whole mission",
            lines + [remarks.FAILED_FLIGHTS] * (answers.in_time and bool(frame.failure.any())),
        )
        if (frame := answers.policies) is not None:
            topic = f"Policies compared with {formatting.printable(frame.baseline.iloc[0])}"
            yield (
                f"{topic}, on the same draws",
                [*say(_ranked(frame), _POLICIES, by), remarks.RANKS],
            )

    if answers.forwards:
        yield from _of_the_satellite(answers)
    if (frame := answers.solvers) is not None:
        topic = f"Solvers compared with {formatting.printable(frame.baseline.iloc[0])}"
        frame = without_repeats(frame).query("solver != baseline")
        yield topic, say(frame, _SOLVERS + _PAIRED, ("solver",))
    lines = say(answers.designs, _ENERGY, ())
    yield "Energy and feasibility", [*lines, *remarks.advice_on_unsolved(answers)]
    yield "Precision", list(remarks.precision_reached(answers))
    yield "Rare outages", list(remarks.rare_notes(answers))
    if answers.search is not None:
        topic = f"Search error, against effort {answers.cube.effort.values.max()}"
        yield topic, say(answers.search, _SEARCH + _PAIRED, ("effort",))
    yield "Paths that may not be flyable", list(remarks.unflyable_paths(answers))
    yield "Between the waypoints", list(remarks.long_slots(answers))
    yield "How to read the figures", [" ".join(_how_to_read(answers))]


def _of_the_satellite(answers: Answers) -> Iterator[tuple[str, list[str]]]:
    say, frame, right = partial(_lines, answers), answers.stress, answers.as_assumed
    frame = frame.assign(hidden=(frame.verdict == "violated") & (frame.judged <= frame.target))
    yield "Outage under the errors that the designs assume", say(frame[right], _OUTAGE)
    yield "Outage under other conditions than the designs assume", say(frame[~right], _OUTAGE)

    weather = remarks.weather(answers)
    parts = (
        f"The outage per slot that {weather} causes is {{rain_outage}}.",
        "That which phase error causes without it is {phase_outage}.",
    )
    lines = [*remarks.weather_left_out(answers), *say(answers.rain, parts, ("site", "scheme"))]
    yield weather.capitalize(), [*lines, *remarks.rain_limits(answers)]

    lines = say(answers.price, _PRICE + _PAIRED)
    if answers.price is not None and answers.has_weights and answers.price.pairs.any():
        lines.append(remarks.UNWEIGHTED_PRICE)
    yield "Price of robustness, against nonrobust designs of the same topologies", lines
    if (frame := answers.schemes) is not None:
        frame = frame[right & (frame.scheme != "nonrobust")]
        yield "Schemes compared", say(frame, ("The share of ε used is {epsilon_used}.",))
    yield "Needless price", say(answers.needless, (_NEEDLESS, *_PAIRED))
    topic = "Breaking point, the true deviation at which outage reaches its target"
    yield topic, say(answers.breaking, _BREAKING)


def _ranked(frame: pd.DataFrame) -> pd.DataFrame:
    """With each policy's standing in words, and no energy that failed flights may explain."""
    frame = frame.dropna(subset="lead")
    percent = frame.spent_energy_difference_percent.mask(frame.spent_energy_difference_misleads)
    places = [_PLACES.get(rank, f"has rank {rank:g}") for rank in frame["rank"]]
    return frame.assign(
        place=places, standing=frame["lead"].map(_LEADS), spent_energy_difference_percent=percent
    )


def _lines(
    answers: Answers,
    frame: pd.DataFrame | None,
    sentences: tuple[str, ...],
    by: tuple[str, ...] = ("scheme",),
) -> list[str]:
    """A line for each value of the keys `by`, with the sentences that its rows can fill."""
    if frame is None:
        return []
    if "pairs" in frame:
        frame = frame.assign(unpaired=frame.pairs == 0)
    keys, lines = [key for key in by if key in frame], []
    for values, part in frame.groupby(keys, sort=False) if keys else [((), frame)]:
        label = formatting.setting_text(dict(zip(keys, values, strict=True)), _LABELS)
        filled = (_filled(answers, part.drop(columns=keys), each) for each in sentences)
        if text := " ".join(filter(None, filled)):
            lines.append(f"{label}: {text}" if label else text)
    if len(lines) > MOST_LINES:
        lines[MOST_LINES:] = [f"The tables have the other {len(lines) - MOST_LINES:,}."]
    return lines


def _filled(answers: Answers, frame: pd.DataFrame, sentence: str) -> str:
    before, name, kind, after = _FIELD.split(sentence)
    if name == "worst":
        used = (frame.judged / frame.target).dropna()
        text = _range(answers, frame.loc[used.nlargest(1).index], "judged")
        text += ", at its highest against the target" * (len(used) > 1)
    elif name not in frame:
        text = ""
    elif kind == "tally":
        text = _tally(frame[name])
    elif kind:
        text = counted(frame[name].sum(), kind) if frame[name].sum() else ""
    else:
        text = _range(answers, frame, name)
    return text and before + text + after


def _tally(words: pd.Series) -> str:
    """Such as "holds in 3 and is violated in 1 of 4 tested cases"."""
    words = words[words != "untested"]
    counts, total = words[words != ""].replace(_WORDS).value_counts(), len(words)
    if counts.empty:
        return ""
    if counts.iloc[0] < total:
        parts = formatting.listed(f"{word} in {count:,}" for word, count in counts.items())
        return f"{parts} of {total:,} tested cases"
    extent = {1: "the one tested case", 2: "both tested cases"}
    return f"{counts.index[0]} in {extent.get(total, f'all {total:,} tested cases')}"


def _range(answers: Answers, frame: pd.DataFrame, name: str) -> str:
    """The least and the greatest of a column, each with its setting."""

    def placed(row: Row) -> str:
        setting = formatting.setting_text({key: row[key] for key in answers.varying(row)})
        used = formatting.topologies_used(row)
        place = "; ".join(filter(None, [setting, used and f"{used} topologies"]))
        return f"{show(row)} ({place})" if place else show(row)

    known, show = frame.dropna(subset=name).sort_values(name, kind="stable"), _shown(answers, name)
    if known.empty:
        return ""
    least, greatest = known.iloc[[0, -1]].to_dict("records")
    if len(known) == 1:
        return placed(least)
    if show(least) == show(greatest):
        return f"{show(least)} in each of {len(known):,} cases"
    return f"between {placed(least)} and {placed(greatest)}"


def _shown(answers: Answers, name: str) -> Callable[[Row], str]:
    if name in ("price", "price_unweighted"):
        joules, percent = interval(name, " J"), interval(f"{name}_percent", " %")
        return lambda row: f"{joules(row)} or {percent(row)}"
    special: dict[str, Callable[[Row], str]] = {
        "energy": interval(name, " J", answers.energy_decimals),
        "energy_unweighted": interval(name, " J"),
        "chosen_duration": interval(name, " s"),
        "spent_energy": interval(name, " J"),
        "failure_difference": lambda row: f"{points(row)} points",
        "epsilon_used": lambda row: formatting.ratio_estimate(*ends(row, name)),
        "worst_excess_percent": lambda row: f"{formatting.number(row[name], 2)} %",
        "breaking_point_deg": lambda row: (
            "infinite" if row[name] == float("inf") else f"{formatting.number(row[name])}°"
        ),
        "judged": lambda row: (
            f"{percentage(name)(row)} per {row['scope']} "
            f"for a target of {100 * row['target']:.6g} %"
        ),
    }
    return special.get(name, interval(name, " %") if name.endswith("percent") else percentage(name))


def _coverage(answers: Answers) -> Iterator[str]:
    counts, cube = answers.counts, answers.cube
    kinds = formatting.listed(f"{count:,} {kind}" for kind, count in counts.items() if count)
    yield (
        f"{counted(answers.topologies, 'topology', 'topologies')} × "
        f"{counted(len(answers.designs), 'setting')} = "
        f"{counted(sum(counts.values()), 'cell')}: {kinds}."
    )
    if (conditions := cube.outage_total.size // cube.status.size) > 1 and counts["solved"]:
        yield f"Each design is tested under {conditions:,} true conditions."
    fixed = {key: cube[key].item() for key in answers.keys if cube.sizes.get(key, 1) == 1}
    stated = sources.stated(cube) | {
        key: value
        for table, key, usual in _WORTH_SAYING
        if (value := answers.study[table].get(key)) not in (None, usual)
        and (answers.forwards or key != "phase_std_deg")
    }
    fixed |= {key: value for key, value in stated.items() if key not in cube.variables}
    if fixed:
        yield f"Throughout: {formatting.setting_text(fixed)}."
    if counts["solved"] and counts["pending"]:
        yield "The study is unfinished, and the figures use only the cells that are done."
    yield from remarks.dropped_methods(answers)
    if counts["error"]:
        yield "Cells with an error failed to compute. They have no design, but may be feasible."
    if answers.short_of_draws:
        yield f"Solved cells with fewer draws than the study asks for: {answers.short_of_draws:,}."
    yield from remarks.caveats(answers)
    yield sources.scope_sentence(cube)


def _how_to_read(answers: Answers) -> Iterator[str]:
    yield "Brackets are 95 % confidence intervals."
    yield "Those of outage, flights and policies are for the mean of these designs, over the draws."
    if answers.topologies == 1:
        yield "One topology gives no interval for energy, price or feasibility."
    else:
        yield "The others take the topologies as a random sample."
    if answers.forwards:
        yield "The chance that any verdict on the satellite link is wrong is at most 5 %."
    if answers.mission is not None:
        if len(answers.mission.filter(like="verdict").columns):
            yield "The chance that any verdict on the mission or its parts is wrong is at most 5 %."
        yield "The ground link and the wind follow published laws, not measurements of your site."
    if not answers.forwards:
        return
    if not (stress := answers.stress).independent_slots.all():
        yield "Where slots are dependent, whole flights are the trials, which widens the interval."
    if ((stress.verdict == "undecided") & (stress.get("scheme") == "calibrated")).any():
        yield "Calibrated designs aim just under their target, so deciding them takes many draws."
