import pytest

import firstpassage as fp


@pytest.fixture
def pair():
    """Makes the law of two names with sigma 1 whose barriers lie below them."""

    def make(distances, drifts, rho):
        return fp.CorrelatedBrownianMotion(drift=drifts, corr=rho).hitting_times(distances, 0.0)

    return make
