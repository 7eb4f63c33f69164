//! The error of a far field: of its kernels, of its features, and of the images in its box.
//!
//! A kernel that is off by e(G) errs by Σ_G e(G) ρ(G) σ(G) / V, where σ is the density of the near
//! pairs. That is like ρ where pairs follow the atoms, and otherwise adds up at random.

use super::densities::Densities;
use super::enclosure::Separation;
use super::features::{Features, Residual};
use super::fits::{Grade, UniformKernel, error_at};
use super::spectrum::{PowerSpectrum, SpectralBin};
use crate::terms::atm::statistics::NeighbourStatistics;
use crate::terms::atm::switching::Switching;
use std::f64::consts::PI;

/// The factors of the errors of the kernels, where pairs follow the atoms and where they do not; of
/// the features' two residuals; and of the images. Fitted from above by `tools/calibrate atm far`.
const COHERENT: f64 = 1.0;
const RANDOM: f64 = 0.05;
const LARGEST_RESIDUAL: f64 = 0.3;
const MEAN_RESIDUAL: f64 = 4.0;
const IMAGES: f64 = 1.0;
/// The error of a fit changes its sign from pair to pair, the more often the more channels it has.
/// The sum keeps the root of this over their number.
const FITTED_CHANNELS: f64 = 4.5;
/// The error of a kernel keeps its sign over a band of G·R this wide.
const BAND: f64 = 3.0;
/// No G·R beyond this adds to an error.
const LONGEST_G: f64 = 200.0;
/// A kernel times the volume of the near ball is nowhere more than this many times its largest
/// Fourier component, which bounds the error where the spectrum is too coarse to tell.
const PEAK: f64 = 25.0;
/// The pairs of far atoms act like near ones of this strength times the density.
const FAR_PAIRS: f64 = 4.0;
/// Σ r^-6 over the images of a point, a row and a plane in boxes of side 1.
const IMAGE_SUMS: [f64; 3] = [8.4, 6.0, 3.4];

/// What the errors of all far fields with one switching function follow from.
pub(super) struct FarErrors<'a> {
    spectrum: &'a PowerSpectrum,
    features: &'a Features,
    uniform: &'a UniformKernel,
    radius: f64,
    /// Σ α_a² α_b² / r³ over the pairs.
    strength: f64,
    /// The density of α² around the atoms.
    density: f64,
    displacement: f64,
    pub of_omitted_atoms: f64,
}

/// The error of a kernel in the strongest product and in each other, over its fraction.
#[derive(Clone, Copy)]
pub(super) struct KernelErrors([f64; 2]);

impl KernelErrors {
    pub fn of(&self, features: &Features, place: usize) -> f64 {
        features.products[place].fraction * self.0[place.min(1)]
    }
}

impl<'a> FarErrors<'a> {
    pub fn new(
        statistics: &NeighbourStatistics,
        densities: &'a Densities,
        uniform: &'a UniformKernel,
        switching: &Switching,
    ) -> Self {
        let (spectrum, crowding) =
            (&densities.spectrum, statistics.points_in_shell(switching.radius));
        Self {
            spectrum,
            features: &densities.features,
            uniform,
            radius: switching.radius,
            strength: statistics.near_pair_strength(switching) + FAR_PAIRS * crowding,
            density: crowding / spectrum.total,
            displacement: 0.0,
            of_omitted_atoms: densities.omission_error(statistics, switching),
        }
    }

    pub fn displaced_by(self, displacement: f64) -> Self {
        Self { displacement, ..self }
    }

    pub fn of_grade(&self, grade: &Grade) -> KernelErrors {
        let kept = (FITTED_CHANNELS / grade.channels() as f64).sqrt();
        KernelErrors(self.of_kernel(grade.errors).0.map(|error| kept * error))
    }

    /// Of taking a density as uniform.
    pub fn of_uniform(&self) -> KernelErrors {
        self.of_kernel(self.uniform.errors)
    }

    /// For a kernel with this `table` of errors.
    fn of_kernel(&self, table: &[f64]) -> KernelErrors {
        let weaker: f64 = self.features.products[1..].iter().map(|product| product.fraction).sum();
        let other = 1.0 / weaker.max(f64::MIN_POSITIVE.sqrt());
        let (mut band, mut band_end) = ([0.0f64; 2], BAND);
        let (mut coherent, mut random) = ([0.0; 2], [0.0; 2]);
        for &SpectralBin { g, powers: [first, second], of_gas } in &self.spectrum.bins {
            let first = first.max(of_gas * (g * self.displacement).powi(2).min(1.0));
            let g = g * self.radius;
            if g > LONGEST_G {
                break;
            } else if g > band_end {
                (0..2).for_each(|j| coherent[j] += std::mem::take(&mut band[j]).powi(2));
                band_end = g + BAND;
            }
            let error = error_at(table, self.uniform.order, g);
            for (j, power) in [first, first + other * second].into_iter().enumerate() {
                band[j] += power * error;
                random[j] += power * error * error;
            }
        }
        let is_resolved =
            self.spectrum.bins.last().is_some_and(|bin| bin.g * self.radius > table.len() as f64);
        let largest = PEAK * self.density * table.iter().copied().fold(0.0, f64::max);
        KernelErrors([0, 1].map(|j| {
            let coherent =
                COHERENT * (coherent[j] + band[j] * band[j]).sqrt() / self.spectrum.total;
            let random = RANDOM * (random[j] * self.density / self.spectrum.total).sqrt();
            let field = if is_resolved { coherent.max(random).min(largest) } else { largest };
            self.strength * field / self.radius.powi(3)
        }))
    }

    /// Of cutting the features at `rank`.
    pub fn of_rank(&self, rank: usize) -> f64 {
        let whole = self.strength * self.density * self.uniform.errors[0] / self.radius.powi(3);
        let Residual { largest, mean } = self.features.residuals[rank - 1];
        whole * (LARGEST_RESIDUAL * largest).max(MEAN_RESIDUAL * mean)
    }

    /// Of the images across the gaps.
    pub fn of_images(&self, &Separation { gap, periods, measure, thickness }: &Separation) -> f64 {
        let Some(image_sum) = IMAGE_SUMS.get(periods) else { return 0.0 };
        let distance = (gap * (gap + thickness)).sqrt();
        // Within a few spacings of the lattice, single images stand out from their row or plane.
        let single = IMAGE_SUMS[0] / distance.powi(6);
        let sum = (image_sum / (measure * distance.powi(6 - periods as i32))).max(single);
        // Across the gap, pairs longer than the near radius count too.
        let pairs = self.strength + PI * self.density * self.spectrum.total;
        IMAGES * pairs * self.spectrum.total * sum
    }
}
