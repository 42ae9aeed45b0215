"""Every name of the API reference has a NumPy-style docstring, and all examples run."""

import doctest
import inspect
import re
from enum import Enum
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def public_names():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for kind, name in re.findall(r"\.\. auto(\w+):: (\S+)", page):
        if kind == "module":
            yield from (f"{name}.{member}" for member in import_module(name).__all__)
        else:
            yield name


def sections_of(text):
    parts = re.split(r"(?m)^([A-Z][\w ]+)\n-{3,}$", text)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries_of(*sections):
    lines = re.findall(r"(?m)^([\w*\\, ]+?)(?: :.*)?$", "\n".join(sections))
    return {name.strip("\\* ") for line in lines for name in line.split(",")}


@pytest.mark.parametrize("name", list(public_names()))
def test_a_public_name_explains_its_arguments_and_result(name):
    module, _, member = name.rpartition(".")
    public = getattr(import_module(module), member)
    assert public.__doc__ and not public.__doc__.startswith(f"{public.__name__}(")
    if inspect.isclass(public) and issubclass(public, Enum | BaseException):
        return
    sections, signature = sections_of(inspect.getdoc(public)), inspect.signature(public)
    entries = entries_of(sections.get("Parameters", ""), sections.get("Attributes", ""))
    if inspect.isclass(public) and "keys" in entries:  # those of a table of the study file
        return
    assert [each for each in signature.parameters if each not in entries] == []
    if inspect.isfunction(public) and signature.return_annotation not in (None, "None"):
        assert "Returns" in sections


@pytest.mark.slow
@pytest.mark.parametrize(
    "module",
    [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in sorted(ROOT.glob("ntnrobust/**/*.py"))
        if ">>> " in path.read_text(encoding="utf-8")
    ],
)
def test_the_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testmod(import_module(module), optionflags=flags, verbose=False)
    assert result.attempted and not result.failed
