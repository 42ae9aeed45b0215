"""Exit statuses, and the one message that goes with each."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from ntnrobust.model.errors import InputError
from ntnrobust.study.cli.terminal import tell


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


@contextmanager
def reported(*failures: type[Exception], interrupted: str = "Interrupted.") -> Iterator[None]:
    """Ends with a message for what can be foreseen. Anything else is a bug, and shows as one."""
    foreseen: tuple[type[Exception], ...] = (OSError, *failures)
    try:
        yield
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(Exit.BAD_INPUT)
    except foreseen as error:
        tell(f"Error: {error}")
        sys.exit(Exit.FAILED)
    except KeyboardInterrupt:
        tell(interrupted)
        sys.exit(Exit.INTERRUPTED)
