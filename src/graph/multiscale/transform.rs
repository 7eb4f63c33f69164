//! The Fourier transform of a kernel, there and back, at one resolution.
//!
//! With a switching function s that rises across the patch, f = (f - s F) + s F, where F is the
//! radial part. The first term ends with the patch and goes through an FFT. The second is smooth,
//! so that its sum is an integral, whose transform ends within the Brillouin zone. On the way back
//! s falls from k = 0 to the edge of the zone, and the two spaces change roles.

use super::hankel::Hankel;
use super::harmonics::Harmonics;
use super::side::{RadialSpace, Radii, TAPS};
use crate::error::{Result, try_collect, try_copy, try_filled};
use crate::graph::grid::{
    EvenTable, FractionalK, GraphLattice, KaiserSwitch, MAX_DIM, Patch, Torus, norm, total,
};
use crate::graph::job::normalisation;
use crate::linalg::fft::good_size;
use crate::runtime::cost::Cycles;
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// The radial spacing, and the stretch of z over which B_l is switched off, in terms of β.
const SPACING_TIMES_BETA: f64 = 0.5;
const SWITCH_OVER_BETA: f64 = 4.0;
/// The radial part of a product has waves of its own within the patch, so its transform is kept up to
/// this multiple of the band.
const REACH: f64 = 1.5;
/// Far beyond the last radial node; a shorter wave is k = 0.
const LEAST_WAVE: f64 = 1e-120;
/// The squared radius of a ball that the patch of every resolution holds.
const NEAR_SQUARE: f64 = 9.5;
/// The spacing is a multiple of this, so that its multiples are exact.
const SPACING_GRAIN: f64 = 1.0 / 65536.0;

/// All errors of a resolution are about e^-β or less.
pub(super) struct Resolution {
    beta: f64,
    highest_degree: usize,
    /// The radii of the patches in real and in reciprocal space.
    radius: f64,
    band: f64,
    sides: [usize; MAX_DIM],
    spacing: f64,
    nodes: usize,
}

/// A function in units of 2^octaves: its values on the orbits of the patch (a kernel) or on the
/// sites of the torus (a spectrum), and its radial part, which is all of it near the singular end.
pub(super) struct Function {
    values: Vec<f64>,
    radial: Vec<f64>,
    pub octaves: i64,
}

pub(super) struct Transform {
    dual: GraphLattice,
    harmonics: Harmonics,
    torus: Torus,
    real: RadialSpace,
    reciprocal: RadialSpace,
    to_reciprocal: Hankel,
    to_real: Hankel,
}

/// The Fourier sum of one kernel.
pub(super) struct FourierSum<'a> {
    transform: &'a Transform,
    pub at_rest: f64,
    /// The part on the patch and the transform of the other, if any k is not 0.
    parts: Option<(EvenTable, Vec<f64>)>,
}

impl Resolution {
    /// The radial nodes reach to e^`range` times the radius of the patch.
    pub fn new(cell: &GraphLattice, (beta, highest_degree): (f64, usize), range: f64) -> Self {
        let band = 0.5 * cell.dual().shortest();
        let radius = 1.0 + beta / (PI * band);
        // The torus holds the patch without overlap.
        let per_length =
            cell.lengths().map(|length| if length > 0.0 { length.recip() } else { 0.0 });
        let period = 2.0 * radius
            / cell.stretched(per_length.map(|x| if x > 0.0 { x } else { 1.0 })).shortest();
        let sides = per_length.map(|factor| good_size((period * factor - 1e-6).ceil() as usize));
        let spacing = (SPACING_TIMES_BETA / beta / SPACING_GRAIN).round() * SPACING_GRAIN;
        let nodes = ((radius.ln() + range) / spacing) as usize + 2 * TAPS;
        Self { beta, highest_degree, radius, band, sides, spacing, nodes }
    }

    pub fn sites(&self) -> f64 {
        self.sides.iter().map(|&side| side as f64).product()
    }

