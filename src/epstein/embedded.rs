//! The Epstein zeta function of a lattice of lower rank than its space. In the span of the lattice
//! it is the plain function. At a height over the span, the lattice points keep their terms, and
//! each wave gets an incomplete Bessel function.

use super::arguments::{MAX_CELLS, SNAP};
use super::epstein_zeta;
use crate::error::{Error, ErrorKind, Result, require_finite};
use crate::ewald::{EwaldWeights, Space, Split, ZeroWave, full_e_folds};
use crate::lattice::{Basis, Lattice, MAX_DIM, Span, Vector, add_multiple, dot};
use crate::special::incomplete_bessel::IncompleteBessel;
use crate::special::vector::cis_2pi;
use crate::special::{
    DoubleDouble, UpperGamma, Wide, scaled_lower_gamma, times_power_of_two, wide_reciprocal_gamma,
};
use num_complex::Complex64;
use std::f64::consts::{E, PI};
use std::ops::RangeInclusive;

/// Off the span. Beyond it, the waves overflow or the rounding of a distance costs three digits.
const NU_RANGE: RangeInclusive<f64> = -100.0..=1000.0;
/// The most terms of either sum: some seconds.
const MAX_TERMS: f64 = 2e7;
/// The least y of a wave other than zero.
const LEAST_WAVE: f64 = 1e-280;
/// The largest term may have this t, or order/e if that is more, before the other sum cancels.
const LARGEST_SCREENING: f64 = 2.25;

/// x and k in the frame and the unit of the lattice, moved to its origin.
struct EmbeddedArguments {
    x: Vector,
    height: f64,
    k: Vector,
    /// k·z for the lattice vector z by which x was moved.
    phase_over_2pi: f64,
}

/// [`epstein_zeta`](crate::epstein_zeta) of the lattice of one to `dim` `vectors` in a space of `dim`
/// dimensions. They stand one after another, with `dim` components each, as do `x` and `k`.
///
/// With `k` in the reciprocal lattice, ν = rank is a pole. If `x` lies off the span of the lattice,
/// so are rank - 2, rank - 4, ..., but for 0, -2, ...
///
/// ```
/// // Σ 1 / (n² + 1) = π coth π.
/// let sum = manybody::epstein_zeta_embedded(2, &[1.0, 0.0], 2.0, Some(&[0.0, 1.0]), None)?;
/// assert!((sum.re - std::f64::consts::PI / std::f64::consts::PI.tanh()).abs() < 1e-14);
/// # Ok::<(), manybody::Error>(())
/// ```
pub fn epstein_zeta_embedded(
    dim: usize,
    vectors: &[f64],
    nu: f64,
    x: Option<&[f64]>,
    k: Option<&[f64]>,
) -> Result<Complex64> {
    if dim > MAX_DIM {
        return Err(Error::limit(format!("dim is {dim}; the limit is {MAX_DIM}")));
    }
    if vectors.is_empty() || !vectors.len().is_multiple_of(dim) || vectors.len() > dim * dim {
        return Err(Error::invalid(format!(
            "lattice has {} entries; it needs dim = {dim} for each of 1 to dim vectors",
            vectors.len()
        )));
    }
    if vectors.len() == dim * dim {
        return epstein_zeta(&Lattice::new(dim, vectors)?, nu, x, k);
    }
    require_finite("lattice", vectors)?;
    require_finite("nu", &[nu])?;
    let span = Span::new("lattice", dim, vectors, 0)?;
    let [x, k] = [x, k].map(|vector| vector.unwrap_or(&[0.0; MAX_DIM][..dim]));
    let (place, rank, unit) =
        (EmbeddedArguments::new(&span, dim, x, k)?, span.rank(), span.unit_exponent());
    let phase = cis_2pi(-place.phase_over_2pi);
    if place.height == 0.0 {
        let scaled = |vector: &[f64], octaves| -> Vec<f64> {
            vector.iter().map(|&entry| times_power_of_two(entry, octaves)).collect()
        };
        let vectors: Vec<f64> =
            (0..rank).flat_map(|i| scaled(span.basis().vector(i), unit)).collect();
        let (x, k) = (scaled(&place.x[..rank], unit), scaled(&place.k[..rank], -unit));
        return Ok(phase * epstein_zeta(&Lattice::new(rank, &vectors)?, nu, Some(&x), Some(&k))?);
    }
    if !NU_RANGE.contains(&nu) {
        let (lowest, highest) = NU_RANGE.into_inner();
        let limits = format!("off the span of the lattice the limits are {lowest} and {highest}");
        return Err(Error::limit(format!("nu is {nu:e}; {limits}")));
    }
    let value = (place.sum(span.basis(), nu)?
        * times_phase(Wide::power(1.0.into(), unit, -nu), phase))
    .value();
    if value.is_finite() {
        return Ok(value);
    }
    Err(Error::new(ErrorKind::Overflow, "the value does not fit a double for this lattice and nu"))
}

