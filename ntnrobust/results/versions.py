"""Which code computed a cell, and the rule against mixing versions unawares."""

import hashlib
import json
import platform
import re
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

Versions = dict[str, str]

# Source that only starts, stores or shows results. All the rest may decide a number.
_BYSTANDERS = ("analysis/", "results/", "study/cli/", "study/pool/", "study/runner/")
_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "scs")
_OTHER_LIBRARIES = ("ray", "xarray", "zarr")

# Python's own tokens and syntax trees differ between its versions, and are ten times slower.
_PIECE = re.compile(
    r"""
      (?P<comment> \#.* )
    | (?P<string>  "{3} (?:[^"\\]+ | \\[\s\S] | "(?!""))*+ "{3} | " (?:[^"\\]+ | \\[\s\S])*+ "
                 | '{3} (?:[^'\\]+ | \\[\s\S] | '(?!'{2}))*+ '{3} | ' (?:[^'\\]+ | \\[\s\S])*+ ' )
    | (?P<end>     \n )
    | (?P<code>    (?:[^\#"'\\\n]+ | \\[\s\S])+ )
    """,
    re.VERBOSE,
)


def without_remarks(source: str) -> str:
    """Python source without its comments, docstrings and empty lines."""
    statements, statement = [], ""
    depth, acts = 0, False  # a statement that is nothing but a string does not act
    for piece in _PIECE.finditer(source + "\n"):
        kind, text = piece.lastgroup, piece[0]
        if kind == "code":
            depth += sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))
            acts |= text.strip() not in ("", "r")
        if kind in ("code", "string"):
            statement += text
        elif kind == "end":
            statement = statement.rstrip()
            if not depth:
                statements += [statement] * acts
                statement, acts = "", False
    return "\n".join(statements)


def source_digest(package: Path) -> str:
    """A digest of the source that decides the numbers.

    Every commit installed from git carries the same version number, so that alone cannot tell
    two solvers apart. Comments and docstrings do not count.
    """
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        hidden = any(part.startswith(".") for part in name.split("/"))  # editors' copies
        if name == "results/totals.py" or not (hidden or name.startswith(_BYSTANDERS)):
            text = without_remarks((package / name).read_text(encoding="utf-8"))
            digest.update(f"{name}\0{text}\0".encode())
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
    from importlib import metadata  # slow to import, and `--version` does without

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"
