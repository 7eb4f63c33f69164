//! The functions f_ln(|v|) Y_lm(v) of all channels at a line of vectors v, and their derivatives. The
//! vectors are those of near pairs, with f = c, or G vectors, with f = e.
//!
//! The harmonics are real and not normalised: Y = P_l^(m)(z) times the real or the imaginary part of
//! (x + iy)^m, with the mth derivative of the Legendre polynomial.

use super::multipoles::{DensityMultipole, Harmonic, channels_of};
use crate::error::{Result, try_extend, try_filled, try_push};
use crate::runtime::simd::vectorize;
use crate::special::precision::{CacheLine, LineVector, Real};
use fearless_simd::{Simd, SimdBase, SimdFloat};

const HIGHEST_DEGREE: usize = 6;
const MOST_FILTERS: usize = 8;
const MOST_TERMS: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ExpansionSpace {
    /// Lengths are over the near radius.
    Real,
    /// Lengths are over the cutoff.
    Reciprocal,
}

/// A line of vectors, or the derivatives of an energy in them.
#[derive(Clone, Copy, Default)]
pub(super) struct Polar<T: Real> {
    pub direction: [CacheLine<T>; 3],
    pub length: CacheLine<T>,
}

/// A multipole as the kernels read it.
struct PackedMultipole {
    harmonic: Harmonic,
    density: usize,
    channels: usize,
    /// The length of each of its series, or 0 if it has those of the entry before; and their basis.
    terms: usize,
    basis: usize,
}

pub(super) struct MultipoleExpansion<T: Real> {
    entries: Vec<PackedMultipole>,
    /// One after another.
    series: Vec<T>,
    space: ExpansionSpace,
    degree: usize,
    /// The length of the longest series of even and of odd degree.
    terms: [usize; 2],
    /// Each function counts times the factor of its density, which starts as 1.
    pub factors: Vec<CacheLine<T>>,
    /// One for each channel of the multipoles, from their first.
    pub channels: Vec<CacheLine<T>>,
    /// The derivatives of an energy in the `factors`.
    pub in_factors: Vec<CacheLine<T>>,
    tables: Box<ExpansionTables<T>>,
}

#[derive(Default)]
struct ExpansionTables<T: Real> {
    /// P_l^(m), with zeros for m > l.
    legendre: [[CacheLine<T>; HIGHEST_DEGREE + 2]; HIGHEST_DEGREE + 1],
    /// Zero, and then (x + iy)^m.
    powers: [[CacheLine<T>; 2]; HIGHEST_DEGREE + 2],
    /// For even and odd degrees, each basis function and its slope.
    basis: [[[CacheLine<T>; 2]; MOST_TERMS]; 2],
    /// The f_ln of one degree, and their slopes.
    radial: [[CacheLine<T>; 2]; MOST_FILTERS],
}

impl<T: Real> MultipoleExpansion<T> {
    /// For consecutive `multipoles`.
    pub fn new(multipoles: &[DensityMultipole], space: ExpansionSpace) -> Result<Self> {
        let (mut degree, mut densities, mut terms) = (0, 0, [0; 2]);
        let (mut entries, mut series, mut last): (_, _, &[f64]) = (Vec::new(), Vec::new(), &[]);
        for &DensityMultipole { harmonic, density, filters, radial, ref channels } in multipoles {
            let (own, basis) = if space == ExpansionSpace::Real {
                (radial, harmonic.degree % 2)
            } else {
                (filters, 0)
            };
            let new = if std::ptr::eq(own, last) { &[] } else { own };
            last = own;
            try_extend(&mut series, new.iter().map(|&term| T::of(term)))?;
            let entry = PackedMultipole {
                harmonic,
                density,
                channels: channels.len(),
                terms: new.len() / channels.len(),
                basis,
            };
            (degree, densities) = (degree.max(harmonic.degree), densities.max(density + 1));
            terms[basis] = entry.terms.max(terms[basis]);
            try_push(&mut entries, entry)?;
        }
        Ok(Self {
            entries,
            series,
            space,
            degree,
            terms,
            factors: try_filled(CacheLine::splat(1.0), densities)?,
            channels: try_filled(CacheLine::default(), channels_of(multipoles).len())?,
            in_factors: try_filled(CacheLine::default(), densities)?,
            tables: Box::default(),
        })
    }

