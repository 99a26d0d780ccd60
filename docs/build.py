"""Build the manual as a site that needs no network: ``python docs/build.py [FOLDER]``.

It needs the extra "docs". The tutorials run in a Jupyter kernel, and their pages get the outputs.
A link to a page, a heading or a picture that does not exist makes the build fail.
"""

import posixpath
import re
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import notebooks
from sphinx.cmd.build import build_main

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent


def navigation() -> str:
    """The sidebar, from the headings and lists of docs/README.md."""
    trees = ["```{toctree}\n:hidden:\n\nContents <docs/README>\n```"]
    for part in (DOCS / "README.md").read_text("utf-8").split("\n## ")[1:]:
        links = re.findall(r"^- \[(.+?)\]\((.+?)\.md\)", part, re.MULTILINE)
        entries = "".join(f"{title} <{posixpath.normpath('docs/' + to)}>\n" for title, to in links)
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{entries}```")
    return "\n\n".join(trees)


def stage(folder: Path) -> None:
    """Copy the pages to where they may be changed, and add what only the site has."""
    for name in ("docs", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    front = (ROOT / "README.md").read_text("utf-8")
    (folder / "README.md").write_text(f"{front}\n{navigation()}\n", "utf-8")
    with (folder / "docs/blocks.md").open("a", encoding="utf-8") as index:
        index.write("\n```{toctree}\n:hidden:\n:glob:\n\nblocks/*\n```\n")
    pages = [page.read_text("utf-8") for page in notebooks.TUTORIALS]
    with ThreadPoolExecutor(2) as pool:
        for page, text in zip(
            notebooks.TUTORIALS, pool.map(notebooks.with_outputs, pages), strict=True
        ):
            (folder / page.relative_to(ROOT)).write_text(text, "utf-8")


def build(site: Path) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        stage(source := Path(scratch) / "source")
        options = ["--quiet", "--fail-on-warning", "--fresh-env", "--conf-dir", str(DOCS / "site")]
        status = build_main([*options, "--doctree-dir", f"{scratch}/trees", str(source), str(site)])
    if not status:
        shutil.copy(site / "README.html", site / "index.html")
        print(f"Open {site / 'index.html'} in a browser.")
    return status


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "build/site"))
