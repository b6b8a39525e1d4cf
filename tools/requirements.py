"""Print the requirements of the build or of an extra, so that installing them compiles nothing.

With `--lowest`, each is pinned to the lowest version that it allows.
"""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())


def of_extra(extra: str) -> Iterator[str]:
    for requirement in SETTINGS["project"]["optional-dependencies"][extra]:
        if requirement.startswith("firstpassage["):
            for included in requirement.removeprefix("firstpassage[").rstrip("]").split(","):
                yield from of_extra(included)
        else:
            yield requirement


if __name__ == "__main__":
    if sys.argv[1] == "build":
        print(*SETTINGS["build-system"]["requires"], sep="\n")
    else:
        lines = "\n".join([*SETTINGS["project"]["dependencies"], *of_extra(sys.argv[1])])
        print(lines.replace(">=", "==") if "--lowest" in sys.argv else lines)
