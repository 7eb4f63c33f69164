//! The G vectors within the cutoff, and the kernels K = ±N e_ln(G) Y_lm(G) of the channels at them.
//!
//! The field of a channel is Σ_G i^(l mod 2) K ρ(G) e^(iG·r), with ρ(G) = Σ_c amplitude_c e^(-iG·r_c) / V.
//! The *adjoint* A of a density has dE = Σ_G Re(conj A dρ). Only half of the G vectors are kept, each
//! with its multiplicity.

use super::expansion::{ExpansionSpace, MultipoleExpansion, Polar};
use super::multipoles::DensityMultipole;
use crate::error::{Result, try_filled, try_push};
use crate::lattice::dot;
use crate::structure::mesh::{Grid, Mesh};
use crate::structure::{CLUSTER, Sums};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ops::Range;

pub(super) const ZERO: Complex64 = Complex64::new(0.0, 0.0);

#[derive(Clone, Copy)]
pub(super) struct FarGVector {
    /// Its place in the half spectrum.
    pub index: usize,
    pub multiplicity: f64,
    /// One over the transform of the spline, or 1 without a mesh.
    pub sharpening: f64,
}

pub(super) struct FarGVectors {
    pub grid: Grid,
    /// The first is G = 0.
    pub list: Vec<FarGVector>,
    /// Eight to an entry, with lengths over the cutoff.
    pub polar: Vec<Polar<f64>>,
    /// In radians per length.
    pub cutoff: f64,
    /// ρ(G) of each product of the plan.
    pub densities: Vec<Vec<Complex64>>,
}

/// Where a field is read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ReadAt {
    /// These see no mean, which the uniform part has.
    Atoms,
    MeshPoints,
}

/// The kernels of some multipoles.
pub(super) struct ChannelKernels<'a> {
    vectors: &'a FarGVectors,
    expansion: MultipoleExpansion<f64>,
    norms: Vec<f64>,
    read_at: ReadAt,
}

impl FarGVectors {
    /// Without densities. Fields pass through the splines of the `mesh`, if there is one.
    pub fn new(grid: Grid, cutoff: f64, mesh: Option<&Mesh>) -> Result<Self> {
        let (mut list, mut polar, mut outcome) = (Vec::new(), Vec::<Polar<f64>>::new(), Ok(()));
        let mut add = |vector: [f64; 3], new: FarGVector| {
            let (place, length) = (list.len(), dot(&vector, &vector).sqrt());
            try_push(&mut list, new)?;
            if place % CLUSTER == 0 {
                try_push(&mut polar, Polar::default())?;
            }
            let (eight, lane) = (&mut polar[place / CLUSTER], place % CLUSTER);
            eight.length[lane] = length;
            for (direction, component) in eight.direction.iter_mut().zip(vector) {
                direction[lane] = if place > 0 { component / length } else { 0.0 };
            }
            Ok(())
        };
        grid.for_each_entry(0..grid.shape[0], |wave| {
            let vector = wave.vector.map(|turns| turns * (TAU / cutoff));
            if dot(&vector, &vector) < 1.0 && wave.multiplicity > 0.0 && outcome.is_ok() {
                let sharpening = mesh.map_or(1.0, |mesh| 1.0 / mesh.factor(&wave));
                outcome = add(
                    vector,
                    FarGVector { index: wave.index, multiplicity: wave.multiplicity, sharpening },
                );
            }
        });
        outcome.map(|()| Self { grid, list, polar, cutoff, densities: Vec::new() })
    }

    pub fn zeros(&self) -> Result<Vec<Complex64>> {
        try_filled(ZERO, self.list.len())
    }

    /// Writes the `spectrum` of the field of a channel of `multipole` with this `kernel`, whose entries
    /// are `stride` apart.
    pub fn filter(
        &self,
        multipole: &DensityMultipole,
        kernel: &[f64],
        spectrum: &mut [Complex64],
        stride: usize,
    ) {
        let (phase, density) = (phase(multipole), &self.densities[multipole.density]);
        for ((vector, density), kernel) in self.list.iter().zip(density).zip(kernel) {
            spectrum[vector.index * stride] = density * phase * kernel;
        }
    }