fn times_phase(size: Wide, phase: Complex64) -> Wide<Complex64> {
    let (mantissa, exponent) = size.parts();
    Wide::new(phase * mantissa, exponent)
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |length, &entry| length.hypot(entry))
}

impl EmbeddedArguments {
    fn new(span: &Span, dim: usize, x: &[f64], k: &[f64]) -> Result<Self> {
        let (rank, basis, dual) = (span.rank(), span.basis(), span.basis().dual());
        // The vector in the frame, and what rounding can have left of it.
        let read = |name: &str, given: &[f64], octaves: i64, spacing: f64| {
            if given.len() != dim {
                return Err(Error::invalid(format!(
                    "{name} has {} entries; dim is {dim}",
                    given.len()
                )));
            }
            require_finite(name, given)?;
            let scaled: Vec<f64> =
                given.iter().map(|&entry| times_power_of_two(entry, octaves)).collect();
            let size = times_power_of_two(length(given), octaves - span.unit_exponent());
            if size > MAX_CELLS * spacing {
                return Err(Error::limit(format!(
                    "{name} is more than {MAX_CELLS:e} lattice spacings long"
                )));
            }
            let component =
                |j| if j < dim { span.component(j, &scaled) } else { DoubleDouble::default() };
            Ok((std::array::from_fn::<_, MAX_DIM, _>(component), SNAP * size))
        };
        let (whole_x, x_noise) = read("x", x, 0, basis.spacing(0))?;
        let (whole_k, k_noise) =
            read("k", k, 2 * span.unit_exponent(), basis.spacing(rank - 1).recip())?;
        let mut x = span.wrap(whole_x).map(|entry| entry.hi);
        let shift: Vector = std::array::from_fn(|j| whole_x[j].hi - x[j]);
        let (mut k, mut phase_over_2pi) = ([0.0; MAX_DIM], 0.0);
        for i in 0..rank {
            let terms = span.exact_vector(i).iter().zip(whole_k);
            let coordinate = terms.fold(DoubleDouble::default(), |sum, (&b, k)| sum + b * k);
            let rest = coordinate - coordinate.hi.round_ties_even().into();
            add_multiple(&mut k, rest.hi, dual.vector(i));
            phase_over_2pi += (rest * dot(dual.vector(i), &shift).round()).fraction();
        }
        if length(&k) <= k_noise {
            (k, phase_over_2pi) = ([0.0; MAX_DIM], 0.0);
        }
        if length(&x) <= x_noise {
            x = [0.0; MAX_DIM];
        }
        let height = Some(length(&x[rank..])).filter(|&height| height > x_noise).unwrap_or(0.0);
        x[rank..].fill(0.0);
        Ok(Self { x, height, k, phase_over_2pi })
    }

