"""Studies small enough to solve in milliseconds."""

import json
from pathlib import Path

import numpy as np

from ntnrobust.study.spec import load_study
from ntnrobust.study.tasks import plan_tasks
from ntnrobust.study.worker import Worker

ROOT = Path(__file__).parents[2]

SMALL = {
    "name": "small",
    "seed": 3,
    "scenario": {"slots": 12, "data_mbit": 100, "phase_std_deg": 8},
    "topologies": {"count": 2, "nodes": 3},
    "sweep": {"epsilon": [0.05, 0.2]},
    "stress": {"samples": 100},
}

SITE = (
    "name,latitude,longitude,data_mbit\n=A1,47.001,11.001,50\nb,47.003,11.004,\nc,47.0,11.006,80\n"
)


def small(**changes):
    """SMALL with keys added to its tables. None removes a key, and sweeping one unsets it."""
    document = SMALL | changes
    for name, table in document.items():
        if isinstance(table, dict):
            merged = SMALL.get(name, {}) | table
            swept = changes.get("sweep", {}) if name != "sweep" else {}
            document[name] = {
                key: value
                for key, value in merged.items()
                if value is not None and swept.get(key) is None
            }
    return document


def on_site(folder, **changes):
    (folder / "site.csv").write_text(SITE)
    topologies = {"file": str(folder / "site.csv"), "nodes": None, "count": 2, "jitter_m": 5}
    return small(topologies=topologies, **changes)


def write_study(document, path="study.toml"):
    def pairs(table):
        return [f"{k} = {json.dumps(v)}" for k, v in table.items() if not isinstance(v, dict)]

    lines = pairs(document)
    for name, table in document.items():
        if isinstance(table, dict):
            lines += [f"[{name}]", *pairs(table)]
    Path(path).write_text("\n".join(lines) + "\n")
    return path


def all_tasks(study):
    return list(plan_tasks(study, np.ones(study.shape, dtype=bool)))


def computed(document):
    """The study, and the record of each of its cells."""
    study = load_study(document)
    worker = Worker(study)
    records = [record for task in all_tasks(study) for record in worker.run(task)]
    return study, sorted(records, key=lambda record: record.cell)


def untimed(record):
    values = {k: v for k, v in record.values.items() if not k.endswith("_seconds")}
    return values | {"status": record.status, "reason": record.reason}
