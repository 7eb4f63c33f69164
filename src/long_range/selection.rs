//! Chooses the cheapest of the three sums for a split and an error.
//!
//! | sum | cost for N atoms and Q G vectors | serves |
//! |---|---|---|
//! | `layers` | N² Q, whatever the heights | small slabs and wires, far layers |
//! | `ewald_sum` | N Q | small cells |
//! | `pme` | N + Q log Q | large cells |

use super::costs::*;
use super::enclosure::Enclosure;
use super::errors::{ALIASES, SHELL, highest_frequency};
use super::g_vectors::CHUNK;
use super::plan::{Kept, LongRangeMethod, LongRangePlan, MAX_TERMS};
use super::statistics::SourceStatistics;
use crate::ewald::{GaussianSum, Space, Split, e_folds_of_terms};
use crate::linalg::fft::{RealFft, good_size};
use crate::runtime::cost::Cycles;
use crate::special::incomplete_gamma::GammaPair;
use crate::structure::mesh::{MAX_CHANNELS, Mesh};
use std::f64::consts::PI;
use std::ops::RangeInclusive;

/// e^-41 is 2e-18, which leaves room for the number of terms at the edge of a sum.
pub(crate) const FULL_E_FOLDS: f64 = 41.0;
/// Below these the estimates do not hold; above them what is left out matters to no double.
const E_FOLDS: RangeInclusive<f64> = 3.0..=300.0;
/// A mesh has at most so many nodes, at about 30 bytes each, or so many for each atom.
const MAX_NODES: f64 = 1.6e7;
const MAX_NODES_PER_ATOM: f64 = 64.0;
/// The orders of splines on trial.
const ORDERS: [usize; 8] = [4, 5, 6, 7, 8, 10, 12, 16];

/// The sums that a plan may choose from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AllowedMethods {
    Any,
    /// No box along the open axes, and no mesh.
    Unboxed,
    Layers,
    /// For playing the sums against each other.
    #[cfg(test)]
    Ewald,
    #[cfg(test)]
    Pme,
}

impl LongRangePlan {
    /// With an error of at most `allowed`, or that of rounding if it is zero.
    pub fn new(statistics: &SourceStatistics, split: Split, allowed: f64) -> Self {
        Self::among(AllowedMethods::Any, statistics, split, allowed)
    }

    pub(crate) fn among(
        choice: AllowedMethods,
        statistics: &SourceStatistics,
        split: Split,
        allowed: f64,
    ) -> Self {
        let periods = statistics.density.periods;
        let [e_folds, mesh_e_folds] = if allowed > 0.0 {
            let ln_ratio = (statistics.coherent_energy(split) / allowed).ln().max(0.0);
            let refine =
                |e_folds: f64| (ln_ratio + (SHELL / (e_folds + 1.0)).ln()).max(*E_FOLDS.start());
            [refine(refine(refine(ln_ratio))), ln_ratio + ALIASES.ln()]
                .map(|e_folds| e_folds.clamp(*E_FOLDS.start(), *E_FOLDS.end()))
        } else {
            let steepest = statistics.exponents.iter().map(|(nu, _)| 0.5 * (periods as f64 - nu));
            [e_folds_of_terms(FULL_E_FOLDS, steepest.fold(0.0, f64::max), 0); 2]
        };
        let (enclosure, by_kind) = (Enclosure::of_span(statistics), statistics.kinds.is_some());
        let mut best = Self {
            split,
            method: LongRangeMethod::Layers,
            e_folds,
            enclosure,
            by_kind,
            cycles: f64::INFINITY,
            kept: Kept::default(),
        };
        let mut g_vectors = Self {
            method: LongRangeMethod::Ewald,
            enclosure: Enclosure::new(statistics, split, e_folds),
            ..best.clone()
        };
        g_vectors.count_g_vectors(statistics);
        match choice {
            #[cfg(test)]
            AllowedMethods::Ewald => return g_vectors,
            #[cfg(test)]
            AllowedMethods::Pme => return best.or_mesh(statistics, mesh_e_folds),
            _ if periods < 3 => best.count_layers(statistics),
            _ => {}
        }
        let admits_ewald = choice == AllowedMethods::Any
            || (choice == AllowedMethods::Unboxed && g_vectors.enclosure.is_flat());
        best = if admits_ewald && g_vectors.cycles < best.cycles { g_vectors } else { best };
        if choice == AllowedMethods::Any { best.or_mesh(statistics, mesh_e_folds) } else { best }
    }

    fn g_vector_count(&self) -> f64 {
        self.enclosure.g_vector_count(self.split.radius(Space::Reciprocal, self.e_folds))
    }

    /// The nodes of the Gaussians of all exponents.
    fn gaussians(&self, statistics: &SourceStatistics) -> f64 {
        let lowest =
            self.split.scale(Space::Reciprocal) * self.enclosure.shortest_g_vector().powi(2);
        let order = |nu: f64| 0.5 * (nu - self.enclosure.periods as f64);
        let count =
            |&(nu, _): &(f64, f64)| GaussianSum::count(order(nu), lowest, self.e_folds) as f64;
        statistics.exponents.iter().map(count).sum()
    }

