"""Tables 2-8 of Kao, Peng, Schellhorn and Zhu, from the exact law and from each sampler.

The paper is "A New Algorithm to Simulate the First Exit Times of a Vector of Brownian Motions, with
an Application to Finance". Each name starts log 5 above its barrier with sigma 1, and Pk is the
probability of exactly k exits in 10 years.

    python examples/exit_time_tables.py [--scenarios 2000000]
"""

import argparse
import math

import numpy as np
import pandas as pd

import firstpassage as fp

HORIZON = 10.0

# By table: the number of names, the correlation and the drift.
TABLES = {
    2: (2, 0.1, 0.0),
    3: (2, 0.1, -0.05),
    4: (2, 0.5, 0.0),
    5: (2, 0.5, -0.05),
    6: (2, -0.5, 0.0),
    7: (2, -0.5, -0.05),
    8: (3, 0.1, 0.0),
}

# The paper's column "Zhou (2001)": P0, P1 and P2, truncated to six decimals.
ZHOU = {
    2: (0.164761, 0.448901, 0.386337),
    3: (0.128328, 0.424764, 0.446907),
    4: (0.223732, 0.330958, 0.445308),
    5: (0.183426, 0.314566, 0.502006),
    6: (0.087150, 0.604123, 0.308726),
    7: (0.058316, 0.564787, 0.376896),
}


def table(number: int, scenarios: int) -> pd.DataFrame:
    names, corr, drift = TABLES[number]
    process = fp.CorrelatedBrownianMotion(drift=drift, corr=corr)
    times = process.hitting_times(start=[math.log(5)] * names, barrier=0.0)

    # Quick samplers get more scenarios.
    shares = {"exact": 10, "bridge": 1, "copula": 0.25 if drift else 10, "euler": 0.01}
    columns = {}
    if names == 2:
        columns["Zhou (2001)"] = [*ZHOU[number], math.nan]
        columns["exact law"] = [*times.count_probabilities(HORIZON), math.nan]
    else:
        del shares["exact"]
    for method, share in shares.items():
        size = math.ceil(share * scenarios)
        exits = np.isfinite(times.rvs(size, HORIZON, method, seed=number)).sum(axis=1)
        columns[method] = [*np.bincount(exits, minlength=names + 1) / size, 0.5 / math.sqrt(size)]
    rows = [f"P{k}" for k in range(names + 1)]
    frame = pd.DataFrame(columns, index=[*rows, "std. error at most"])
    return frame.iloc[[*range(names, -1, -1), -1]]


def main() -> None:
    parser = argparse.ArgumentParser(description="Tables 2-8 of Kao, Peng, Schellhorn and Zhu")
    parser.add_argument("--scenarios", type=int, default=150_000, help="for the bridge sampler")
    scenarios = parser.parse_args().scenarios
    for number, (names, corr, drift) in TABLES.items():
        print(f"Table {number}: {names} names, correlation {corr}, drift {drift}")
        print(
            table(number, scenarios).to_string(float_format="{:.7f}".format, na_rep=""), end="\n\n"
        )


if __name__ == "__main__":
    main()
