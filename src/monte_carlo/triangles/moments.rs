//! Sums over the pairs within the cutoff, from which the error of the triangles follows after each
//! move. Each atom counts with its size m, the largest weight in its row. The cutoff is the unit.
//!
//! The switching function leaves out about Σ_pairs m_a m_b s / d³ times the density of m at the
//! cutoff. The tail has that right but for the order within the cutoff, if the density there is the
//! mean one. The constants are bounds, which tests/terms/monte_carlo/accuracy.rs holds to the truth.

use super::tail::Medium;
use std::f64::consts::PI;

/// The integral of the shell's weight d² (1 - d²)² over the unit ball.
const SHELL_VOLUME: f64 = 32.0 * PI / 315.0;
/// The error for each unit by which the density of the shell differs from that of the tail.
const DENSITY_ERROR: f64 = 4.5;
/// The error by the order of a crystal, for each unit of density, with this many neighbours. It
/// falls like their number to the power -3/2, and has this bound.
const ORDER_ERROR: f64 = 0.04;
const USUAL_NEIGHBOURS: f64 = 113.0;
const LARGEST_ORDER_ERROR: f64 = 0.3;
/// A sheet of unit density gives the shell this density.
const SHEET_IN_SHELL: f64 = PI / 12.0 / SHELL_VOLUME;
/// The error of a sheet for each unit of its density: by the fit of its pairs, for each unit of the
/// error by order, and for each unit of the variance of the atoms' heights.
const SHEET_ERRORS: [f64; 3] = [0.01, 1.25, 240.0];

#[derive(Clone, Copy, Default)]
pub(super) struct PairMoments {
    /// Σ m_a m_b s / d³, and Σ m_a m_b d² (1 - d²)².
    pub close: f64,
    pub shell: f64,
    /// Σ m and Σ m² over the atoms.
    pub sizes: f64,
    pub squared_sizes: f64,
    /// Σ m sin πz and Σ m cos πz in a slab. Unlike a variance, they hardly mind a stray atom.
    pub phases: [f64; 2],
}

impl PairMoments {
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.close += factor * other.close;
        self.shell += factor * other.shell;
        self.sizes += factor * other.sizes;
        self.squared_sizes += factor * other.squared_sizes;
        (0..2).for_each(|j| self.phases[j] += factor * other.phases[j]);
    }

    /// Adds to the phases an atom of a signed `size` at a `height`.
    pub fn add_height(&mut self, size: f64, height: f64) {
        let (sin, cos) = (PI * height).sin_cos();
        self.phases = [self.phases[0] + size * sin, self.phases[1] + size * cos];
    }

    fn shell_density(&self) -> f64 {
        (2.0 * self.shell / (SHELL_VOLUME * self.sizes)).max(0.0)
    }

    /// About how many neighbours of its own size an atom has.
    pub fn neighbours(&self) -> f64 {
        (4.0 / 3.0 * PI * self.shell_density() * self.sizes / self.squared_sizes).max(0.0)
    }

    /// Of the whole energy, with the tail of this `medium` in a cell of this `volume` or area.
    pub fn error(&self, medium: Option<Medium>, volume: f64) -> f64 {
        if self.sizes <= 0.0 || self.close <= 0.0 {
            return 0.0;
        }
        let (shell, few) = (self.shell_density(), USUAL_NEIGHBOURS / self.neighbours());
        let (order, mean) =
            ((ORDER_ERROR * few * few.sqrt()).min(LARGEST_ORDER_ERROR), self.sizes / volume);
        let (in_shell, if_even) = match medium {
            None => (0.0, order * shell),
            Some(Medium::Bulk) => (mean, order * shell),
            Some(Medium::Sheet) => {
                let [sin, cos] = self.phases.map(|sum| sum / self.sizes);
                let variance = (1.0 - sin * sin - cos * cos) / (PI * PI);
                let [fit, by_order, by_thickness] = SHEET_ERRORS;
                let in_sheet = mean * (fit + by_order * order + by_thickness * variance);
                // The next trial may take an atom off the sheet, and with it the tail of 3/N of all triangles.
                let of_one_atom = 3.0 * self.squared_sizes / (self.sizes * self.sizes);
                (SHEET_IN_SHELL * mean, in_sheet + of_one_atom * DENSITY_ERROR * shell)
            }
        };
        self.close * if_even.max(DENSITY_ERROR * (shell - in_shell).abs())
    }
}
