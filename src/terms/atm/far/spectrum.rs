//! The power spectrum of the density of third atoms, from one coarse mesh.

use super::enclosure::FarEnclosure;
use super::features::{Feature, Features};
use crate::error::{Result, try_collect, try_filled};
use crate::lattice::dot;
use crate::linalg::fft::good_size;
use crate::structure::mesh::{Grid, Mesh};
use crate::structure::{Cell, Point};
use std::f64::consts::{PI, TAU};

/// The mesh has this many points for each atom, which reaches past the first Bragg peaks.
const POINTS_PER_ATOM: f64 = 10.0;
const FEWEST_POINTS: f64 = 3000.0;
const SPLINE_ORDER: usize = 4;
/// The fraction of the mesh's range of |G| that is free of aliases.
const TRUSTED: f64 = 0.85;
const BINS_PER_OCTAVE: usize = 12;
/// The bins below and beyond the longest trusted G.
const MEASURED_BINS: usize = 9 * BINS_PER_OCTAVE;
const EXTRAPOLATED_BINS: usize = 8 * BINS_PER_OCTAVE;
/// All weaker products are judged by one mixture of them. Its coefficients are arbitrary numbers
/// near ±1, so that the products do not cancel for any simple matrix of weights.
const MIXTURE: Feature = [0.0, 1.0, -0.83, 1.19, -1.07, 0.91, 1.13, -0.97];

/// Σ |ρ(G)|² / V over the G vectors of each bin, where ρ(G) = Σ_a amplitude_a e^(-iG·r_a).
#[derive(Clone)]
pub(crate) struct PowerSpectrum {
    /// Empty bins are left out.
    pub(super) bins: Vec<SpectralBin>,
    /// Σ α².
    pub(super) total: f64,
    /// Whether it is that of the cell itself, and so without G = 0.
    pub(super) is_of_cell: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct SpectralBin {
    pub g: f64,
    /// The sums for the amplitude α², and for the weaker products of features.
    pub powers: [f64; 2],
    /// The first of them for atoms at random places, in the measured bins.
    pub of_gas: f64,
}

/// The grid with about so many `points`, and the distance between them.
fn grid_of(vectors: [Point; 3], points: f64) -> (Grid, f64) {
    let lengths = vectors.map(|vector| dot(&vector, &vector).sqrt());
    let shape_at = |step: f64| lengths.map(|length| (length / step).ceil().min(points));
    let mut step = (Grid::new(vectors, [1; 3]).volume / points).cbrt();
    while shape_at(step).iter().product::<f64>() > 2.0 * points {
        step *= 1.1;
    }
    (Grid::new(vectors, lengths.map(|length| good_size((length / step).ceil() as usize))), step)
}

impl PowerSpectrum {
    #[inline(never)]
    pub(super) fn new(cell: &Cell, features: &Features, enclosure: &FarEnclosure) -> Result<Self> {
        let points = FEWEST_POINTS.max(POINTS_PER_ATOM * cell.atoms() as f64);
        let ((grid, step), is_of_cell) =
            (grid_of(enclosure.vectors(cell), points), enclosure.is_cell(cell));
        let (mesh, highest) = (Mesh::new(grid, SPLINE_ORDER)?, TRUSTED * PI / step);
        let (sites, mut field) = (mesh.locate(&enclosure.positions(cell)?)?, mesh.new_field()?);
        let amplitudes: [fn(&Feature) -> f64; 2] =
            [|u| dot(u, u), |u| dot(&MIXTURE, u) * (2.0 * u[0] + dot(&MIXTURE, u))];
        let mut spectra = [mesh.new_spectrum()?, mesh.new_spectrum()?];
        for (spectrum, amplitude) in
            spectra.iter_mut().zip(amplitudes).take(features.products.len())
        {
            mesh.spread(&sites, &|a| amplitude(&features.values[a]), &mut field, None)?;
            mesh.forward(&field, spectrum, None)?;
        }
        let gas = amplitudes.map(|of| features.values.iter().map(|u| of(u).powi(2)).sum::<f64>());
        let mut bins = try_filled(SpectralBin::default(), MEASURED_BINS + EXTRAPOLATED_BINS)?;
        grid.for_each_entry(0..grid.shape[0], |wave| {
            let squared = (TAU / highest).powi(2) * dot(&wave.vector, &wave.vector);
            if squared < 1.0 && (wave.index > 0 || !is_of_cell) {
                let below = (0.5 * BINS_PER_OCTAVE as f32) * (squared as f32).log2();
                let bin =
                    &mut bins[((MEASURED_BINS as f32 + below) as usize).min(MEASURED_BINS - 1)];
                let factor = wave.multiplicity / (mesh.factor(&wave).powi(2) * grid.volume);
                (0..2).for_each(|j| bin.powers[j] += factor * spectra[j][wave.index].norm_sqr());
                bin.of_gas += gas[0] * wave.multiplicity / grid.volume;
            }
        });

        // Longer G vectors are as strong as those of the last half octave, or as in a gas.
        let ratio = (1.0 / BINS_PER_OCTAVE as f64).exp2();
        let first = highest / ratio.powi(MEASURED_BINS as i32);
        let edges = try_collect(
            std::iter::successors(Some(first), |g| Some(g * ratio)).take(bins.len() + 1),
        )?;
        let vectors_in =
            |low: usize, high: usize| (edges[high].powi(3) - edges[low].powi(3)) / (6.0 * PI * PI);
        for (part, gas) in gas.into_iter().enumerate() {
            let last = MEASURED_BINS - BINS_PER_OCTAVE / 2;
            let seen = bins[last..MEASURED_BINS].iter().map(|bin| bin.powers[part]).sum::<f64>();
            let level = gas.max(seen / vectors_in(last, MEASURED_BINS));
            (MEASURED_BINS..bins.len())
                .for_each(|bin| bins[bin].powers[part] = level * vectors_in(bin, bin + 1));
        }
        let filled = edges.iter().zip(bins).filter(|(_, bin)| bin.powers != [0.0; 2]);
        Ok(Self {
            bins: try_collect(
                filled.map(|(edge, bin)| SpectralBin { g: edge * ratio.sqrt(), ..bin }),
            )?,
            total: features.values.iter().map(|u| dot(u, u)).sum(),
            is_of_cell,
        })
    }
}
