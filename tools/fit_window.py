"""Prints E_FOLDS_BY_RANK of src/ewald/window.rs: the fewest e-folds for an exact windowed split.

The error is that of the waves beyond the window. They add up coherently at x = 0, so it is measured
there, on the cubic lattices and in 50-digit arithmetic, against a far deeper window.
"""

from functools import cache
from itertools import product

import mpmath as mp
import numpy as np

mp.mp.dps = 50
ACCURACY = 5e-17
EXACT_E_FOLDS = 39
TERMS = 120


@cache
def window(half_rank: float, e_folds: int) -> list[mp.mpf]:
    """The power series in t of F(e_folds (e_folds - t)), with F(y) = 0F1(; 1 + half_rank; y)."""
    return [
        mp.hyp0f1(1 + half_rank + n, e_folds**2)
        * mp.mpf(-e_folds) ** n
        / (mp.factorial(n) * mp.rf(1 + half_rank, n))
        for n in range(TERMS)
    ]


@cache
def shells(rank: int) -> list[int]:
    """How many points of the cubic lattice have each squared length."""
    line = np.zeros(24, dtype=np.int64)
    line[[0, 1, 4, 9, 16]] = [1, 2, 2, 2, 2]
    counts = line
    for _ in range(rank - 1):
        counts = np.convolve(counts, line)[: len(line)]
    return [int(count) for count in counts]


def side(
    rank: int, series: list[mp.mpf], order: mp.mpf, scale: mp.mpf, e_folds: int
) -> tuple[mp.mpf, mp.mpf]:
    """The sum of the kernel over the lattice, and the integral of t^(order - 1) times the window."""
    entire = [c / (order + n) for n, c in enumerate(series)][::-1]
    mellin = mp.polyval(entire, e_folds) * mp.power(e_folds, order)
    total = -entire[-1]
    for squared, count in enumerate(shells(rank)):
        t = scale * squared
        if count and 0 < t < e_folds:
            total += count * (mellin * t**-order - mp.polyval(entire, t))
    return total, mellin


@cache
def zeta(rank: int, nu: float, detuning: float, e_folds: int) -> mp.mpf:
    a, c, half_rank = mp.mpf(nu) / 2, mp.pi * detuning, rank / 2
    direct, mellin = side(rank, window(0, e_folds), a, c, e_folds)
    waves, _ = side(
        rank, window(half_rank, e_folds), half_rank - a, mp.pi**2 / c, e_folds
    )
    ball = (mp.pi * e_folds / c) ** half_rank / mp.gamma(half_rank + 1)
    return c**a / mellin * (direct + ball * waves)


def worst_error(rank: int, e_folds: int) -> float:
    """Relative to the value or, where that is smaller, to the nearest term."""
    errors = []
    for nu, detuning in product([0.3, 2.9, 6.7, 12.3], [0.85, 0.93, 1.0, 1.08, 1.17]):
        exact = zeta(rank, nu, 1.0, EXACT_E_FOLDS)
        errors.append(
            abs(zeta(rank, nu, detuning, e_folds) - exact) / max(1, abs(exact))
        )
    return float(max(errors))


def main() -> None:
    all_e_folds = [19]
    for rank in range(1, 11):
        e_folds = all_e_folds[-1]
        while (error := worst_error(rank, e_folds)) > ACCURACY:
            e_folds += 1
        print(f"// Rank {rank} leaves {error:.1e}.")
        all_e_folds.append(e_folds)
    print(
        f"const E_FOLDS_BY_RANK: [f64; MAX_DIM] = {[float(e_folds) for e_folds in all_e_folds[1:]]};"
    )


if __name__ == "__main__":
    main()
