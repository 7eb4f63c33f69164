//! A block as an expression in kernels. A kernel is the sum over the inner vertices of a part with
//! two terminals, as a function of the vector between these. Kernels in parallel multiply, and
//! kernels in series are convolved. Equal parts are one node.

use super::blocks::Block;
use super::elimination::{Adjacency, Elimination, Set, members};
use super::multigraph::path;
use crate::error::Result;
use crate::runtime::sort::ShellSort;
use std::collections::{BTreeMap, VecDeque};

/// A longer list of parts is nested, as all its earlier stages take up memory too.
const MAX_PARTS: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::graph) enum NetworkNode {
    /// |x|^-ν with these bits of ν, times e^(-2πi k·x) if it carries the momentum.
    Edge {
        nu: u64,
        twisted: bool,
    },
    /// The kernel at -x, of a node that carries momentum. All others are even.
    Reversed(usize),
    Parallel(Vec<usize>),
    Series(Vec<usize>),
    /// A number in [`Network::cores`].
    Core(usize),
}

/// A part that no series or parallel step reduces.
#[derive(Clone)]
pub(in crate::graph) struct Core {
    /// For each vertex, its neighbours and the nodes that lead there.
    pub links: Vec<BTreeMap<usize, usize>>,
    pub elimination: Elimination,
}

#[derive(Clone, Default)]
pub(in crate::graph) struct Network {
    /// Each node comes after its parts.
    pub nodes: Vec<NetworkNode>,
    pub cores: Vec<Core>,
    /// The kernel between the last two vertices, which are the terminals if those were kept.
    pub root: usize,
}

pub(in crate::graph) type KernelMap<K> = BTreeMap<usize, K>;

struct SeriesParallelReduction {
    network: Network,
    known: BTreeMap<NetworkNode, usize>,
    /// For each node, whether it carries momentum.
    twisted: Vec<bool>,
    links: Vec<BTreeMap<usize, usize>>,
    left: usize,
    /// The vertices below this one are terminals.
    first_inner: usize,
}

impl Network {
    /// The most vertices that series and parallel steps may leave.
    pub const MAX_CORE_VERTICES: usize = Set::BITS as usize;

    /// The network whose root is the kernel between the terminals, or any two vertices of a closed
    /// block. `None` if too many vertices are left.
    #[inline(never)]
    pub fn new(block: &Block) -> Option<Self> {
        let mut reduction =
            SeriesParallelReduction::new(block, &[], if block.open { 2 } else { 0 });
        while reduction.left > 2 {
            if reduction.left > Self::MAX_CORE_VERTICES {
                return None;
            }
            reduction.replace_core()?;
        }
        reduction.finish()
    }

    /// The network of an open block whose phase rides on the edges of a path between the terminals,
    /// so that these can be summed out too. `None` unless the block is series-parallel.
    pub fn twisted(block: &Block) -> Option<Self> {
        let reduction =
            SeriesParallelReduction::new(block, &path([0, 1], block.vertices, &block.edges), 0);
        (reduction.left == 2).then(|| reduction.finish())?
    }

