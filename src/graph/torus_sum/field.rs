//! Kernels on a torus, and their products and convolutions.

use crate::error::{Result, try_copy};
use crate::graph::grid::{GraphLattice, Torus, TorusOrbits};
use crate::graph::job::normalisation;
use crate::linalg::fft::Workspace;
use crate::runtime::cost::Cycles;
use num_complex::Complex64;

/// The values on all sites, in units of 2^octaves.
pub(in crate::graph) struct Field {
    pub values: Vec<Complex64>,
    pub octaves: i64,
}

/// The torus on which a network is summed.
pub(in crate::graph) struct TorusSum<'a> {
    /// With only the symmetries that the torus shares.
    pub cell: &'a GraphLattice,
    pub torus: &'a Torus,
    /// Only cores need them.
    pub orbits: &'a TorusOrbits,
    pub convolution: ConvolutionMethod,
}

/// How convolutions are taken.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::graph) enum ConvolutionMethod {
    /// By FFTs, with this fraction of the largest entry added to all, to show what rounding can do.
    Fourier { perturbation: f64 },
    /// Term by term. An FFT rounds on the scale of the largest entry, and steep kernels make the
    /// sum depend on entries far below that.
    Direct,
}

impl ConvolutionMethod {
    pub const FOURIER: Self = Self::Fourier { perturbation: 0.0 };

    pub(super) fn perturbation(self) -> f64 {
        if let Self::Fourier { perturbation } = self { perturbation } else { 0.0 }
    }

    /// The cost with a kernel whose spectrum is known.
    pub fn cycles(self, sites: f64) -> Cycles {
        match self {
            Self::Fourier { .. } => 2.0 * Torus::transform_cycles(sites),
            Self::Direct => 4.0 * sites * sites,
        }
    }
}

impl Field {
    pub fn normalised(mut values: Vec<Complex64>, octaves: i64) -> Self {
        let (factor, own) = normalisation(values.iter().map(|value| value.l1_norm()));
        values.iter_mut().for_each(|value| *value *= factor);
        Self { values, octaves: octaves + own }
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { values: try_copy(&self.values)?, octaves: self.octaves })
    }

    pub fn times(mut self, other: &Self) -> Self {
        self.values.iter_mut().zip(&other.values).for_each(|(value, factor)| *value *= factor);
        Self::normalised(self.values, self.octaves + other.octaves)
    }

    pub fn spectrum(&self, torus: &Torus, scratch: &mut Workspace) -> Result<Self> {
        let mut spectrum = self.try_clone()?;
        torus.forward(&mut spectrum.values, scratch);
        Ok(spectrum)
    }

    /// The kernel that has this spectrum.
    pub fn kernel(mut self, torus: &Torus, perturbation: f64, scratch: &mut Workspace) -> Self {
        torus.backward(&mut self.values, scratch);
        let sites = torus.sites() as f64;
        self.values.iter_mut().for_each(|value| *value /= sites);
        perturb(&mut self.values, perturbation.into());
        self
    }
}

/// Raises both parts of every value by a fraction of the largest, as a model of an FFT's rounding.
pub(super) fn perturb(values: &mut [Complex64], fraction: Complex64) {
    if fraction != Complex64::ZERO {
        let largest = values.iter().map(|value| value.l1_norm()).fold(0.0, f64::max);
        values.iter_mut().for_each(|value| *value += fraction * largest);
    }
}

/// Sets `result` to the convolution of `kernel` and `field`, term by term.
pub(super) fn convolve_directly(
    torus: &Torus,
    kernel: &[Complex64],
    field: &[Complex64],
    result: &mut [Complex64],
) {
    result.fill(Complex64::ZERO);
    for (site, &weight) in
        kernel.iter().enumerate().filter(|(_, weight)| **weight != Complex64::ZERO)
    {
        torus.for_each_run(torus.point(site), |to, from| {
            result[to].iter_mut().zip(&field[from]).for_each(|(sum, value)| *sum += weight * value);
        });
    }
}
