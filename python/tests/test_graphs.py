"""Graphs as arrays of edges and from networkx."""

import manybody as mb
import networkx as nx
import numpy as np
import pytest
from common import close, reference

DIAMOND = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
PATH = [(0, 1), (1, 2)]


def labelled(case):
    graph = nx.MultiGraph()
    for (u, v), nu in reversed(list(zip(case["edges"], case["nu"], strict=True))):
        graph.add_edge(("site", u), ("site", v), nu=nu)
    return graph


def test_reference_values_on_the_chain():
    cases = [c for c in reference("graph") if len(c["lattice"]) == 1 and "value" in c]
    assert any("k" in case for case in cases) and not all("k" in case for case in cases)
    for case in cases:
        lattice, edges, nu = case["lattice"], case["edges"], case["nu"]
        if "k" in case:
            terminals, k = case["terminals"], case["k"]
            nodes = [("site", vertex) for vertex in terminals]
            plain = mb.graph_zeta_at(lattice, edges, nu, *terminals, k)
            other = mb.graph_zeta_at(lattice, labelled(case), "nu", *nodes, k)
        else:
            plain, other = (
                mb.graph_zeta(lattice, edges, nu),
                mb.graph_zeta(lattice, labelled(case)),
            )
        for found in plain, other:
            assert np.all(abs(found.value - case["value"]) <= case["allowed_error"]), (
                case
            )


def test_a_batch_is_its_graphs_one_by_one():
    graphs, k = [DIAMOND, nx.path_graph("abc")], [[0.1, 0.2], [0.3, 0.4]]
    batch = mb.graph_zeta_batch(1, graphs, [2, [2, 3]], [(0, 2), ("a", "b")], k)
    assert batch.value.shape == batch.error.shape == (2, 2, 2)
    assert close(batch.value[0], mb.graph_zeta_at(1, DIAMOND, 2, 0, 2, k).value)
    expected = mb.EpsteinPlan(1, 2)(k=k).real * mb.epstein_zeta(1, 3).real
    assert close(batch.value[1], expected)
    assert close(mb.graph_zeta_at(1, PATH, [2, 3], 0, 1, 0.1).value, expected[0, 0])
    partly = mb.graph_zeta_batch(1, [PATH, [(0, 0)]], 2, check=False)
    assert close(partly.value[0], np.pi**4 / 9) and np.isnan(partly.value[1])
    assert list(partly.status) == [0, mb.InvalidArgumentError.status]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mb.graph_zeta(1, DIAMOND), "nu is 'nu'"),
        (lambda: mb.graph_zeta(1, DIAMOND, [2, 2]), r"\(edges,\) = \(5,\)"),
        (lambda: mb.graph_zeta(1, np.transpose(DIAMOND), 2), r"shape \(2, 5\)"),
        (lambda: mb.graph_zeta(1, nx.path_graph(3)), r"\(0, 1\) has no attribute 'nu'"),
        (
            lambda: mb.graph_zeta(1, nx.Graph({0: [1], "z": []}), 2),
            "no edge reaches 'z'",
        ),
        (lambda: mb.graph_zeta_at(1, nx.path_graph(3), 2, 0, 3, 0.1), "sink is 3"),
        (lambda: mb.graph_zeta_batch(1, [PATH], 2, k=0.1), "needs the terminals"),
        (lambda: mb.graph_zeta_batch(1, [PATH], 2, (0, 1)), "each of 1 graphs"),
        (
            lambda: mb.graph_zeta_batch(1, [PATH, PATH], 2, (0, 1)),
            "a source and a sink",
        ),
        (
            lambda: mb.graph_zeta_batch(1, [PATH, DIAMOND], [2, [2, 2]]),
            "graph 1: nu has",
        ),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(mb.InvalidArgumentError, match=words):
        call()


def test_a_series_takes_graphs_in_every_form():
    graphs, terminals = [DIAMOND, PATH, PATH], [(0, 2), (0, 1), (2, 0)]
    weights, orders, k = [2, -1, 0.5], [3, 1, 3], [[0, 0.1], [0.3, 0.5]]
    each = mb.graph_zeta_batch(1, graphs, 2.5, terminals, k).value
    expected = [0 * each[0], -each[1], 0 * each[0], 2 * each[0] + 0.5 * each[2]]
    for form, nu in (
        (list, 2.5),
        (np.array, [2.5] * 3),
        (np.array, [np.full(len(edges), 2.5) for edges in graphs]),
        (tuple, [2.5, [2.5, 2.5], 2.5]),
        (nx.Graph, 2.5),
    ):
        arguments = map(form, graphs), weights, orders, nu, terminals, k
        found = mb.graph_series(1, *arguments, tolerance=1e-7)
        assert found.value.shape == found.error.shape == (4, 2, 2)
        assert np.all(abs(found.value - expected) <= found.error + 1e-12)
        assert np.all(found.error[3] <= 1e-7 * abs(found.value[3]).max())
    assert close(mb.graph_series(1, [PATH], [9], [0], 2).value, [np.pi**4])
    assert mb.graph_series(1, [], [], [], 2).value.shape == (0,)


@pytest.mark.parametrize(
    ("changed", "error", "words"),
    [
        ({"weights": [1]}, mb.InvalidArgumentError, "weights has the shape"),
        ({"orders": [0, 0.5]}, mb.InvalidArgumentError, "orders holds 0.5"),
        ({"orders": [-1, -2]}, mb.InvalidArgumentError, r"orders\[0\] is -1"),
        ({"orders": [0, 2**31 - 1]}, mb.LimitExceededError, "coefficients"),
        ({"nu": [2, [2, 2, 2]]}, mb.InvalidArgumentError, "graph 1: nu has the shape"),
        ({"nu": [2, 1]}, mb.PoleError, "graph 1: "),
        (
            {"graphs": [PATH, [(0, 0.5)]]},
            mb.InvalidArgumentError,
            "graph 1: graph holds",
        ),
        ({"graphs": [PATH, [(0, 0)]]}, mb.InvalidArgumentError, "graph 1: .* loop"),
        ({"k": 0.1}, mb.InvalidArgumentError, "k needs the terminals"),
    ],
)
def test_a_series_names_what_is_wrong(changed, error, words):
    good = {"graphs": [PATH, PATH], "weights": [1, 1], "orders": [0, 1], "nu": 2}
    with pytest.raises(error, match=words):
        mb.graph_series(1, **(good | changed))