    /// Crandall's formula. A term is at most e^-Δt of one whose t is less by Δt, so both sums end
    /// the full e-folds beyond the term at the origin.
    fn sum(&self, basis: &Basis, nu: f64) -> Result<Wide<Complex64>> {
        let (rank, volume, dual) = (basis.dim(), basis.volume(), basis.reversed_dual());
        let (x, k, order) = (&self.x[..rank], &self.k[..rank], 0.5 * (nu - rank as f64));
        let (balanced, screening) =
            (Split::balanced(rank, volume).modulus, LARGEST_SCREENING.max(order.abs() / E));
        let split = Split::real(match nu > 0.0 {
            true => balanced.min(screening / dot(x, x)),
            false => balanced.max(PI * PI * dot(k, k) / screening),
        });
        let reach =
            |space, centre| split.radius(space, full_e_folds(rank) + 3.0).hypot(length(centre));
        let radii = [reach(Space::Direct, x), reach(Space::Reciprocal, k)];
        let terms = basis.points_within(radii[0]).max(dual.points_within(radii[1]));
        if terms > MAX_TERMS {
            let need = format!("about {terms:.0e} terms; the limit is {MAX_TERMS:.0e}");
            return Err(Error::limit(format!("lattice is so uneven that it needs {need}")));
        }
        let (weights, lifted) =
            (EwaldWeights::new(split, nu, rank, volume), split.modulus * self.height.powi(2));
        let form = |basis: &Basis, vector| -> Vec<f64> {
            (0..rank).map(|i| dot(basis.vector(i), vector)).collect()
        };
        let phase_over_2pi =
            |m: &[i64], form: &[f64]| m.iter().zip(form).map(|(&m, x)| m as f64 * x).sum::<f64>();
        let (mut sum, along_k, along_x) =
            (Wide::from(Complex64::default()), form(basis, k), form(&dual, x));
        basis.for_each_in_ball(x, radii[0], |m, squared| {
            let within = if m.iter().all(|&m| m == 0) { length(x) } else { squared.sqrt() };
            let distance = within.hypot(self.height);
            let ln_t = || split.modulus.ln() + 2.0 * distance.ln();
            let gamma = UpperGamma::new(0.5 * nu, split.modulus * squared + lifted, ln_t);
            let power =
                if gamma.lacks_power { Wide::power(distance.into(), 0, -nu) } else { 0.0.into() };
            sum += times_phase(
                weights.direct * gamma.bounded + power,
                cis_2pi(-phase_over_2pi(m, &along_k)),
            );
        });
        let (bessel, has_zero_wave) = (IncompleteBessel::new(), length(k) == 0.0);
        dual.for_each_in_ball(k, radii[1], |m, squared| {
            if !has_zero_wave || m.iter().any(|&m| m != 0) {
                let y = split.scale(Space::Reciprocal) * squared;
                let size = weights.reciprocal * bessel.wide(order, lifted, y.max(LEAST_WAVE));
                sum += times_phase(size, cis_2pi(phase_over_2pi(m, &along_x) - dot(x, k)));
            }
        });
        if has_zero_wave {
            let weight = Wide::power(split.modulus.into(), 0, 0.5 * nu)
                * split.wave_factor::<f64>(rank, volume);
            return Ok(sum + times_phase(weight * zero_wave(nu, rank, lifted)?, 1.0.into()));
        }
        if order < 0.5 && split.scale(Space::Reciprocal) * dot(k, k) < LEAST_WAVE {
            return Err(Error::limit("k is too close to zero, where the function is singular"));
        }
        Ok(sum)
    }
}

/// K(b; x, 0) / Γ(ν/2).
fn zero_wave(nu: f64, rank: usize, x: f64) -> Result<Wide> {
    let wave = ZeroWave::new(nu, rank, false);
    match wave.pole.filter(|&j| wave.divisor(j) == 0.0) {
        // At ν/2 = η - m, 1/Γ is (-1)^m m! η, and the term j is (-x)^j / (j! η).
        Some(j) if nu <= 0.0 && rank.is_multiple_of(2) => {
            let ratio: f64 = (j + 1 - rank / 2..=j).map(|n| -1.0 / n as f64).product();
            Ok(Wide::power(x.max(f64::MIN_POSITIVE).into(), 0, j as f64) * ratio)
        }
        Some(_) => {
            let message = format!("nu = {nu} is a pole, as k is in the reciprocal lattice");
            Err(Error::new(ErrorKind::Pole, message))
        }
        None if wave.lacks_constant => {
            Ok(wide_reciprocal_gamma(0.5 * nu) * (wave.at(x) + wave.divisor(0).recip()))
        }
        None => Ok(wide_reciprocal_gamma(0.5 * nu) * scaled_lower_gamma(wave.divisor(0), x)),
    }
}
