"""How Sphinx builds the manual. Its source folder is the repository, so links work in both."""

import os
import re
from pathlib import Path

from docutils import nodes
from sphinx.util import logging

from ntnrobust import __version__

ROOT = Path(__file__).parents[1]
LOG = logging.getLogger(__name__)

project, release = "ntnrobust", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "notebooks/*.ipynb",
]
# Sphinx would otherwise walk through every environment and cube.
exclude_patterns = [".*", "build", "tests", "**.zarr"]

html_theme = "furo"
html_title = f"ntnrobust {release}"
html_show_copyright = False
html_static_path = html_css_files = ["notebooks.css"]

myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_default_options = {"members": True, "exclude-members": "model_config"}
# These keep an entry for several names, such as "start, finish", in one piece.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 900  # the first cell may compile the solver
nb_execution_raise_on_error = nb_execution_show_tb = True
nb_merge_streams = True
os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the notebooks


def add_contents(app, name, source):
    """The README's table of pages is the table of contents. A bold row starts a section."""
    if name != root_doc:
        return
    parts = re.split(r"(?m)^\| \*\*(.+?)\*\* \|", source[0].partition("\n## Manual\n")[2])
    sections = {
        title: re.findall(r"\]\(([\w/-]+)\.md\)", rows)
        for title, rows in zip(parts[1::2], parts[2::2], strict=True)
    }
    listed = {page for pages in sections.values() for page in pages} | {root_doc}
    others = sorted(page for page in app.env.found_docs - listed if "notebooks/" not in page)
    sections["More"] = others
    notebooks = [f"notebooks/{path.stem}" for path in sorted(ROOT.glob("notebooks/*.ipynb"))]
    first, *later = (section for section in sections.items() if section[1])
    for title, pages in [first, ("Notebooks", notebooks), *later]:
        lines = ["", "```{toctree}", ":hidden:", f":caption: {title}", *pages, "```", ""]
        source[0] += "\n".join(lines)


def check_notebook(app, tree):
    """A notebook must draw its figures, and print no warning."""
    if not app.env.docname.startswith("notebooks/"):
        return
    if not any(tree.findall(nodes.image)):
        LOG.warning("the notebook draws nothing", location=app.env.docname)
    for block in tree.findall(nodes.literal_block):
        if "output" in block["classes"] and "Warning" in block.astext():
            LOG.warning("the notebook prints %s", block.astext(), location=app.env.docname)


def add_index(app, error):
    """A web server looks for index.html."""
    if error is None:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, "README.html").read_bytes())


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("doctree-read", check_notebook)
    app.connect("build-finished", add_index)
