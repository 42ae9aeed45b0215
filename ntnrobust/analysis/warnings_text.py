"""Sentences of the summary and the report on what is amiss with the designs, and what to do."""

from collections.abc import Iterator

import pandas as pd

from ntnrobust.analysis import best, formatting
from ntnrobust.analysis.cube_access import freed_keys, solved_values, unsound_estimates
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.statistics.precision import Precision
from ntnrobust.model.rare_status import RareStatus

# In m/s². It takes a tilt of 27°.
HARSH_ACCELERATION = 5.0
# With more outages than this counted, an estimate would be no more precise.
FEW_OUTAGES = 2500


def harsh_flights(answers: Answers) -> Iterator[str]:
    if "peak_acceleration" not in answers.cube:
        return
    peaks = solved_values(answers.cube, "peak_acceleration")
    if harsh := int((peaks > HARSH_ACCELERATION * (1 + 1e-6)).sum()):
        yield (
            f"The acceleration exceeds {HARSH_ACCELERATION:g} m/s² in {harsh:,} of "
            f"{formatting.counted(answers.counts['solved'], 'design')}, and reaches "
            f"{formatting.number(float(peaks.max()))} m/s². A real UAV may not fly these paths; "
            "max_acceleration_mps2 in [scenario] limits it."
        )


def mixed_versions(answers: Answers) -> Iterator[str]:
    if names := list(map(formatting.printable, answers.mixed_versions)):
        yield (
            "Warning: these figures come from different versions of ntnrobust, "
            f"{formatting.listed(names)}, so part of a difference may be that of the versions."
        )


def doubts(answers: Answers) -> Iterator[str]:
    """What any number taken from this cube should be quoted with."""
    yield from mixed_versions(answers)
    for key in freed_keys(answers.cube):
        yield from best.doubts(answers.cube, key)


def dropped_methods(answers: Answers) -> Iterator[str]:
    names = [name for kind in answers.study.get("dropped", {}).values() for name in kind]
    if names and answers.counts["pending"]:
        yield (
            f"The study no longer has {formatting.listed(map(formatting.printable, names))}, "
            "whose pending cells will stay so."
        )


def way_out(answers: Answers) -> Iterator[str]:
    if answers.counts["infeasible"] or answers.counts["not_found"]:
        yield "`ntnrobust advise STUDY.toml` finds changes that give the unsolved cells a design."


def rare_notes(answers: Answers, stress: pd.DataFrame) -> Iterator[str]:
    """What became of the estimates of rare outages, or that they would help."""
    if "rare_status" not in answers.cube:
        if ((stress.verdict == "undecided") & (stress.outages < FEW_OUTAGES)).any():
            yield (
                "Some verdicts are undecided for want of draws; rare_events = true in [stress] "
                "estimates such outages, without solving again."
            )
        return
    yield "Outages are the rare-event estimates, except where the plain counts are more precise."
    status = solved_values(answers.cube, "rare_status")
    for kind, why in (
        (RareStatus.NOT_CONVERGED, "has not converged"),
        (RareStatus.NOT_COVERED, "does not cover the drawn rain"),
    ):
        if count := int((status == kind).sum()):
            tests = formatting.counted(count, "test")
            yield f"The estimate {why} in {tests}, whose rows keep the counts."
    if count := int(unsound_estimates(answers.cube).sum()):
        yield (
            "Version 0.2 could miss outages of errors that are not normal, so its estimates and "
            f"breaking points are left out in {formatting.counted(count, 'test')}. `run` with "
            "`--redo LAW --mix-versions` repeats these tests without solving again."
        )


def precision_reached(answers: Answers) -> Iterator[str]:
    targets = answers.study.get("precision")
    if not targets or answers.counts["pending"] or "topology" not in answers.cube.dims:
        return
    if freed_keys(answers.cube):  # the run stopped on other rows than these
        return
    if "price" in targets and answers.price is None:  # a selection has left out a scheme
        return
    yield Precision.of(answers.cube, targets).in_words(answers.topologies)