    /// The cost of one transform and product, and the bytes of the tables and of one function.
    pub fn costs(&self, cell: &GraphLattice) -> (Cycles, f64, f64) {
        let (degree, nodes) = (self.highest_degree as f64, self.nodes as f64);
        let plain = [1.0, degree + 1.0, 0.5 * (degree + 1.0) * (degree + 2.0)][cell.dim - 1];
        let harmonics = (2.0 * plain / cell.order()).ceil();
        let (points, sites) = (Patch::box_points(cell, self.radius), self.sites());
        let points = points + REACH.powi(cell.dim as i32) * sites;
        let orbits = 0.6 * points / cell.order();
        let directions = (1.5 * degree + 1.0).powi(cell.dim as i32 - 1);
        let radial = nodes * (0.2 * nodes + 2.0 * directions) + 30.0 * orbits;
        let cycles = Torus::transform_cycles(sites) + 20.0 * points + harmonics * radial;
        let tables = 8.0 * (orbits * (harmonics + TAPS as f64 + 6.0) + points + 6.0 * sites);
        (cycles, tables, 8.0 * (orbits + harmonics * nodes))
    }
}

impl Function {
    fn normalised(mut values: Vec<f64>, mut radial: Vec<f64>, octaves: i64) -> Self {
        let (factor, own) = normalisation(values.iter().chain(&radial).copied());
        values.iter_mut().chain(&mut radial).for_each(|value| *value *= factor);
        Self { values, radial, octaves: octaves + own }
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { values: try_copy(&self.values)?, radial: try_copy(&self.radial)?, ..*self })
    }
}

impl Transform {
    pub fn new(cell: &GraphLattice, resolution: &Resolution) -> Result<Self> {
        let &Resolution { beta, highest_degree, radius, band, sides, spacing, nodes } = resolution;
        let (step, dual) = (KaiserSwitch::new(beta), cell.dual());
        let harmonics = Harmonics::new(cell, highest_degree);
        let radii = Radii { edge: 1.0, spacing, nodes };
        let rising = |r: f64| step.falling(-r, -radius..-1.0);
        let real = RadialSpace::new((cell, radius), radii, &harmonics, rising)?;
        let reach = REACH * band;
        let waves = dual.stretched(sides.map(|side| (side as f64).recip()));
        let radii = Radii { edge: reach, spacing: -spacing, nodes };
        let reciprocal =
            RadialSpace::new((&waves, reach), radii, &harmonics, |k| step.falling(k, 0.0..band))?;
        let exact_z = TAU * reach * radius;
        let to_reciprocal = Hankel::new(
            (cell.dim, harmonics.degrees[harmonics.count() - 1]),
            (nodes, spacing, TAU * reach),
            (&step, exact_z..exact_z + SWITCH_OVER_BETA * beta),
        )?;
        let (torus, to_real) = (Torus::new(sides)?, to_reciprocal.transposed()?);
        Ok(Self { dual, harmonics, torus, real, reciprocal, to_reciprocal, to_real })
    }

    fn no_radial_part(&self) -> Result<Vec<f64>> {
        try_filled(0.0, self.harmonics.count() * self.real.radii.nodes)
    }

    /// The kernel |x|^-ν.
    pub fn edge(&self, nu: f64) -> Result<Function> {
        let power = |&square: &f64| if square > 0.0 { square.powf(-0.5 * nu) } else { 0.0 };
        let mut radial = self.no_radial_part()?;
        for (value, r) in radial.iter_mut().zip(self.real.radii.all()) {
            *value = r.powf(-nu);
        }
        Ok(Function::normalised(try_collect(self.real.patch.squares.iter().map(power))?, radial, 0))
    }

    /// The product of two kernels, or of two spectra.
    pub fn product(&self, a: &Function, b: &Function) -> Result<Function> {
        let values = try_collect(a.values.iter().zip(&b.values).map(|(a, b)| a * b))?;
        let radial = self.harmonics.multiply(&a.radial, &b.radial)?;
        Ok(Function::normalised(values, radial, a.octaves + b.octaves))
    }

    fn hankel(&self, direction: &Hankel, masses: &[f64]) -> Result<Vec<f64>> {
        let mut radial = self.no_radial_part()?;
        direction.add(&self.harmonics.degrees, masses, &mut radial);
        Ok(radial)
    }

    /// f - s F on the orbits of the patch.
    fn near_part(&self, kernel: &Function) -> Result<Vec<f64>> {
        let mut near = self.real.sample(&kernel.radial)?;
        for ((near, value), switch_value) in
            near.iter_mut().zip(&kernel.values).zip(&self.real.switch_values)
        {
            *near = value - switch_value * *near;
        }
        Ok(near)
    }

