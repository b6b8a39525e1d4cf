"""A process fitted to an observed path."""

from __future__ import annotations

from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from .._base._immutable import Immutable

if TYPE_CHECKING:
    import pandas as pd

Fitted = TypeVar("Fitted")


class ProcessFit(Generic[Fitted], Immutable):
    """A fitted process. The errors come from the curvature of the likelihood at its peak."""

    def __init__(
        self, process: Fitted, covariance: pd.DataFrame, log_likelihood: float, observations: int
    ) -> None:
        self.process = process
        self.covariance = covariance
        self.log_likelihood = log_likelihood
        self.observations = observations

    @property
    def standard_errors(self) -> pd.Series[float]:
        """The standard error of each of the process's parameters, by name."""
        import pandas as pd

        errors = np.sqrt(np.diag(self.covariance))
        return pd.Series(errors, index=self.covariance.index, name="standard_error")

    def table(self) -> pd.DataFrame:
        """The estimates beside their standard errors."""
        table = self.standard_errors.to_frame()
        table.insert(0, "estimate", [getattr(self.process, name) for name in table.index])
        return table

    def __repr__(self) -> str:
        return describe_fit(type(self).__name__, self.table(), self.log_likelihood)


def describe_fit(title: str, table: pd.DataFrame, log_likelihood: float) -> str:
    rows = (f"{name}={value:.6g} +- {error:.2g}" for name, value, error in table.itertuples())
    return f"<{title} {', '.join(rows)}, log_likelihood={log_likelihood:.3f}>"
