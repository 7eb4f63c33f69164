//! The continuation in ν: the divergent terms of a product and their Hadamard integrals along a
//! ray.

use super::product::{ProductPlan, RadialTerm, TermMap};
use super::singularity::{SingularShape, Singularity};
use crate::error::{Error, ErrorKind, Result, try_push, try_with_capacity};
use crate::scalar::Scalar;
use crate::special::{DoubleDouble, Wide, WideSum, exprel};
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Terms s^(μ-1) with Re μ below this are integrated in closed form; the others fall off fast
/// enough in ln s for Gauss rules. It lies just below 1, which is common and needs no closed form.
pub(crate) const SLOWEST_DECAY: f64 = 0.9;
/// Exponents that are this close to a pole, relative to their size, are on it up to rounding.
const POLE_TOLERANCE: f64 = 2.0 * f64::EPSILON;
/// The sum over all factors of their relative change within the divergent terms' range. Expanding a
/// product that changes more would cancel.
const TOLERATED_VARIATION: f64 = 4.0;
/// The steps in ln s by which that range shrinks.
const SPLIT_STEP: f64 = 0.5;
/// One draw of the noise of a radial integral may fall short of its error by this factor.
const NOISE_SAFETY: f64 = 4.0;
/// Draw n has the phase n² times the golden angle.
const PHASE_STEP: f64 = 2.399_963_229_728_653;
/// The number of distinct integrals that the recursion may visit.
const MAX_INTEGRALS: usize = 200_000;

/// The lowest Re μ among the terms s^(μ-1) of a product.
pub(crate) fn lowest_order<T: Scalar>(dim: usize, powers: impl Iterator<Item = (T, usize)>) -> f64 {
    dim as f64
        + powers
            .map(|(nu, multiplicity)| (nu.re() - dim as f64).min(0.0) * multiplicity as f64)
            .sum::<f64>()
}

/// The divergent terms of a product for ln s < `split`.
pub(crate) struct Continuation<T> {
    pub product: ProductPlan,
    pub split: f64,
    /// The integral of each term's function of s.
    pub integrals: Vec<RadialIntegral<T>>,
}

#[derive(Clone, Copy)]
pub(crate) struct RadialIntegral<T> {
    pub value: Wide<T>,
    /// The error that it would have if each step of its recursion erred by the size of its terms,
    /// at a random phase. With logarithms of both signs of δ the recursion cancels, and this grows.
    /// A strict bound would be larger by up to twenty digits.
    noise: Wide<Complex64>,
}

impl<T: Scalar> RadialIntegral<T> {
    /// The rounding error beyond that of an ordinary factor, in units of the latter.
    pub fn excess_error(&self) -> Wide {
        (self.noise.abs() * NOISE_SAFETY - self.value.abs() * (2.0 * NOISE_SAFETY)).max(Wide::ZERO)
    }
}

impl<T: Scalar> Continuation<T> {
    /// `None` if no term diverges. `radius` is the largest |k| at s = 1, and the split is no
    /// higher than `highest_split`.
    #[inline(never)]
    pub(super) fn new(
        dim: usize,
        singularities: &[Singularity<T>],
        powers: &[(usize, usize)],
        taylor_order: usize,
        (radius, highest_split): (f64, f64),
    ) -> Result<Option<Self>> {
        let factors = powers.iter().map(|&(index, power)| (singularities[index].nu, power));
        let lowest_order = lowest_order(dim, factors);
        if lowest_order >= SLOWEST_DECAY {
            return Ok(None);
        }
        let cut = SLOWEST_DECAY - lowest_order;
        let product = ProductPlan::new(singularities, powers, taylor_order, cut)?;
        let split = steady_range(singularities, powers, radius, highest_split);
        let mut radial = RadialIntegrals { dim, singularities, split, known: TermMap::default() };
        let mut integrals = try_with_capacity(product.terms.len())?;
        for (term, _) in &product.terms {
            integrals.push(radial.of(term)?);
        }
        Ok(Some(Self { product, split, integrals }))
    }
}

