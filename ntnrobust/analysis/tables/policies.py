"""The tables on flights in time: what they spend, and how the policies compare."""

from collections.abc import Callable, Iterator

from ntnrobust.analysis import formatting, remarks
from ntnrobust.analysis.formatting import Row, ends, interval
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.tables.table import Columns, Table, column, level, table

_TITLES = {
    "spent_energy": "weighted (J)",
    "spent_joules": "unweighted (J)",
    "flight_time": "time (s)",
}
_DECIDED = {0: "a tie", 1: "energy", 2: "failures"}
_WITHHELD = "not comparable"


def spending_tables(answers: Answers) -> Iterator[Table]:
    if answers.mission is None or not answers.in_time:
        return
    columns: Columns = {"planned, weighted (J)": column("energy", formatting.number, 4)}
    for name, title in _TITLES.items():
        columns[title] = _with_spread(name)
    notes = [
        f"Each cell has the mean, its {level(answers)} interval for these designs, and after "
        '"sd" the standard deviation over the flights of a design.',
    ]
    notes += [remarks.FAILED_FLIGHTS] * bool(answers.mission.failure.any())
    frame = answers.joined(answers.mission, answers.designs)
    yield table("What a flight spends", answers, frame, columns, notes)


def policy_tables(answers: Answers) -> Iterator[Table]:
    if (frame := answers.policies) is None:
        return
    columns: Columns = {
        "rank": _ranks,
        "decided by": lambda row: _DECIDED.get(abs(row["lead"]), ""),
    }
    columns["missions that fail (points)"] = points
    columns["weighted energy"] = _unless_misleading("spent_energy", "_percent", " %")
    columns["unweighted energy"] = _unless_misleading("spent_joules", "_percent", " %")
    columns["time (s)"] = _unless_misleading("flight_time")
    baseline = formatting.printable(frame.baseline.iloc[0])
    notes = [
        f"Each figure is the policy's less that of {baseline}, on the same designs and draws. "
        f"Brackets: paired {level(answers)} interval for these designs.",
        remarks.RANKS,
    ]
    if frame.filter(like="_misleads").any(axis=None):
        notes.append(
            f'"{_WITHHELD}" stands where one policy may look better only because it fails.'
        )
    yield table(f"Policies compared with {baseline}", answers, frame, columns, notes)


def _ranks(row: Row) -> str:
    """The policy's and the baseline's."""
    own, base = row["rank"], row["baseline_rank"]
    return f"{own:g} against {base:g}" if own == own and base == base else formatting.number(own)


def _unless_misleading(name: str, form: str = "", unit: str = "") -> Callable[[Row], str]:
    show = interval(f"{name}_difference{form}", unit)
    return lambda row: _WITHHELD if row[f"{name}_difference_misleads"] else show(row)


def points(row: Row) -> str:
    """The difference of two chances of failure, in percentage points."""
    value, low, high = ends(row, "failure_difference")
    return formatting.estimate(100 * value, 100 * low, 100 * high)


def _with_spread(name: str) -> Callable[[Row], str]:
    def show(row: Row) -> str:
        mean, std = interval(name)(row), row[f"{name}_std"]
        return f"{mean} sd {formatting.number(std, 2)}" if std == std else mean

    return show
