"""Print the coefficients of the Mills ratio, for math/mills.hpp and brownian/simd_hitting.hpp."""

from collections.abc import Iterable

import mpmath as mp
import numpy as np

SHIFT = 6
DEGREE = 28

NUMERATOR_DEGREE = 10
MEDIAN_NODE = 4


def mills_ratio(x: mp.mpf) -> mp.mpf:
    return mp.ncdf(-x) / mp.npdf(x)


def scaled_ratio(s: mp.mpf) -> mp.mpf:
    """(x + SHIFT) R(x), where s in (-1, 1] stands for x in [-1, inf)."""
    x = 2 * (SHIFT - 1) / (s + 1) - SHIFT
    return (x + SHIFT) * mills_ratio(x)


def fraction() -> tuple[list[mp.mpf], list[mp.mpf]]:
    """P and a monic Q of one degree more, with P / Q = R at Chebyshev points mapped to [0, inf)."""
    terms = NUMERATOR_DEGREE + 1
    nodes = [MEDIAN_NODE * mp.tan(mp.pi * (k + 0.5) / (4 * terms)) ** 2 for k in range(2 * terms)]
    rows = [[c * x**j for c in (1, -mills_ratio(x)) for j in range(terms)] for x in nodes]
    solution = list(mp.lu_solve(rows, [mills_ratio(x) * x**terms for x in nodes]))
    return solution[:terms], [*solution[terms:], mp.mpf(1)]


def show(name: str, coefficients: Iterable[mp.mpf]) -> None:
    print(f"{name}:", ", ".join(np.format_float_scientific(float(c)) for c in coefficients))


def main() -> None:
    mp.mp.dps = 60
    show("coefficients", reversed(mp.chebyfit(scaled_ratio, [-1, 1], DEGREE + 1)))
    for name, coefficients in zip(("numerator", "denominator"), fraction(), strict=True):
        show(name, coefficients)


if __name__ == "__main__":
    main()
