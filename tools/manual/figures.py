"""A MkDocs hook that runs the examples that draw, and shows each figure under its code.

Those are the Python blocks of a page in which some block plots, and the scripts of examples/. A
script's page also gets what it prints.
"""

import base64
import contextlib
import io
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
# With the block of its output, if it has one.
BLOCK = re.compile(
    r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n.*?^```\n)?", re.DOTALL | re.MULTILINE
)
SCRIPT = re.compile(r"source/(examples/(?!make_)\w+\.py)\.md")
STYLE = {"figure.figsize": (6.4, 3.6), "figure.constrained_layout.use": True, "savefig.dpi": 150}

matplotlib.use("agg")


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("examples").symlink_to(ROOT / "examples")
        yield Path(folder)


def image(png: bytes) -> str:
    source = "data:image/png;base64," + base64.b64encode(png).decode()
    return f'\n<img alt="The figure that this code draws" width="640" src="{source}">\n\n'


def with_figures(markdown: str) -> str:
    namespace: dict[str, object] = {}

    def run(block: re.Match[str]) -> str:
        language, code = block.groups()
        if language == "python":
            exec(code, namespace)
        elif "--out" in code:  # a later block may read the results
            subprocess.run(
                [sys.executable, "-m", *shlex.split(code)], check=True, capture_output=True
            )
        images = []
        for number in plt.get_fignums():
            plt.figure(number).savefig(png := io.BytesIO())
            images.append(image(png.getvalue()))
        plt.close("all")
        return block[0] + "".join(images)

    with scratch_folder(), plt.rc_context(STYLE), contextlib.redirect_stdout(io.StringIO()):
        return BLOCK.sub(run, markdown)


def results_of(script: Path) -> str:
    options = ["--plot", "figure.png"] if '"--plot"' in script.read_text() else []
    with scratch_folder() as folder:
        printed = subprocess.check_output([sys.executable, script, *options], text=True)
        images = [image(path.read_bytes()) for path in sorted(folder.glob("*.png"))]
    return f"\n## Output\n\n```text\n{printed}```\n" + "".join(images)


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if script := SCRIPT.fullmatch(page.file.src_uri):
        return markdown + results_of(ROOT / script[1])
    draws = any(".plot(" in code for _, code in BLOCK.findall(markdown))
    return with_figures(markdown) if draws and page.file.generated_by is None else markdown
