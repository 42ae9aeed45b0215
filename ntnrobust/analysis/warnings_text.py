"""Sentences of the summary and the report on what is amiss with the designs, and what to do."""

from collections.abc import Iterator

from ntnrobust.analysis import formatting
from ntnrobust.analysis.cube_access import solved_values
from ntnrobust.analysis.statistics.by_setting import Answers

# In m/s². It takes a tilt of 27°.
HARSH_ACCELERATION = 5.0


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


def way_out(answers: Answers) -> Iterator[str]:
    if answers.counts["infeasible"] or answers.counts["not_found"]:
        yield "`ntnrobust advise STUDY.toml` finds changes that give the unsolved cells a design."
