"""Times the gap series of the long-range transverse-field Ising model against GZL, on one thread.

The graphs and their weights are those that GZL ships. Arguments select the sections: peer and
tolerances. The default is both; the first takes a minute, nearly all of it GZL's.
"""

import os
import statistics
import sys
import time
from dataclasses import dataclass
from functools import cache
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import gzl
import manybody
import numpy as np
from lattices import HEXAGONAL, Matrix
from ratios import record

from nbody import heading, row

TOLERANCE = 1e-4
REFERENCE_TOLERANCE = 1e-7
ROUNDS = 5


@cache
def corpus() -> dict[str, Any]:
    return dict(np.load(gzl.data_path("tfim_softcore_corpus_1qp.npz")))


@dataclass
class Case:
    name: str
    lattice: Matrix
    order: int
    #: The k-points along each axis; 1 is k = 0 alone.
    side: int

    @property
    def nu(self) -> float:
        return len(self.lattice) + 1.0

    @property
    def title(self) -> str:
        power = ["", "²", "³"][len(self.lattice) - 1]
        points = f"{self.side}{power} k" if self.side > 1 else "k = 0"
        return f"series: {self.name}, order {self.order}, {points}"

    def ours(self, tolerance: float, **options: Any) -> tuple[Any, float]:
        """The coefficients from order 1 on, and the time with all of Python's checks."""
        data, dim = corpus(), len(self.lattice)
        count = int(np.sum(data["order"] <= self.order))
        starts = data["edges_off"][1 : count + 1]
        graphs = np.split(data["edges_flat"], starts)[:count]
        nu = np.split(self.nu * data["multiplicities"], starts)[:count]
        weights, orders, terminals = (
            data[name][:count] for name in ("prefactor", "order", "hopping")
        )
        fractions = np.moveaxis(np.indices([self.side] * dim), 0, -1) / self.side
        k = fractions @ np.linalg.inv(self.lattice).T
        arguments = self.lattice, graphs, weights, orders, nu, terminals, k
        start = time.perf_counter()
        series = manybody.graph_series(
            *arguments, **({"tolerance": tolerance, "threads": 1} | options)
        )
        return series.value[1:], time.perf_counter() - start

    def peer(self, n_points: int) -> tuple[Any, float]:
        momentum = None if self.side > 1 else np.zeros(len(self.lattice))
        arguments = "tfim1qp", self.nu, self.lattice.T.copy(), n_points
        start = time.perf_counter()
        series = gzl.compute_series_coefficients(
            *arguments, momentum=momentum, order_max=self.order
        )
        return np.array(list(series.values())), time.perf_counter() - start


def error(values: Any, reference: Any) -> str:
    """The worst over the orders, each relative to its largest value over k."""
    values, reference = (x.reshape(len(x), -1) for x in (values, reference))
    return f"{np.max(abs(values - reference).max(1) / abs(reference).max(1)):.0e}"


def peer() -> None:
    heading("case", "GZL", "n_points", "its error", "manybody", "its error", "ratio")
    for case, n_points, floor in (
        (Case("square", np.eye(2), 11, 1), 16, 25),
        (Case("cubic", np.eye(3), 9, 1), 8, 20),
        (Case("square", np.eye(2), 9, 32), 32, 15),
        (Case("cubic", np.eye(3), 9, 8), 8, 5),
    ):
        runs = [case.ours(TOLERANCE) for _ in range(ROUNDS)]
        seconds = statistics.median(run[1] for run in runs)
        peer_values, peer_seconds = case.peer(n_points)
        reference, _ = case.ours(REFERENCE_TOLERANCE)
        record("GZL", case.title, peer_seconds / seconds, floor)
        row(
            case.title,
            f"{peer_seconds:.1f} s",
            f"{n_points}",
            error(peer_values, reference),
            f"{seconds * 1e3:.0f} ms",
            error(runs[0][0], reference),
            f"{peer_seconds / seconds:,.0f}×",
        )


def tolerances() -> None:
    heading("case", "1e-4", "1e-6", "1e-8", "two threads", "slowest of 4 shares")
    for case in (
        Case("chain", np.eye(1), 9, 32),
        Case("square", np.eye(2), 9, 32),
        Case("triangular", HEXAGONAL, 9, 32),
        Case("cubic", np.eye(3), 9, 8),
    ):
        seconds = [case.ours(tolerance)[1] for tolerance in (1e-4, 1e-6, 1e-8)]
        shares = (case.ours(1e-8, partition=(part, 4))[1] for part in range(4))
        divided = case.ours(1e-8, threads=2)[1], max(shares)
        row(case.title, *(f"{time:.2f} s" for time in (*seconds, *divided)))


def main() -> None:
    print(f"Series of graphs, at ν = d + 1 and a tolerance of {TOLERANCE}")
    for section in (peer, tolerances):
        if len(sys.argv) == 1 or section.__name__ in sys.argv:
            section()


if __name__ == "__main__":
    main()
