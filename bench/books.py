"""The books that the benchmarks run on."""

from __future__ import annotations

import os
from pathlib import Path

DATE = "2026-12-18"

# The CDX index's spreads are not ours to ship. Without them, a synthetic book stands in.
ROOT = Path(__file__).parent.parent
CDX = Path(os.environ.get("CDX_SPREADS", ROOT.parent / "shared/data/cdx_na_ig_s7_spreads.csv"))
INDEX_FILE = CDX if CDX.exists() else ROOT / "examples" / "synthetic_book.csv"
INDEX = "CDX" if CDX.exists() else "Synthetic index"


def write_positions(folder: Path, issuers: int, positions: int) -> tuple[Path, Path]:
    """Quotes at five tenors, and positions with grouped digits, shorts and maturity dates."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(1)
    names = np.array([f"SYNTHETIC {k:06d}" for k in range(issuers)])
    level = np.minimum(rng.lognormal(4.3, 0.7, issuers), 900)
    slopes = {"1Y": 0.6, "3Y": 0.8, "5Y": 1.0, "7Y": 1.1, "10Y": 1.2}
    quotes = pd.DataFrame({"name": names, **{t: (level * s).round(1) for t, s in slopes.items()}})
    sizes = rng.lognormal(13, 1, positions) * rng.choice([1, -1], positions, p=[0.9, 0.1])
    days = pd.date_range(DATE, periods=3651)[1:].strftime("%m/%d/%Y")
    held = pd.DataFrame(
        {
            "id": np.arange(positions),
            "issuer": names[rng.permutation(positions) % issuers],
            "notional": [f"{size:,.2f}" for size in sizes],
            "recovery": rng.choice(["20%", "40%", "60%"], positions),
            "maturity": rng.choice(days, positions),
        }
    )
    paths = folder / "quotes.csv", folder / "positions.csv"
    for table, path in zip((quotes, held), paths, strict=True):
        table.to_csv(path, index=False)
    return paths
