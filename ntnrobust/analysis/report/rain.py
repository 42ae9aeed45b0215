"""The report's findings on rain."""

from collections.abc import Iterator
from functools import partial

from ntnrobust.analysis.formatting import chance_estimate
from ntnrobust.analysis.rain_text import (
    DRY_SHARE,
    POOLED,
    other_causes,
    rain_rows,
    weather_left_out,
)
from ntnrobust.analysis.report.sentence_parts import by_scheme, extremes
from ntnrobust.analysis.statistics.by_setting import Answers, Row, ends

MOST_SITES = 6


def rain_findings(answers: Answers) -> Iterator[str]:
    yield from weather_left_out(answers)
    frame = rain_rows(answers)
    if frame is None:
        return
    sites = list(frame.dropna(subset="outage").groupby("site", sort=False))
    for site, own in sites[:MOST_SITES]:
        for designs, part in by_scheme(own):
            rain, phase = (
                extremes(answers, part, name, partial(_figure, name))
                for name in ("rain_outage", "phase_outage")
            )
            yield (
                f"For {designs}{f' of {site}' if site else ''}, the outage per slot that rain "
                f"causes is {rain}. That which phase error causes under a clear sky is {phase}."
            )
    if len(sites) > MOST_SITES:
        yield f"The table by cause has the other {len(sites) - MOST_SITES:,} sites."
    yield from other_causes(answers)
    yield DRY_SHARE
    if len(sites) > 1:
        yield POOLED


def _figure(name: str, row: Row) -> str:
    return chance_estimate(*ends(row, name), 100)
