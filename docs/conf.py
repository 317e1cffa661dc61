"""Sphinx's settings: `make docs` builds the manual as a site that needs no network.

The sources are the whole checkout, so that a page's relative links work both here and on a git host.
"""

import sys
from pathlib import Path

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

from docs.reference import reference  # noqa: E402
from mortality_core import __version__  # noqa: E402

project = "Mortality Lab"
release = __version__

root_doc = "docs/index"
include_patterns = ["*.md", "data/README.md", "docs/*.md", "docs/*.rst"]
exclude_patterns = [".*", "build"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the -- of a flag into a dash

default_role = "literal"
autodoc_typehints = "none"  # the docstrings give the types in the user's words
autodoc_member_order = "groupwise"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_favicon = "../assets/favicon.ico"
html_copy_source = False
html_show_search_summary = False  # a browser refuses to fetch the excerpts when the site is opened from disk
html_show_copyright = False


def _fill_reference(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "docs/reference":
        source[0] += reference()


def _unlink_folders(app: Sphinx, document: nodes.document) -> None:
    """Turn a link to a folder into plain text, since only a file can be copied into the site."""
    here = (ROOT / app.env.docname).parent
    for link in list(document.findall(pending_xref)):
        if link["reftype"] == "myst" and (here / link["reftarget"]).is_dir():
            link.replace_self(link.children)


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _fill_reference)
    app.connect("doctree-read", _unlink_folders)