    /// The value at k = 0 is left out: it may be infinite, and the radial part stands for it.
    #[inline(never)]
    pub fn spectrum(&self, kernel: &Function) -> Result<Function> {
        let (near, sides) = (self.near_part(kernel)?, self.torus.sides);
        let mut field = self.torus.field()?;
        self.real.patch.for_each(sides, |_, orbit, site| field[site].re += near[orbit]);
        self.torus.forward(&mut field, &mut self.torus.scratch()?);
        let mut values = try_collect(field.iter().map(|value| value.re))?;
        let mut radial = self.hankel(&self.to_reciprocal, &self.real.masses(&kernel.radial)?)?;
        let far = self.reciprocal.sample(&radial)?;
        self.reciprocal.patch.for_each(sides, |_, orbit, site| values[site] += far[orbit]);
        values[0] = 0.0;
        self.to_reciprocal.add(&self.harmonics.degrees, &self.real.spread(&near)?, &mut radial);
        radial[..self.real.radii.nodes]
            .iter_mut()
            .for_each(|value| *value += near[self.real.origin]);
        Ok(Function::normalised(values, radial, kernel.octaves))
    }

    #[inline(never)]
    pub fn kernel(&self, spectrum: &Function) -> Result<Function> {
        let (side, sites) = (&self.reciprocal, self.torus.sites() as f64);
        let singular = side.sample(&spectrum.radial)?;
        let mut field = try_collect(spectrum.values.iter().map(Complex64::from))?;
        side.patch.for_each(self.torus.sides, |_, orbit, site| {
            field[site].re -= side.switch_values[orbit] * singular[orbit];
        });
        self.torus.backward(&mut field, &mut self.torus.scratch()?);
        let masses = side.masses(&spectrum.radial)?;
        let mut radial = self.hankel(&self.to_real, &masses)?;
        let mut values = self.real.sample(&radial)?;
        values[self.real.origin] = total(&masses[..side.radii.nodes]);
        for (value, orbit) in values.iter_mut().zip(&self.real.patch.orbits) {
            *value += field[self.torus.site(orbit.point)].re;
        }
        values.iter_mut().chain(&mut radial).for_each(|value| *value /= sites);
        Ok(Function::normalised(values, radial, spectrum.octaves))
    }

    /// How far the radial part of a kernel exceeds its values, and so its rounding theirs. Within the
    /// patch it is only some smooth function, which in a steep product can be far too large.
    pub fn overshoot(&self, kernel: &Function) -> f64 {
        let largest = |values: &[f64]| values.iter().fold(0.0, |most, x| x.abs().max(most));
        largest(&kernel.radial[TAPS / 2..self.real.radii.nodes]) / largest(&kernel.values)
    }

    /// The sums over the orbits near the origin.
    pub fn near_terms(&self, kernel: &Function) -> Vec<f64> {
        let Patch { orbits, squares, .. } = &self.real.patch;
        let near = (0..orbits.len()).filter(|&orbit| squares[orbit] < NEAR_SQUARE);
        near.map(|orbit| f64::from(orbits[orbit].count) * kernel.values[orbit]).collect()
    }

    /// Σ f(x) e^(-2πi k·x), prepared for any k if `moving`.
    pub fn fourier_sum(&self, kernel: &Function, moving: bool) -> Result<FourierSum<'_>> {
        let (near, masses) = (self.near_part(kernel)?, self.real.masses(&kernel.radial)?);
        let orbits = near.iter().zip(&self.real.patch.orbits);
        let terms = try_collect(orbits.map(|(value, orbit)| value * f64::from(orbit.count)))?;
        let at_rest = total(&terms) + total(&masses[..self.real.radii.nodes]);
        let parts = if moving {
            Some((
                EvenTable::new(&self.real.patch, &near)?,
                self.hankel(&self.to_reciprocal, &masses)?,
            ))
        } else {
            None
        };
        Ok(FourierSum { transform: self, at_rest, parts })
    }
}

impl FourierSum<'_> {
    pub fn cycles(&self) -> Cycles {
        self.parts.as_ref().map_or(0.0, |(near, _)| near.cycles())
    }

    pub fn at(&self, wave: FractionalK) -> Result<f64> {
        let Transform { dual, harmonics, reciprocal: RadialSpace { radii, .. }, .. } =
            self.transform;
        let Some((near, far)) = self.parts.as_ref().filter(|_| norm(&wave) > LEAST_WAVE) else {
            return Ok(self.at_rest);
        };
        let mut value = near.at(wave)?;
        for k in dual.images(wave, radii.edge).into_iter().map(|image| dual.cartesian(image)) {
            value +=
                radii.stencil(norm(&k)).value(far, radii.nodes, harmonics.at(k, &mut Vec::new()));
        }
        Ok(value)
    }
}
