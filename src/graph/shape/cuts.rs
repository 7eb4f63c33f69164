//! Power counting. Cut a block into c groups of vertices that are a distance n apart: such terms
//! add up to n^-p, with p = Σ_cut ν - (c - 1) d. The sum converges if every p is positive.
//!
//! The least powers are found by eliminating one vertex after another. A `CutTable` holds, for each
//! grouping of the vertices on the rim of a part of the block, the cheapest cuts within that part.

use super::blocks::{Block, PlacedBlock};
use super::multigraph::Edge;
use super::width::Width;
use crate::error::{Error, Result};
use crate::runtime::sort::ShellSort;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The number of powers that are kept.
const KEPT: usize = 24;
/// Powers this close are one.
const SAME_POWER: f64 = 1e-9;
/// Up to so many vertices, the exponents between them are held as a matrix.
const MAX_DENSE_VERTICES: usize = 64;
/// A message lists no more edges than this.
const LISTED_EDGES: usize = 12;

#[derive(Clone, Copy, Debug)]
pub(in crate::graph) struct CutPower {
    pub p: f64,
    pub groups: usize,
}

pub(in crate::graph) struct Cuts {
    /// The least powers, ascending.
    pub powers: Vec<CutPower>,
    /// Whether there are no others.
    pub complete: bool,
}

enum Edges {
    One(usize),
    Both(Rc<Edges>, Rc<Edges>),
}

#[derive(Clone, Default)]
struct Cut {
    /// Σ_cut ν - d · groups, over the groups that do not reach the rim.
    p: f64,
    groups: usize,
    edges: Option<Rc<Edges>>,
}

struct CutTable {
    rim: Vec<usize>,
    /// A grouping numbers the groups in the order in which the rim meets them.
    cuts: BTreeMap<Vec<u8>, Vec<Cut>>,
}

impl PlacedBlock {
    /// The least power of the cuts, or the refusal of a block whose sum diverges.
    pub(in crate::graph) fn least_power(&self, order: &[usize], dim: usize) -> Result<f64> {
        if let Some(power) = self.block.least_power(dim) {
            return Ok(power);
        }
        let cheapest = &cheapest_cuts(&self.block, order, dim)[0];
        let rounding = 4.0 * f64::EPSILON * (cheapest.groups * dim) as f64;
        if cheapest.p > rounding { Ok(cheapest.p) } else { Err(divergence(self, cheapest, dim)) }
    }
}

impl Block {
    /// The least power of the cuts of a small block whose exponents exceed the dimension. It is that
    /// of a cut into two groups, which the algorithm of Stoer and Wagner 1997 finds.
    pub(in crate::graph) fn least_power(&self, dim: usize) -> Option<f64> {
        let count = self.vertices;
        if count > MAX_DENSE_VERTICES || self.exponents().any(|nu| nu <= dim as f64) {
            return None;
        }
        let mut between = vec![0.0; count * count];
        for &Edge { ends: [u, v], nu } in &self.edges {
            (between[u * count + v], between[v * count + u]) = (nu, nu);
        }
        let (mut order, mut least) = (Vec::from_iter(0..count), f64::INFINITY);
        for left in (2..=count).rev() {
            // Each vertex in turn is the one that is most tightly bound to those before it.
            let mut bonds = [0.0; MAX_DENSE_VERTICES];
            for place in 1..left {
                let row = &between[order[place - 1] * count..];
                order[place..left].iter().for_each(|&vertex| bonds[vertex] += row[vertex]);
                let bond = |place: &usize| bonds[order[*place]];
                let next = (place..left).max_by(|a, b| f64::total_cmp(&bond(a), &bond(b)))?;
                order.swap(place, next);
            }
            let (kept, last) = (order[left - 2], order[left - 1]);
            least = least.min(bonds[last]);
            for vertex in 0..count {
                between[kept * count + vertex] += between[last * count + vertex];
                between[vertex * count + kept] = between[kept * count + vertex];
            }
        }
        Some(least - dim as f64)
    }
}

impl Cuts {
    /// The powers of a block whose sum converges.
    pub fn new(block: &Block, dim: usize) -> Self {
        let cuts = cheapest_cuts(block, &Width::new(block).order, dim);
        let powers = cuts.iter().map(|cut| CutPower { p: cut.p, groups: cut.groups }).collect();
        // The whole block as one group was among those kept.
        Self { powers, complete: cuts.len() + 1 < KEPT }
    }

    /// The powers of the cuts that leave both terminals in one group.
    pub fn beside_terminals(block: &Block, dim: usize) -> Self {
        let mut tied = block.clone();
        tied.edges.push(Edge { ends: [0, 1], nu: f64::INFINITY });
        Self::new(&tied, dim)
    }
}

