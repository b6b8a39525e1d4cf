"""A MkDocs hook that brings in the README as the home page, and any file that a page links to.

Links are written as they work in the checkout. Those that leave docs/ are turned here into links to
a page under source/, so that the site stands alone.
"""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+(?=(#[^)\s]*)?\))")


def place_of(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    name = path.relative_to(ROOT).as_posix()
    return "index.md" if name == "README.md" else f"source/{name.removesuffix('.md')}.md"


def as_markdown(path: Path) -> str:
    if path.suffix == ".md":
        return path.read_text()
    language = "python" if path.suffix == ".py" else path.suffix[1:]
    text = "\n".join(sorted(os.listdir(path))) + "\n" if path.is_dir() else path.read_text()
    return f"# {path.relative_to(ROOT)}\n\n```{language}\n{text}```\n"


def on_files(files: Files, config: MkDocsConfig) -> None:
    waiting = [ROOT / "README.md", *DOCS.rglob("*.md")]
    seen = set(waiting)

    def relink(link: re.Match[str]) -> str:
        target = (page.parent / link[0]).resolve()
        if not target.exists():
            return link[0]  # MkDocs reports it
        if target not in seen and not target.is_relative_to(DOCS):
            seen.add(target)
            waiting.append(target)
        return os.path.relpath(place_of(target), os.path.dirname(place_of(page)) or ".")

    while waiting:
        page = waiting.pop()
        content = LINK.sub(relink, as_markdown(page))
        if page.is_relative_to(DOCS):
            files.get_file_from_path(place_of(page)).content_string = content
        else:
            level = InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, place_of(page), content=content, inclusion=level))