/// The ln s below which the factors that are finite at k = 0 are nearly constant, taken together.
fn steady_range<T: Scalar>(
    singularities: &[Singularity<T>],
    powers: &[(usize, usize)],
    radius: f64,
    highest_split: f64,
) -> f64 {
    // 1 - Z(k)/Z(0) is about (2π|k|)^min(ν-d, 2) / 4 in units of the nearest-neighbour distance.
    let variation = |tau: f64| -> f64 {
        let of_factor = |&(exponent, multiplicity): &(usize, usize)| {
            let order = singularities[exponent].order().min(2.0);
            if order > 0.0 {
                multiplicity as f64 * (0.25 * (TAU * radius * tau.exp()).powf(order)).min(1.0)
            } else {
                0.0
            }
        };
        powers.iter().map(of_factor).sum()
    };
    let mut split = highest_split;
    while variation(split) > TOLERATED_VARIATION {
        split -= SPLIT_STEP;
    }
    split
}

/// J = ∫ e^(μτ) Π E_i(τ)^(p_i) dτ from -∞ to the split, with E_i = (e^(δ_i τ) - 1)/δ_i.
/// Since E_i' = 1 + δ_i E_i, integration by parts gives
///
/// (μ + Σ p_i δ_i) J(p) = [e^(μτ) Π E_i^(p_i)] - Σ p_i J(p - e_i).
///
/// At δ_i = 0 these are the paper's integrals of powers of the logarithm.
struct RadialIntegrals<'a, T> {
    dim: usize,
    singularities: &'a [Singularity<T>],
    split: f64,
    known: TermMap<RadialIntegral<T>>,
}

