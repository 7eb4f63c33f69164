"""Checks that the error estimates of graph zeta functions cover the true errors.

    PYTHONPATH=python python3 tools/graph_errors.py [CASES [SEED]]

Each case is a random series-parallel block G on a random lattice, with a random k along one edge.
The method of all scales is checked against itself at full accuracy. The others are checked against
that method. An added edge e with nu = 0 calls for smooth truncation, and gives zeta(G) - zeta(G / e).
A series of G alone takes supercells at a loose tolerance.
"""

import itertools
import random
import sys
from dataclasses import dataclass, replace

import manybody
import numpy as np

SERIES_TOLERANCES = (0.1, 1e-2, 1e-3, 1e-4, 1e-5)
LATTICES: list[list[list[float]]] = [
    *[[[1.0]]] * 4,
    [[1, 0], [0, 1]],
    [[1, 0], [0.5, 0.75**0.5]],
    [[1, 0], [0.3, 1.1]],
    [[1, 0], [0.2, 2.3]],
]


@dataclass
class Case:
    lattice: list[list[float]]
    edges: list[tuple[int, int]]
    nu: list[float]
    terminals: tuple[int, int]
    k: list[float]

    def zeta(self, tolerance: float) -> tuple[float, float]:
        """The value and its error, converged or not."""
        arguments = self.lattice, self.edges, self.nu, *self.terminals, [self.k]
        try:
            found = manybody.graph_zeta_at(*arguments, tolerance=tolerance)
        except manybody.NotConvergedError as failure:
            found = failure.best
        return float(found.value[0]), float(found.error[0])

    def as_series(self, tolerance: float) -> tuple[float, float]:
        k = [self.k, [0.0] * len(self.k)]
        arguments = self.lattice, [self.edges], [1], [0], [self.nu], [self.terminals], k
        found = manybody.graph_series(*arguments, tolerance=tolerance)
        return float(found.value[0, 0]), float(found.error[0, 0])

    def contracted(self, kept: int, gone: int) -> "Case":
        def renamed(pair: tuple[int, int]) -> tuple[int, int]:
            u, v = (kept if end == gone else end - (end > gone) for end in pair)
            return u, v

        edges = [renamed(edge) for edge in self.edges]
        return replace(self, edges=edges, terminals=renamed(self.terminals))


def random_case() -> Case:
    edges = [(0, 1), (1, 2), (2, 3), (3, 0)]
    for vertex in range(4, random.randint(4, 7)):
        u, v = random.choice(edges)
        if random.random() < 0.5:
            edges.remove((u, v))
        edges += [(u, vertex), (vertex, v)]
    lattice = random.choice(LATTICES)
    least = len(lattice) + random.choice([0.2, 0.5, 1, 2, 4])
    spread, length = random.choice([0, 1]), random.choice([0, 1, 0.1, 1e-2, 1e-4])
    nu = [least + spread * random.random() for _ in edges]
    k = [random.gauss(0, length) for _ in lattice]
    return Case(lattice, edges, nu, random.choice(edges), k)


def ratios(case: Case, tolerance: float) -> tuple[float, float, float]:
    """The true over the estimated error, for all scales, smooth truncation and supercells."""
    exact, uncertainty = case.zeta(0.0)
    value, error = case.zeta(tolerance)
    of_scales = abs(value - exact) / (error + uncertainty)
    pairs = itertools.combinations(range(1 + max(map(max, case.edges))), 2)
    u, v = random.choice([p for p in pairs if not {p, p[::-1]} & set(case.edges)])
    meeting, its_error = case.contracted(u, v).zeta(1e-3 * tolerance)
    joined = replace(case, edges=[*case.edges, (u, v)], nu=[*case.nu, 0.0])
    value, error = joined.zeta(tolerance)
    of_truncation = abs(value - exact + meeting) / (error + uncertainty + its_error)
    values, errors = np.transpose([case.as_series(t) for t in SERIES_TOLERANCES])
    return (
        of_scales,
        of_truncation,
        np.max(abs(values - exact) / (errors + uncertainty)),
    )


def main() -> None:
    cases, seed = (*map(int, sys.argv[1:]), *(200, 1)[len(sys.argv) - 1 :])
    random.seed(seed)
    found = []
    for _ in range(cases):
        case = random_case()
        tolerance = 10.0 ** -random.randint(3, 12 - 3 * len(case.lattice))
        found.append(ratios(case, tolerance))
        if not np.max(found[-1]) <= 1:
            print(f"not covered at {tolerance}: {found[-1]} for {case}", flush=True)
    for method, own in zip(
        ("all scales", "truncation", "supercells"), np.array(found).T, strict=True
    ):
        print(
            f"{method}: true over estimated error is {np.median(own):.3f} "
            f"in the median and {own.max():.2f} at most"
        )
    sys.exit(not np.max(found) <= 1)


if __name__ == "__main__":
    main()
