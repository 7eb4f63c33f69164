//! What couples the atoms of a triangle: a weight for each side, and the damping.

use super::balance::balanced_sizes;
use super::damping::TriangleDamping;
use crate::error::{Result, try_collect, try_filled};
use crate::special::Wide;
use crate::structure::Cell;
use crate::structure::{Interpolation, Kinds, PairMatrix, ReferenceWeights, pair_index, pairs};
use std::ops::Range;

/// Smaller weights of a reference change no digit, and their products would be slow subnormal singles.
const NEGLIGIBLE_WEIGHT: f64 = 1e-18;
/// Single precision does not see smaller ones.
const SINGLE_WEIGHT: f64 = 1e-8;

#[derive(Clone)]
pub(crate) struct Couplings {
    pub(super) weights: SideWeights,
    /// Its kinds are those of the weights.
    pub(super) damping: Option<TriangleDamping>,
    /// For each atom b and each reference i, Σ_j C_ij W_bj and its derivative in b's parameter.
    pub(super) contracted: Vec<[f64; 2]>,
    /// For each kind, its references that single precision sees, counted from its first.
    pub(super) weighty: Vec<Range<usize>>,
    /// For each atom, α² with |w_ab| ≤ α_a α_b or nearly so.
    pub(super) sizes: Vec<f64>,
}

#[derive(Clone)]
pub(super) enum SideWeights {
    ByKind(Kinds, PairMatrix),
    /// The roots of the interpolated coefficients.
    Roots(Interpolation),
}

/// All that the weights of an atom depend on. It outlasts the geometry that it was taken from.
#[derive(Clone, Copy)]
pub(super) struct Landmark {
    kind: usize,
    reference_weights: ReferenceWeights,
}

impl Couplings {
    pub fn by_kind(kinds: Kinds, weights: PairMatrix, damping: Option<TriangleDamping>) -> Self {
        Self::new(SideWeights::ByKind(kinds, weights), damping)
    }

    /// The weights √c_ab of positive coefficients.
    pub fn roots_of(mut coefficients: Interpolation, damping: Option<TriangleDamping>) -> Self {
        let Interpolation { reference_weights, slopes, .. } = &mut coefficients;
        for entry in
            reference_weights.as_flattened_mut().iter_mut().chain(slopes.as_flattened_mut())
        {
            *entry = if entry.abs() < NEGLIGIBLE_WEIGHT { 0.0 } else { *entry };
        }
        Self::new(SideWeights::Roots(coefficients), damping)
    }

    fn new(weights: SideWeights, damping: Option<TriangleDamping>) -> Self {
        Self { weights, damping, contracted: Vec::new(), weighty: Vec::new(), sizes: Vec::new() }
    }

    /// Fills the tables that all but [`Self::couples`] read.
    pub(super) fn prepare(&mut self) -> Result<()> {
        if !self.sizes.is_empty() {
            return Ok(());
        }
        self.sizes = match &self.weights {
            SideWeights::ByKind(kinds, matrix) => {
                let sizes = balanced_sizes(matrix.size, |a, b| matrix.row(a)[b].abs())?;
                try_collect(kinds.of_atom.iter().map(|&kind| sizes[kind as usize].powi(2)))?
            }
            SideWeights::Roots(table) => {
                let (atoms, count) = (table.reference_weights.len(), table.reference_count());
                self.contracted = try_filled([0.0; 2], atoms * count)?;
                for (b, row) in self.contracted.chunks_mut(count.max(1)).enumerate() {
                    for (i, entry) in row.iter_mut().enumerate() {
                        *entry = [&table.reference_weights[b], &table.slopes[b]].map(
                            |reference_weights| {
                                table.contract(i, table.kinds.of(b), reference_weights)
                            },
                        );
                    }
                }
                self.weighty = weighty_references(table)?;
                try_collect((0..atoms).map(|a| self.weight(a, a)))?
            }
        };
        Ok(())
    }

    #[inline(always)]
    pub(super) fn kinds(&self) -> &Kinds {
        match &self.weights {
            SideWeights::ByKind(kinds, _) | SideWeights::Roots(Interpolation { kinds, .. }) => {
                kinds
            }
        }
    }

    /// The unit of the sums over triangles in that of the caller.
    pub fn unit(&self, cell: &Cell) -> Wide {
        Wide::new(1.0, 3 * self.exponent() - 9 * cell.unit_exponent)
    }

    /// log₂ of the unit of the weights.
    pub(super) fn exponent(&self) -> i64 {
        match &self.weights {
            SideWeights::ByKind(_, matrix) => matrix.exponent,
            SideWeights::Roots(_) => 0,
        }
    }

    /// The parameters of each atom on which the weights depend.
    pub(super) fn parameters(&self) -> usize {
        usize::from(matches!(self.weights, SideWeights::Roots(_)))
    }

    #[inline]
    pub(super) fn couples(&self, a: usize, b: usize) -> bool {
        let [a, b] = [a, b].map(|atom| self.kinds().of(atom));
        match &self.weights {
            SideWeights::ByKind(_, matrix) => matrix.row(a)[b] != 0.0,
            SideWeights::Roots(table) => {
                [a, b].iter().all(|&kind| !table.references_of(kind).is_empty())
            }
        }
    }

