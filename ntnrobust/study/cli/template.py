"""The commented study file that `init` writes."""

import json
import os
from pathlib import Path
from string import Template

from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.study.spec.keys import STUDY_KEYS
from ntnrobust.study.spec.study import cube_name
from ntnrobust.study.spec.toml_file import packaged_text

# The template sets or sweeps these itself.
_IN_USE = ("phase_std_deg", "epsilon")


def write_template(name: str) -> Path:
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path raises for an unknown user)
    lines = "\n".join(_line(key) for key in KEYS if key not in _IN_USE)
    text = Template(packaged_text("template.toml")).substitute(name=_title(path), keys=lines)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(
            f"{path} exists already, and init never overwrites; name a new file"
        ) from None
    except FileNotFoundError:
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    return path


def _title(path: Path) -> str:
    """The file's own name, if a cube can bear it."""
    try:
        title = STUDY_KEYS["name"].rule.clean(path.stem)
        cube_name(title, str(path))
    except ValueError:
        title = "study"
    return str(title if title.isprintable() else "study")


def _line(key: str) -> str:
    default = Scenario.model_fields[key].default
    value = json.dumps(KEYS[key].example if default is None else default)
    return (
        f"# {f'{key} = {value}':<35}# {KEYS[key].meaning}{'; unset by default' * (default is None)}"
    )
