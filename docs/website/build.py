"""Build the manual as a site in build/html. `make docs` runs this as `python -m docs.website.build`.

The pages in docs/ are written to be read on GitHub, so they hold no directives. They are copied to build/pages with
their links adjusted, beside the generated gallery and reference, and Sphinx reads that folder.
"""

import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import main as run_sphinx

from docs.website import gallery, reference

ROOT = Path(__file__).parents[2]
PAGES = ROOT / "build/pages"
SITE = ROOT / "build/html"

#: The sidebar. A page that is missing here is a warning from Sphinx, and so fails the build.
CONTENTS = {
    "Getting started": ["tutorial", "conventions", "published-results", "gallery/index"],
    "Guide": [
        "counts-and-spectra",
        "observables",
        "marks-and-starts",
        "formulas",
        "reading-events",
        "fitting",
        "fitting-by-cumulants",
        "kernels",
        "networks",
        "numeric-functions",
        "simulation",
        "command-line",
    ],
    "Look-up": ["formulary", "formula-gallery", "interface", "reference/index", "limits", "benchmarks"],
    "Development": ["architecture"],
}
#: Gives the room of a page's own table of contents to its long formulas.
WIDE_PAGE = "---\nhide-toc: true\n---\n"


def main() -> int:
    for folder in (PAGES, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    PAGES.mkdir(parents=True)
    write_pages()
    gallery.write(PAGES / "gallery")
    reference.write(PAGES / "reference")
    options = ["--quiet", "--fail-on-warning", "--fresh-env", "--doctree-dir", str(PAGES / ".doctrees")]
    status = run_sphinx([*options, "--conf-dir", str(Path(__file__).parent), str(PAGES), str(SITE)])
    if status == 0:
        print(f"The manual is in {(SITE / 'index.html').relative_to(ROOT)}")
    return status


def write_pages() -> None:
    """Copy the manual's pages and pictures, and the README as the front page."""
    for picture in ROOT.glob("docs/*.png"):
        shutil.copy(picture, PAGES)
    for page in ROOT.glob("docs/*.md"):
        text = for_the_site(page)
        if page.name == "interface.md":
            text = reference.with_links(text)
        if page.name in ("formulary.md", "formula-gallery.md"):
            text = WIDE_PAGE + text
        (PAGES / page.name).write_text(text, encoding="utf-8")
    (PAGES / "index.md").write_text(for_the_site(ROOT / "README.md") + sidebar(), encoding="utf-8")


def for_the_site(page: Path) -> str:
    """The text of a page, with each link to a file of the repository turned to that file's place in the site."""

    def moved(link: re.Match[str]) -> str:
        target = (page.parent / link["path"]).resolve()
        return f"]({place_in_site(target)}{link['anchor'] or ''})"

    text = page.read_text(encoding="utf-8")
    # In code, `f[0](x)` would pass for a link. Code blocks and inline code are the odd pieces.
    pieces = re.split(r"(^```.*?^```$|(?<!\[)`[^`\n]*`(?!\]))", text, flags=re.DOTALL | re.MULTILINE)
    pieces[::2] = [re.sub(r"\]\((?P<path>[\w./-]+)(?P<anchor>#[\w-]+)?\)", moved, piece) for piece in pieces[::2]]
    return "".join(pieces)


def place_in_site(target: Path) -> str:
    if target == ROOT / "README.md":
        return "index.md"
    if target.parent == ROOT / "docs":
        return target.name
    if target == gallery.EXAMPLES:
        return "gallery/index.md"
    if target in gallery.scripts():
        return f"gallery/{target.stem}.md"
    # Any other file is offered as a download.
    return f"../../{target.relative_to(ROOT).as_posix()}"


def sidebar() -> str:
    trees = []
    for caption, pages in CONTENTS.items():
        trees.append("\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""]))
    return "".join(trees)


if __name__ == "__main__":
    sys.exit(main())
