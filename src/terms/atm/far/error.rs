//! The error of a far field: of its waves, of its features, and of the images in its box.
//!
//! A kernel that is off by e(G) at the wave G errs by Σ_G e(G) ρ(G) σ(G) / V, where σ is the density
//! of the near pairs. That is like ρ where pairs follow the atoms, and otherwise adds up at random.

use super::features::Features;
use super::level::{Grade, Window, error_at};
use super::spectrum::Spectrum;
use crate::structure::{Cell, Point};
use crate::terms::atm::blend::Blend;
use crate::terms::atm::census::Census;
use std::f64::consts::PI;

/// The factors of the errors of the waves, where pairs follow the atoms and where they do not; of
/// the features; and of the images. Fitted from above by `tools/calibrate atm`.
const WAVES: [f64; 2] = [1.0, 0.05];
const FEATURES: f64 = 0.3;
const IMAGES: f64 = 1.0;
/// The error of a fit changes its sign from pair to pair, the more often the more channels it has.
/// The sum keeps the root of this over their number.
const FITTED_CHANNELS: f64 = 4.5;
/// The error of a kernel keeps its sign over a band of waves this wide, in radians per near radius.
const BAND: f64 = 3.0;
/// No wave beyond this adds to an error.
const SHORTEST_WAVE: f64 = 200.0;
/// A kernel times the volume of the near ball is nowhere more than this many times its largest wave,
/// which bounds the error where the spectrum is too coarse to tell.
const PEAK: f64 = 25.0;
/// The pairs of far atoms act like near ones of this strength times the density.
const FAR_PAIRS: f64 = 4.0;
/// Σ r^-6 over the images of a point, a row and a plane in boxes of side 1.
const IMAGE_SUMS: [f64; 3] = [8.4, 6.0, 3.4];

/// What all far fields with one near radius and blend share.
pub(super) struct Errors<'a> {
    spectrum: &'a Spectrum,
    features: &'a Features,
    window: &'a Window,
    radius: f64,
    /// Σ α_a² α_b² / r³ over the pairs.
    strength: f64,
    /// The density of α² around the atoms.
    density: f64,
}

/// The error of the waves of the strongest product and of each other, for each unit of its share.
#[derive(Clone, Copy)]
pub(super) struct WaveErrors([f64; 2]);

impl WaveErrors {
    pub fn of(&self, features: &Features, place: usize) -> f64 {
        features.products[place].share * self.0[place.min(1)]
    }
}

impl<'a> Errors<'a> {
    pub fn new(
        census: &Census,
        spectrum: &'a Spectrum,
        features: &'a Features,
        window: &'a Window,
        radius: f64,
    ) -> Self {
        let [near, crowding] = census.pair_strength_and_crowding(&Blend::new(radius, window.order));
        let (strength, density) = (near + FAR_PAIRS * crowding, crowding / spectrum.total);
        Self { spectrum, features, window, radius, strength, density }
    }

    pub fn of_grade(&self, grade: &Grade) -> WaveErrors {
        let kept = (FITTED_CHANNELS / grade.channels() as f64).sqrt();
        WaveErrors(self.of_waves(grade.errors).0.map(|error| kept * error))
    }

    /// For a kernel with this `table` of errors.
    pub fn of_waves(&self, table: &[f64]) -> WaveErrors {
        let weaker: f64 = self.features.products[1..].iter().map(|product| product.share).sum();
        let other = 1.0 / weaker.max(f64::MIN_POSITIVE.sqrt());
        let (mut band, mut band_end, mut coherent, mut random) =
            ([0.0f64; 2], BAND, [0.0; 2], [0.0; 2]);
        for &(wave, [first, second]) in &self.spectrum.bins {
            let wave = wave * self.radius;
            if wave > SHORTEST_WAVE {
                break;
            } else if wave > band_end {
                (0..2).for_each(|j| coherent[j] += std::mem::take(&mut band[j]).powi(2));
                band_end = wave + BAND;
            }
            let error = error_at(table, self.window.order, wave);
            for (j, power) in [first, first + other * second].into_iter().enumerate() {
                (band[j], random[j]) = (band[j] + power * error, random[j] + power * error * error);
            }
        }
        let is_resolved = self
            .spectrum
            .bins
            .last()
            .is_some_and(|(wave, _)| wave * self.radius > table.len() as f64);
        let largest = PEAK * self.density * table.iter().copied().fold(0.0, f64::max);
        WaveErrors([0, 1].map(|j| {
            let (coherent, random) =
                ((coherent[j] + band[j] * band[j]).sqrt(), random[j] * self.density);
            let field = (WAVES[0] * coherent / self.spectrum.total)
                .max(WAVES[1] * (random / self.spectrum.total).sqrt());
            self.strength * if is_resolved { field.min(largest) } else { largest }
                / self.radius.powi(3)
        }))
    }

    /// Of cutting the features at `rank`.
    pub fn of_rank(&self, rank: usize) -> f64 {
        let whole = self.strength * self.density * self.window.errors[0] / self.radius.powi(3);
        FEATURES * whole * self.features.residuals[rank - 1]
    }

    /// Of the images across a `gap`, for atoms with these `extents` along the open axes.
    pub fn of_images(&self, cell: &Cell, extents: Point, gap: f64) -> f64 {
        let periods = cell.periods();
        let Some(image_sum) = IMAGE_SUMS.get(periods) else { return 0.0 };
        let thickness = extents[periods..].iter().copied().fold(f64::INFINITY, f64::min);
        let distance = (gap * (gap + thickness)).sqrt();
        // Within a few spacings of the lattice, single images stand out from their row or plane.
        let single = IMAGE_SUMS[0] / distance.powi(6);
        let sum = (image_sum / (cell.volume * distance.powi(6 - periods as i32))).max(single);
        // Across the gap, pairs longer than the near radius count too.
        let pairs = self.strength + PI * self.density * self.spectrum.total;
        IMAGES * pairs * self.spectrum.total * sum
    }
}
