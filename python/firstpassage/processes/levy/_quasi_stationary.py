"""The start from which a process dies at a constant rate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import _checks
from ..._base._broadcast import Layout
from ..._base._errors import InputError
from ..._core import levy as core
from ...laws._law import Law

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ._levy_process import LevyProcess

# A rate that was computed to equal the largest one may exceed it by rounding.
_ROUNDING = 1e-13


class QuasiStationary(Law):
    """The law of a position above 0, which the survivors of a process killed at 0 keep."""

    def __init__(self, process: LevyProcess[Any], decay_rate: ArrayLike | None = None) -> None:
        largest = process.max_decay_rate()
        self.process = process
        self.decay_rate = _checks.parameter(
            "decay_rate", largest if decay_rate is None else decay_rate, _checks.POSITIVE
        )
        layout = Layout.of(decay_rate=self.decay_rate, **{"the process": process._layout})
        rates, limits = layout.flatten(self.decay_rate), layout.flatten(largest)
        if (too_fast := rates > limits * (1 + _ROUNDING)).any():
            k = int(too_fast.argmax())
            where = layout.locate(_checks.first_true(too_fast.reshape(layout.shape)))
            raise InputError(
                f"decay_rate is {float(rates[k])!r}{where}, above the largest that the process "
                f"allows, {limits[k]:.15g}; ask for a lower rate, or give the process a more "
                "negative drift or less variance (Brownian motion needs -drift / sigma >= "
                f"{np.sqrt(2 * rates[k]):.10g}; rescaling space changes nothing)"
            )
        cases = process._layout.cases(layout.shape).ravel()
        native = core.QuasiStationaryLaw(process._native, cases, np.minimum(rates, limits))
        super().__init__(native, layout)
