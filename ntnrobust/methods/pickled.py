"""A method that is given as a function, as from a notebook, and goes to the workers as a pickle."""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.reduction import ForkingPickler
from typing import Any

from ntnrobust.methods.code import OwnCode
from ntnrobust.methods.description import Description, is_users_code
from ntnrobust.methods.digest import FUNCTION_FILE
from ntnrobust.methods.files import File
from ntnrobust.model.errors import InputError


class PickledCode(OwnCode):
    """Pickled, it takes along the user's code that the function refers to."""

    def __init__(self, function: Callable[..., Any], data: dict[str, File]) -> None:
        import cloudpickle  # only such methods need it

        super().__init__(data)
        try:
            described = Description(function)
            with ExitStack() as stack:
                registered = cloudpickle.list_registry_pickle_by_value()
                for name in described.modules - {"__main__", *registered}:
                    cloudpickle.register_pickle_by_value(sys.modules[name])
                    stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
                self._pickled = cloudpickle.dumps((function, described.subclasses))
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the function cannot be sent to the workers: {error}") from error
        self._loaded: Any = function, described.subclasses
        self._is_copy, self.filenames = False, described.files
        self._record = {
            "use": f"{FUNCTION_FILE}:{described.name}",
            "code": described.digest,
            "source": {FUNCTION_FILE: described.text},
            "package": "",
            "runnable": described.runnable,
        }

    def _reset(self) -> None:
        super()._reset()
        self._loaded, self._is_copy = None, True

    def __call__(self) -> Any:
        self._loaded = self._loaded or pickle.loads(self._pickled)
        return self._loaded[0]

    def record(self) -> dict[str, Any]:
        return self._record

    @contextmanager
    def active(self) -> Iterator[None]:
        with super().active(), ExitStack() as stack:
            if self._is_copy and not hasattr(ForkingPickler, "reducer_override"):
                ForkingPickler.reducer_override = _by_value  # type: ignore[method-assign]
                stack.callback(delattr, ForkingPickler, "reducer_override")
            yield


def _by_value(_: Any, value: Any) -> Any:
    """A worker's copy of a function is in no module, so its child processes get a copy in turn."""
    import cloudpickle

    if is_users_code(value):
        return pickle.loads, (cloudpickle.dumps(value),)
    return NotImplemented
