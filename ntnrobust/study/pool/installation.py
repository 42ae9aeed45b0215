"""Checks that a node would compute what this machine would."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import ntnrobust
from ntnrobust.model.errors import InputError

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "scs")


@cache
def describe_installation() -> dict[str, Any]:
    root = Path(ntnrobust.__file__).parent
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
        if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):
            digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return {
        "version": ntnrobust.__version__,
        "source": digest.hexdigest(),
        "libraries": {name: metadata.version(name) for name in _NUMERICAL_LIBRARIES},
    }


def check_installation(theirs: dict[str, Any]) -> list[str]:
    """Raises InputError unless the node has this very package. Returns any lesser differences."""
    ours = describe_installation()
    node, version = f"cluster node {theirs['host']}", ours["version"]
    advice = "install the same wheel on every node"
    if theirs.get("version", version) != version:
        raise InputError(
            f"{node} has ntnrobust version {theirs['version']}, and this is {version}; {advice}"
        )
    if "broken" in theirs:
        raise InputError(f"{node} cannot import ntnrobust ({theirs['broken']}); {advice}")
    if "version" not in theirs:
        raise InputError(f"ntnrobust {version} is not installed on {node}; {advice}")
    if theirs["source"] != ours["source"]:
        raise InputError(
            f"{node} has another build of ntnrobust version {version}: the source differs; {advice}"
        )
    return [
        f"a cluster node has {name} {theirs['libraries'][name]}, and this machine has {here}; "
        "results can differ in their last digits"
        for name, here in ours["libraries"].items()
        if theirs["libraries"][name] != here
    ]
