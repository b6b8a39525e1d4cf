"""What Brownian motion and jump diffusions share, as processes with independent increments."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._base import _checks
from ..._base._broadcast import Layout, labelled
from ..._base._runtime import thread_count
from ..._base._types import ArrayLike, FloatArray, Values
from ..._core import levy as core
from ...laws._law import Law
from .._dynamics import HittingTime, PathRequest
from .._process import StoppableProcess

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
        layout, cases, rates = process._layout.against("the process", decay_rate=self.decay_rate)
        limits = layout.flatten(largest)
        layout.refuse(
            rates > limits * (1 + _ROUNDING),
            "decay_rate is {}{where}, above the largest that the process allows, {:.15g}; ask for "
            "a lower rate, or give the process a more negative drift or less variance (Brownian "
            "motion needs -drift / sigma >= {:.10g}; rescaling space changes nothing)",
            *(rates, limits, np.sqrt(2 * rates)),
            argument="decay_rate",
        )
        native = process._native.quasi_stationary_law(cases, np.minimum(rates, limits))
        super().__init__(native, layout)


class Constants(NamedTuple):
    """Each in the shape of the process. The last three are NaN where they do not exist."""

    mean: FloatArray
    cramer_root: FloatArray
    petrov_shift: FloatArray
    max_decay_rate: FloatArray


class LevyProcess(StoppableProcess[HittingTime]):
    """A process whose Laplace exponent is a rational function."""

    def laplace_exponent(self, z: ArrayLike, *, threads: int | None = None) -> Values:
        """The function `psi(z) = log E exp(z X(1))`, from `X(0) = 0`.

        Parameters
        ----------
        z : array_like
            Real or complex numbers.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        float, complex or array
            It is `inf` where a real `z` is too large for the mean to exist. Off the real axis it is
            the rational function, continued.

        Examples
        --------
        >>> fp.BrownianMotion(drift=-1, sigma=1).laplace_exponent([1, 2])
        array([-0.5,  0. ])
        """
        is_complex = np.iscomplexobj(z)
        points = np.asarray(z) if is_complex else _checks.as_floats("z", z)
        if np.isinf(points).any():
            _checks.array("z", np.abs(points))
        layout = Layout.of(z=labelled(z, points), **{"the process": self._layout})
        flat = np.broadcast_to(points, layout.shape).astype(np.complex128).ravel()
        cases = self._layout.cases(layout.shape).ravel()
        pairs = self._native.exponent(cases, flat.view(np.float64), thread_count(threads))
        values: Any = pairs.view(np.complex128)
        if not is_complex:
            return layout.wrap(values.real.copy())
        return layout.wrap(values) if layout.shape else complex(values[0])

    def wiener_hopf(
        self, q: ArrayLike, s: ArrayLike, *, threads: int | None = None
    ) -> tuple[Values, Values]:
        """The transforms of the highest and the lowest point of a path from 0, up to a random time.

        Parameters
        ----------
        q : array_like
            The positive rate of that time, which is exponential and independent of the path.
        s : array_like
            Where to take the transforms.
        threads : int, optional
            By default, `get_threads()`.

        Returns
        -------
        of_maximum, of_minimum : float or array
            `E exp(-s sup X)` and `E exp(s inf X)`.

        Examples
        --------
        >>> np.round(fp.BrownianMotion().wiener_hopf(q=0.5, s=1), 4)
        array([0.5, 0.5])
        """
        rate, point = _checks.parameter("q", q, _checks.POSITIVE), _checks.parameter("s", s)
        layout, cases, rates, points = self._layout.against("the process", q=rate, s=point)
        factors = self._native.wiener_hopf(cases, rates, points, thread_count(threads))
        return layout.wrap(factors[:, 0].copy()), layout.wrap(factors[:, 1].copy())

    def cramer_root(self) -> Values:
        """The positive zero of the Laplace exponent.

        Raises
        ------
        InputError
            If there is none, because the mean change is not negative or the process can only fall.
            The same holds for `petrov_shift` and `max_decay_rate`.
        """
        return self._layout.wrap(self._cramer_constants().cramer_root.copy())

    def petrov_shift(self) -> Values:
        """The point, between 0 and Cramér's root, at which the Laplace exponent is least."""
        return self._layout.wrap(self._cramer_constants().petrov_shift.copy())

    def max_decay_rate(self) -> Values:
        """Petrov's coefficient `-min psi`: the largest rate that `quasi_stationary` accepts."""
        return self._layout.wrap(self._cramer_constants().max_decay_rate.copy())

    def quasi_stationary(self, decay_rate: ArrayLike | None = None) -> QuasiStationary:
        """The law of a start above 0 from which the time to hit 0 is exponential.

        The survivors keep that law at all times.

        Parameters
        ----------
        decay_rate : array_like, optional
            The rate of that time. The default is the largest that is possible, `max_decay_rate()`.

        Returns
        -------
        Law
            The law of a position, which can be passed as a `start`.

        Raises
        ------
        InputError
            If the rate is too large, or the mean change of the process is not negative.

        Examples
        --------
        >>> process = fp.BrownianMotion(drift=-1)
        >>> start = process.quasi_stationary(0.2)
        >>> round(process.hitting_time(start, 0).hazard(3), 6)
        0.2
        """
        return QuasiStationary(self, decay_rate)

    def _walk(self, request: PathRequest, barrier: FloatArray) -> FloatArray:
        times, cases, start, seed, threads = request
        return self._native.paths(times, cases, start, barrier, seed, threads)

    def _tail_decay(self, case: int, rate: float) -> float:
        """`-psi(rate)`, short of the minimum of `psi`. A complex step gives its slope."""
        points = np.array([rate, rate * (1 + 1e-20j)]).view(np.float64)
        value, _, _, slope = self._native.exponent(np.full(2, case, np.uint64), points, 1)
        return 0 - float(value) if value <= 0 and slope <= 0 else np.inf

    def _make_native(self) -> core.Processes:
        raise NotImplementedError

    @functools.cached_property
    def _native(self) -> core.Processes:
        """The core's handle on the parameter sets, in the flat order of the layout."""
        return self._make_native()

    @functools.cached_property
    def _constants(self) -> Constants:
        columns = self._native.constants(thread_count(None)).T
        return Constants(*(column.reshape(self._layout.shape) for column in columns))

    def _cramer_constants(self) -> Constants:
        """The constants, or an error if some parameter set has none."""
        constants = self._constants
        if (missing := np.isnan(constants.max_decay_rate)).any():
            reason = (
                "its mean change per unit of time is {0:.10g}, and must be negative; lower the "
                "drift by more than {0:.10g}"
                if constants.mean[missing][0] >= 0
                else "it can only fall (its mean change per unit of time is {:.10g}); give it a "
                "positive sigma, a positive drift or upward jumps"
            )
            subject = "the process{where} has no quasi-stationary law, decay rate or Cramér root: "
            self._layout.refuse(missing, subject + reason, constants.mean, argument="drift")
        return constants
