//! The reference C6 as a sum of products, C_ij = Σ_k f_k v_ki v_kj, in the order in which the atoms of
//! a system need them. Atoms of one element are much alike, so a product for each element gives most.

use crate::error::{Result, try_collect};
use crate::lattice::{add_multiple, dot};
use crate::linalg::{LowRank, RankOne};
use crate::structure::{Interpolation, MAX_REFERENCES, ReferenceWeights};

/// The factors allow for coordination numbers that change by this much.
const DRIFT: f64 = 0.2;
/// No reference counts as if its weight varied by less.
const LEAST_SPREAD: f64 = 0.01;

/// By kind, the means over its atoms of the weights W of the references, and of W ⊗ W.
#[derive(Clone, Default)]
pub(super) struct WeightMoments(Vec<(ReferenceWeights, [ReferenceWeights; MAX_REFERENCES])>);

impl WeightMoments {
    pub fn new(c6: &Interpolation) -> Self {
        let (mut moments, mut counts) = (
            vec![
                <(ReferenceWeights, [ReferenceWeights; MAX_REFERENCES])>::default();
                c6.kinds.count
            ],
            vec![0.0; c6.kinds.count],
        );
        c6.kinds.of_atom.iter().for_each(|&kind| counts[kind as usize] += 1.0);
        for (atom, (weights, slopes)) in c6.reference_weights.iter().zip(&c6.slopes).enumerate() {
            let kind = c6.kinds.of(atom);
            let ((first, second), fraction) = (&mut moments[kind], 1.0 / counts[kind]);
            add_multiple(first, fraction, weights);
            for (i, row) in second.iter_mut().enumerate().take(c6.references_of(kind).len()) {
                add_multiple(row, fraction * weights[i], weights);
                add_multiple(row, fraction * DRIFT * DRIFT * slopes[i], slopes);
            }
        }
        Self(moments)
    }

    /// The mean C6 of an atom of `kind` with itself.
    fn mean_c6(&self, c6: &Interpolation, kind: usize) -> f64 {
        c6.references_of(kind)
            .zip(&self.0[kind].1)
            .map(|(i, row)| c6.contract(i, kind, row))
            .sum::<f64>()
            .max(1e-10)
    }

    /// Factors the C6 between the references and the mean atom of each kind. Each reference is scaled
    /// by the spread of its weight, so that the mean atoms are the first pivots.
    #[inline(never)]
    pub fn factors(&self, c6: &Interpolation) -> Result<Vec<RankOne>> {
        let (mut rows, mut means) = (Vec::<(usize, ReferenceWeights)>::new(), Vec::new());
        for (kind, (first, second)) in
            self.0.iter().enumerate().filter(|(kind, _)| !c6.references_of(*kind).is_empty())
        {
            let scale = self.mean_c6(c6, kind).sqrt().recip();
            for i in 0..c6.references_of(kind).len() {
                let spread =
                    (second[i][i] - first[i] * first[i]).max(LEAST_SPREAD * LEAST_SPREAD).sqrt();
                rows.push((kind, std::array::from_fn(|j| f64::from(i == j) * scale * spread)));
            }
            means.push((kind, first.map(|weight| scale * weight)));
        }
        rows.append(&mut means);
        let entry = |(a, left): &(usize, ReferenceWeights),
                     (b, right): &(usize, ReferenceWeights)| {
            let terms = c6.references_of(*a).zip(left).filter(|(_, weight)| **weight != 0.0);
            terms.map(|(i, weight)| weight * c6.contract(i, *b, right)).sum::<f64>()
        };
        let size = rows.len();
        let matrix = try_collect((0..size * size).map(|index| {
            entry(&rows[(index / size).min(index % size)], &rows[(index / size).max(index % size)])
        }))?;
        let mut terms = LowRank::new(size, matrix, 4.0 * f64::EPSILON, size)?.terms;
        for term in &mut terms {
            term.vector.truncate(c6.reference_count());
            term.vector
                .iter_mut()
                .zip(&rows)
                .for_each(|(entry, (_, row))| *entry /= row.iter().sum::<f64>());
        }
        Ok(terms)
    }

    /// For each rank from 0, the relative error of C6 that the later `factors` add up to, as a mean
    /// over the atoms of the element for which it is largest.
    pub fn remainders(&self, c6: &Interpolation, factors: &[RankOne]) -> Vec<f64> {
        let mut remainders = vec![0.0f64; factors.len() + 1];
        for (kind, (_, second)) in self.0.iter().enumerate() {
            let (mean, mut sum) = (self.mean_c6(c6, kind), 0.0);
            for (term, remainder) in factors.iter().zip(&mut remainders).rev() {
                let vector = &term.vector[c6.references_of(kind)];
                sum += term.factor.abs()
                    * vector
                        .iter()
                        .zip(second)
                        .map(|(entry, row)| entry * dot(vector, row))
                        .sum::<f64>()
                        .abs();
                *remainder = remainder.max(sum / mean);
            }
        }
        remainders
    }
}