impl<T: Scalar> RadialIntegrals<'_, T> {
    #[inline(never)]
    fn of(&mut self, term: &RadialTerm) -> Result<RadialIntegral<T>> {
        if term
            .singular
            .iter()
            .any(|&(i, _)| matches!(self.singularities[i].shape, SingularShape::Removable { .. }))
        {
            return self.residue(term).map(|value| RadialIntegral { value, noise: Wide::ZERO });
        }
        // A stack of our own: the recursion is as deep as the power of the logarithm.
        let mut pending = Vec::new();
        try_push(&mut pending, term.try_clone()?)?;
        while let Some(next) = pending.pop() {
            let mut lower = self.lower_terms(&next)?;
            if let Some(missing) = lower.iter().position(|(term, _)| !self.known.contains_key(term))
            {
                pending.push(next);
                try_push(&mut pending, lower.swap_remove(missing).0)?;
                continue;
            }
            let integral = self.step(&next, &lower)?;
            next.insert_into(&mut self.known, integral)?;
            if self.known.len() > MAX_INTEGRALS {
                return Err(Error::limit(format!(
                    "the continuation in nu needs more than the limit of {MAX_INTEGRALS} radial \
                     integrals"
                )));
            }
        }
        Ok(self.known[term])
    }

    /// One step of the recursion, from the known integrals of the `lower` terms.
    fn step(&self, term: &RadialTerm, lower: &[(RadialTerm, f64)]) -> Result<RadialIntegral<T>> {
        let (boundary, rate) = (self.at_split(term), self.growth_rate(term)?);
        let (mut sum, mut size, mut noise) = (WideSum::ZERO, boundary.abs(), Wide::ZERO);
        for (term, power) in lower {
            let known = &self.known[term];
            sum += known.value * T::real(*power);
            size += known.value.abs() * *power;
            noise += known.noise * Complex64::from(*power);
        }
        let phase = Complex64::cis(PHASE_STEP * self.known.len().pow(2) as f64);
        Ok(RadialIntegral {
            value: (boundary - sum.total()) / Wide::from(rate),
            noise: (Wide::from(phase).scale(size) - noise) / Wide::from(rate.to_complex()),
        })
    }

    /// The terms p - e_i, each with p_i.
    fn lower_terms(&self, term: &RadialTerm) -> Result<Vec<(RadialTerm, f64)>> {
        let mut terms = Vec::new();
        for (place, &(exponent, power)) in term.singular.iter().enumerate() {
            if self.offset(exponent).is_some() {
                let mut lower = term.try_clone()?;
                lower.singular[place].1 -= 1;
                lower.singular.retain(|&(_, power)| power > 0);
                try_push(&mut terms, (lower, power as f64))?;
            }
        }
        Ok(terms)
    }

    fn offset(&self, exponent: usize) -> Option<T> {
        match self.singularities[exponent].shape {
            SingularShape::Logarithmic { offset, .. } => Some(offset),
            _ => None,
        }
    }

    fn at_split(&self, term: &RadialTerm) -> Wide<T> {
        let start = Wide::exp(T::real((self.dim + 2 * term.half_power) as f64 * self.split));
        term.singular.iter().fold(start, |value, &(exponent, power)| match self.offset(exponent) {
            Some(offset) => {
                value * Wide::from(exprel(offset * self.split) * self.split).powi(power)
            }
            None => {
                value * Wide::exp(self.singularities[exponent].power * (power as f64 * self.split))
            }
        })
    }

    /// The j in μ + Σ p_i δ_i = d + Σ p_i (ν_i - d) + 2j.
    fn regular_order(&self, term: &RadialTerm) -> usize {
        let of_shape =
            |&(exponent, power): &(usize, usize)| match self.singularities[exponent].shape {
                SingularShape::Logarithmic { m, .. } => m * power,
                _ => 0,
            };
        term.half_power - term.singular.iter().map(of_shape).sum::<usize>()
    }

    /// μ + Σ p_i δ_i, from the ν_i themselves, so that no digit is lost beside a zero of it.
    fn growth_rate(&self, term: &RadialTerm) -> Result<T> {
        let members: usize = term.singular.iter().map(|&(_, power)| power).sum();
        let whole = (self.dim + 2 * self.regular_order(term)) as f64 - (members * self.dim) as f64;
        let (mut re, mut im, mut size) = (DoubleDouble::from(whole), DoubleDouble::from(0.0), 0.0);
        for &(exponent, power) in &term.singular {
            let nu = self.singularities[exponent].nu;
            re = re + DoubleDouble::lone_product(power as f64, nu.re());
            im = im + DoubleDouble::lone_product(power as f64, nu.im());
            size += power as f64 * nu.abs();
        }
        let rate = T::from_parts(re.hi, im.hi);
        // A single exponent has no pole: beside ν = -2m its singular part is as small as the rate.
        if members > 1 && rate.abs() <= POLE_TOLERANCE * size {
            return Err(self.pole(term));
        }
        Ok(rate)
    }

    /// At ν = -2m the factor is a derivative of the delta function, which picks the term s^(2m) of
    /// the regular parts of the others. The E_i contribute their constant -1/δ_i.
    fn residue(&self, term: &RadialTerm) -> Result<Wide<T>> {
        let mut powers =
            term.singular.iter().filter(|&&(exponent, _)| self.offset(exponent).is_none());
        let picked = match (powers.next(), powers.next()) {
            (Some(&(exponent, 1)), None) => {
                self.singularities[exponent].shape
                    == SingularShape::Removable { m: term.half_power }
            }
            _ => false,
        };
        if !picked {
            return Ok(Wide::ZERO);
        }
        term.singular.iter().try_fold(Wide::ONE, |value, &(exponent, power)| {
            match self.offset(exponent) {
                Some(offset) if offset == T::ZERO => Err(self.pole(term)),
                Some(offset) => Ok(value / Wide::from(-offset).powi(power)),
                None => Ok(value),
            }
        })
    }

    fn pole(&self, term: &RadialTerm) -> Error {
        let member = |&(exponent, power): &(usize, usize)| {
            let nu = self.singularities[exponent].nu;
            let value =
                if nu.im() == 0.0 { nu.re().to_string() } else { nu.to_complex().to_string() };
            if power == 1 { value } else { format!("{value} ({power} times)") }
        };
        let members: Vec<String> = term.singular.iter().map(member).collect();
        Error::new(
            ErrorKind::Pole,
            format!(
                "nu is at a pole: d + sum(nu_i - d) + 2j = 0 for d = {}, j = {} and the \
                 exponents nu_i = {}",
                self.dim,
                self.regular_order(term),
                members.join(", ")
            ),
        )
    }
}
