"""From a study file, or a dictionary like one, to a checked study."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ntnrobust.inputs import PASS_SWEEP_KEYS, RAIN_SWEEP_KEYS, Satellite, read_satellite
from ntnrobust.methods.definitions import defined_method
from ntnrobust.methods.table import Kind
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.key_units import in_stored_units, naming_as_given, stored_key
from ntnrobust.model.rules import Curve, OneOrEach, checked, when_set
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.study.spec.checks import check_combinations, check_size
from ntnrobust.study.spec.keys import (
    ALL_KEYS,
    PRECISION_KEYS,
    STUDY_KEYS,
    SWEEP_KEYS,
    TABLES,
    TO_SWEEP,
    blaming,
    check_names,
    value_of,
)
from ntnrobust.study.spec.own_methods import Methods, call_seconds, owner_of, read_methods, with_own
from ntnrobust.study.spec.rain_lookup import with_rain
from ntnrobust.study.spec.stress_plan import read_stress
from ntnrobust.study.spec.study import Study
from ntnrobust.study.spec.sweep import Sweep, is_list, range_values, read_sweep
from ntnrobust.study.spec.toml_file import hint_for, packaged_text, read_tables
from ntnrobust.study.spec.topologies import (
    GivenTopologies,
    UniformTopologies,
    generate,
    read_topologies,
)

Source = str | os.PathLike[str] | Mapping[str, Any] | Study | None

DEFAULT_SEED = 0


def load_study(source: Source = None) -> Study:
    """Read and check a study, without computing any cell.

    Parameters
    ----------
    source : str, path-like or dict, optional
        A study file, or its tables as a dict. The default is the packaged quick study.

    Returns
    -------
    Study
        It can be given to `run_study`.

    Raises
    ------
    InputError
        If the study is not valid. The message has the file, the key and what is allowed.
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


@contextmanager
def _hinting() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if hint := hint_for(error):
            raise InputError(f"{error}{hint}") from None
        raise


def _study(document: Mapping[str, Any], label: str, folder: Path) -> Study:
    nested = (table for name in TABLES if isinstance(table := document.get(name), Mapping))
    written = [*document, *(key for table in nested for key in table)]
    with _hinting(), blaming(f"{label}:"), naming_as_given(written, ALL_KEYS):
        check_names(document)
        document = _in_stored_units(document)
        tables = {name: document.get(name, {}) for name in TABLES}
        stem = Path(label).stem.encode(errors="replace").decode()  # a path need not be Unicode
        name = value_of(document, STUDY_KEYS, "name", stem)
        seed = value_of(document, STUDY_KEYS, "seed", DEFAULT_SEED)
        deadline_s = value_of(document, STUDY_KEYS, "deadline_s", None)
        methods = read_methods(document, folder, call_seconds(deadline_s))
        with blaming("[scenario]"):
            fixed = {key: _fixed(key, value, methods) for key, value in tables["scenario"].items()}
        with blaming("[sweep]"):
            sweep = read_sweep(tables["sweep"], methods, fixed.get("backhaul", "satellite"))
            _check_set_once(document, sweep)
        with blaming("[stress]"):
            stress = read_stress(tables["stress"], methods)
        with blaming("[topologies]"):
            topologies = read_topologies(tables["topologies"], sweep, folder)
        study = Study(label, name, seed, fixed, sweep, topologies, stress, deadline_s)
        study = replace(study, spellings={stored_key(key, ALL_KEYS): key for key in written})
        study = replace(study, satellite=_satellite(document, study, folder))
        with blaming("[precision]"):
            study = replace(study, precision=_precision(tables["precision"], study))
        chosen = study.chosen_methods
        study = replace(study, methods={key: methods[key] for key in methods if key in chosen})
        for key in sweep:
            if "." in key and (owner := owner_of(key, methods)) not in study.methods.values():
                raise InputError(f"[sweep] has {key}, but the study does not use {owner}")
        check_size(study)
        warnings = [
            f"{each} is defined but not used" for key, each in methods.items() if key not in chosen
        ]
        study = replace(study, warnings=(*warnings, *check_combinations(study)))
        with blaming("[topologies]"):
            study = _with_generator(study, tables["topologies"], folder)
        return with_rain(study)


def _in_stored_units(document: Mapping[str, Any]) -> dict[str, Any]:
    converted = in_stored_units(document, STUDY_KEYS)
    for name in TABLES.keys() & document.keys():
        table = dict(document[name])
        with blaming(f"[{name}]"):
            for key, value in table.items():
                # A range is even in the unit that it is written in, which matters for dBm.
                is_range = name in ("sweep", "stress") and isinstance(value, Mapping)
                if is_range and stored_key(key, TABLES[name]) != key:
                    table[key] = range_values(key, value)
            converted[name] = in_stored_units(table, TABLES[name])
    return converted


def _with_generator(study: Study, table: Mapping[str, Any], folder: Path) -> Study:
    uniform = study.topologies
    if "use" not in table or not isinstance(uniform, UniformTopologies):
        return study
    use = table["use"]
    own = {key: table[key] for key in ("use", "options", "files") if key in table}
    name = use.rpartition(":")[2] if isinstance(use, str) else getattr(use, "__name__", "generator")
    method = defined_method(Kind.TOPOLOGIES, name, own, folder, call_seconds(study.deadline_s))
    topologies = generate(method, study.seed, uniform.count, uniform.node_counts, uniform.area_m)
    return replace(study, topologies=topologies, methods=study.methods | {"topologies": method})


def _precision(table: Mapping[str, Any], study: Study) -> dict[str, float]:
    targets = {key: checked(key, value, PRECISION_KEYS[key].rule) for key, value in table.items()}
    schemes, topologies = study.sweep["scheme"], study.topologies
    if "price" in targets and ("nonrobust" not in schemes or len(schemes) < 2):
        raise InputError('price needs the scheme "nonrobust" and another in [sweep]')
    if targets and (
        isinstance(topologies, GivenTopologies) or not getattr(topologies, "jitter_m", 1)
    ):
        raise InputError(
            "needs topologies that are drawn at random; for a site, set jitter_m and count"
        )
    return targets | {"count": topologies.count} if targets else {}


def _fixed(key: str, value: Any, methods: Methods) -> Any:
    try:
        return checked(key, value, with_own(key, KEYS[key], methods).rule)
    except InputError as error:
        several = is_list(value) or isinstance(value, Mapping)
        rule = when_set(KEYS[key].rule)
        swept = several and key in SWEEP_KEYS and not isinstance(rule, OneOrEach | Curve)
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
