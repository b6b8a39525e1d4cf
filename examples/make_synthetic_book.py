"""Write synthetic_book.csv: 125 made-up names with curves like those of an investment-grade index.

No figure in it comes from a market.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

TENORS = (1, 3, 5, 7, 10)


def synthetic_book(names: int = 125, seed: int = 2024) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    five_year_bp = rng.lognormal(np.log(55), 0.65, names)
    # Good credits have steep curves, and poor ones flat curves.
    steepness = np.clip(0.45 - 0.12 * np.log(five_year_bp / 55) + rng.normal(0, 0.04, names), 0, 1)
    spreads = {f"spread_{t}y_bp": (five_year_bp * (t / 5) ** steepness).round(1) for t in TENORS}
    return pd.DataFrame(
        {
            "name": [f"SYNTHETIC-{i:03d}" for i in range(1, names + 1)],
            **spreads,
            "recovery": rng.choice([0.25, 0.4], names, p=[0.1, 0.9]),
        }
    )


if __name__ == "__main__":
    synthetic_book().to_csv(Path(__file__).with_name("synthetic_book.csv"), index=False)
