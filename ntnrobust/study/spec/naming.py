"""The name of the cube that a study writes when it is told no other."""

import os
import re

from ntnrobust.model.errors import InputError, shown

# What some system forbids in a file name, hides, or takes for an option or a device.
_UNFIT = re.compile(r'[/\\:*?"<>|]|^[.~-]|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
_LONGEST_BYTES = 200


def cube_name(name: str, label: str) -> str:
    """Any title is fine as long as the cube is not named after it, so this is checked late."""
    if _UNFIT.search(name) or len(name.encode(errors="replace")) > _LONGEST_BYTES:
        raise InputError(
            f"{label}: name is {shown(name)}; to name the cube it must be a plain file name, "
            f'without / \\ : * ? " < > | or a leading . ~ -, of at most {_LONGEST_BYTES} bytes '
            "and no Windows device such as nul; "
            "change it, or name the cube with --out"
        )
    try:
        os.fsencode(name)
    except UnicodeEncodeError as error:
        raise InputError(
            f"{label}: name is {shown(name)}, which this system's file names cannot hold, as their "
            f"encoding is {error.encoding}; change it, name the cube with --out, "
            "or set PYTHONUTF8=1"
        ) from None
    return f"{name}.zarr"