    pub fn is_twisted(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, NetworkNode::Edge { twisted: true, .. }))
    }

    /// Whether series and parallel steps alone give the root.
    pub fn is_plain(&self) -> bool {
        self.cores.is_empty() && !self.is_twisted()
    }

    fn parts(&self, node: usize) -> Vec<usize> {
        match &self.nodes[node] {
            NetworkNode::Edge { .. } => Vec::new(),
            NetworkNode::Reversed(part) => vec![*part],
            NetworkNode::Parallel(parts) | NetworkNode::Series(parts) => parts.clone(),
            NetworkNode::Core(core) => {
                self.cores[*core].links.iter().flat_map(BTreeMap::values).copied().collect()
            }
        }
    }

    /// The nodes that the root needs, in order, each with those that it is the last to use.
    fn schedule(&self) -> Vec<(usize, Vec<usize>)> {
        let mut needed = vec![false; self.nodes.len()];
        needed[self.root] = true;
        let mut steps = Vec::new();
        for node in (0..=self.root).rev() {
            if needed[node] {
                let mut parts = self.parts(node);
                parts.retain(|&part| !std::mem::replace(&mut needed[part], true));
                steps.push((node, parts));
            }
        }
        steps.reverse();
        steps
    }

    /// The kernel of the root. `compute` gets each node, and the kernels of its parts by number.
    #[inline(never)]
    pub fn evaluate<K>(
        &self,
        mut compute: impl FnMut(&NetworkNode, &KernelMap<K>) -> Result<K>,
    ) -> Result<K> {
        let mut kernels = BTreeMap::new();
        for (node, done) in self.schedule() {
            let kernel = compute(&self.nodes[node], &kernels)?;
            kernels.insert(node, kernel);
            done.iter().for_each(|part| drop(kernels.remove(part)));
        }
        Ok(kernels.remove(&self.root).expect("the root comes last"))
    }

    /// The exponent of an edge between the two last vertices, which is then no part of the root.
    pub fn detach_edge(&mut self) -> Option<f64> {
        let NetworkNode::Parallel(parts) = &self.nodes[self.root] else { return None };
        let (place, nu) =
            parts.iter().enumerate().find_map(|(place, &part)| match self.nodes[part] {
                NetworkNode::Edge { nu, .. } => Some((place, f64::from_bits(nu))),
                _ => None,
            })?;
        self.nodes[self.root] =
            NetworkNode::Parallel([&parts[..place], &parts[place + 1..]].concat());
        Some(nu)
    }

    /// The most kernels that the schedule holds at once.
    pub fn peak_kernels(&self) -> usize {
        let count = |(held, peak): (usize, usize), (_, done): &(usize, Vec<usize>)| {
            (held + 1 - done.len(), peak.max(held + 1))
        };
        self.schedule().iter().fold((0, 0), count).1
    }

    /// The Fourier transforms that the series nodes take: one for each distinct part, and one back.
    pub fn transforms(&self) -> usize {
        let count = |(node, _): &(usize, Vec<usize>)| match &self.nodes[*node] {
            NetworkNode::Series(parts) => 1 + parts.chunk_by(|a, b| a == b).count(),
            _ => 0,
        };
        self.schedule().iter().map(count).sum()
    }
}

impl SeriesParallelReduction {
    fn new(block: &Block, flow: &[[usize; 3]], first_inner: usize) -> Self {
        let mut reduction = Self {
            network: Network::default(),
            known: BTreeMap::new(),
            twisted: Vec::new(),
            links: vec![BTreeMap::new(); block.vertices],
            left: block.vertices,
            first_inner,
        };
        let mut directions = vec![None; block.edges.len()];
        flow.iter().for_each(|&[from, edge, to]| directions[edge] = Some([from, to]));
        for (edge, direction) in block.edges.iter().zip(directions) {
            let twisted = direction.is_some();
            let node =
                reduction.node(NetworkNode::Edge { nu: edge.nu.to_bits(), twisted }, twisted);
            reduction.link(direction.unwrap_or(edge.ends), node);
        }
        reduction.take_series_steps();
        reduction
    }

