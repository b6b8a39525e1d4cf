"""The standard index tranches on the synthetic book, under both models of dependence."""

from pathlib import Path

import firstpassage as fp

ATTACH = [0.00, 0.03, 0.07, 0.10, 0.15, 0.30]
DETACH = [0.03, 0.07, 0.10, 0.15, 0.30, 1.00]
MODELS = {"first_passage": "first passage", "gaussian_copula": "Gaussian copula"}
RATE = 0.03


def cell(estimate: fp.Estimate, scale: float) -> str:
    return f"{scale * estimate.value:12.2f} ± {scale * estimate.standard_error:<6.2f}"


def main() -> None:
    book = fp.read_portfolio(Path(__file__).with_name("synthetic_book.csv"), corr=0.3, rate=RATE)
    prices = [
        book.tranche(ATTACH, DETACH, maturity=5, rate=RATE, scenarios=100_000, seed=1, model=model)
        for model in MODELS
    ]
    print("Five-year tranches on a synthetic 125-name book, correlation 0.3")
    print(f"{'par spread, bp':<24}", *(f"{title:^21}" for title in MODELS.values()))
    for k, (attach, detach) in enumerate(zip(ATTACH, DETACH, strict=True)):
        print(f"{f'{attach:.0%} to {detach:.0%}':<24}", *(cell(p.spread[k], 1e4) for p in prices))
    print("equity upfront, % +500bp", *(cell(p.upfront(0.05)[0], 100) for p in prices))


if __name__ == "__main__":
    main()
