"""CVA against the loading, for a call bought from one name of the synthetic book.

    python examples/wrong_way_risk.py [--name SYNTHETIC-002] [--plot cva.png]

The stock's volatility is held at 30% throughout, so the CVA moves with the dependence and not with
the price of the option.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import firstpassage as fp

VOLATILITY, MATURITY, RATE = 0.3, 5.0, 0.03
# Both have a variance of 1 a year, so the loading is the part of the volatility that is shared.
DRIVERS = {
    "Brownian": fp.BrownianMotion(drift=-0.8, sigma=1.0),
    "jumps": fp.JumpDiffusion.kou(-0.5, 0.75**0.5, 2.0, p_up=0.2, up_rate=4.0, down_rate=4.0),
}


def call_on(quotes: pd.Series, driver: str, loadings: np.ndarray) -> fp.CounterpartyRisk:
    """An at-the-money call for each loading, from a seller with these CDS quotes."""
    tenors = [1, 3, 5, 7, 10]
    spreads = [quotes[f"spread_{tenor}y_bp"] / 1e4 for tenor in tenors]
    loading = pd.Series(loadings, index=pd.Index(loadings, name="loading"))
    return fp.counterparty_call(
        driver=DRIVERS[driver],
        curve=fp.SurvivalCurve.from_cds(tenors, spreads, quotes["recovery"], RATE),
        z_sigma=np.sqrt(VOLATILITY**2 - loading**2),
        loading=loading,
        spot=100.0,
        strike=100.0,
        maturity=MATURITY,
        rate=RATE,
        recovery=quotes["recovery"],
    )


def main() -> None:
    book = pd.read_csv(Path(__file__).with_name("synthetic_book.csv"), index_col="name")
    parser = argparse.ArgumentParser(description="CVA of a call against the loading.")
    parser.add_argument("--name", default=book.index[0], help="the seller, from the book")
    parser.add_argument("--plot", type=Path, help="save a figure here (needs Matplotlib)")
    options = parser.parse_args()
    if options.name not in book.index:
        parser.error(f"the book has the names {book.index[0]} to {book.index[-1]}")
    quotes = book.T[options.name]

    risks = {driver: call_on(quotes, driver, np.arange(-5, 6) / 20) for driver in DRIVERS}
    figures = {"value": "default_free_value", "CVA": "cva", "independent": "independent_cva"}
    table = pd.DataFrame(
        {
            (driver, title): getattr(risk, figure)
            for driver, risk in risks.items()
            for title, figure in figures.items()
        }
    )
    probability = risks["Brownian"].default_probability.iloc[0]
    print(f"A {MATURITY:g}-year call from {options.name} (default probability {probability:.1%})")
    print(table.to_string(float_format="{:.3f}".format))

    if options.plot:
        import matplotlib.pyplot as plt

        figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
        for driver, risk in risks.items():
            left.plot(risk.cva, marker="o", label=driver)
        left.plot(risks["Brownian"].independent_cva, "k:", label="independent default")
        left.set(xlabel="loading (negative is wrong-way)", ylabel="CVA", title=options.name)
        left.legend()
        call_on(quotes, "jumps", np.array([-0.2, -0.1, 0.0, 0.1, 0.2])).plot(ax=right)
        right.set_title("Exposure profile, with jumps")
        figure.savefig(options.plot)


if __name__ == "__main__":
    main()
