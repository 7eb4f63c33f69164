//! The size of the energy, and what a cutoff leaves out and costs.
//!
//! Since C6_ab ≤ (C6_aa + C6_bb) / 2, half the sum of C6_ab h(r_ab) is at most ½ Σ_a C6_aa Σ_b h(r_ab).
//! A sample of the atoms, drawn by their C6, gives the number of neighbours within any distance.

use super::kernel::{STEEPNESS, SWITCHING_START, TsKernel};
use crate::error::{Error, Result, try_collect};
use crate::long_range::SourceStatistics;
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Density, Sample, largest_magnitude};
use crate::terms::oscillators::Oscillators;
use std::f64::consts::SQRT_2;

/// The rounding error over the magnitude of the terms.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Of a pair, with its derivatives.
const PAIR_CYCLES: Cycles = 40.0;
/// No cutoff holds more neighbours of an atom.
pub(super) const MOST_NEIGHBOURS: f64 = 3e6;
/// The energy is estimated from the pairs of so many atoms, up to this many ranges of the damping.
const DRAWS: usize = 32;
const SAMPLE_RANGES: f64 = 3.0;
/// Of the radius within which the neighbours were counted.
const SHORTEST_FRACTION: f64 = 1e-9;
/// The ratio of the radii of the shells in a bound, which ends when the rest is this fraction of it.
const SHELL_RATIO: f64 = 1.06;
const NEGLIGIBLE_REST: f64 = 0.02;
/// The neighbours are those of a sample, and stay while the atoms move a little.
const SAFETY: f64 = 1.5;

pub(super) struct TsErrors {
    /// An estimate of the energy, and how far it may be off.
    pub energy: f64,
    pub uncertainty: f64,
    /// The largest sum of two scaled radii.
    pub range: f64,
    /// Σ C6_aa.
    total_c6: f64,
    density: Density,
}

impl TsErrors {
    #[inline(never)]
    pub fn new(cell: &Cell, oscillators: &Oscillators) -> Result<Self> {
        let c6 = try_collect((0..cell.atoms()).map(|a| oscillators.c6(a, a)))?;
        let density = Density::new(cell, &Sample::new(cell.atoms(), &|a| c6[a])?, &mut |_, _| ())?;
        let range = 2.0 * largest_magnitude(&oscillators.radii);
        let mut model =
            Self { energy: 0.0, uncertainty: 0.0, range, total_c6: c6.iter().sum(), density };
        let cutoff = match cell.periods() {
            0 => f64::INFINITY,
            _ => (SAMPLE_RANGES * range).max(model.density.radius),
        };
        if cell.periods() > 0 && model.neighbours(SAMPLE_RANGES * range) > MOST_NEIGHBOURS {
            return Err(Error::limit(format!(
                "scale times the radii is too large for this lattice: the damping reaches over \
                 {MOST_NEIGHBOURS:e} neighbours of an atom"
            )));
        }
        let sample = Sample::of_size(DRAWS, cell.atoms(), &|a| c6[a].sqrt())?;
        let atoms = try_collect(sample.atoms.iter().map(|&(atom, _)| atom))?;
        let sums = TsKernel::new(cell, oscillators, 0.0)?
            .pair_sum(cutoff, false)
            .sums_around(cell, &atoms)?;
        let parts =
            || sums.iter().zip(&sample.atoms).map(|(sum, (_, multiple))| 0.5 * multiple * sum);
        let (near, rest) = (parts().sum::<f64>(), model.of_cutoff(cutoff, 0.0));
        // In units of their sum the squares stay in range.
        let squares = parts().map(|part| (part / near.min(-f64::MIN_POSITIVE)).powi(2)).sum();
        model.energy = near - 0.5 * rest;
        model.uncertainty = sample.spread(1.0, squares) * near.abs() + 0.5 * rest;
        Ok(model)
    }

    /// About how many an atom has within `radius`.
    pub fn neighbours(&self, radius: f64) -> f64 {
        if radius.is_finite() { self.density.within(radius) } else { self.density.atoms as f64 }
    }

    /// A shorter cutoff would hold next to no pairs, however small the radii are.
    pub fn shortest_cutoff(&self) -> f64 {
        SHORTEST_FRACTION * self.density.radius
    }

    pub fn pair_cycles(&self, cutoff: f64) -> Cycles {
        PAIR_CYCLES * 0.5 * self.density.atoms as f64 * (1.0 + self.neighbours(cutoff))
    }

    /// A bound on half the sum of C6_ab h(r_ab) beyond `start`, for an h that falls at least like r^-6
    /// in the end. The neighbours within `start` count as if they lay just beyond it, as a whole shell
    /// of a crystal may.
    fn beyond(&self, start: f64, h: &dyn Fn(f64) -> f64) -> f64 {
        let searched = self.density.radius;
        let (mut r, mut inner, mut sum) = (start, h(start), 0.0);
        loop {
            let rest = 2.0 * inner * self.neighbours(r.max(searched));
            if rest <= NEGLIGIBLE_REST * sum || !rest.is_finite() {
                return 0.5 * SAFETY * self.total_c6 * (sum + rest);
            }
            r *= SHELL_RATIO;
            // Within the search, the neighbours were counted at radii that differ by √2.
            let (outer, count) = (h(r), self.neighbours(r.max(searched.min(SQRT_2 * r))));
            (sum, inner) = (sum + count * (inner - outer), outer);
        }
    }

    /// What `cutoff` leaves out of f / r⁶ - L = (Q(3, c r²) - (1 - f)) / r⁶ at the split c, which may be
    /// zero. For an infinite c that is the damping alone.
    pub fn of_cutoff(&self, cutoff: f64, split: f64) -> f64 {
        if cutoff == f64::INFINITY {
            return 0.0;
        }
        self.beyond(cutoff * SWITCHING_START.sqrt(), &|r| {
            let t = split * r * r;
            let screened = if t < 700.0 { (-t).exp() * (1.0 + t + 0.5 * t * t) } else { 0.0 };
            screened.max(1.0 / (1.0 + (STEEPNESS * (r / self.range - 1.0)).exp())) / r.powi(6)
        })
    }

    /// The smallest split for which `cutoff` leaves an error of `allowed`.
    pub fn split_for(&self, cutoff: f64, allowed: f64) -> f64 {
        let (mut low, mut high, area) = (0.0, 80.0, cutoff * cutoff);
        for _ in 0..8 {
            let middle = 0.5 * (low + high);
            *(if self.of_cutoff(cutoff, middle / area) <= allowed {
                &mut high
            } else {
                &mut low
            }) = middle;
        }
        high / area
    }

    /// A bound on the energy of the smooth part, which is about 1 / (6/c³ + r⁶) or less.
    pub fn smooth_energy(&self, split: f64) -> f64 {
        self.beyond(split.sqrt().recip(), &|r| 1.0 / (5.0 / split.powi(3) + r.powi(6)))
    }

    /// That of the smooth part of each atom with itself.
    pub fn self_energy(&self, split: f64) -> f64 {
        self.total_c6 * split.powi(3) / 12.0
    }

    /// For the long-range sum of this many `channels`.
    pub fn statistics(&self, cell: &Cell, channels: usize) -> SourceStatistics {
        let strengths = [(6.0, self.total_c6.ln())].into_iter();
        SourceStatistics::of_strengths(
            cell,
            self.density.clone(),
            strengths,
            [Some(channels), None],
        )
        .moved(cell)
    }
}