    /// Adds the functions at these `vectors` to the channels.
    pub fn add_functions(&mut self, vectors: &Polar<T>) {
        vectorize!(simd => {
            self.fill_tables(simd, vectors);
            let (tables, mut channels) = (&mut *self.tables, &mut self.channels[..]);
            let mut series = &self.series[..];
            for entry in &self.entries {
                if entry.terms > 0 {
                    series = tables.fill_radial::<_, 1>(simd, entry, series);
                }
                let Harmonic { degree, order, part } = entry.harmonic;
                let angular = tables.legendre[degree][order].load(simd)
                    * tables.powers[order + 1][part].load(simd)
                    * self.factors[entry.density].load(simd);
                let own;
                (own, channels) = channels.split_at_mut(entry.channels);
                for (sum, [radial, _]) in own.iter_mut().zip(&tables.radial) {
                    sum.store(radial.load(simd).mul_add(angular, sum.load(simd)));
                }
            }
        })
    }

    /// For the energy Σ channel × function, sets `in_factors` and returns the derivatives in the
    /// vectors. Of that in the direction, only the part across it has a meaning.
    pub fn differentiate(&mut self, vectors: &Polar<T>) -> Polar<T> {
        self.in_factors.fill(CacheLine::default());
        let mut slopes = Polar::<T>::default();
        vectorize!(simd => {
            self.fill_tables(simd, vectors);
            let (tables, mut channels) = (&mut *self.tables, &self.channels[..]);
            let (zero, mut series) = (slopes.length.load(simd), &self.series[..]);
            let [mut in_x, mut in_y, mut in_z, mut in_length] = [zero; 4];
            for entry in &self.entries {
                if entry.terms > 0 {
                    series = tables.fill_radial::<_, 2>(simd, entry, series);
                }
                let (own, mut value, mut slope);
                ((own, channels), value, slope) = (channels.split_at(entry.channels), zero, zero);
                for (channel, [radial, radial_slope]) in own.iter().zip(&tables.radial) {
                    value = radial.load(simd).mul_add(channel.load(simd), value);
                    slope = radial_slope.load(simd).mul_add(channel.load(simd), slope);
                }
                let Harmonic { degree, order, part } = entry.harmonic;
                let polar = tables.legendre[degree][order].load(simd);
                let azimuthal = tables.powers[order + 1][part].load(simd);
                let (angular, factor) = (polar * azimuthal, self.factors[entry.density].load(simd));
                let total = &mut self.in_factors[entry.density];
                total.store(value.mul_add(angular, total.load(simd)));
                in_length = (slope * factor).mul_add(angular, in_length);
                let value = value * factor;
                in_z = (value * azimuthal).mul_add(tables.legendre[degree][order + 1].load(simd), in_z);
                let (turned, lower) = (value * polar * T::of(f64::from(order as u8)), &tables.powers[order]);
                in_x = turned.mul_add(lower[part].load(simd), in_x);
                in_y = (if part == 0 { -turned } else { turned }).mul_add(lower[1 - part].load(simd), in_y);
            }
            let [x, y, z] = &mut slopes.direction;
            x.store(in_x);
            y.store(in_y);
            z.store(in_z);
            slopes.length.store(in_length);
        });
        slopes
    }

