"""Graph zeta functions.

A graph is an array of edges, of the shape (edges, 2) and with vertices numbered from 0, or
a networkx graph or multigraph with any nodes. Its exponents `nu` are one number, one for
each edge, or for networkx the name of an edge attribute.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain
from math import prod
from operator import length_hint
from typing import Any, NamedTuple, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import raw
from ._arguments import (
    INT,
    Reals,
    integer,
    integers,
    output,
    points,
    reals,
    rows,
    shaped,
    square,
    wrong_type,
)
from .errors import InvalidArgumentError
from .options import Options, settings_for
from .results import Estimate, RealEstimate, Sweep, estimate, sweep

#: An array of edges, or anything with the `nodes` and `edges` of networkx.
Graph: TypeAlias = Any
Exponents: TypeAlias = ArrayLike | str
Terminals: TypeAlias = Sequence[tuple[Hashable, Hashable]]

_MAX_VALUES = 10**7


class _Edges(NamedTuple):
    """A graph as the library takes it. `numbers` are those of networkx's nodes."""

    total: int
    ends: bytes
    nu: bytes
    numbers: Mapping[Hashable, int] | None

    def vertex(self, name: str, node: Any) -> int:
        if self.numbers is None:
            return integer(name, node)
        if not isinstance(node, Hashable) or node not in self.numbers:
            raise wrong_type(name, node, "be a node of the graph")
        return self.numbers[node]


def _numbers(graph: Graph) -> dict[Hashable, int]:
    """Nodes keep their own numbers if they can, since the library's messages name them."""
    nodes = list(graph.nodes)
    for node, degree in graph.degree:
        if not degree and len(nodes) > 1:  # the list of edges would not show it
            raise InvalidArgumentError(
                f"the graph is not connected: no edge reaches {node!r}"
            )
    if set(nodes) == set(range(len(nodes))):
        nodes.sort()
    return {node: number for number, node in enumerate(nodes)}


def _edges(graph: Graph, nu: Exponents) -> _Edges:
    numbers = None
    if hasattr(graph, "nodes"):
        if isinstance(nu, str):
            listed = list(graph.edges(data=nu))
            for u, v, _ in (edge for edge in listed if edge[2] is None):
                raise InvalidArgumentError(
                    f"the edge {(u, v)!r} has no attribute {nu!r}; set it, or pass nu"
                )
            nu = [exponent for *_, exponent in listed]
        numbers = _numbers(graph)
        graph = [(numbers[u], numbers[v]) for u, v in graph.edges()]
    elif isinstance(nu, str):
        raise wrong_type(
            "nu", nu, "be a number, or one for each edge, in an array of edges"
        )
    total, ends = rows("graph", integers("graph", graph), 2, "edges")
    exponents = reals("nu", nu)
    if not exponents.ndim:
        return _Edges(total, ends, exponents.tobytes() * total, numbers)
    return _Edges(total, ends, shaped("nu", exponents, (total,), "(edges,)"), numbers)


class _GraphList(NamedTuple):
    """Many graphs as the library takes them."""

    graphs: int
    edges: bytes
    ends: bytes
    nu: bytes
    terminals: bytes | None


def _joined(entries: Sequence[Any]) -> np.ndarray[Any, Any]:
    if all(type(entry) is np.ndarray for entry in entries):
        return np.concatenate(entries)
    if not all(type(entry) in (list, tuple, np.ndarray) for entry in entries):
        raise TypeError("an entry is no list or array")
    return np.array(list(chain.from_iterable(entries)))


def _all_at_once(graphs: list[Graph], nu: Any, terminals: Any) -> _GraphList | None:
    """Plain arrays of edges need no loop. Anything else, and any fault, gives None."""
    try:
        ends, counts = integers("graph", _joined(graphs)), list(map(len, graphs))
        if np.isscalar(nu):
            exponents = np.full(len(ends), reals("nu", nu))
        elif np.isscalar(nu[0]):
            exponents = np.repeat(reals("nu", nu), counts)
        elif list(map(len, nu)) == counts:
            exponents = reals("nu", _joined(nu))
        else:
            return None
        pairs = None if terminals is None else np.asarray(terminals)
        if pairs is not None:
            if pairs.shape != (len(graphs), 2) or pairs.dtype.kind not in "iu":
                return None
            pairs = integers("terminals", pairs)
    except (TypeError, ValueError):
        return None
    if ends.shape[1:] != (2,) or exponents.shape != ends.shape[:1]:
        return None
    arrays = np.array(counts, INT).tobytes(), ends.tobytes(), exponents.tobytes()
    return _GraphList(len(graphs), *arrays, None if pairs is None else pairs.tobytes())


def _graph_list(
    graphs: list[Graph],
    nu: float | str | Sequence[Exponents],
    terminals: Terminals | None,
) -> _GraphList:
    exponents: Any = [nu] * len(graphs) if np.isscalar(nu) else nu
    for name, entries in ("nu", exponents), ("terminals", terminals):
        if entries is not None and length_hint(entries, -1) != len(graphs):
            raise wrong_type(
                name, entries, f"have an entry for each of {len(graphs)} graphs"
            )
    if plain := _all_at_once(graphs, nu, terminals):
        return plain

    listed, pairs = [], []
    for index, graph in enumerate(graphs):
        try:
            listed.append(edges := _edges(graph, exponents[index]))
            if terminals is not None:
                if length_hint(pair := terminals[index]) != 2:
                    raise wrong_type("terminals", pair, "be a source and a sink")
                pairs += [
                    edges.vertex("source", pair[0]),
                    edges.vertex("sink", pair[1]),
                ]
        except InvalidArgumentError as error:
            raise InvalidArgumentError(f"graph {index}: {error}") from None
    return _GraphList(
        len(listed),
        np.array([edges.total for edges in listed], INT).tobytes(),
        b"".join(edges.ends for edges in listed),
        b"".join(edges.nu for edges in listed),
        None if terminals is None else np.array(pairs, INT).tobytes(),
    )


