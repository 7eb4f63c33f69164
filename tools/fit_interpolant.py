"""Writes src/special/incomplete_gamma/interpolant_table.rs, and prints the errors of its fits.

At each order a, e^t G(a, t) = y P(x) with y = 1 / (t + shift) and x = slope y - 1. P is fitted by
least squares to the absolute error of G. Its coefficients are then interpolated in a.
"""

from pathlib import Path
from typing import Any

import mpmath as mp

TARGET = Path(__file__).parents[1] / "src/special/incomplete_gamma/interpolant_table.rs"
FLOOR, CUTOFF = 3, 40
TERMS = 14
# The orders from LOWEST_ORDER to -LOWEST_ORDER, in intervals of width 2.
LOWEST_ORDER = -7
ORDER_TERMS = 16
# shift = SHIFT_PER_ORDER max(0, UNSHIFTED_ORDER - a), and slope = CENTRE (FLOOR + shift).
SHIFT_PER_ORDER, UNSHIFTED_ORDER, CENTRE = 0.5625, 3, 1.5
SAMPLES = 40
# The coefficients are written to this many decimal places.
PLACES = 19


def gamma(order: Any, t: Any) -> Any:
    return mp.gammainc(order, t) / t**order


def terms(order: Any, t: Any) -> list[Any]:
    """What each coefficient adds to G."""
    shift = SHIFT_PER_ORDER * max(0, UNSHIFTED_ORDER - order)
    y = 1 / (t + shift)
    x, factor = CENTRE * (FLOOR + shift) * y - 1, mp.exp(-t) * y
    return [factor * x**n for n in range(TERMS)]


def points(count: int) -> list[Any]:
    """Dense near the floor, where G is largest."""
    fractions = (1 - mp.cospi(mp.mpf(i) / (2 * count)) for i in range(count))
    return [FLOOR + (CUTOFF - FLOOR) * fraction**1.3 for fraction in fractions]


def fit(order: Any) -> list[Any]:
    samples = points(SAMPLES)
    matrix = mp.matrix([terms(order, t) for t in samples])
    return list(mp.lu_solve(matrix, [gamma(order, t) for t in samples]))


def interval(middle: int) -> Any:
    """Row m has the factors of (a - middle)^m."""
    nodes = [mp.cospi(mp.mpf(i + 0.5) / ORDER_TERMS) for i in range(ORDER_TERMS)]
    powers = mp.matrix([[u**m for m in range(ORDER_TERMS)] for u in nodes])
    return powers**-1 * mp.matrix([fit(middle + u) for u in nodes])


def largest_error(rows: Any, middle: int) -> float:
    errors = []
    for u in map(mp.mpf, [-0.999, -0.37, 0.21, 0.999]):
        coefficients = list(mp.matrix([[u**m for m in range(ORDER_TERMS)]]) * rows)
        for t in points(53):
            value = mp.fdot(coefficients, terms(middle + u, t))
            errors.append(abs(value - gamma(middle + u, t)))
    return float(max(errors))


def main() -> None:
    mp.mp.dps = 50
    middles = range(LOWEST_ORDER + 1, -LOWEST_ORDER, 2)
    lines = [
        "//! The coefficients of the interpolant. Written by tools/fit_interpolant.py.\n",
        f"pub(super) const FLOOR: f64 = {FLOOR:.1f};",
        f"pub(super) const TERMS: usize = {TERMS};",
        f"pub(super) const LOWEST_ORDER: f64 = {LOWEST_ORDER:.1f};",
        f"pub(super) const SHIFT_PER_ORDER: f64 = {SHIFT_PER_ORDER};",
        f"pub(super) const UNSHIFTED_ORDER: f64 = {UNSHIFTED_ORDER:.1f};",
        f"pub(super) const CENTRE: f64 = {CENTRE};\n",
        "/// For each interval of two orders, the factors of (a - its middle)^m xⁿ.",
        "#[rustfmt::skip]",
        f"pub(super) static COEFFICIENTS: [[[f64; TERMS]; {ORDER_TERMS}]; {len(middles)}] = [",
    ]
    for middle in middles:
        rows = interval(middle)
        print(f"a = {middle} ± 1: G errs by {largest_error(rows, middle):.1e} at most")
        numbers = [[repr(round(float(c), PLACES)) for c in r] for r in rows.tolist()]
        lines += ["    [", *(f"        [{', '.join(r)}]," for r in numbers), "    ],"]
    TARGET.write_text("\n".join([*lines, "];\n"]), encoding="utf-8")


if __name__ == "__main__":
    main()
