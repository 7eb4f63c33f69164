//! What a cutoff and a list of waves leave out of the whole energy of one pair term.
//!
//! The estimates are those of ordinary matter of the present density, whatever its order, so that a
//! plan outlasts melting and freezing. The system then holds each plan against the true energy.

use super::fit::Fit;
use super::kernel::{curvature, weight_of};
use crate::ewald::Split;
use crate::long_range::{SourceStatistics, WavePlan};
use crate::monte_carlo::surroundings::Surroundings;
use std::f64::consts::PI;

/// At and below this exponent the sum cannot simply be cut off.
const LONG_NU: f64 = 3.5;
/// The first 14 Bragg peaks of a close-packed crystal, at G = 7.3 ρ^(1/3), each meet the transform
/// 4π R v″/G⁴ of the step v″ in the curvature. That is up to 0.05 R² v″ / n^(1/3) for each
/// atom, with n neighbours within R. The peaks of a real crystal are never all in phase.
const BRAGG_ERROR: f64 = 0.04;
/// Half the number of those peaks times the part of them that is in phase, and G over ρ^(1/3).
const BRAGG_PEAKS: f64 = 5.6;
const BRAGG_WAVENUMBER: f64 = 7.3;
/// Up to this part of their wavenumber, matter can have the structure factor of a gas.
const GAS_RANGE: f64 = 0.75;
/// The transform of a fit changes its sign every half turn, and at most this part of it adds up.
const UNCANCELLED: f64 = 0.5;
/// Atoms within this many radians of a wave are taken to be in phase, ...
const COHERENT_PHASE: f64 = 1.4;
/// ... and a cell of fewer atoms than this has too few waves for an integral to stand for their sum.
const SMALL_CELL: f64 = 100.0;
/// Along an open axis the waves serve this many times the extent that was asked for.
const ROOM: f64 = 1.4;
/// A cell continues that of a plan while no squared length has grown by more than this factor.
pub(super) const LARGEST_STRETCH: f64 = 1.3;

/// One term at one cutoff.
pub(super) struct PairTermErrors<'a> {
    surroundings: &'a Surroundings,
    nu: f64,
    cutoff: f64,
    /// Σ_a m_a / cutoff^ν, for the strengths m.
    pub size: f64,
    neighbours: f64,
    pub statistics: SourceStatistics,
}

impl<'a> PairTermErrors<'a> {
    /// For a term whose strengths add up to `strength`.
    pub fn new(surroundings: &'a Surroundings, nu: f64, strength: f64, cutoff: f64) -> Self {
        let (cell, mut density) = (&surroundings.cell, surroundings.density.clone());
        let extents = surroundings.demands.extents();
        for (side, extent) in density.sides.iter_mut().zip(extents).skip(cell.periods()) {
            *side = cell.length(ROOM * extent + 0.5 * cutoff);
        }
        let strengths = [(nu, strength.ln() + nu * cell.length(1.0).ln())].into_iter();
        Self {
            surroundings,
            nu,
            cutoff,
            size: strength * cutoff.powf(-nu),
            neighbours: surroundings.within(cutoff),
            statistics: SourceStatistics::of_strengths(cell, density, strengths, [Some(1), None]),
        }
    }

    /// In the unit of the cell, with the `e_folds` T = c r² at the cutoff.
    pub fn split(&self, e_folds: f64) -> Split {
        Split::real(e_folds / self.surroundings.cell.length(self.cutoff).powi(2))
    }

    /// Of the plain cutoff: a continuum beyond it, and what a shell of a crystal right at it adds.
    pub fn bare(&self) -> f64 {
        let n = self.neighbours;
        match self.nu > LONG_NU {
            _ if self.size == 0.0 => 0.0,
            true => self.size * (1.5 * n / (self.nu - 3.0) + 0.75 * n.cbrt().powi(2) + 3.0),
            false => f64::INFINITY,
        }
    }

    /// Of the short waves that the end of the near half makes.
    pub fn near(&self, e_folds: f64) -> f64 {
        BRAGG_ERROR * self.size * curvature(0.5 * self.nu, e_folds)
            / self.neighbours.max(8.0).cbrt()
    }

    /// The energy of each atom with its own smooth half, which the waves cancel.
    pub fn own_energy(&self, e_folds: f64) -> f64 {
        self.size * weight_of(0.5 * self.nu, e_folds) / self.nu
    }

    /// Of the Gaussian waves beyond `wave_e_folds`. In a crystal it is their part of the own energy,
    /// which is what an ideal gas has in them, times the atoms that can be in phase.
    pub fn waves(&self, e_folds: f64, wave_e_folds: f64) -> f64 {
        let Self { surroundings, nu, .. } = *self;
        let y = wave_e_folds / if surroundings.demands.is_strained { LARGEST_STRETCH } else { 1.0 };
        if surroundings.periods() < 3 {
            return WavePlan::error_scale(&self.statistics, self.split(e_folds)) * (-y).exp()
                / (y + 1.0);
        }
        let part = nu * (y / PI).sqrt() * (-y).exp() / (y + (0.5 * nu - 0.5).max(0.0));
        self.own_energy(e_folds) * part * self.coherence(2.0 * (y * e_folds).sqrt())
    }

    /// The structure factor near a `wavenumber` in units of the cutoff, over that of a gas.
    fn coherence(&self, wavenumber: f64) -> f64 {
        let few = 1.0 + SMALL_CELL / self.surroundings.cell.atoms() as f64;
        few * (1.0 + self.surroundings.within(COHERENT_PHASE * self.cutoff / wavenumber))
    }

    /// Of a crystal whose smooth half is a `fit`: what a gas or else a close-packed solid has beyond
    /// its last wave.
    pub fn of_fit(&self, fit: &Fit) -> f64 {
        let density = self.neighbours.max(8.0) * 3.0 / (4.0 * PI);
        let peak = BRAGG_WAVENUMBER * density.cbrt();
        let gas = UNCANCELLED * fit.left_out(GAS_RANGE * peak) * self.coherence(fit.wavenumber);
        self.size * gas.max(BRAGG_PEAKS * density * fit.amplitude(peak))
    }
}
