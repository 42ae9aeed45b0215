"""The parts that the findings' sentences are made of."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from ntnrobust.analysis import formatting
from ntnrobust.analysis.statistics.by_setting import Answers, Row

_VERBS = {"holds": "holds", "violated": "is violated", "undecided": "is undecided"}


def by_scheme(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each scheme, with a name for its designs."""
    if "scheme" in frame:
        for scheme, part in frame.groupby("scheme", sort=False):
            yield f"{formatting.printable(str(scheme))} designs", part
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


def extremes(
    answers: Answers,
    frame: pd.DataFrame,
    name: str,
    figure: Callable[[Row], str],
    with_scheme: bool = False,
) -> str:
    """The least and the greatest of a column, each with its setting."""
    keys = [key for key in answers.varying(frame) if with_scheme or key != "scheme"]
    known = frame.dropna(subset=name).sort_values(name, kind="stable")
    least, greatest = known.iloc[[0, -1]].to_dict("records")

    def placed(row: Row) -> str:
        setting = formatting.setting_text({key: row[key] for key in keys})
        return f"{figure(row)} ({setting})" if setting else figure(row)

    if len(known) == 1:
        return placed(least)
    if figure(least) == figure(greatest):
        return f"{figure(least)} in each of {len(known):,} cases"
    return f"between {placed(least)} and {placed(greatest)}"


def as_assumed(answers: Answers, frame: pd.DataFrame) -> pd.Series:
    """The rows whose stress test drew the very channel that their designs were made for."""
    study = answers.study
    tables = (study.get(name) or {} for name in ("scenario", "satellite", "stress"))
    unswept = {key: value for table in tables for key, value in table.items()}
    rows = (unswept | row for row in frame.to_dict("records"))
    return pd.Series([_is_as_assumed(row) for row in rows], frame.index, dtype=bool)


def _is_as_assumed(keys: dict[str, Any]) -> bool:
    def same(true: str, assumed: str) -> bool:
        return keys.get(true) is None or keys[true] == keys.get(assumed)

    return (
        same("true_phase_std_deg", "phase_std_deg")
        and same("antenna_correlation", "phase_correlation")
        and keys.get("error_law", "normal") == "normal"
        and keys.get("slot_correlation", 0) == 0
        and keys.get("rain", "median") == "median"
        and keys.get("design_for") != "constant_range"
    )
