"""Print the polynomial behind the Mills ratio in cpp/math/mills.hpp."""

import mpmath as mp
import numpy as np

SHIFT = 6
DEGREE = 28


def scaled_ratio(s: mp.mpf) -> mp.mpf:
    """(x + SHIFT) R(x), where s in (-1, 1] stands for x in [-1, inf)."""
    x = 2 * (SHIFT - 1) / (s + 1) - SHIFT
    return (x + SHIFT) * mp.ncdf(-x) / mp.npdf(x)


def main() -> None:
    mp.mp.dps = 60
    coefficients = mp.chebyfit(scaled_ratio, [-1, 1], DEGREE + 1)
    print(", ".join(np.format_float_scientific(float(c)) for c in reversed(coefficients)))


if __name__ == "__main__":
    main()
