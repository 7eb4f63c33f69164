//! A power or Coulomb term, with its coefficients in the forms that pairs and waves take.

use super::fit::Fit;
use crate::error::{Result, try_collect, try_copy};
use crate::linalg::LowRank;
use crate::monte_carlo::model::LocalModel;
use crate::monte_carlo::sites::Site;
use crate::special::times_power_of_two;
use crate::structure::{PairMatrix, largest_magnitude};
use std::sync::{Arc, OnceLock};

/// Steeper powers could overflow, and growing ones have poles that depend on the positions.
const NU_RANGE: std::ops::RangeInclusive<f64> = 0.26..=50.0;
/// A matrix of higher rank gets no waves.
const MOST_CHANNELS: usize = 64;
/// What rounding leaves of a matrix whose largest entry is below 2.
const RESIDUAL: f64 = 8.0 * f64::EPSILON;

/// c_ab = `scale` Σ factor·u_a·u_b over the channels.
pub(in crate::monte_carlo) struct PairTerm {
    /// Among the terms of the system.
    pub place: usize,
    pub(super) nu: f64,
    pub(super) scale: f64,
    /// `None` for charges.
    pub(super) by_kind: Option<ByKind>,
    fits: OnceLock<Vec<Fit>>,
}

pub(super) struct ByKind {
    pub matrix: Arc<PairMatrix>,
    /// For each kind, the largest magnitude in its row.
    pub strengths: Vec<f64>,
    /// Whether all entries are equal.
    pub is_uniform: bool,
    channels: Option<LowRank>,
}

impl PairTerm {
    /// `None` if `model` is no pair term with a local form.
    pub fn new(place: usize, model: &LocalModel) -> Result<Option<Self>> {
        let fits = OnceLock::new();
        let (nu, matrix) = match model {
            LocalModel::Coulomb => {
                return Ok(Some(Self { place, nu: 1.0, scale: 1.0, by_kind: None, fits }));
            }
            LocalModel::Power { nu, coefficients } if NU_RANGE.contains(nu) => (*nu, coefficients),
            _ => return Ok(None),
        };
        let channels =
            LowRank::new(matrix.size, try_copy(&matrix.entries)?, RESIDUAL, MOST_CHANNELS)?;
        let by_kind = ByKind {
            matrix: matrix.clone(),
            strengths: try_collect(matrix.entries.chunks(matrix.size).map(largest_magnitude))?,
            is_uniform: matrix.entries.iter().all(|&entry| entry == matrix.entries[0]),
            channels: (channels.remainder(MOST_CHANNELS) <= RESIDUAL).then_some(channels),
        };
        let scale = times_power_of_two(1.0, matrix.exponent);
        Ok(Some(Self { place, nu, scale, by_kind: Some(by_kind), fits }))
    }

    pub(super) fn fits(&self) -> &[Fit] {
        self.fits.get_or_init(|| Fit::all(self.nu))
    }

    /// c_ab over the scale.
    #[inline]
    pub(super) fn coefficient(&self, a: &Site, b: &Site) -> f64 {
        match &self.by_kind {
            Some(ByKind { matrix, .. }) => matrix.row(a.kind as usize)[b.kind as usize],
            None => a.charge * b.charge,
        }
    }

    /// A number m_a with c_ab² ≤ m_a m_b, over the scale.
    #[inline]
    pub fn strength(&self, site: &Site) -> f64 {
        let of_kind = |by_kind: &ByKind| by_kind.strengths[site.kind as usize];
        self.by_kind.as_ref().map_or(site.charge * site.charge, of_kind)
    }

    pub fn total_strength(&self, sites: &[Site]) -> f64 {
        sites.iter().map(|site| self.strength(site)).sum()
    }

    /// The factor of each channel, unless there are too many.
    pub(super) fn factors(&self) -> Option<Vec<f64>> {
        let Some(by_kind) = &self.by_kind else { return Some(vec![1.0]) };
        Some(by_kind.channels.as_ref()?.terms.iter().map(|term| term.factor).collect())
    }

    /// u_a in `channel`.
    #[inline]
    pub(super) fn amplitude(&self, site: &Site, channel: usize) -> f64 {
        match self.by_kind.as_ref().and_then(|by_kind| by_kind.channels.as_ref()) {
            Some(channels) => channels.terms[channel].vector[site.kind as usize],
            None => site.charge,
        }
    }
}