def _wave_vectors(k: ArrayLike | None, terminals: Terminals | None, dim: int) -> Reals:
    waves = points("k", k, dim)
    if k is not None and terminals is None:
        raise InvalidArgumentError("k needs the terminals of each graph")
    return waves


def graph_zeta(
    lattice: ArrayLike, graph: Graph, nu: Exponents = "nu", **options: Unpack[Options]
) -> RealEstimate:
    """The sum of Π_e |x_u - x_v|^-nu[e] over the lattice positions of all vertices but one.

    Terms with an edge of length zero are left out, and parallel edges add their
    exponents. `graph` is an array of edges or a networkx graph, and must be connected.
    `nu` is a number, one for each edge, or the name of an edge attribute. Messages count
    nodes from 0, in the order of `graph.nodes` unless they are such numbers already.
    """
    arguments = *square("lattice", lattice), *_edges(graph, nu)[:3]
    return estimate(raw.manybody_graph_zeta, settings_for(options), *arguments)


def graph_zeta_at(
    lattice: ArrayLike,
    graph: Graph,
    nu: Exponents,
    source: Hashable,
    sink: Hashable,
    k: ArrayLike,
    **options: Unpack[Options],
) -> Estimate[Reals, Reals]:
    """`graph_zeta` with each term times exp(-2πi k·(x_sink - x_source)).

    Many Cartesian `k[..., dim]` cost little more than one. The values are real, and have
    the shape (...).
    """
    dim, vectors = square("lattice", lattice)
    edges, waves = _edges(graph, nu), points("k", k, dim)
    terminals = edges.vertex("source", source), edges.vertex("sink", sink)
    shape, settings = waves.shape[:-1], settings_for(options)
    (values, at_values), (errors, at_errors) = output(shape), output(shape)
    arguments = dim, vectors, *edges[:3], *terminals, values.size, waves.tobytes()
    status = raw.manybody_graph_zeta_at(*arguments, settings, at_values, at_errors)
    return settings.finish(status, Estimate(values[()], errors[()]))


def graph_zeta_batch(
    lattice: ArrayLike,
    graphs: Iterable[Graph],
    nu: float | str | Sequence[Exponents] = "nu",
    terminals: Terminals | None = None,
    k: ArrayLike | None = None,
    *,
    check: bool = True,
    **options: Unpack[Options],
) -> Sweep:
    """`graph_zeta_at` for the many `graphs` of a series. Each distinct block is summed once.

    `nu` serves all graphs, or has an entry for each; `terminals` has each one's source
    and sink. The values have the shape (graphs, ...) for `k[..., dim]`. With
    `check=False`, a graph that fails shows only in `status` and by its NaN, as long as
    another has a value.
    """
    dim, vectors = square("lattice", lattice)
    waves = _wave_vectors(k, terminals, dim)
    listed = _graph_list(list(graphs), nu, terminals)
    arguments = dim, vectors, *listed, waves.size // max(dim, 1), waves.tobytes()
    shape = listed.graphs, *waves.shape[:-1]
    function = raw.manybody_graph_zeta_batch
    return sweep(function, settings_for(options), arguments, shape, check)


def graph_series(
    lattice: ArrayLike,
    graphs: Iterable[Graph],
    weights: ArrayLike,
    orders: ArrayLike,
    nu: float | str | Sequence[Exponents] = "nu",
    terminals: Terminals | None = None,
    k: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Estimate[Reals, Reals]:
    """The coefficients of a perturbation series, from a weight and an order for each graph.

    `value[order, ...]` is the weighted sum of the zeta functions of that order's graphs at
    each of `k[..., dim]`, for the orders from 0 to the highest. The other arguments are
    those of `graph_zeta_batch`. The tolerance is that of each order, relative to its
    largest magnitude over k.
    """
    dim, vectors = square("lattice", lattice)
    waves = _wave_vectors(k, terminals, dim)
    listed = _graph_list(list(graphs), nu, terminals)
    each, numbers = (listed.graphs,), integers("orders", orders)
    terms = (
        shaped("weights", reals("weights", weights), each, "(graphs,)"),
        shaped("orders", numbers, each, "(graphs,)"),
    )
    coefficients, count = 1 + int(numbers.max(initial=-1)), prod(waves.shape[:-1])
    # The library refuses more values before it writes any.
    shape = (
        coefficients if coefficients * count <= _MAX_VALUES else 0,
        *waves.shape[:-1],
    )
    (values, at_values), (errors, at_errors) = output(shape), output(shape)
    arguments = dim, vectors, *listed, *terms, coefficients, count, waves.tobytes()
    settings = settings_for(options)
    status = raw.manybody_graph_series(*arguments, settings, at_values, at_errors)
    return settings.finish(status, Estimate(values, errors))
