//! The zeta function of a graph is the product of those of its 2-connected blocks. Only the blocks
//! on the way from one terminal to the other see the momentum.

use super::canonical;
use super::multigraph::{Edge, Graph, NeighbourLists, path};
use crate::runtime::sort::ShellSort;

/// A bridge or a 2-connected graph, labelled so that equal blocks usually have equal edges.
#[derive(Clone, Debug)]
pub(in crate::graph) struct Block {
    pub vertices: usize,
    pub edges: Vec<Edge>,
    /// Whether the momentum passes through it, from vertex 0 to vertex 1.
    pub open: bool,
}

/// A block, and its place in a graph.
#[derive(Clone)]
pub(in crate::graph) struct PlacedBlock {
    pub block: Block,
    /// The caller's number of each vertex.
    pub labels: Vec<usize>,
    /// What rounding has taken from its exponents, in all.
    pub rounding: f64,
}

impl Block {
    pub fn is_bridge(&self) -> bool {
        self.vertices == 2
    }

    pub fn is_closed_cycle(&self) -> bool {
        !self.open && self.edges.len() == self.vertices
    }

    pub fn exponents(&self) -> impl Iterator<Item = f64> {
        self.edges.iter().map(|edge| edge.nu)
    }

    /// The relative error of a sum from the rounding of the lengths, and of each product.
    pub fn rounding(&self) -> f64 {
        let steepness: f64 = self.exponents().map(f64::abs).sum();
        f64::EPSILON * (4.0 + self.edges.len() as f64 + 0.5 * steepness)
    }

    /// The exponents of the spanning tree that has the steepest edges (Kruskal 1956).
    pub fn steepest_tree(&self) -> Vec<f64> {
        let (mut edges, mut groups) = (self.edges.clone(), Vec::from_iter(0..self.vertices));
        edges.shell_sort_by(|a, b| b.nu.total_cmp(&a.nu));
        edges.retain(|edge| {
            let [kept, joined] = edge.ends.map(|vertex| groups[vertex]);
            groups.iter_mut().filter(|group| **group == joined).for_each(|group| *group = kept);
            kept != joined
        });
        edges.iter().map(|edge| edge.nu).collect()
    }

    /// Blocks with equal keys have equal values. The order of a cycle's exponents has no effect.
    pub fn key(&self) -> Vec<u64> {
        let any_order = self.is_closed_cycle();
        let mut key = Vec::with_capacity(self.edges.len() + 1);
        key.extend(self.edges.iter().map(|&Edge { ends: [u, v], nu }| {
            [if any_order { 0 } else { (u as u64) << 32 | v as u64 }, nu.to_bits()]
        }));
        key.shell_sort();
        key.push([u64::from(self.open); 2]);
        key.into_flattened()
    }
}

impl Graph {
    /// The blocks; all are closed unless the graph carries `momentum`.
    #[inline(never)]
    pub(in crate::graph) fn factors(&self, momentum: bool) -> Vec<PlacedBlock> {
        let groups = self.edges_by_block();
        let mut block_of = vec![0; self.edges.len()];
        for (block, group) in groups.iter().enumerate() {
            group.iter().for_each(|&edge| block_of[edge] = block);
        }
        let mut terminals: Vec<Option<[usize; 2]>> = vec![None; groups.len()];
        if momentum {
            for [from, edge, to] in path(self.terminals, self.vertices, &self.edges) {
                terminals[block_of[edge]].get_or_insert([from, to])[1] = to;
            }
        }
        groups.iter().zip(terminals).map(|(group, ends)| self.factor(group, ends)).collect()
    }

    #[inline(never)]
    fn factor(&self, group: &[usize], terminals: Option<[usize; 2]>) -> PlacedBlock {
        let open = terminals.is_some();
        let rounding = group.iter().map(|&edge| self.roundings[edge]).sum();
        if let &[bridge] = group {
            let Edge { ends, nu } = self.edges[bridge];
            let block = Block { vertices: 2, edges: vec![Edge { ends: [0, 1], nu }], open };
            return PlacedBlock { block, labels: ends.to_vec(), rounding };
        }
        let mut labels: Vec<usize> = group.iter().flat_map(|&edge| self.edges[edge].ends).collect();
        labels.shell_sort();
        labels.dedup();
        let local = |label: usize| labels.partition_point(|&other| other < label);
        let mut edges: Vec<Edge> = (group.iter().map(|&edge| self.edges[edge]))
            .map(|edge| Edge { ends: edge.ends.map(local), ..edge })
            .collect();
        let order = canonical::order(labels.len(), &edges, terminals.map(|ends| ends.map(local)));
        let mut place = vec![0; order.len()];
        order.iter().enumerate().for_each(|(new, &old)| place[old] = new);
        for edge in &mut edges {
            edge.ends = edge.ends.map(|vertex| place[vertex]);
            edge.ends.shell_sort();
        }
        edges.shell_sort_by_key(|edge| edge.ends);
        PlacedBlock {
            block: Block { vertices: order.len(), edges, open },
            labels: order.iter().map(|&old| labels[old]).collect(),
            rounding,
        }
    }

    /// The depth-first search of Hopcroft and Tarjan 1973, with a stack of its own.
    fn edges_by_block(&self) -> Vec<Vec<usize>> {
        struct Visit {
            vertex: usize,
            next_neighbour: usize,
            /// The least depth that an edge from its subtree reaches.
            reach: usize,
            /// The place of the edge that led here among the open edges.
            first_edge: usize,
        }
        let lists = NeighbourLists::new(self.vertices, &self.edges);
        let mut depths = vec![None; self.vertices];
        depths[0] = Some(0);
        let mut stack = Vec::with_capacity(self.vertices);
        stack.push(Visit { vertex: 0, next_neighbour: 0, reach: 0, first_edge: 0 });
        let mut open_edges = Vec::with_capacity(self.edges.len());
        let mut blocks = Vec::with_capacity(self.vertices);
        while let Some(mut visit) = stack.pop() {
            let depth = stack.len();
            let Some(&(vertex, edge)) = lists.of(visit.vertex).get(visit.next_neighbour) else {
                if let Some(parent) = stack.last_mut() {
                    parent.reach = parent.reach.min(visit.reach);
                    if visit.reach + 1 >= depth {
                        blocks.push(open_edges.split_off(visit.first_edge));
                    }
                }
                continue;
            };
            visit.next_neighbour += 1;
            let known = depths[vertex];
            if let Some(ancestor) = known.filter(|&other| other + 1 < depth) {
                visit.reach = visit.reach.min(ancestor);
                open_edges.push(edge);
            }
            stack.push(visit);
            if known.is_none() {
                let (reach, first_edge) = (depth + 1, open_edges.len());
                depths[vertex] = Some(reach);
                stack.push(Visit { vertex, next_neighbour: 0, reach, first_edge });
                open_edges.push(edge);
            }
        }
        blocks
    }
}