    fn node(&mut self, node: NetworkNode, twisted: bool) -> usize {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.network.nodes.push(node.clone());
            self.twisted.push(twisted);
            self.twisted.len() - 1
        })
    }

    /// Two nodes in series or in parallel; parts that are joined in the same way are opened up.
    fn join(&mut self, in_series: bool, pair: [usize; 2]) -> usize {
        let opened = |node: usize| match (&self.network.nodes[node], in_series) {
            (NetworkNode::Series(parts), true) | (NetworkNode::Parallel(parts), false)
                if parts.len() < MAX_PARTS =>
            {
                parts.clone()
            }
            _ => vec![node],
        };
        let mut parts = pair.map(opened).concat();
        parts.shell_sort();
        let node =
            if in_series { NetworkNode::Series(parts) } else { NetworkNode::Parallel(parts) };
        self.node(node, pair.iter().any(|&part| self.twisted[part]))
    }

    /// Adds `node` from `u` to `v`, in parallel with what is there.
    fn link(&mut self, [u, v]: [usize; 2], node: usize) {
        let present = self.links[u].get(&v).copied();
        let node = present.map_or(node, |present| self.join(false, [present, node]));
        let back =
            if self.twisted[node] { self.node(NetworkNode::Reversed(node), true) } else { node };
        self.links[u].insert(v, node);
        self.links[v].insert(u, back);
    }

    fn remove(&mut self, vertex: usize) {
        for other in std::mem::take(&mut self.links[vertex]).into_keys() {
            self.links[other].remove(&vertex);
        }
        self.left -= 1;
    }

    fn take_series_steps(&mut self) {
        let has_two_links = |vertex: &usize| self.links[*vertex].len() == 2;
        let mut queue: VecDeque<usize> = (0..self.links.len()).filter(has_two_links).collect();
        while let Some(vertex) = queue.pop_front() {
            if vertex < self.first_inner || self.links[vertex].len() != 2 {
                continue;
            }
            let ends: Vec<usize> = self.links[vertex].keys().copied().collect();
            let (u, v) = (ends[0], ends[1]);
            let node = self.join(true, [self.links[u][&vertex], self.links[vertex][&v]]);
            self.remove(vertex);
            self.link([u, v], node);
            queue.extend(ends.into_iter().filter(|&end| self.links[end].len() == 2));
        }
    }

    fn adjacency(&self, vertices: &[usize]) -> Adjacency {
        let neighbours = |vertex: &usize| {
            let linked = |&i: &usize| self.links[*vertex].contains_key(&vertices[i]);
            (0..vertices.len()).filter(linked).fold(0, |set, i| set | 1 << i)
        };
        Adjacency(vertices.iter().map(neighbours).collect())
    }

    /// Replaces by one link the smallest part that two vertices cut off, or else the easiest.
    #[inline(never)]
    fn replace_core(&mut self) -> Option<()> {
        let left: Vec<usize> =
            (0..self.links.len()).filter(|&v| !self.links[v].is_empty()).collect();
        let adjacency = self.adjacency(&left);
        let terminals: Set = (1 << self.first_inner) - 1;
        let (pair, part) = (adjacency.pairs())
            .flat_map(|pair| {
                adjacency.components(adjacency.without(pair)).into_iter().map(move |p| (pair, p))
            })
            .filter(|(_, part)| part & terminals == 0)
            .min_by_key(|&(_, part)| (part.count_ones(), adjacency.hardness(part)))?;
        let vertices: Vec<usize> = pair.into_iter().chain(members(part)).map(|i| left[i]).collect();
        let mut links: Vec<BTreeMap<usize, usize>> = (vertices.iter())
            .map(|&vertex| {
                let link = |i: usize| Some((i, *self.links[vertex].get(&vertices[i])?));
                (0..vertices.len()).filter_map(link).collect()
            })
            .collect();
        // The link between the two terminals stays outside, in parallel.
        links[0].remove(&1);
        links[1].remove(&0);
        let elimination = self.adjacency(&vertices).elimination([0, 1]);
        self.network.cores.push(Core { links, elimination });
        let node = self.node(NetworkNode::Core(self.network.cores.len() - 1), false);
        vertices[2..].iter().for_each(|&vertex| self.remove(vertex));
        self.link([vertices[0], vertices[1]], node);
        self.take_series_steps();
        Some(())
    }

    fn finish(self) -> Option<Network> {
        let root = *self.links.iter().flat_map(BTreeMap::values).next()?;
        Some(Network { root, ..self.network })
    }
}
