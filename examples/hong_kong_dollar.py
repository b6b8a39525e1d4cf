"""How likely is the Hong Kong dollar to reach the weak edge of its band within a year?

Since 18 May 2005 it has been held between 7.75 and 7.85 to the US dollar.

Data: euro reference rates of the European Central Bank; see ecb_hkd_per_usd.md.
"""

import warnings
from pathlib import Path

import pandas as pd

import firstpassage as fp

STRONG_EDGE, WEAK_EDGE = 7.75, 7.85


def main() -> None:
    file = Path(__file__).with_name("ecb_hkd_per_usd.csv")
    rates = pd.read_csv(file, index_col="date", parse_dates=True)["hkd_per_usd"]

    try:
        fp.OrnsteinUhlenbeck.fit(rates, lower=STRONG_EDGE, upper=WEAK_EDGE)
    except fp.InputError as error:
        print(f"As given, the data are refused: {error}.\n")

    # The ratio of two rounded quotes strays over the edge. One point is far out, so we drop them.
    # The market is shut at weekends, so only weekdays count as time.
    with warnings.catch_warnings(record=True) as notes:
        fit = fp.OrnsteinUhlenbeck.fit(
            rates, lower=STRONG_EDGE, upper=WEAK_EDGE, outside="drop", clock="trading"
        )

    # The rate lingers at both edges, so the fit finds no pull towards the middle, and says so.
    print(f"Fitted to {fit.observations:,} daily rates, with time in years:")
    print(fit.table().loc[["kappa", "sigma"]].round(4))
    for note in notes:
        print(f"Note: {note.message}.\n")

    latest = rates.iloc[-1]
    starts = pd.Series(
        {"strong edge": STRONG_EDGE, "middle": 7.80, f"{rates.index[-1]:%Y-%m-%d}": latest}
    )
    law = fit.process.hitting_time(starts, WEAK_EDGE)
    print("Reaching the weak edge:")
    print(
        pd.DataFrame({"from": starts, "within a year": law.cdf(1.0), "median years": law.median()})
    )


if __name__ == "__main__":
    main()
