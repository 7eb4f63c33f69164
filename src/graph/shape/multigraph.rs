//! The caller's graph: checked, and with its parallel edges merged.

use crate::error::{Error, Result, require_finite};
use crate::runtime::sort::ShellSort;
use crate::special::DoubleDouble;
use std::collections::VecDeque;

pub(crate) const MAX_EDGES: usize = 4096;

/// An edge between two different vertices, the lower one first.
#[derive(Clone, Copy, Debug)]
pub(in crate::graph) struct Edge {
    pub ends: [usize; 2],
    pub nu: f64,
}

/// A connected multigraph without loops, with an exponent on each edge.
///
/// ```
/// let triangle = manybody::Graph::new(&[[0, 1], [1, 2], [2, 0]], &[3.0; 3])?;
/// let with_momentum = triangle.with_terminals(0, 2)?;
/// # Ok::<(), manybody::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Graph {
    pub(super) vertices: usize,
    pub(super) edges: Vec<Edge>,
    /// For each edge, what rounding has taken from the sum of its parallel exponents.
    pub(super) roundings: Vec<f64>,
    pub(super) terminals: [usize; 2],
}

impl Graph {
    /// The graph whose edge `e` joins the two vertices `ends[e]` and has the exponent `nu[e]`. The
    /// vertices are numbered from 0 without gaps. Parallel edges add their exponents.
    pub fn new(ends: &[[usize; 2]], nu: &[f64]) -> Result<Self> {
        require_valid_edges(ends, nu)?;
        let mut given: Vec<Edge> = (ends.iter().zip(nu))
            .map(|(&[u, v], &nu)| Edge { ends: [u.min(v), u.max(v)], nu })
            .collect();
        given.shell_sort_by(|a, b| a.ends.cmp(&b.ends).then(a.nu.total_cmp(&b.nu)));
        let merge = |parallel: &[Edge]| {
            let nu = parallel.iter().fold(DoubleDouble::default(), |nu, edge| nu + edge.nu.into());
            (Edge { ends: parallel[0].ends, nu: nu.hi }, nu.lo.abs())
        };
        let (edges, roundings): (Vec<Edge>, _) =
            given.chunk_by(|a, b| a.ends == b.ends).map(merge).unzip();
        if edges.iter().any(|edge| !edge.nu.is_finite()) {
            return Err(Error::limit("the sum of nu over parallel edges does not fit a double"));
        }
        let vertices = 1 + edges.iter().map(|edge| edge.ends[1]).max().unwrap_or(0);
        if let Some(vertex) = paths_from(0, vertices, &edges).iter().position(Option::is_none) {
            return Err(Error::invalid(format!(
                "the graph is not connected: no path in ends leads from vertex 0 to vertex {vertex}"
            )));
        }
        Ok(Self { vertices, edges, roundings, terminals: [0, 0] })
    }

    /// Lets the momentum k enter at `source` and leave at `sink`. Without terminals, or with equal
    /// ones, k has no effect.
    pub fn with_terminals(self, source: usize, sink: usize) -> Result<Self> {
        for (name, vertex) in [("source", source), ("sink", sink)] {
            if vertex >= self.vertices {
                return Err(Error::invalid(format!(
                    "{name} is {vertex}; the vertices are 0 to {}",
                    self.vertices - 1
                )));
            }
        }
        Ok(Self { terminals: [source, sink], ..self })
    }
}

fn require_valid_edges(ends: &[[usize; 2]], nu: &[f64]) -> Result<()> {
    let count = ends.len();
    if count == 0 {
        return Err(Error::invalid("edges is 0; it must be at least 1"));
    }
    if count > MAX_EDGES {
        return Err(Error::limit(format!("edges is {count}; the limit is {MAX_EDGES}")));
    }
    if nu.len() != count {
        return Err(Error::invalid(format!("nu has {} entries for {count} edges", nu.len())));
    }
    for (edge, &[u, v]) in ends.iter().enumerate() {
        if u == v {
            return Err(Error::invalid(format!("edge {edge} in ends is a loop at vertex {u}")));
        }
        if u.max(v) > count {
            return Err(Error::invalid(format!(
                "edge {edge} in ends has the vertex {}, which is out of range: a connected graph \
                 of {count} edges has none above {count}",
                u.max(v)
            )));
        }
    }
    require_finite("nu", nu)
}

/// For each vertex its neighbours, each with the number of the edge that leads there.
pub(super) struct NeighbourLists {
    /// Those of vertex `v` start at `starts[v]`.
    entries: Vec<(usize, usize)>,
    starts: Vec<usize>,
}

impl NeighbourLists {
    pub fn new(vertices: usize, edges: &[Edge]) -> Self {
        let (mut entries, mut starts) = (vec![(0, 0); 2 * edges.len()], vec![0; vertices + 1]);
        edges.iter().flat_map(|edge| edge.ends).for_each(|vertex| starts[vertex] += 1);
        (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        for (index, &Edge { ends: [u, v], .. }) in edges.iter().enumerate().rev() {
            for (own, other) in [(u, v), (v, u)] {
                starts[own] -= 1;
                entries[starts[own]] = (other, index);
            }
        }
        Self { entries, starts }
    }

    pub fn of(&self, vertex: usize) -> &[(usize, usize)] {
        &self.entries[self.starts[vertex]..self.starts[vertex + 1]]
    }
}

/// For each vertex that can be reached, the next vertex and the edge on a shortest path to `root`.
pub(super) fn paths_from(
    root: usize,
    vertices: usize,
    edges: &[Edge],
) -> Vec<Option<(usize, usize)>> {
    let lists = NeighbourLists::new(vertices, edges);
    let mut steps = vec![None; vertices];
    steps[root] = Some((root, usize::MAX));
    let mut queue = VecDeque::with_capacity(vertices);
    queue.push_back(root);
    while let Some(vertex) = queue.pop_front() {
        for &(next, edge) in lists.of(vertex) {
            if steps[next].is_none() {
                steps[next] = Some((vertex, edge));
                queue.push_back(next);
            }
        }
    }
    steps
}

/// The steps (from, edge, to) of a shortest path between two vertices of a connected graph.
pub(super) fn path([from, to]: [usize; 2], vertices: usize, edges: &[Edge]) -> Vec<[usize; 3]> {
    let steps = paths_from(to, vertices, edges);
    let step = |vertex: usize| {
        steps[vertex].filter(|_| vertex != to).map(|(next, edge)| [vertex, edge, next])
    };
    std::iter::successors(step(from), |&[_, _, reached]| step(reached)).collect()
}
