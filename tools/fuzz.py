"""Fuzz a target of tests/fuzzing.py: `python tools/fuzz.py text -max_total_time=60`."""

import gc
import importlib
import inspect
import logging
import sys
import tempfile
from pathlib import Path

import atheris

PARSERS = "firstpassage.io", "firstpassage._base._dates"


def instrument_parsers() -> None:
    """Function by function, as atheris cannot hook the imports of an editable install."""
    importlib.import_module("firstpassage.io._book")
    for function in filter(inspect.isfunction, gc.get_objects()):
        if str(function.__module__).startswith(PARSERS):
            atheris.instrument_func(function)


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
    samples = importlib.import_module("fuzzing").SAMPLES
    targets = {target.__name__: target for target in samples}
    if len(sys.argv) < 2 or sys.argv[1] not in targets:
        sys.exit(f"{__doc__}\nThe targets are {', '.join(targets)}.")
    target = targets[sys.argv[1]]
    instrument_parsers()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as corpus:
        for k, sample in enumerate(samples[target]):
            (Path(corpus) / str(k)).write_bytes(sample)
        atheris.Setup([sys.argv[0], corpus, "-timeout=10", *sys.argv[2:]], target)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
