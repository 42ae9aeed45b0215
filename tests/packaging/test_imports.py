"""No modules import each other in a circle, also not for types alone or inside functions."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def circle_in(package):
    graph = grimp.build_graph(package, exclude_type_checking_imports=False, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_the_package_has_no_circle():
    assert circle_in("ntnrobust") == []


@pytest.mark.parametrize("hiding", ["if TYPE_CHECKING:", "def later():"])
def test_a_hidden_circle_is_found(hiding, tmp_path, monkeypatch):
    (tmp_path / "ring").mkdir()
    (tmp_path / "ring" / "__init__.py").write_text(f"{hiding}\n    from ring.inner import name\n")
    (tmp_path / "ring" / "inner.py").write_text("import ring\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert set(circle_in("ring")) == {"ring", "ring.inner"}
