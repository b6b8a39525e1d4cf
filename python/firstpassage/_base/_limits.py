"""Sizes past which a request is refused before anything is allocated. See docs/limits.md."""

from __future__ import annotations

import math

from .._core.sampling import max_bridge_depth
from ._errors import InputError
from ._types import Shape

NAMES = 1_000_000
MATRIX_NAMES = 10_000
SECTORS = 1_000
SCENARIOS = 2**40
DISTINCT_LOSSES = 2**28
ROWS_A_WEIGHTED_LOSS = 2**12  # strata times weights, as estimated
QUOTE_ROWS = 20_000_000
COLUMNS = 20_000
CELL_CHARACTERS = 2**17
LINE_BYTES = 2**22
UNPACKED_BYTES = 2**26  # beyond which a file must keep to the ratio below
PACKING_RATIO = 500
WORKBOOK_BYTES = 2**30  # unpacked
SHEET_CELLS = 2**26  # from the first cell to the last row and column that hold anything
HORIZONS = 1_000
WRITTEN_EVENTS = 2**35
CONTRACTS = 10_000
BRIDGE_DEPTH = max_bridge_depth
EULER_STEPS = 10**9
JUMPS_PER_PATH = 10**9  # as expected, not as drawn
JUMP_TERMS = 64  # on one side; work grows as the square of their number
FRAILTY_VALUES = 100_000
FITTED_STATES = 8
KNOTS = 10_000
THREADS = 4096
SPECTRUM_TERMS = 100_000
OUTPUT_VALUES = 2**31


def check_output(what: str, shape: Shape, remedy: str = "work in smaller pieces") -> None:
    values = math.prod(shape)
    if values > OUTPUT_VALUES:
        raise InputError(
            f"{what} of shape {shape} would hold {values:,} values "
            f"({values * 8 / 2**30:,.0f} GiB), above the limit of {OUTPUT_VALUES:,}; {remedy}"
        )
