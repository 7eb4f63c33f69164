//! What the pair engine sums: the whole power law, or one of the two parts of Ewald's split.

use super::coefficients::Coefficients;
use crate::error::{Result, try_filled};
use crate::pairs::{ClusterPairs, PairKernel};
use crate::runtime::simd::vectorize;
use crate::special::incomplete_gamma::GammaPair;
use crate::special::{reciprocal_gamma, scaled_lower_gamma, times_power_of_two, vector};
use crate::structure::{CLUSTER, Octet};
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, f64x8};
use std::f64::consts::PI;

/// Up to this exponent, whole powers are taken by multiplying.
const HIGHEST_WHOLE_POWER: f64 = 64.0;
/// A polynomial serves cutoffs up to this t, at which it needs about twenty terms, ...
const LAST_POLYNOMIAL_ARGUMENT: f64 = 18.0;
const CHEBYSHEV_NODES: usize = 28;
/// ... and at least this many pairs. Its error is this fraction of the potential at the cutoff.
const FEWEST_PAIRS_FOR_POLYNOMIAL: f64 = 1000.0;
const POLYNOMIAL_ERROR: f64 = 0.05;
/// From this t plus ν on, the long-range part is the whole power law, to rounding.
const ASYMPTOTIC_ARGUMENT: f64 = 40.0;

/// A function of t = rate·r², with a = ν/2.
#[derive(Debug)]
pub(super) struct Potential {
    nu: f64,
    rate: f64,
    form: PowerForm,
}

#[derive(Debug)]
enum PowerForm {
    /// t^-a.
    Bare,
    /// The short-range part G(a, t) = Γ(a, t) / t^a.
    Screened(GammaPair),
    /// The same as Γ(a) t^-a less a polynomial in x = `scale`·t - 1, from its highest power down.
    Fitted { gamma: f64, scale: f64, polynomial: Vec<f64> },
    /// Minus the long-range part γ(a, t) / t^a, which excluded pairs must give back.
    Correction { gamma: f64 },
}

impl Potential {
    /// The power law of r² over 2^`octaves`.
    pub fn bare(nu: f64, octaves: i64) -> Self {
        Self { nu, rate: times_power_of_two(1.0, -octaves), form: PowerForm::Bare }
    }

    /// For about `count` pairs within the squared distance `end`, few of them nearer than `nearest`.
    #[inline(never)]
    pub fn screened(nu: f64, rate: f64, end: f64, nearest: f64, count: f64) -> Result<Self> {
        let (order, last) = (0.5 * nu, rate * end);
        let is_fitted = nu >= 1.0
            && is_whole(nu)
            && last <= LAST_POLYNOMIAL_ARGUMENT
            && count >= FEWEST_PAIRS_FOR_POLYNOMIAL;
        let form = if is_fitted {
            let polynomial = fit(order, last, POLYNOMIAL_ERROR * (-last).exp() / (last + 1.0));
            PowerForm::Fitted {
                gamma: reciprocal_gamma(order).recip(),
                scale: 2.0 / last,
                polynomial,
            }
        } else {
            let first = (rate * nearest * nearest).min(1.0);
            PowerForm::Screened(GammaPair::for_values(count, order, first..=last)?)
        };
        Ok(Self { nu, rate, form })
    }

    pub fn correction(nu: f64, rate: f64) -> Self {
        Self { nu, rate, form: PowerForm::Correction { gamma: reciprocal_gamma(0.5 * nu).recip() } }
    }

    /// The potential and minus its derivative in t.
    #[inline(always)]
    fn at<S: Simd>(&self, t: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
        if let PowerForm::Screened(gamma) = &self.form {
            return gamma.at(t);
        }
        let (value, slope) = power(self.nu, t);
        let zero = f64x8::splat(t.simd, 0.0);
        match self.form {
            PowerForm::Fitted { gamma, scale, ref polynomial } => {
                let (x, mut sum, mut derivative) = (t.mul_sub(scale, 1.0), zero, zero);
                for &coefficient in polynomial {
                    (sum, derivative) = (sum.mul_add(x, coefficient), derivative.mul_add(x, sum));
                }
                (value.mul_sub(gamma, sum), derivative.mul_add(scale, slope * gamma))
            }
            PowerForm::Correction { gamma } => {
                let is_near = t.simd_lt(ASYMPTOTIC_ARGUMENT + self.nu.max(0.0));
                let series = lower_gamma(0.5 * self.nu, is_near.select(t, zero));
                (-is_near.select(series.0, value * gamma), -is_near.select(series.1, slope * gamma))
            }
            _ => (value, slope),
        }
    }
}

fn is_whole(nu: f64) -> bool {
    nu.fract() == 0.0 && nu.abs() <= HIGHEST_WHOLE_POWER
}

/// t^(-ν/2) and minus its derivative.
#[inline(always)]
fn power<S: Simd>(nu: f64, t: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let (t, one) = (t.max(f64::MIN_POSITIVE), f64x8::splat(t.simd, 1.0));
    let inverse = one / t;
    let value = if is_whole(nu) {
        let (mut square, whole) = (if nu > 0.0 { inverse } else { t }, nu.abs() as u32);
        let (mut value, mut rest) = (if whole % 2 == 1 { square.sqrt() } else { one }, whole / 2);
        while rest > 0 {
            value = if rest % 2 == 1 { value * square } else { value };
            (square, rest) = (square * square, rest / 2);
        }
        value
    } else {
        vector::exp(vector::ln(t) * (-0.5 * nu))
    };
    (value, value * inverse * (0.5 * nu))
}

