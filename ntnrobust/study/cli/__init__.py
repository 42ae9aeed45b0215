"""The command line. Each command imports what it needs, so that help and refusals come fast."""

import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from ntnrobust.study.cli.terminal import Exit, harden_streams, tell

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command, and exit with its status.

    Parameters
    ----------
    arguments : sequence of str, optional
        The words after ``ntnrobust``; by default those in `sys.argv`.
    """
    harden_streams()
    try:
        from ntnrobust.study.cli.commands import app

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: tell(f"Warning: {message}")
            app(
                args=_completed(sys.argv[1:] if arguments is None else arguments),
                prog_name="ntnrobust",
            )
    except KeyboardInterrupt:
        tell("Interrupted.")
        sys.exit(Exit.INTERRUPTED)
    sys.exit(Exit.DONE)


def _completed(arguments: Sequence[str]) -> list[str]:
    """typer has no option whose value may be left out, so a bare --latex is given one here."""
    pairs = zip(arguments, [*arguments[1:], "--"], strict=False)
    return [
        "--latex=-" if word == "--latex" and after.startswith("--") else word
        for word, after in pairs
    ]
