"""Long calls keep running signal handlers, which is how Ctrl-C stops them."""

import itertools
import signal
from functools import partial

import numpy as np
import pytest
from scipy import stats

import firstpassage as fp

BAND = fp.OrnsteinUhlenbeck(kappa=0.25, theta=0.5, sigma=0.2, lower=0, upper=1)
KOU = fp.JumpDiffusion.kou(-0.1, 0.2, intensity=2, p_up=0.3, up_rate=9, down_rate=5)
PAIR = fp.CorrelatedBrownianMotion(drift=5, corr=0.5).hitting_times(5, 0)
MANY = np.linspace(0.6, 0.9, 100_000)


def flat_curves(count):
    return fp.SurvivalCurve([5], np.full((count, 1), 0.02))


def indefinite(count):
    noise = np.random.default_rng(1).uniform(-0.3, 0.3, (count, count))
    return np.where(np.eye(count), 1, noise + noise.T)


# Each prepares a call that takes from seconds to days, nearly all of it inside the core.
CALLS = {
    "ou": lambda: partial(fp.OrnsteinUhlenbeck(MANY, 0.5, 0.2).hitting_time(0.8, 0.5).ppf, 0.3),
    "ou paths": lambda: partial(BAND.sample_paths, np.arange(1, 20) * 1e3, 0.3, 100_000),
    "jumps": lambda: partial(KOU.hitting_time(MANY, 0).ppf, 0.1),
    "jump path": lambda: partial(KOU.sample_paths, [4e8]),
    "mixed start": lambda: partial(BAND.hitting_time(stats.uniform(0.6, 0.3), 0.5).cdf, MANY),
    "filter": lambda: partial(BAND.hitting_time(0.8, 0.5).given, 1e4 * MANY, MANY, 0.1),
    "pair": lambda: partial(PAIR.joint_cdf, MANY, 2.0),
    "euler": lambda: partial(PAIR.rvs, 8, 1, "euler", step=1e-9),
    "exact": lambda: partial(
        fp.Portfolio(flat_curves(20_000), 0.3, frailty=fp.GammaMixture(1, 2, 2)).losses,
        model="gaussian_copula",
        method="exact",
    ),
    "repair": lambda: partial(fp.Portfolio, flat_curves(1000), indefinite(1000), repair=True),
}


@pytest.mark.parametrize("name", CALLS)
def test_handlers_run_throughout_a_call(name):
    call, ticks = CALLS[name](), itertools.count(1)

    # Signals that wait for the end of a call count as one, so these come from inside it.
    def interrupt_at_the_fifth(*_):
        if next(ticks) == 5:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGALRM, interrupt_at_the_fifth)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