    /// Takes the `spectrum` of the derivative of the energy in that field. Adds to the `adjoint`,
    /// replaces the `kernel` by the derivative in it, and returns the sum of their products.
    pub fn pull_back(
        &self,
        multipole: &DensityMultipole,
        spectrum: &[Complex64],
        stride: usize,
        kernel: &mut [f64],
        adjoint: &mut [Complex64],
    ) -> f64 {
        let (phase, density) = (phase(multipole).conj(), &self.densities[multipole.density]);
        let mut sum = 0.0;
        kernel[self.list.len()..].fill(0.0);
        for (((vector, density), kernel), adjoint) in
            self.list.iter().zip(density).zip(kernel).zip(adjoint)
        {
            let slope = spectrum[vector.index * stride] * phase;
            let overlap = vector.multiplicity * (slope.re * density.re + slope.im * density.im);
            *adjoint += slope * *kernel;
            sum += overlap * std::mem::replace(kernel, overlap);
        }
        sum
    }
}

/// i^(l mod 2).
pub(super) fn phase(multipole: &DensityMultipole) -> Complex64 {
    if multipole.harmonic.degree.is_multiple_of(2) { Complex64::ONE } else { Complex64::I }
}

impl<'a> ChannelKernels<'a> {
    pub fn new(
        vectors: &'a FarGVectors,
        multipoles: &[DensityMultipole],
        read_at: ReadAt,
    ) -> Result<Self> {
        let mut norms = Vec::new();
        for multipole in multipoles {
            norms.resize(norms.len() + multipole.channels.len(), multipole.harmonic.signed_norm());
        }
        Ok(Self {
            vectors,
            expansion: MultipoleExpansion::new(multipoles, ExpansionSpace::Reciprocal)?,
            norms,
            read_at,
        })
    }

    /// What the kernels of these eight G vectors are multiplied by for the way that they are read.
    fn reading(&self, octet: usize) -> [f64; CLUSTER] {
        std::array::from_fn(|lane| {
            match (self.vectors.list.get(octet * CLUSTER + lane), self.read_at) {
                (None, _) | (Some(FarGVector { index: 0, .. }), ReadAt::Atoms) => 0.0,
                (Some(vector), ReadAt::Atoms) => vector.sharpening,
                (Some(_), ReadAt::MeshPoints) => 1.0,
            }
        })
    }

    /// Writes a row of `kernels` for each channel, at these `octets` of G vectors.
    pub fn evaluate(&mut self, octets: Range<usize>, kernels: &mut [f64]) {
        let rows = kernels.as_chunks_mut::<CLUSTER>().0;
        for (column, octet) in octets.clone().enumerate() {
            self.expansion.channels.fill(Default::default());
            self.expansion.add_functions(&self.vectors.polar[octet]);
            let reading = self.reading(octet);
            for (row, (values, norm)) in self.expansion.channels.iter().zip(&self.norms).enumerate()
            {
                rows[row * octets.len() + column] =
                    std::array::from_fn(|lane| values[lane] * reading[lane] * norm);
            }
        }
    }

    /// Adds the virial through the kernels, given the `slopes` of the energy in them: a strain ε
    /// changes G by -εG.
    pub fn add_virial(&mut self, octets: Range<usize>, slopes: &[f64], sums: &mut Sums) {
        let rows = slopes.as_chunks::<CLUSTER>().0;
        for (column, octet) in octets.clone().enumerate() {
            let (reading, vectors) = (self.reading(octet), &self.vectors.polar[octet]);
            for (row, (channel, norm)) in
                self.expansion.channels.iter_mut().zip(&self.norms).enumerate()
            {
                let slopes = &rows[row * octets.len() + column];
                (0..CLUSTER).for_each(|lane| channel[lane] = slopes[lane] * reading[lane] * norm);
            }
            let slopes = self.expansion.differentiate(vectors);
            for lane in 0..CLUSTER {
                let [unit, turn] =
                    [vectors, &slopes].map(|polar| [0, 1, 2].map(|j| polar.direction[j][lane]));
                let stretch = slopes.length[lane] * vectors.length[lane] - dot(&turn, &unit);
                sums.add_virial([0, 1, 2].map(|j| -stretch * unit[j] - turn[j]), unit);
            }
        }
    }
}