    /// Whether any three kinds are coupled all round.
    pub(super) fn has_triangle(&self) -> bool {
        let SideWeights::ByKind(_, matrix) = &self.weights else {
            return self.sizes.iter().any(|&size| size > 0.0);
        };
        let closes =
            |a, b| matrix.row(a).iter().zip(matrix.row(b)).any(|(&x, &y)| x != 0.0 && y != 0.0);
        (0..matrix.size).any(|a| matrix.row(a)[a] != 0.0)
            || pairs(matrix.size).any(|(a, b)| matrix.row(a)[b] != 0.0 && closes(a, b))
    }

    /// The entries of `contracted` of atom `b` for the references of `kind`.
    #[inline(always)]
    fn contracted(&self, table: &Interpolation, kind: usize, b: usize) -> &[[f64; 2]] {
        &self.contracted[b * table.reference_count()..][table.references_of(kind)]
    }

    /// w_ab, and its derivatives in the parameters of a and of b.
    #[inline(always)]
    pub(super) fn weight_and_slopes(&self, a: usize, b: usize) -> [f64; 3] {
        match &self.weights {
            SideWeights::ByKind(kinds, matrix) => [matrix.row(kinds.of(a))[kinds.of(b)], 0.0, 0.0],
            SideWeights::Roots(table) => self.root(
                table,
                table.kinds.of(a),
                [&table.reference_weights[a], &table.slopes[a]],
                b,
            ),
        }
    }

    #[inline(always)]
    fn root(
        &self,
        table: &Interpolation,
        kind: usize,
        [reference_weights, slopes]: [&ReferenceWeights; 2],
        b: usize,
    ) -> [f64; 3] {
        let (mut square, mut in_a, mut in_b) = (0.0, 0.0, 0.0);
        for ((&[value, slope], reference_weight), own_slope) in
            self.contracted(table, kind, b).iter().zip(reference_weights).zip(slopes)
        {
            (square, in_a, in_b) = (
                square + reference_weight * value,
                in_a + own_slope * value,
                in_b + reference_weight * slope,
            );
        }
        let root = square.max(0.0).sqrt();
        let half = if root > 0.0 { 0.5 / root } else { 0.0 };
        [root, half * in_a, half * in_b]
    }

    pub(super) fn weight(&self, a: usize, b: usize) -> f64 {
        self.weight_to(&self.landmark(a), b)[0]
    }

    pub(super) fn landmark(&self, atom: usize) -> Landmark {
        let reference_weights = match &self.weights {
            SideWeights::ByKind(..) => ReferenceWeights::default(),
            SideWeights::Roots(table) => table.reference_weights[atom],
        };
        Landmark { kind: self.kinds().of(atom), reference_weights }
    }

    /// The weight between `landmark` and atom `b`, and its derivative in the parameter of `b`.
    pub(super) fn weight_to(&self, landmark: &Landmark, b: usize) -> [f64; 2] {
        match &self.weights {
            SideWeights::ByKind(kinds, matrix) => [matrix.row(landmark.kind)[kinds.of(b)], 0.0],
            SideWeights::Roots(table) => {
                let [weight, _, slope] =
                    self.root(table, landmark.kind, [&landmark.reference_weights; 2], b);
                [weight, slope]
            }
        }
    }

    /// The weights of all pairs of atoms, in their own unit.
    pub(super) fn by_atom(&self) -> Result<PairMatrix> {
        let size = self.sizes.len();
        let mut entries = try_filled(0.0, size * size)?;
        for (a, b) in pairs(size) {
            let weight = self.weight(a, b);
            (entries[a * size + b], entries[b * size + a]) = (weight, weight);
        }
        Ok(PairMatrix { size, entries, exponent: 0 })
    }

    /// Adds the derivatives in the parameters that follow from those in the weights of all pairs.
    pub(super) fn chain(&self, weight_gradient: &[f64], parameter_gradient: &mut [f64]) {
        for (a, b) in pairs(parameter_gradient.len()) {
            let [_, in_a, in_b] = self.weight_and_slopes(a, b);
            parameter_gradient[a] += in_a * weight_gradient[pair_index(a, b)];
            parameter_gradient[b] += in_b * weight_gradient[pair_index(a, b)];
        }
    }
}

fn weighty_references(table: &Interpolation) -> Result<Vec<Range<usize>>> {
    let mut largest = try_filled(ReferenceWeights::default(), table.kinds.count)?;
    for (atom, reference_weights) in table.reference_weights.iter().enumerate() {
        let pairs = largest[table.kinds.of(atom)].iter_mut().zip(reference_weights);
        pairs.for_each(|(largest, reference_weight)| *largest = reference_weight.max(*largest));
    }
    let is_seen = |reference_weight: &f64| *reference_weight > SINGLE_WEIGHT;
    try_collect(largest.iter().map(|reference_weights| {
        let end = reference_weights.iter().rposition(is_seen).map_or(0, |last| last + 1);
        reference_weights.iter().position(is_seen).unwrap_or(0)..end
    }))
}
