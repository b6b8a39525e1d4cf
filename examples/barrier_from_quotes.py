"""Turn a distressed bank's CDS quotes into the default barrier that they imply.

The quotes are synthetic, in the shape of Lehman Brothers' in 2007 and 2008: a low rising curve,
and then ever higher inverted ones.
"""

import numpy as np
import pandas as pd

import firstpassage as fp

TENORS = [1, 3, 5, 7, 10]
QUOTES = {  # in basis points
    "calm": [15, 30, 45, 50, 60],
    "stressed": [400, 320, 280, 260, 240],
    "last week": [1400, 900, 700, 640, 590],
}
LOG_ASSETS = fp.BrownianMotion(drift=0.0, sigma=0.2)


def main() -> None:
    years, levels = [0.25, *TENORS], {}
    for name, quotes in QUOTES.items():
        curve = fp.SurvivalCurve.from_cds(TENORS, np.array(quotes) / 1e4, recovery=0.4, rate=0.03)
        barrier = fp.match_barrier(LOG_ASSETS, curve, start=0.0)
        levels[name] = np.exp(barrier(years))
        law = LOG_ASSETS.hitting_time(0.0, barrier)
        print(
            f"{name}: {barrier.times.size} knots. Survival is off by "
            f"{np.abs(law.sf(TENORS) - curve.sf(TENORS)).max():.0e} at the tenors, and by at most "
            f"{barrier.worst_error:.1e} between knots."
        )
    print("\nThe barrier, as a share of today's assets:")
    print(pd.DataFrame(levels, index=pd.Index(years, name="years")).round(3))


if __name__ == "__main__":
    main()
