"""Maximum likelihood on observed passage times, for any law."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import _checks
from .._base._broadcast import Layout
from .._base._errors import ConvergenceError, InputError, refusal
from .._base._immutable import Immutable
from .._base._runtime import thread_count
from .._base._types import ArrayLike, BoolArray, FloatArray
from .._core.law import Quantity
from ..laws._foreign import as_law
from ..processes._process_fit import describe_fit
from ..processes.barriers._exit import ExitTime, flags
from ._ascent import Ascent

if TYPE_CHECKING:
    import pandas as pd

_SHIFT = "shift"


class PassageFit(Immutable):
    """What `fit_passage_times` found.

    Parameters
    ----------
    parameters : dict
        The estimates, by name.
    covariance : pandas.DataFrame
        Their covariance, from the curvature of the likelihood at its peak. A parameter that ends on
        one of its bounds has NaN.
    log_likelihood : float
        Its value at the peak.
    observations : int
        The number of times, censored ones included.
    """

    def __init__(
        self,
        parameters: dict[str, float],
        covariance: pd.DataFrame,
        log_likelihood: float,
        observations: int,
    ) -> None:
        self.parameters = parameters
        self.covariance = covariance
        self.log_likelihood = log_likelihood
        self.observations = observations

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter, by name."""
        return dict(zip(self.parameters, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def table(self) -> pd.DataFrame:
        """The estimates beside their standard errors."""
        import pandas as pd

        return pd.DataFrame({"estimate": self.parameters, "standard_error": self.standard_errors})

    def __repr__(self) -> str:
        return describe_fit("PassageFit", self.table(), self.log_likelihood)


def fit_passage_times(
    model: Callable[..., Any],
    times: ArrayLike,
    initial: Mapping[str, float],
    censored: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    *,
    threads: int | None = None,
) -> PassageFit:
    """Estimate the parameters of any law from observed times, by maximum likelihood.

    Parameters
    ----------
    model : callable
        `model(**parameters)` returns a law, with one parameter set or one for each time.
    times : array_like
        The observed times.
    initial : dict
        The first guess of each parameter. One named `shift` is a delay that is added to every time,
        and is not passed to the model.
    censored : array_like of bool, optional
        Where it is true, the time is only known to be later than the one given.
    upper : array_like of bool, optional
        For an `exit_time`, whether each trial ended at the upper barrier. Censored trials may leave
        it missing.
    bounds : dict, optional
        Maps a name to its lowest and highest value, either of which may be None. The shift is at
        least 0 by default. Values that the model refuses with an `InputError` are avoided, and
        a limit of the model at 0 or 1 becomes a bound. Give any other that the fit may reach.
    threads : int, optional
        By default, `get_threads()`.

    Returns
    -------
    PassageFit
        The estimates and their standard errors.

    Raises
    ------
    InputError
        If every time is censored, or one is impossible under the first guess.
    ConvergenceError
        If no peak of the likelihood is found.

    Warns
    -----
    UserWarning
        If a parameter ends on one of its bounds.

    Examples
    --------
    >>> def model(drift):
    ...     return fp.BrownianMotion(drift).hitting_time(start=0, barrier=1)
    >>> fit = fp.fit_passage_times(model, times=[0.3, 0.4, 0.5, 0.8], initial={"drift": 1})
    >>> round(fit.parameters["drift"], 3)
    2.0
    """
    import pandas as pd

    if not callable(model):
        raise refusal("model", f"must be a function that returns a law, not {type(model).__name__}")
    if not hasattr(initial, "items") or not len(initial):
        raise refusal("initial", "must be a dict with a first guess for each parameter")
    guess = {name: _checks.scalar(f"initial[{name!r}]", value) for name, value in initial.items()}
    names, point = list(guess), np.array([*guess.values()])
    low, high = _limits_of(guess, bounds or {})
    likelihood = _Likelihood(model, names, times, censored, upper, thread_count(threads))
    likelihood.check_guess(point)

    point, covariance = Ascent(likelihood.tolerantly, names, low, high).climb(point)
    is_bound = np.isnan(np.diag(covariance)) & (low < high)
    if stuck := [name for name, flag in zip(names, is_bound, strict=True) if flag]:
        warnings.warn(
            f"the likelihood is greatest on a bound of {' and '.join(stuck)}, so there is no "
            "standard error there, and the others take that value as known",
            stacklevel=2,
        )
    return PassageFit(
        dict(zip(names, point.tolist(), strict=True)),
        pd.DataFrame(covariance, index=names, columns=names),
        float(likelihood(point).sum()),
        likelihood.times.size,
    )


def _limits_of(guess: dict[str, float], bounds: Mapping[str, Any]) -> tuple[FloatArray, FloatArray]:
    if not hasattr(bounds, "items"):
        raise refusal("bounds", "must be a dict from a parameter's name to (lowest, highest)")
    if unknown := [name for name in bounds if name not in guess]:
        raise refusal("bounds", f"has {unknown[0]!r}, which is not among {', '.join(guess)}")
    rows = []
    for name, value in guess.items():
        pair = bounds.get(name, (0.0 if name == _SHIFT else None, None))
        if np.shape(pair) != (2,):
            raise InputError(f"bounds[{name!r}] must be a pair (lowest, highest), not {pair!r}")
        low, high = (
            _checks.scalar(f"bounds[{name!r}]", end if given is None else given, _checks.NUMBER)
            for given, end in zip(pair, (-np.inf, np.inf), strict=True)
        )
        if not low <= value <= high:
            raise InputError(f"initial[{name!r}] must lie between {low} and {high}, but is {value}")
        rows.append((low, high))
    lows, highs = np.array(rows).T
    return lows, highs


class _Likelihood:
    """The log likelihood of each observation."""

    def __init__(
        self,
        model: Callable[..., Any],
        names: list[str],
        times: ArrayLike,
        censored: ArrayLike | None,
        upper: ArrayLike | None,
        threads: int,
    ) -> None:
        self.model, self.names, self.threads = model, names, threads
        self.times = _checks.vector("times", times, _checks.TIME)
        self.layout = Layout.of(
            times=times if _checks.is_series(times) else self.times,
            **{k: v for k, v in (("censored", censored), ("upper", upper)) if v is not None},
        )
        if self.layout.shape != self.times.shape:
            raise InputError(
                f"censored and upper must have one value for each of the {self.times.size} times, "
                f"but have shape {self.layout.shape}"
            )
        # A time that never came is one that outlasted all time.
        self.censored = self._flags("censored", False if censored is None else censored)
        self.censored |= self.times == np.inf
        if self.censored.all():
            raise InputError("every time is censored, so the likelihood has no peak")
        self.upper = None
        if upper is not None:
            sides = np.where(self.censored, 0, _checks.as_floats("upper", upper))
            self.upper = self._flags("upper", self.layout.wrap(sides))

    def _flags(self, name: str, value: object) -> BoolArray:
        return np.array(np.broadcast_to(flags(name, value), self.times.shape))

    def __call__(self, point: FloatArray) -> FloatArray:
        parameters = dict(zip(self.names, point.tolist(), strict=True))
        t = self.times - parameters.pop(_SHIFT, 0.0)
        law = as_law("the result of model", self.model(**parameters))
        if law.shape not in ((), (1,), t.shape):
            raise _Misuse(
                f"model must give one parameter set or one for each of the {t.size} times, "
                f"but its law has shape {law.shape}"
            )
        try:
            Layout.of(times=self.layout, **{"the model's law": law._layout})
        except InputError as error:
            raise _Misuse(error) from None
        cases, logs, seen = law._layout.cases(t.shape), np.empty(t.shape), ~self.censored
        if self.upper is None:
            logs[seen] = law._native.evaluate(Quantity.logpdf, cases[seen], t[seen], self.threads)
        elif isinstance(law, ExitTime):
            trials = cases[seen], t[seen], self.upper[seen]
            logs[seen] = law._exits.side_logpdf(*trials, self.threads)
        else:
            raise _Misuse(
                f"upper needs a model that gives an exit_time, not a {type(law).__name__}"
            )
        if not seen.all():
            logs[~seen] = law._native.evaluate(Quantity.logsf, cases[~seen], t[~seen], self.threads)
        return logs

    def tolerantly(self, point: FloatArray) -> FloatArray | None:
        """None where the model or the data rule the point out."""
        try:
            with np.errstate(all="ignore"):
                logs = self(point)
        except _Misuse:
            raise
        except (InputError, ConvergenceError, OverflowError, ZeroDivisionError):
            return None
        return logs if np.isfinite(logs).all() else None

    def check_guess(self, point: FloatArray) -> None:
        logs = self(point)
        if (is_wrong := ~np.isfinite(logs)).any():
            k = int(is_wrong.argmax())
            advice = "; shift must begin below every time" if _SHIFT in self.names else ""
            raise InputError(
                f"the initial parameters give the time {float(self.times[k])!r}"
                f"{self.layout.locate((k,))} a log likelihood of {logs[k]}{advice}",
                argument="initial",
            )


class _Misuse(InputError):
    """A fault of the model itself, which no other parameters would mend."""