    #[inline(always)]
    fn fill_tables<S: Simd>(&mut self, simd: S, vectors: &Polar<T>) {
        let (zero, one) = (
            LineVector::<T, S>::splat(simd, T::of(0.0)),
            LineVector::<T, S>::splat(simd, T::of(1.0)),
        );
        let (t, [x, y, z]) = (vectors.length.load(simd), &vectors.direction);
        self.tables.fill_harmonics(simd, [x.load(simd), y.load(simd), z.load(simd)], self.degree);
        // Chebyshev polynomials of an argument times an envelope, each with its slope.
        let rest = (-t).mul_add(t, one);
        let (argument, envelopes) = match self.space {
            ExpansionSpace::Real => {
                ([(t + t).mul_sub(t, one), t * T::of(4.0)], [[one, zero], [t, one]])
            }
            ExpansionSpace::Reciprocal => {
                ([t + t - one, one + one], [[rest * rest, rest * t * T::of(-4.0)]; 2])
            }
        };
        let [twice, twice_slope] = [argument[0] + argument[0], argument[1] + argument[1]];
        for ((basis, terms), mut this) in
            self.tables.basis.iter_mut().zip(self.terms).zip(envelopes)
        {
            let mut before =
                [this[0] * argument[0], this[1].mul_add(argument[0], this[0] * argument[1])];
            for [value, slope] in &mut basis[..terms] {
                value.store(this[0]);
                slope.store(this[1]);
                let next_slope = this[1].mul_add(twice, this[0].mul_sub(twice_slope, before[1]));
                (before, this) = (this, [this[0].mul_sub(twice, before[0]), next_slope]);
            }
        }
    }
}

impl<T: Real> ExpansionTables<T> {
    /// By Bonnet's recurrence, and P_l^(m) = P_(l-2)^(m) + (2l - 1) P_(l-1)^(m-1).
    #[inline(always)]
    fn fill_harmonics<S: Simd>(
        &mut self,
        simd: S,
        [x, y, z]: [LineVector<T, S>; 3],
        highest: usize,
    ) {
        const RECIPROCALS: [f64; 7] = [0.0, 1.0, 0.5, 1.0 / 3.0, 0.25, 0.2, 1.0 / 6.0];
        let legendre = &mut self.legendre;
        let mut power = [
            LineVector::<T, S>::splat(simd, T::of(1.0)),
            LineVector::<T, S>::splat(simd, T::of(0.0)),
        ];
        for [real, imaginary] in &mut self.powers[1..highest + 2] {
            real.store(power[0]);
            imaginary.store(power[1]);
            power = [power[0].mul_sub(x, power[1] * y), power[0].mul_add(y, power[1] * x)];
        }
        (legendre[0][0], legendre[1][1]) = (CacheLine::splat(1.0), CacheLine::splat(1.0));
        legendre[1][0].store(z);
        for l in 2..=highest {
            let (odd, lower) =
                (T::of((2 * l - 1) as f64), legendre[l - 2][0].load(simd) * T::of((l - 1) as f64));
            let next =
                (z * odd).mul_sub(legendre[l - 1][0].load(simd), lower) * T::of(RECIPROCALS[l]);
            legendre[l][0].store(next);
            for m in 1..=l {
                let next =
                    legendre[l - 1][m - 1].load(simd).mul_add(odd, legendre[l - 2][m].load(simd));
                legendre[l][m].store(next);
            }
        }
    }

    /// Sums the first `series` for an `entry`, with or without their slopes, and returns the rest.
    #[inline(always)]
    fn fill_radial<'a, S: Simd, const ORDERS: usize>(
        &mut self,
        simd: S,
        entry: &PackedMultipole,
        mut series: &'a [T],
    ) -> &'a [T] {
        let basis = &self.basis[entry.basis][..entry.terms];
        for result in &mut self.radial[..entry.channels] {
            let (terms, mut sums);
            ((terms, series), sums) = (
                series.split_at(entry.terms),
                [LineVector::<T, S>::splat(simd, T::of(0.0)); ORDERS],
            );
            for (functions, &term) in basis.iter().zip(terms) {
                for order in 0..ORDERS {
                    sums[order] = functions[order].load(simd).mul_add(term, sums[order]);
                }
            }
            for order in 0..ORDERS {
                result[order].store(sums[order]);
            }
        }
        series
    }
}
