"""The tables that people read, in one wording for the terminal, LaTeX and the report."""

from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.tables import cost, policies, reliability
from ntnrobust.analysis.tables.table import Table


def main_tables(answers: Answers) -> list[Table]:
    """Those that apply to the cube, in the order in which they are shown."""
    if not answers.counts["solved"]:
        return list(
            (reliability.outage_tables if answers.forwards else cost.design_tables)(answers)
        )
    makers = (
        cost.best_tables,
        cost.design_tables,
        reliability.mission_tables,
        policies.spending_tables,
        policies.policy_tables,
        reliability.outage_tables,
        reliability.rain_tables,
        reliability.flight_tables,
        cost.price_tables,
        cost.scheme_tables,
        cost.solver_tables,
        cost.search_tables,
        reliability.breaking_tables,
    )
    return [table for make in makers for table in make(answers)]
