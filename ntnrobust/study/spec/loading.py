"""From a study file, or a dictionary like one, to a checked study."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ntnrobust.inputs import PASS_SWEEP_KEYS, RAIN_SWEEP_KEYS, Satellite, read_satellite
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import checked
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.study.spec.combinations import check_combinations
from ntnrobust.study.spec.keys import (
    STUDY_KEYS,
    SWEEP_KEYS,
    TABLES,
    TO_SWEEP,
    blaming,
    check_names,
    value_of,
)
from ntnrobust.study.spec.rain_lookup import with_rain
from ntnrobust.study.spec.size import check_size
from ntnrobust.study.spec.stress_plan import read_stress
from ntnrobust.study.spec.study import Study
from ntnrobust.study.spec.sweep import Sweep, is_list, read_sweep
from ntnrobust.study.spec.toml_file import packaged_text, read_tables
from ntnrobust.study.spec.topologies import read_topologies

Source = str | os.PathLike[str] | Mapping[str, Any] | Study | None

DEFAULT_SEED = 0


def load_study(source: Source = None) -> Study:
    """The study in a file or a dictionary; with neither, the packaged quick study.

    Raises InputError with the file, the key and what is allowed.
    """
    if isinstance(source, Study):
        return source
    if source is None:
        return _study(tomllib.loads(packaged_text("quick.toml")), "quick.toml", Path())
    if isinstance(source, Mapping):
        return _study({key: _as_table(value) for key, value in source.items()}, "study", Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"study is {shown(source)}; it must be a file's path or a dictionary")
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path raises for an unknown user)
    with blaming(f"{path}:"):
        document, doubt = read_tables(path)
    if doubt is None:
        return _study(document, str(path), path.parent)
    try:
        study = _study(document, str(path), path.parent)
    except InputError as error:
        raise InputError(f"{error}. In {path.name}, {doubt}") from None
    return replace(study, warnings=(f"{path}: {doubt}", *study.warnings))


def _as_table(value: Any) -> Any:
    """From Python, a Scenario can stand for the table of the keys that it was given."""
    if isinstance(value, Scenario):
        return {key: getattr(value, key) for key in KEYS if key in value.model_fields_set}
    return value


def _study(document: Mapping[str, Any], label: str, folder: Path) -> Study:
    with blaming(f"{label}:"):
        check_names(document)
        tables = {name: document.get(name, {}) for name in TABLES}
        stem = Path(label).stem.encode(errors="replace").decode()  # a path need not be Unicode
        name = value_of(document, STUDY_KEYS, "name", stem)
        seed = value_of(document, STUDY_KEYS, "seed", DEFAULT_SEED)
        deadline_s = value_of(document, STUDY_KEYS, "deadline_s", None)
        with blaming("[scenario]"):
            fixed = {key: _fixed(key, value) for key, value in tables["scenario"].items()}
        with blaming("[sweep]"):
            sweep = read_sweep(tables["sweep"])
            _check_set_once(document, sweep)
        with blaming("[stress]"):
            stress = read_stress(tables["stress"])
        with blaming("[topologies]"):
            topologies = read_topologies(tables["topologies"], sweep, folder)
        study = Study(label, name, seed, fixed, sweep, topologies, stress, deadline_s)
        study = replace(study, satellite=_satellite(document, study, folder))
        check_size(study)
        return with_rain(replace(study, warnings=tuple(check_combinations(study))))


def _fixed(key: str, value: Any) -> Any:
    try:
        return checked(key, value, KEYS[key].rule)
    except InputError as error:
        several = is_list(value) or isinstance(value, Mapping)
        swept = several and key in SWEEP_KEYS and not hasattr(KEYS[key].rule, "per")
        raise InputError(f"{error}{TO_SWEEP * (swept or isinstance(value, Mapping))}") from None


def _check_set_once(document: Mapping[str, Any], sweep: Sweep) -> None:
    for table in ("scenario", "topologies", "satellite"):
        for key in document.get(table, {}):
            if key in sweep:
                raise InputError(
                    f"{key} is also set in [{table}]; it may stand in only one of them"
                )


def _satellite(document: Mapping[str, Any], study: Study, folder: Path) -> Satellite | None:
    """Sweeping a key of the pass asks for one, also without the table."""
    table = document.get("satellite", {})
    if not table and not study.sweep.keys() & (PASS_SWEEP_KEYS | RAIN_SWEEP_KEYS).keys():
        return None
    with blaming("[satellite]"):
        return read_satellite(table, folder, study.sites, given=study.fixed, swept=study.sweep)