fn cheapest_cuts(block: &Block, order: &[usize], dim: usize) -> Vec<Cut> {
    let mut tallies: Vec<CutTable> = (block.edges.iter().enumerate())
        .map(|(index, edge)| {
            let cut = Cut { p: edge.nu, groups: 0, edges: Some(Rc::new(Edges::One(index))) };
            let cuts = [(vec![0, 0], vec![Cut::default()]), (vec![0, 1], vec![cut])];
            CutTable { rim: edge.ends.to_vec(), cuts: cuts.into() }
        })
        .collect();
    for &vertex in order {
        let parts: Vec<CutTable> =
            tallies.extract_if(.., |part| part.rim.contains(&vertex)).collect();
        tallies.push(eliminate(vertex, &parts, dim as f64));
    }
    let all = tallies.into_iter().flat_map(|whole| whole.cuts.into_values().flatten());
    all.filter(|cut| cut.edges.is_some()).map(|cut| Cut { p: cut.p + dim as f64, ..cut }).collect()
}

#[inline(never)]
fn eliminate(vertex: usize, parts: &[CutTable], dim: f64) -> CutTable {
    let mut rim: Vec<usize> = parts.iter().flat_map(|part| &part.rim).copied().collect();
    rim.retain(|&other| other != vertex);
    rim.shell_sort();
    rim.dedup();
    let mut cuts = BTreeMap::new();
    for grouping in groupings(rim.len()) {
        let own_group = next_group(&grouping);
        let mut found = Vec::new();
        for group in 0..=own_group {
            let group_of = |other: &usize| rim.binary_search(other).map_or(group, |i| grouping[i]);
            let groups = usize::from(group == own_group);
            let start = vec![Cut { p: -dim * groups as f64, groups, edges: None }];
            found.extend(parts.iter().fold(start, |so_far, part| {
                let own = &part.cuts[&renumbered(part.rim.iter().map(group_of))];
                cheapest(so_far.iter().flat_map(|a| own.iter().map(|b| a.with(b))).collect())
            }));
        }
        cuts.insert(grouping, cheapest(found));
    }
    CutTable { rim, cuts }
}

impl Cut {
    fn with(&self, other: &Self) -> Self {
        let edges = match (self.edges.clone(), other.edges.clone()) {
            (Some(own), Some(others)) => Some(Rc::new(Edges::Both(own, others))),
            (own, others) => own.or(others),
        };
        Self { p: self.p + other.p, groups: self.groups + other.groups, edges }
    }
}

fn cheapest(mut cuts: Vec<Cut>) -> Vec<Cut> {
    cuts.retain(|cut| cut.p.is_finite());
    cuts.shell_sort_by(|a, b| a.groups.cmp(&b.groups).then(a.p.total_cmp(&b.p)));
    cuts.dedup_by(|later, kept| later.groups == kept.groups && later.p - kept.p < SAME_POWER);
    cuts.shell_sort_by(|a, b| a.p.total_cmp(&b.p).then(a.groups.cmp(&b.groups)));
    cuts.truncate(KEPT);
    cuts
}

fn next_group(grouping: &[u8]) -> u8 {
    grouping.iter().max().map_or(0, |last| last + 1)
}

fn groupings(vertices: usize) -> Vec<Vec<u8>> {
    (0..vertices).fold(vec![Vec::new()], |shorter, _| {
        let extend =
            |start: Vec<u8>| (0..=next_group(&start)).map(move |g| [&start[..], &[g]].concat());
        shorter.into_iter().flat_map(extend).collect()
    })
}

fn renumbered(groups: impl Iterator<Item = u8>) -> Vec<u8> {
    let mut met = Vec::new();
    let number = |group: u8| {
        met.iter().position(|&known| known == group).unwrap_or_else(|| {
            met.push(group);
            met.len() - 1
        }) as u8
    };
    groups.map(number).collect()
}

fn divergence(PlacedBlock { block, labels, .. }: &PlacedBlock, cut: &Cut, dim: usize) -> Error {
    let (mut pending, mut pairs, mut total) = (Vec::from_iter(cut.edges.as_deref()), vec![], 0.0);
    while let Some(edges) = pending.pop() {
        match edges {
            Edges::Both(first, second) => pending.extend([&**first, &**second]),
            &Edges::One(index) => {
                let [u, v] = block.edges[index].ends.map(|vertex| labels[vertex]);
                pairs.push((u.min(v), u.max(v)));
                total += block.edges[index].nu;
            }
        }
    }
    pairs.shell_sort();
    let mut names: Vec<String> =
        pairs.iter().take(LISTED_EDGES).map(|(u, v)| format!("{u}-{v}")).collect();
    if pairs.len() > LISTED_EDGES {
        names.push(format!("and {} more", pairs.len() - LISTED_EDGES));
    }
    Error::invalid(format!(
        "the sum diverges: the cut through the edges {} leaves {} groups of vertices, and its nu \
         add up to {total:?}, which must exceed (groups - 1) * dim = {}",
        names.join(", "),
        cut.groups,
        (cut.groups - 1) * dim
    ))
}
