//! The exponent and the coefficients c_ab of a power term: a matrix of the kinds, or products of
//! charges. A matrix is often a few channels: one for a geometric mean, and seven for the
//! Lorentz-Berthelot rule at ν = 6.

use crate::error::{Result, require_finite, try_collect, try_copy, try_filled};
use crate::linalg::LowRank;
use crate::long_range::{Channel, SourceCoupling, Sources};
use crate::special::{DoubleDouble, binary_exponent, times_power_of_two};
use crate::structure::{Kinds, PairMatrix, largest_magnitude};

/// A matrix of higher rank is only summed by kind.
const MOST_CHANNELS: usize = 32;
/// What rounding leaves of a matrix whose largest entry is below 2.
const RESIDUAL: f64 = 8.0 * f64::EPSILON;

/// All coefficients here are the caller's over 2^`exponent`.
pub(crate) struct Coefficients {
    pub nu: f64,
    pub exponent: i64,
    /// `None` for charges.
    pub by_kind: Option<(Kinds, PairMatrix)>,
    /// For each atom a, the largest |c_ab|.
    strengths: Vec<f64>,
    /// For each atom a, Σ_b c_ab.
    pub row_sums: Vec<f64>,
    /// Σ_ab c_ab.
    pub total: f64,
    /// Σ_ab |c_ab|.
    pub magnitude: f64,
    /// The channels, and their amplitudes for each atom.
    factors: Option<(Vec<Channel>, Vec<f64>)>,
}

impl Coefficients {
    #[inline(never)]
    pub fn of_kinds(nu: f64, kinds: Kinds, matrix: PairMatrix) -> Result<Self> {
        let mut counts = try_filled(0.0, kinds.count)?;
        kinds.of_atom.iter().for_each(|&kind| counts[kind as usize] += 1.0);
        let rows = || matrix.entries.chunks(matrix.size);
        let size = |row: &[f64]| row.iter().zip(&counts).map(|(c, n)| c.abs() * n).sum::<f64>();
        let low_rank =
            LowRank::new(matrix.size, try_copy(&matrix.entries)?, RESIDUAL, MOST_CHANNELS)?;
        let terms = &low_rank.terms;
        let mut factors = None;
        if low_rank.remainder(terms.len()) <= RESIDUAL {
            let of_kind = |&kind: &u32| terms.iter().map(move |term| term.vector[kind as usize]);
            let channels = terms.iter().map(|term| Channel { nu, factor: term.factor }).collect();
            factors = Some((channels, try_collect(kinds.of_atom.iter().flat_map(of_kind))?));
        }
        let strengths = try_collect(rows().map(largest_magnitude))?;
        let row_sums = try_collect(rows().map(|row| DoubleDouble::dot(row, &counts)))?;
        let of_atoms = || kinds.of_atom.iter().map(|&kind| kind as usize);
        Ok(Self {
            nu,
            exponent: matrix.exponent,
            strengths: try_collect(of_atoms().map(|kind| strengths[kind]))?,
            row_sums: try_collect(of_atoms().map(|kind| row_sums[kind].hi))?,
            total: of_atoms().fold(DoubleDouble::default(), |sum, kind| sum + row_sums[kind]).hi,
            magnitude: rows().zip(&counts).map(|(row, count)| count * size(row)).sum(),
            factors,
            by_kind: Some((kinds, matrix)),
        })
    }

    /// c_ab = q_a q_b at ν = 1.
    pub fn of_charges(charges: &[f64]) -> Result<Self> {
        require_finite("charges", charges)?;
        let largest = largest_magnitude(charges);
        let octaves = if largest > 0.0 { binary_exponent(largest) } else { 0 };
        let charges = try_collect(charges.iter().map(|&q| times_power_of_two(q, -octaves)))?;
        let largest = times_power_of_two(largest, -octaves);
        let net = charges.iter().fold(DoubleDouble::default(), |sum, &q| sum + q.into()).hi;
        Ok(Self {
            nu: 1.0,
            exponent: 2 * octaves,
            by_kind: None,
            strengths: try_collect(charges.iter().map(|q| q.abs() * largest))?,
            row_sums: try_collect(charges.iter().map(|q| q * net))?,
            total: net * net,
            magnitude: charges.iter().map(|q| q.abs()).sum::<f64>().powi(2),
            factors: Some((vec![Channel { nu: 1.0, factor: 1.0 }], charges)),
        })
    }

    /// Those of a Coulomb term, over 2^(`exponent` / 2).
    #[inline(always)]
    pub fn charges(&self) -> Option<&[f64]> {
        self.factors.as_ref().filter(|_| self.by_kind.is_none()).map(|(_, charges)| &charges[..])
    }

    #[inline(always)]
    pub fn of(&self, a: usize, b: usize) -> f64 {
        match &self.by_kind {
            Some((kinds, matrix)) => matrix.row(kinds.of(a))[kinds.of(b)],
            None => self.charges().map_or(0.0, |charges| charges[a] * charges[b]),
        }
    }

    pub fn strength(&self, atom: usize) -> f64 {
        self.strengths[atom]
    }

    pub fn channel_count(&self) -> Option<usize> {
        self.factors.as_ref().map(|(channels, _)| channels.len())
    }

    pub fn kind_count(&self) -> Option<usize> {
        self.by_kind.as_ref().map(|(kinds, _)| kinds.count)
    }

    pub fn sources(&self, by_kind: bool, drops_pole: bool) -> Sources<'_> {
        let coupling = match (&self.factors, &self.by_kind) {
            (factors, Some((kinds, matrix))) if by_kind || factors.is_none() => {
                SourceCoupling::Kinds { nu: self.nu, kinds, matrix, amplitudes: &[] }
            }
            (Some((channels, amplitudes)), _) => SourceCoupling::Channels { channels, amplitudes },
            _ => unreachable!("charges are one channel"),
        };
        Sources { coupling, is_scaled: true, drops_pole }
    }
}
