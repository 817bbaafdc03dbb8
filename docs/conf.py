"""Sphinx's settings for `make docs`. The pages are plain Markdown, and stay readable as such."""

import re

from docutils import nodes

import parkdv

project, release = "parkdv", parkdv.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx_gallery.gen_gallery"]
html_theme, html_title, html_show_copyright = "furo", "parkdv", False
source_suffix = {".rst": "restructuredtext", ".md": "markdown", ".myst": "markdown"}
highlight_language, default_role = "none", "code"
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_member_order, autodoc_typehints = "bysource", "none"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "NumberOfCodeLinesSortKey",
    "write_computation_times": False,
    "show_signature": False,
    "download_all_examples": False,
}

_FROM_ABOVE = {"index": "README.md", "contributing": "CONTRIBUTING.md"}
# In running text, η_xx stands for a subscript, and e^(ikx) for a superscript.
_SCRIPT = re.compile(
    r"(?<=\S)(?:(?<![a-z]{2})_([^\W_]{1,5}\u0303?)(?!\w)|\^\(([^()]*)\)|\^([\w½⅓¼]))"
)
_VERBATIM = nodes.FixedTextElement, nodes.literal, nodes.math, nodes.raw


def _typeset_scripts(app, tree, name):
    for text in list(tree.findall(nodes.Text)):
        ancestors = [text.parent]
        while ancestors[-1].parent:
            ancestors.append(ancestors[-1].parent)
        if any(
            isinstance(each, _VERBATIM) or each.tagname == "desc_signature" for each in ancestors
        ):
            continue
        parts, done = [], 0
        for found in _SCRIPT.finditer(text):
            script = nodes.subscript if found[1] else nodes.superscript
            parts += [nodes.Text(text[done : found.start()]), script(text=found[found.lastindex])]
            done = found.end()
        if parts:
            text.parent.replace(text, [*parts, nodes.Text(text[done:])])


def _plain_docstring(app, what, name, item, options, lines):
    """Docstrings are plain text, in which |R| is a modulus, and an indented block is verbatim."""
    if "Equation" in lines:
        lines[lines.index("Equation") :] = ["The keywords are listed in :doc:`options`."]
    text = re.sub(r"(?m)^(\S.*\n\n)(?=    )", r"\1::\n\n", "\n".join(lines))
    lines[:] = [
        each if each[:4] == "    " else each.replace("|", r"\|") for each in text.split("\n")
    ]


def _add_pages_from_above(app, name, source):
    """These two lie above the pages that they link to."""
    if name not in _FROM_ABOVE:
        return
    app.env.note_dependency(page := app.srcdir.parent / _FROM_ABOVE[name])
    text = re.sub(r"\]\(examples/(\w+)\.py\)", r"](gallery/\1.rst)", page.read_text("utf-8"))
    text = text.replace("](docs/", "](").replace("](examples/", "](../examples/")
    source[0] = text.replace("](CONTRIBUTING.md)", "](contributing.myst)") + "\n" + source[0]


def setup(app):
    app.connect("doctree-resolved", _typeset_scripts)
    app.connect("autodoc-process-docstring", _plain_docstring)
    app.connect("source-read", _add_pages_from_above)