    /// The cost of W at this many `g_vectors`, on a grid with these `sides`.
    fn influence_cycles(
        &self,
        statistics: &SourceStatistics,
        g_vectors: f64,
        sides: [f64; 3],
    ) -> Cycles {
        let exponents = statistics.exponents.len() as f64;
        if self.enclosure.is_flat() {
            let order = |nu: f64| 0.5 * (self.enclosure.periods as f64 - nu);
            let cycles = |&(nu, _): &(f64, f64)| {
                GammaPair::extra_cycles(g_vectors, order(nu)) + FACTOR_CYCLES * g_vectors
            };
            return statistics.exponents.iter().map(cycles).sum();
        }
        let open = &sides[self.enclosure.periods..];
        let heights: f64 = open.iter().map(|side| 0.6 * side + 0.4).product();
        let zero_wave = ZERO_WAVE_CYCLES * heights + 2.0 * RealFft::cycles(open.iter().product());
        let profiles = PROFILE_CYCLES + PROFILE_NODE_CYCLES * open.iter().sum::<f64>();
        exponents * (FFT_PLAN_CYCLES + zero_wave)
            + self.gaussians(statistics) * (profiles + GAUSSIAN_CYCLES * g_vectors)
    }

    fn count_layers(&mut self, statistics: &SourceStatistics) {
        let (g_vectors, nodes, atoms) =
            (self.g_vector_count(), self.gaussians(statistics), statistics.density.atoms as f64);
        let (vectors, exponents) = ((g_vectors / 8.0).ceil(), statistics.exponents.len() as f64);
        let rows = if self.by_kind { 1.0 } else { statistics.channels.unwrap_or(0) as f64 };
        let pair = exponents * (2.0 * ZERO_WAVE_CYCLES + 2.0 * PHASE_CYCLES * vectors)
            + nodes * LAYER_CYCLES * (1.0 + vectors)
            + ROW_CYCLES * rows;
        if g_vectors * nodes <= 4.0 * MAX_TERMS {
            self.cycles = 0.5 * atoms * (atoms + 1.0) * pair
                + nodes * (LAYER_SET_UP_CYCLES * (nodes + g_vectors) + PROFILE_NODE_CYCLES);
        }
    }

    fn count_g_vectors(&mut self, statistics: &SourceStatistics) {
        let (g_vectors, atoms) = (self.g_vector_count(), statistics.density.atoms as f64);
        let vectors = (g_vectors / CHUNK as f64).ceil() * (CHUNK / 8) as f64;
        // For eight G vectors. A product with the matrix of the kinds takes a cycle for two entries.
        let in_channels = statistics.channels.map(|count| atoms * ROW_CYCLES * count as f64);
        let by_kind =
            statistics.kinds.map(|count| atoms * ROW_CYCLES + 2.0 * (count as f64).powi(2));
        let [in_channels, by_kind] =
            [in_channels, by_kind].map(|cost| cost.unwrap_or(f64::INFINITY));
        self.by_kind = by_kind <= in_channels;
        let radius = self.split.radius(Space::Reciprocal, self.e_folds);
        let sides =
            self.enclosure.highest_indices(radius).map(|highest| 2.0 * highest as f64 + 1.0);
        self.cycles = if g_vectors > MAX_TERMS {
            f64::INFINITY
        } else {
            let vector = atoms * PHASE_CYCLES + in_channels.min(by_kind) + G_VECTOR_CYCLES;
            vectors * vector + self.influence_cycles(statistics, g_vectors, sides)
        };
    }

    /// The cheapest mesh if it is cheaper than this plan.
    fn or_mesh(self, statistics: &SourceStatistics, e_folds: f64) -> Self {
        let Some(count) = statistics.channels.filter(|&count| count > 0) else { return self };
        let (channels, batches) = (count as f64, count.div_ceil(MAX_CHANNELS));
        let (atoms, per_length) = (statistics.density.atoms as f64, self.split.modulus.sqrt() / PI);
        let transfer = |order: usize| {
            let batch = Mesh::channel_transfer_cycles(order, count.div_ceil(batches));
            FFT_PLAN_CYCLES + atoms * (SITE_CYCLES + 2.0 * batches as f64 * batch)
        };
        if transfer(ORDERS[0]) >= self.cycles {
            return self;
        }
        let enclosure = Enclosure::new(statistics, self.split, e_folds);
        let sides = [0, 1, 2].map(|i| enclosure.side(i) * per_length);
        ORDERS.into_iter().fold(self, |best, order| {
            let coarsest = highest_frequency(order, e_folds);
            let least = sides.map(|side| (side / coarsest).ceil().max(1.0));
            let nodes = least.iter().product::<f64>();
            let cycles = |nodes: f64| {
                let entries = nodes * channels / batches as f64;
                let node = NODE_CYCLES + UNCACHED_NODE_CYCLES * entries / (entries + CACHED_NODES);
                transfer(order) + channels * (2.0 * RealFft::cycles(nodes) + node * nodes)
            };
            if nodes > MAX_NODES.max(MAX_NODES_PER_ATOM * atoms) || cycles(nodes) >= best.cycles {
                return best;
            }
            let shape = least.map(|nodes| good_size(nodes as usize));
            let (counts, nodes) = (shape.map(|n| n as f64), shape.iter().product::<usize>() as f64);
            let frequency = (0..3).map(|i| sides[i] / counts[i]).fold(0.0, f64::max);
            let mesh = Self {
                method: LongRangeMethod::Pme { shape, order, frequency },
                e_folds,
                enclosure,
                by_kind: false,
                ..best.clone()
            };
            let cycles = cycles(nodes) + mesh.influence_cycles(statistics, 0.5 * nodes, counts);
            if cycles < best.cycles { Self { cycles, ..mesh } } else { best }
        })
    }
}
