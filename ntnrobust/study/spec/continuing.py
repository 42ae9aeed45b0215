"""What a study takes over from the cube that it continues, so that nothing stored is lost."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from ntnrobust.methods.definitions import stored_methods
from ntnrobust.results.store.study_changes import Stated, compare_settings
from ntnrobust.study.spec.study import Study
from ntnrobust.study.spec.sweep import in_order


def continuing(
    study: Study, stored: Mapping[str, Any], redo: Collection[str], notify: Callable[[str], object]
) -> Study:
    """`stored` is the cube's resolved study, and `redo` has the methods to be computed again."""
    study = replace(study, earlier_records=tuple(stored.get("records", ())))
    for key, method in study.methods.items():
        old = stored.get("methods", {}).get(key)
        if not old or "code" in old or key in redo:
            continue
        if unseen := sorted(method.record["source"].keys() - old["source"].keys()):
            notify(
                f"Warning: version 0.2 did not see that {method} imports {', '.join(unseen)}. "
                f"If that has been edited since, run with --redo {method.name}."
            )
    changes = compare_settings(Stated(stored), Stated(study.resolved()), redo)
    # A study that only leaves out is a part of the cube. A precision needs every cell.
    if not (changes.less and (changes.more or redo)) or changes.clashes or study.precision:
        return study
    return _with_dropped(study, stored)


def _with_dropped(study: Study, stored: Mapping[str, Any]) -> Study:
    """The schemes and solvers that only the cube has keep their place, but get no new designs."""
    sweep, methods, dropped = dict(study.sweep), dict(study.methods), {}
    known = stored_methods(stored, run_code=False)
    for kind in ("scheme", "solver"):
        before = stored["sweep"][kind]
        before = [before] if isinstance(before, str) else before
        if not (names := [name for name in before if name not in study.values_of(kind)]):
            continue
        dropped[kind], sweep[kind] = tuple(names), (*study.values_of(kind), *names)
        methods |= {key: known[key] for name in names if (key := f"{kind}.{name}") in known}
        for key, values in stored["sweep"].items():
            if key.rpartition(".")[0] in names:
                sweep[key] = tuple(values)
    sweep = {key: sweep[key] for key in in_order(sweep)}
    return replace(study, sweep=sweep, methods=methods, dropped=dropped)
