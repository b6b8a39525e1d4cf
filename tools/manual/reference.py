"""A MkDocs hook that gives each public name a page, which mkdocstrings fills from its docstring."""

import inspect
from importlib import import_module

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from firstpassage._exports import MODULE_OF

INDEX = "reference.md"
TITLES = {
    "laws": "Laws",
    "processes": "Processes",
    "inverse": "Matching and fitting",
    "credit": "Credit",
    "runs": "Files and runs",
    "_base": "Errors, estimates and threads",
}
# Classes that are returned but not exported, and have methods of their own.
RETURNED = {
    "GeometricHittingTime": ".processes._geometric",
    "JointHittingTimes": ".processes.joint._hitting_times",
    "ObservableLaw": ".processes._noisy_reports",
    "OrnsteinUhlenbeckHittingTime": ".processes.ou._process",
}
MODULES = dict(sorted((MODULE_OF | RETURNED).items()))
PUBLIC = {name: getattr(import_module(at, "firstpassage"), name) for name, at in MODULES.items()}


def names_by_title() -> dict[str, list[str]]:
    groups = {title: [] for title in TITLES.values()}
    for name in PUBLIC:
        groups[TITLES[MODULES[name].split(".")[1]]].append(name)
    return groups


def privately_inherited(cls: type) -> list[str]:
    """The members that no page of a public base class shows."""
    shown = {name for base in cls.__mro__[1:] if base in PUBLIC.values() for name in dir(base)}
    return [name for name in dir(cls) if not name.startswith("_") and name not in shown]


def page_of(name: str) -> str:
    member = PUBLIC[name]
    lines = [f"::: firstpassage{RETURNED.get(name, '')}.{name}"]
    if inspect.isclass(member):
        lines += ["    options:", f"      inherited_members: {privately_inherited(member)}"]
        if name in RETURNED:
            lines += ["      merge_init_into_class: false"]
        for base in (base.__name__ for base in member.__mro__[1:] if base in PUBLIC.values()):
            lines += ["", f"`{name}` also has every member of [`{base}`]({base}.md)."]
    return "\n".join(lines)


def on_config(config: MkDocsConfig) -> None:
    sections = [
        {title: [{name: f"reference/{name}.md"} for name in names]}
        for title, names in names_by_title().items()
    ]
    next(tab for tab in config.nav if "Reference" in tab)["Reference"] += sections


def on_files(files: Files, config: MkDocsConfig) -> None:
    for name in PUBLIC:
        files.append(File.generated(config, f"reference/{name}.md", content=page_of(name)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != INDEX:
        return markdown
    lines = [markdown]
    for title, names in names_by_title().items():
        lines += ["", f"## {title}", "", "| Name | Summary |", "|---|---|"]
        for name in names:
            summary = inspect.getdoc(PUBLIC[name]).split("\n\n")[0].replace("\n", " ")
            lines.append(f"| [`{name}`](reference/{name}.md) | {summary} |")
    return "\n".join(lines)