/// γ(a, t) / t^a = e^-t Σ_j t^j / (a (a + 1) ... (a + j)), and the same at a + 1.
#[inline(always)]
fn lower_gamma<S: Simd>(order: f64, t: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    // The terms fall off like a Poisson distribution of the mean t.
    let (largest, decay) = (t.reduce_max(), vector::exp(-t));
    let terms = ((-order).max(0.0) + largest + 8.5 * largest.sqrt() + 13.0) as usize;
    let mut term = decay / (order + 1.0);
    let mut sum = term;
    for j in 2..terms {
        term *= t * (order + j as f64).recip();
        sum += term;
    }
    (sum.mul_add(t, decay) / order, sum)
}

/// The Chebyshev series of γ(a, t) / t^a from 0 to `last`, as powers of x from the highest down.
#[inline(never)]
fn fit(order: f64, last: f64, error: f64) -> Vec<f64> {
    let mut series = [0.0; CHEBYSHEV_NODES];
    for node in 0..CHEBYSHEV_NODES {
        let x = (PI * (node as f64 + 0.5) / CHEBYSHEV_NODES as f64).cos();
        let value = scaled_lower_gamma(order, 0.5 * last * (1.0 + x)).value();
        let (mut current, mut previous) = (1.0, x);
        for coefficient in &mut series {
            *coefficient += value * current * 2.0 / CHEBYSHEV_NODES as f64;
            (current, previous) = (2.0 * x * current - previous, current);
        }
    }
    series[0] *= 0.5;
    let terms = 1 + series.iter().rposition(|c| c.abs() > 0.5 * error).unwrap_or(0);
    // T_(n+1) = 2 x T_n - T_(n-1), from T_0 = 1 and T_(-1) = x.
    let unit = |power: usize| std::array::from_fn(|j| f64::from(j == power));
    let (mut current, mut previous): ([f64; CHEBYSHEV_NODES], _) = (unit(0), unit(1));
    let mut polynomial = vec![0.0; terms];
    for coefficient in &series[..terms] {
        polynomial.iter_mut().rev().zip(current).for_each(|(sum, c)| *sum += coefficient * c);
        let next = |j: usize| if j == 0 { 0.0 } else { 2.0 * current[j - 1] } - previous[j];
        (current, previous) = (std::array::from_fn(next), current);
    }
    polynomial
}

/// A potential with the coefficients of the atoms, by cluster.
pub(super) struct PowerKernel<'a> {
    potential: &'a Potential,
    coefficients: &'a Coefficients,
    /// Only one of these is filled.
    charges: Vec<Octet>,
    kinds: Vec<[u32; CLUSTER]>,
}

impl<'a> PowerKernel<'a> {
    /// For these `atoms` in the slots.
    pub fn new(
        atoms: &[u32],
        coefficients: &'a Coefficients,
        potential: &'a Potential,
    ) -> Result<Self> {
        let (clusters, mut charges, mut kinds) =
            (atoms.len().div_ceil(CLUSTER), Vec::new(), Vec::new());
        if let Some((of_atoms, _)) = &coefficients.by_kind {
            kinds = try_filled([0; CLUSTER], clusters)?;
            for (kind, &atom) in kinds.as_flattened_mut().iter_mut().zip(atoms) {
                *kind = of_atoms.of_atom[atom as usize];
            }
        } else if let Some(of_atoms) = coefficients.charges() {
            charges = try_filled(Octet::default(), clusters)?;
            for (slot, &atom) in atoms.iter().enumerate() {
                charges[slot / CLUSTER].0[slot % CLUSTER] = of_atoms[atom as usize];
            }
        }
        Ok(Self { potential, coefficients, charges, kinds })
    }
}

impl PairKernel for PowerKernel<'_> {
    fn evaluate(&self, slot: usize, pairs: &mut [ClusterPairs], _: bool) {
        let (potential, cluster, lane) = (self.potential, slot / CLUSTER, slot % CLUSTER);
        let by_kind = self.coefficients.by_kind.as_ref();
        let row = by_kind.map(|(_, matrix)| matrix.row(self.kinds[cluster][lane] as usize));
        let charge = self.charges.get(cluster).map_or(0.0, |charges| charges.0[lane]);
        vectorize!(simd => for pairs in pairs {
            let (value, slope) = potential.at(pairs.squared.load(simd) * potential.rate);
            if let Some(row) = row {
                let (kinds, zero) = (&self.kinds[pairs.cluster], f64x8::splat(simd, 0.0));
                let coefficients = f64x8::from_fn(simd, #[inline(always)] |lane| row[kinds[lane] as usize]);
                // An uncoupled pair may be so close that its potential overflows.
                let is_uncoupled = coefficients.simd_eq(0.0);
                pairs.value.store(is_uncoupled.select(zero, coefficients * value));
                pairs.slope.store(is_uncoupled.select(zero, coefficients * slope * -potential.rate));
            } else {
                let others = self.charges[pairs.cluster].load(simd);
                pairs.parameter_slopes[0][0].store(others * value);
                pairs.parameter_slopes[0][1].store(value * charge);
                pairs.value.store(others * value * charge);
                // The rate times a small charge could underflow.
                pairs.slope.store(others * slope * -potential.rate * charge);
            }
        })
    }
}
