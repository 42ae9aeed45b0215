"""Checks that a worker would compute what the driver's cube says it did."""

from typing import Any

from ntnrobust.model.errors import InputError
from ntnrobust.study.pool.messages import Plan

_ADVICE = "install the same wheel on every node"


def check_installation(facts: dict[str, Any], plan: Plan) -> list[str]:
    """Raises InputError unless the node has this very package. Returns any lesser differences.

    `facts` is the answer of an actor's `identify`.
    """
    node, version = f"Ray node {facts['host']}", plan.versions["ntnrobust"]
    if facts.get("version", version) != version:
        raise InputError(
            f"{node} has ntnrobust version {facts['version']}, and this is {version}; {_ADVICE}"
        )
    if "broken" in facts:
        raise InputError(f"{node} cannot import ntnrobust ({facts['broken']}); {_ADVICE}")
    if "version" not in facts:
        raise InputError(f"ntnrobust {version} is not installed on {node}; {_ADVICE}")
    differences = [
        f"a worker's libraries differ from this process's ({change}), "
        "which can move the last digits of a result"
        for change in facts["changed_libraries"]
    ]
    if facts["source"] != plan.versions["ntnrobust_source"]:
        if not plan.embedded:
            raise InputError(
                f"{node} has another build of ntnrobust version {version}: "
                f"the source differs; {_ADVICE}"
            )
        differences.append(
            "ntnrobust's source has changed since this process loaded it: the workers run the "
            "new code, while the results are labelled with the old; restart the process"
        )
    return differences
