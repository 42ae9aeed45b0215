"""A Gymnasium environment on the simulator's own step, and the way from its agents to a study."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ntnrobust.environment.agents import as_policy
from ntnrobust.environment.reward import Progress, default_reward
from ntnrobust.model.extras import extra_package

if TYPE_CHECKING:
    from ntnrobust.environment.collect import CollectEnv, CollectVectorEnv

__all__ = ["CollectEnv", "CollectVectorEnv", "Progress", "as_policy", "default_reward"]

# A worker that only flies a trained agent needs no Gymnasium.
if find_spec("gymnasium"):
    import_module("gymnasium").register(
        "ntnrobust/Collect-v0",
        entry_point=f"{__name__}:CollectEnv",
        vector_entry_point=f"{__name__}:CollectVectorEnv",
    )


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    extra_package("gymnasium", "gym", "the training environment")
    return getattr(import_module(f"{__name__}.collect"), name)
