"""Which code computed a cell, and the rule against mixing versions unawares."""

import hashlib
import json
import platform
import sys
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

Versions = dict[str, str]

# Source that only starts, stores or shows results. All the rest may decide a number.
_BYSTANDERS = ("analysis/", "results/", "study/cli/", "study/pool/", "study/runner/")
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "scs")
_OTHER_LIBRARIES = ("ray", "xarray", "zarr")


def source_digest(package: Path) -> str:
    """A digest of the source that decides the numbers.

    Every commit installed from git carries the same version number, so that alone cannot tell
    two solvers apart.
    """
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        hidden = any(part.startswith(".") for part in name.split("/"))  # editors' copies
        if name == "results/totals.py" or not (hidden or name.startswith(_BYSTANDERS)):
            text = (package / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode() + b"\0" + text + b"\0")
    return digest.hexdigest()[:12]


def _own_number() -> str:
    # Python loads a package before any of its modules, so this takes no import of it.
    return str(sys.modules["ntnrobust"].__version__)


@cache
def _own_digest() -> str:
    return source_digest(Path(__file__).parents[1])


def package_identity() -> str:
    """The version number and the digest of the source, as in "0.1.0+3f2a9c1b7d40"."""
    return identity_of({"ntnrobust": _own_number(), "ntnrobust_source": _own_digest()})


def identity_of(versions: Versions) -> str:
    return f"{versions.get('ntnrobust')}+{versions.get('ntnrobust_source')}"


def current_versions() -> Versions:
    return {
        "ntnrobust": _own_number(),
        "ntnrobust_source": _own_digest(),
        "python": platform.python_version(),
        **{name: _installed(name) for name in _NUMERICAL_LIBRARIES + _OTHER_LIBRARIES},
    }


def changed_libraries(earlier: Versions, now: Versions) -> list[str]:
    """The libraries that may move the last digits of a result, where they differ."""
    return [
        f"{name} {earlier.get(name)} to {now[name]}"
        for name in _NUMERICAL_LIBRARIES
        if earlier.get(name) != now[name]
    ]


def history_of(attributes: Mapping[str, Any]) -> list[Versions]:
    return [*json.loads(attributes["earlier_versions"]), json.loads(attributes["versions"])]


def history_attributes(history: list[Versions]) -> dict[str, str]:
    return {"versions": json.dumps(history[-1]), "earlier_versions": json.dumps(history[:-1])}


@cache
def _installed(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"
