"""Times graph zeta functions against GZL's evaluate_graph, each in a fresh process on one thread.

Arguments select the sections: peer, blocks, momenta. The default is all; the first takes half a
minute, nearly all of it GZL's.
"""

import json
import os
import statistics
import subprocess
import sys
from typing import Any

import numpy as np
from lattices import TRICLINIC
from library import ROOT
from ratios import record

from nbody import ONE_THREAD, heading, row

Case = dict[str, Any]

PROCESSES = 9
TOLERANCE = 1e-10
REFERENCE: dict[str, Case] = {
    case["name"]: case
    for case in json.loads((ROOT / "tests/reference/graph.json").read_text())
}
OUR_CALL = """
import ctypes, json, sys, time
import numpy
from library import call, doubles, options
case = json.loads(sys.argv[1])
lattice, nu = doubles(case["lattice"]), doubles(case["nu"])
ends = numpy.array(case["edges"], dtype=numpy.intc)
k = doubles(case.get("k", [0] * len(lattice))).reshape(-1, len(lattice))
values, errors, count = numpy.zeros(len(k)), numpy.zeros(len(k)), ctypes.c_size_t(len(k))
graph = (len(lattice), lattice, len(nu), ends, nu, *case.get("terminals", (0, 0)))
with options(threads=1, tolerance=case["tolerance"]) as handle:
    start = time.perf_counter()
    call("graph_zeta_at", *graph, count, k, handle, values, errors)
    print(values[0], time.perf_counter() - start)
"""
GZL_CALL = """
import json, sys, time
import gzl, numpy
case = json.loads(sys.argv[1])
edges, nu, vectors = (numpy.array(case[key]) for key in ("edges", "nu", "lattice"))
start = time.perf_counter()
value = gzl.evaluate_graph(edges, nu, vectors.T.copy(), n_points=case["n_points"])
print(value, time.perf_counter() - start)
"""


def timed(program: str, case: Case, processes: int) -> tuple[float, float]:
    """The value, and the median time over fresh processes."""
    command = [sys.executable, "-c", program, json.dumps(case)]
    runs = [
        subprocess.check_output(
            command, cwd=ROOT / "benches", env=os.environ | ONE_THREAD, text=True
        ).split()
        for _ in range(processes)
    ]
    return float(runs[0][0]), statistics.median(float(run[1]) for run in runs)


def ours(case: Case, processes: int = 3) -> tuple[float, float]:
    return timed(OUR_CALL, {"tolerance": TOLERANCE} | case, processes)


def milliseconds(case: Case) -> str:
    return f"{ours(case)[1] * 1e3:,.1f} ms"


def peer() -> None:
    heading("case", "manybody", "its error", "GZL", "n_points", "its error", "ratio")
    for name, key, n_points, floor in (
        ("ladder on the chain, ν = 1.5", "ladder_chain_nu1.5", 4096, 200),
        ("diamond, square, ν = 2.5", "diamond_square_nu2.5", 256, 1000),
        ("diamond, cubic, ν = 3.5", "diamond_cubic_nu3.5", 32, 100),
        ("K4, square, ν = 2.5", "k4_square_nu2.5", 256, 20),
    ):
        case = REFERENCE[key]
        value, seconds = ours(case, PROCESSES)
        peer_value, peer_seconds = timed(GZL_CALL, case | {"n_points": n_points}, 1)
        record("GZL", name, peer_seconds / seconds, floor)
        row(
            name,
            f"{seconds * 1e3:.1f} ms",
            f"{abs(value / case['value'] - 1):.0e}",
            f"{peer_seconds:.1f} s",
            f"{n_points:,}",
            f"{abs(peer_value / case['value'] - 1):.0e}",
            f"{peer_seconds / seconds:,.0f}×",
        )


def on(lattice: Any, edges: list[list[int]], excess: float) -> Case:
    """A graph whose exponents lie `excess` above the dimension."""
    nu = [len(lattice) + excess] * len(edges)
    return {"lattice": lattice.tolist(), "edges": edges, "nu": nu}


def blocks() -> None:
    heading("block, ν − d", "chain", "square", "cubic", "triclinic")
    ladder = [[i, i + 1] for i in range(0, 20, 2)] + [[i, i + 2] for i in range(18)]
    for name, edges, excess in (
        ("diamond, 0.5", REFERENCE["diamond_chain_nu2"]["edges"], 0.5),
        ("ladder of 10 rungs, 0.1", ladder, 0.1),
        ("K4, 1", REFERENCE["k4_chain_nu2"]["edges"], 1.0),
    ):
        lattices = (np.eye(1), np.eye(2), np.eye(3), TRICLINIC)
        row(name, *(milliseconds(on(cell, edges, excess)) for cell in lattices))


def momenta() -> None:
    heading("case", "1 k", "10 k", "100 k", "1,000 k")
    for name in ("diamond_square_nu2.5", "diamond_cubic_nu3.5", "k4_square_nu2.5"):
        case = REFERENCE[name] | {"terminals": [0, 2]}
        corner = np.full(len(case["lattice"]), 0.5)
        paths = (
            np.outer(np.arange(1, count + 1) / count, corner).tolist()
            for count in (1, 10, 100, 1000)
        )
        row(name, *(milliseconds(case | {"k": path}) for path in paths))


def main() -> None:
    print(f"Graph zeta functions, at a tolerance of {TOLERANCE}")
    for section in (peer, blocks, momenta):
        if len(sys.argv) == 1 or section.__name__ in sys.argv:
            section()


if __name__ == "__main__":
    main()
