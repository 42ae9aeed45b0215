"""The parts of the findings' sentences, and those that say what a report rests on."""

from collections.abc import Callable, Iterator

import pandas as pd

from ntnrobust.analysis import formatting, sources, warnings_text
from ntnrobust.analysis.failures import failures
from ntnrobust.analysis.formatting import Row, counted
from ntnrobust.analysis.statistics.by_setting import Answers

_VERBS = {"holds": "holds", "violated": "is violated", "undecided": "is undecided"}
# Keys of no source that change what the findings mean, each with the value that goes unsaid.
_WORTH_SAYING = (
    ("scenario", "phase_std_deg", None),
    ("scenario", "epsilon_scope", "slot"),
    ("satellite", "design_for", None),
    ("satellite", "rain_exceedance", None),
)


def by_scheme(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each scheme, with a name for its designs."""
    if "scheme" in frame:
        for scheme, part in frame.groupby("scheme", sort=False):
            yield f"{formatting.printable(str(scheme))} designs", part.drop(columns="scheme")
    elif len(frame):
        yield "these designs", frame


def verdict_phrase(verdicts: pd.Series) -> str:
    """What follows "the target": "holds in 3 and is violated in 1 of 4 tested cases"."""
    counts = {verb: int((verdicts == verdict).sum()) for verdict, verb in _VERBS.items()}
    present = {verb: count for verb, count in counts.items() if count}
    total = len(verdicts)
    if len(present) > 1:
        parts = formatting.listed(f"{verb} in {count:,}" for verb, count in present.items())
        return f"{parts} of {total:,} tested cases"
    extent = {1: "the one tested case", 2: "both tested cases"}
    return f"{next(iter(present))} in {extent.get(total, f'all {total:,} tested cases')}"


def placed(answers: Answers, row: Row) -> str:
    """The setting of a row in parentheses, and the topologies behind it if it lacks some."""
    setting = formatting.setting_text({key: row[key] for key in answers.varying(row)})
    used = formatting.topologies_used(row)
    text = "; ".join(filter(None, [setting, used and f"{used} topologies"]))
    return text and f" ({text})"


def extremes(answers: Answers, frame: pd.DataFrame, name: str, show: Callable[[Row], str]) -> str:
    """The least and the greatest of a column, each with its setting."""
    known = frame.dropna(subset=name).sort_values(name, kind="stable")
    if known.empty:
        return "not known"
    least, greatest = known.iloc[[0, -1]].to_dict("records")
    if len(known) == 1:
        return show(least) + placed(answers, least)
    if show(least) == show(greatest):
        return f"{show(least)} in each of {len(known):,} cases"
    return "between " + " and ".join(show(row) + placed(answers, row) for row in (least, greatest))


def coverage(answers: Answers) -> Iterator[str]:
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
    }
    fixed |= {key: value for key, value in stated.items() if key not in cube.variables}
    if fixed:
        yield f"Throughout: {formatting.setting_text(fixed)}."
    if counts["solved"] and counts["pending"]:
        yield "The study is unfinished, and the figures use only the cells that are done."
    yield from warnings_text.dropped_methods(answers)
    if counts["error"]:
        yield "Cells with an error failed to compute. They have no design, but may be feasible."
    if answers.short_of_draws:
        yield f"Solved cells with fewer draws than the study asks for: {answers.short_of_draws:,}."
    yield from warnings_text.doubts(answers)


def nothing_solved(answers: Answers) -> str:
    groups = failures(answers.cube)
    if groups.empty:
        return "No cell has been computed yet."
    proved = answers.counts["infeasible"] == sum(answers.counts.values())
    commonest = max(groups.to_dict("records"), key=lambda group: group["cells"])
    return (
        f"{'Every cell is proved infeasible' if proved else 'No cell has a design'}, so there is "
        "no energy or outage to report. The commonest kind of reason, in "
        f"{counted(commonest['cells'], 'cell')}, reads: {formatting.printable(commonest['reason'])}"
    )


def caveats(answers: Answers) -> Iterator[str]:
    stress = answers.stress
    yield "Brackets are 95 % confidence intervals."
    yield "Those of outage and flights are for the mean of these designs, over the random draws."
    if answers.topologies == 1:
        yield "One topology gives no interval for energy, price or feasibility."
    else:
        yield "The others take the topologies as a random sample."
    yield "The chance that any verdict on the satellite link is wrong is at most 5 %."
    if answers.mission is not None:
        if len(answers.mission.filter(like="verdict").columns):
            yield "So is that for the verdicts on the mission, the ground link and the wind."
        yield "The ground link and the wind follow published laws, not measurements of your site."
    if not stress.independent_slots.all():
        yield "Where slots are dependent, whole flights are the trials, which widens the interval."
    if ((stress.verdict == "undecided") & (stress.get("scheme") == "calibrated")).any():
        yield "Calibrated designs aim just under their target, so deciding them takes many draws."
