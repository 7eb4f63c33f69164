//! An order of elimination, and the bounds on the treewidth that come with it.

use super::blocks::Block;
use std::collections::BTreeSet;
use std::fmt;

/// Elimination gives up at a vertex with more neighbours.
const HOPELESS_DEGREE: usize = 24;

pub(in crate::graph) struct Width {
    /// Each vertex has the fewest neighbours when its turn comes; they then become a clique.
    pub order: Vec<usize>,
    /// The most neighbours met in that order, or `None` if it was given up.
    pub upper: Option<usize>,
    /// The largest least degree in a sequence of minors.
    lower: usize,
}

type AdjacencyLists = Vec<BTreeSet<usize>>;

impl Width {
    pub fn new(block: &Block) -> Self {
        let mut order = Vec::new();
        let upper = dismantle(block, |vertex, own, lists| {
            order.push(vertex);
            for &other in own {
                lists[other].extend(own.iter().filter(|&&third| third != other));
            }
        });
        let lower = dismantle(block, |_, own, lists| {
            let shared = |&other: &usize| lists[other].intersection(own).count();
            let Some(merge_into) = own.iter().copied().min_by_key(shared) else { return };
            for &other in own.iter().filter(|&&other| other != merge_into) {
                lists[other].insert(merge_into);
                lists[merge_into].insert(other);
            }
        });
        Self { order, upper: (upper <= HOPELESS_DEGREE).then_some(upper), lower }
    }
}

/// Removes the vertex of least degree until none is left, and lets `rewire` join its neighbours.
/// Returns the largest degree removed.
#[inline(never)]
fn dismantle(
    block: &Block,
    mut rewire: impl FnMut(usize, &BTreeSet<usize>, &mut AdjacencyLists),
) -> usize {
    let mut lists: AdjacencyLists = vec![BTreeSet::new(); block.vertices];
    for [u, v] in block.edges.iter().map(|edge| edge.ends) {
        lists[u].insert(v);
        lists[v].insert(u);
    }
    let mut left: Vec<usize> = (0..block.vertices).collect();
    let mut largest = 0;
    while let Some(place) = (0..left.len()).min_by_key(|&place| lists[left[place]].len()) {
        let vertex = left.swap_remove(place);
        let own = std::mem::take(&mut lists[vertex]);
        largest = largest.max(own.len());
        if largest > HOPELESS_DEGREE {
            break;
        }
        for &other in &own {
            lists[other].remove(&vertex);
        }
        rewire(vertex, &own, &mut lists);
    }
    largest
}

impl fmt::Display for Width {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.upper {
            Some(upper) if upper == self.lower => write!(formatter, "treewidth {upper}"),
            Some(upper) => write!(formatter, "treewidth {} to {upper}", self.lower),
            None => write!(formatter, "treewidth {} or more", self.lower),
        }
    }
}
