"""The sentences that say what a report rests on, and how far its figures go."""

from collections.abc import Iterator

from ntnrobust.analysis import formatting
from ntnrobust.analysis.failures import failures
from ntnrobust.analysis.formatting import counted
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.results import package_versions

# Unswept keys that change what the findings mean, each with the value that goes without saying.
_WORTH_SAYING = (
    ("scenario", "phase_std_deg", None),
    ("scenario", "epsilon_scope", "slot"),
    ("satellite", "design_for", None),
    ("satellite", "rain_exceedance", None),
    ("stress", "true_phase_std_deg", None),
    ("stress", "error_law", "normal"),
    ("stress", "antenna_correlation", None),
    ("stress", "slot_correlation", 0),
    ("stress", "rain", "median"),
)


def scope(answers: Answers) -> Iterator[str]:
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
    fixed |= {
        key: answers.study[table][key]
        for table, key, usual in _WORTH_SAYING
        if key not in answers.keys and answers.study[table].get(key) not in (None, usual)
    }
    if fixed:
        yield f"Throughout: {formatting.setting_text(fixed)}."
    if counts["solved"] and counts["pending"]:
        yield "The study is unfinished, and the figures use only the cells that are done."
    if counts["error"]:
        yield "Cells with an error failed to compute; they say nothing about feasibility."
    if answers.short_of_draws:
        yield f"Solved cells with fewer draws than the study asks for: {answers.short_of_draws:,}."
    if len(package_versions(cube)) > 1:
        yield "The cube was computed with more than one set of versions; see Provenance."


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
    yield "The chance that any verdict on this page is wrong is at most 5 %."
    if not stress.independent_slots.all():
        yield "Where slots are dependent, whole flights are the trials, which widens the interval."
    if ((stress.verdict == "undecided") & (stress.get("scheme") == "calibrated")).any():
        yield "Calibrated designs aim just under their target, so deciding them takes many draws."
