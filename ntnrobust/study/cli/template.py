"""The commented study file, or the example, that `init` writes."""

import json
import os
from pathlib import Path
from string import Template

from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import Choice, checked
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.study.spec.keys import STUDY_KEYS
from ntnrobust.study.spec.study import cube_name
from ntnrobust.study.spec.toml_file import packaged_text

# The template sets or sweeps these itself.
_IN_USE = ("phase_std_deg", "epsilon")


EXAMPLES = ("farm",)  # each is a packaged study file, with a site file of the same name


def write_template(name: str | None, example: str | None = None) -> list[Path]:
    """Gives the files, the study first. With an error, none is written."""
    example = example if example is None else checked("--example", example, Choice(EXAMPLES))
    name = f"{example or 'study'}.toml" if name is None else name
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path raises for an unknown user)
    if example is None:
        lines = "\n".join(_line(key) for key in KEYS if key not in _IN_USE)
        text = Template(packaged_text("template.toml")).substitute(name=_title(path), keys=lines)
        return [_written(path, text)]
    site, nodes = path.parent / f"{example}.csv", packaged_text(f"{example}.csv")
    _written(path, packaged_text(f"{example}.toml"))
    try:
        is_there = site != path and site.is_file() and site.read_bytes() == nodes.encode()
        return [path] if is_there else [path, _written(site, nodes)]
    except (InputError, OSError):
        path.unlink()
        raise


def _written(path: Path, text: str) -> Path:
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(
            f"{path} exists already, and init never overwrites; name a new file or folder"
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
