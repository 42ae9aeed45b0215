"""The report: one HTML page with the findings, figures, tables, unsolved cells and provenance."""

import json
from pathlib import Path
from typing import Any

import xarray as xr
from jinja2 import Environment, PackageLoader, StrictUndefined

from ntnrobust.analysis import formatting
from ntnrobust.analysis.answer import answer
from ntnrobust.analysis.cube_access import require_keys
from ntnrobust.analysis.failures import failures
from ntnrobust.analysis.report.figures import figures
from ntnrobust.analysis.report.findings import findings
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.analysis.tables import main_tables
from ntnrobust.analysis.tables.cost import energy_tables
from ntnrobust.results import package_versions
from ntnrobust.results.export.files import PathLike, checked_target, write_text

MARK = '<meta name="generator" content="ntnrobust report">'
MOST_REASONS = 200


def write_page(cube: xr.Dataset, path: PathLike) -> Path:
    target = checked_target(path, "report", lambda start: MARK in start)
    answers = Answers(cube)
    require_keys(cube)
    tables = main_tables(answers)
    if answers.counts["solved"]:
        tables += energy_tables(answers)
    unsolved = failures(answers.cube)

    loader = PackageLoader("ntnrobust.analysis", "report")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    pages.filters["printable"] = formatting.printable
    page = pages.get_template("page.html.jinja").render(
        name=answers.study["name"],
        answer=answer(answers).split("`"),
        findings=findings(answers),
        sections=figures(answers),
        tables=tables,
        unsolved=unsolved.head(MOST_REASONS).to_dict("records"),
        more_unsolved=max(0, len(unsolved) - MOST_REASONS),
        pending=answers.counts["pending"],
        format_version=cube.attrs["format_version"],
        versions=package_versions(cube),
        study=_flattened(answers.study),
    )
    write_text(target, page)
    return target


def _flattened(study: dict[str, Any]) -> dict[str, str]:
    items: dict[str, Any] = {}
    for name, value in study.items():
        if isinstance(value, dict):
            items |= {f"{name}.{key}": entry for key, entry in value.items()}
        else:
            items[name] = value
    return {key: json.dumps(entry, ensure_ascii=False) for key, entry in items.items()}
