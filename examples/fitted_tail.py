"""Fit a book to tranche quotes, both synthetic, and set its tail beside the plain copula's."""

import warnings
from pathlib import Path

import pandas as pd

import firstpassage as fp

HERE = Path(__file__).parent
RATE, LEVELS = 0.03, [0.99, 0.999, 0.9999]


def main() -> None:
    book = fp.read_portfolio(HERE / "synthetic_book.csv", corr=0, rate=RATE)
    table = pd.read_csv(HERE / "synthetic_tranches.csv").fillna(0)
    quotes = table.detach_pct / 100, table.spread_bp / 1e4, table.upfront_pct / 100
    fit = book.fit_tranches(*quotes, maturity=5, rate=RATE)
    with warnings.catch_warnings(action="ignore"):  # one correlation is bound to miss
        plain = book.fit_tranches(*quotes, maturity=5, rate=RATE, states=1)

    print(f"Plain copula: correlation {plain.corr:.3f}")
    print(f"With frailty: correlation {fit.corr:.3f}, and hazards scaled by")
    for value, probability in zip(fit.frailty.values, fit.frailty.probabilities, strict=True):
        print(f"{value:12.2f} with probability {probability:.2%}")

    print("\nRelative miss of each quote")
    misses = {"plain copula": plain.table().miss, "with frailty": fit.table().miss}
    print(pd.DataFrame(misses).to_string(float_format="{:+z.1%}".format))

    exact = {"horizon": 5, "model": "gaussian_copula", "method": "exact"}
    losses = {
        "plain copula": plain.book.losses(**exact),
        "with frailty": fit.book.losses(**exact),
        "with frailty, first passage": fit.book.losses(
            30_000, horizon=5, seed=1, method="importance", levels=LEVELS
        ),
    }
    rows = ["expected loss", *(f"shortfall {q:.2%}" for q in LEVELS)]
    figures = {
        name: [loss.expected_loss.value, *loss.expected_shortfall(LEVELS).value]
        for name, loss in losses.items()
    }
    print(f"\nFive-year loss on a notional of {book.notional.sum():g}")
    print(pd.DataFrame(figures, rows).to_string(float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
