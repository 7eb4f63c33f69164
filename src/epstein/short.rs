//! One value in up to three dimensions, for a nearly isotropic lattice and a moderate real
//! exponent. The sums are then so short that the set-up of the general formula would cost more than
//! they do.
//!
//! Each sum has a core of at most eight points, which get exact distances. In
//! two and three dimensions the `rim` sums all others.

use super::arguments::{Arguments, Offset};
use super::geometry::Geometry;
use super::problem::Problem;
use super::rim::{self, AXES, CORE, LANE_NUMBERS, NearPoints};
use super::side::{SENSITIVE_ORDER, STEEP_ORDER};
use super::tuning::Tuning;
use crate::ewald::{EwaldWeights, Space, full_e_folds};
use crate::lattice::dot;
use crate::runtime::simd::vectorize;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::{Fraction, Interpolant};
use crate::special::{
    DoubleDouble, UpperGamma, Wide, reciprocal_gamma, scaled_lower_gamma, vector,
};
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f64x4};
use num_complex::Complex64;

/// The core of a chain is all that is in reach.
const CHAIN: NearPoints = NearPoints {
    points: [[0.0, 1.0, -1.0, 2.0, -2.0, 3.0, -3.0, 4.0], [0.0; CORE], [0.0; CORE]],
    len: CORE,
};
/// From this squared distance on, no power overflows.
const LEAST_SQUARED: f64 = 1e-20;
/// On a chain no point but the nearest comes below π/4, which the continued fraction still serves.
const NEAR: f64 = Fraction::FLOOR - 0.02;

/// The value in the caller's unit, or `None` if the general formula is needed. That includes all
/// sums that cancel or overflow, so this value needs no check of its accuracy.
#[inline]
pub(super) fn value<T: Scalar>(
    problem: &Problem<T>,
    geometry: &Geometry,
    arguments: &Arguments,
) -> Option<Complex64> {
    let Problem { nu, regularised, multipole } = *problem;
    (T::PARTS == 1)
        .then(|| sum(&Problem { nu: nu.re(), regularised, multipole }, geometry, arguments))?
}

/// Whether the sums are short, and none of their terms needs the care of the general formula.
#[inline(always)]
fn is_short(
    problem: &Problem<f64>,
    geometry: &Geometry,
    arguments: &Arguments,
    orders: [f64; 2],
) -> bool {
    let dim = geometry.dim();
    let (x, k) = (arguments.offset(Space::Direct), arguments.offset(Space::Reciprocal));
    let highest = if dim == 1 { STEEP_ORDER } else { Interpolant::HIGHEST_ORDER };
    let is_moderate = orders[0] > f64::EPSILON && orders[0] <= highest;
    let is_ordinary = |offset: &Offset, order: f64| match offset.on_lattice {
        true => order != 0.0 && order <= SENSITIVE_ORDER,
        false => offset.squared >= LEAST_SQUARED,
    };
    let has_logarithm = || orders[1] <= 0.0 && orders[1].fract() == 0.0;
    dim <= AXES
        && geometry.is_nearly_isotropic()
        && problem.multipole.is_none()
        && is_moderate
        && is_ordinary(x, orders[0])
        && is_ordinary(k, orders[1])
        && !(problem.regularised && (k.outside || has_logarithm()))
}

fn sum(problem: &Problem<f64>, geometry: &Geometry, arguments: &Arguments) -> Option<Complex64> {
    let dim = geometry.dim();
    let (x, k) = (arguments.offset(Space::Direct), arguments.offset(Space::Reciprocal));
    let orders = [problem.order(dim, Space::Direct), problem.order(dim, Space::Reciprocal)];
    let tuning =
        is_short(problem, geometry, arguments, orders).then(|| Tuning::cheapest(geometry))?;
    if dim > 1 && tuning.cancels(problem, geometry, arguments) {
        return None;
    }

    // The sums are over the rests of x and k, and lack the phase e^(-2πi x·k) of those rests.
    let rest_phase = dot(&x.rest[..AXES], &k.rest);
    let lag = if problem.regularised { 0.0 } else { rest_phase + arguments.cell_phase };
    let phase_over_2pi =
        [if problem.regularised { rest_phase } else { -arguments.cell_phase }, -lag];
    let (mut cores, mut rims) = ([CHAIN; 2], [Complex64::ZERO; 2]);
    for (side, space) in Space::BOTH.into_iter().enumerate().filter(|_| dim > 1) {
        let (basis, offset) = (geometry.basis(space), arguments.offset(space));
        let (scale, core) = (tuning.split.scale(space), &mut cores[side]);
        rims[side] = rim::sum(basis, offset, orders[side], scale, phase_over_2pi[side], core)?;
    }

    let weights = EwaldWeights::new(tuning.split, problem.nu, dim, geometry.volume);
    let weights = [weights.direct.value(), weights.reciprocal.value()];
    let fractions =
        [Fraction::new(orders[0], full_e_folds(dim)), Fraction::new(orders[1], full_e_folds(dim))];
    let mut sum = rims[0] * weights[0] + rims[1] * weights[1];
    // Four points of each core at a time. The origins come last, as theirs are the largest terms.
    vectorize!(simd => for group in (0..cores[0].len.max(cores[1].len).div_ceil(4).min(CORE / 4)).rev() {
        let (zero, lanes) = (f64x4::splat(simd, 0.0), f64x4::load_array(simd, LANE_NUMBERS));
        let lanes = lanes + if group == 0 { 0.0 } else { 4.0 };
        let [mut squared, mut t] = [[DoubleDouble { hi: zero, lo: zero }; 2]; 2];
        let (mut far_t, mut phases) = ([zero; 2], [(zero, zero); 2]);
        let [mut is_far, mut is_near] = [[zero.simd_lt(zero); 2]; 2];
        for (side, space) in Space::BOTH.into_iter().enumerate() {
            let (offset, mut m, mut phase_over_2pi) = (arguments.offset(space), [zero; AXES], zero + phase_over_2pi[side]);
            for (i, m) in m.iter_mut().enumerate() {
                *m = f64x4::from_slice(simd, &cores[side].points[i][4 * group..][..4]);
                phase_over_2pi = m.mul_add(offset.form[i], phase_over_2pi);
            }
            phases[side] = vector::cos_sin_2pi(phase_over_2pi);
            squared[side] = squared_distances(geometry, space, offset, m);
            t[side] = squared[side] * f64x4::splat(simd, tuning.split.scale(space));
            let is_regularised = lanes.simd_lt(f64::from(side == 1 && problem.regularised));
            let exists = lanes.simd_lt(f64::from(cores[side].len as u8));
            is_near[side] = (t[side].hi.simd_lt(NEAR) | is_regularised) & exists;
            is_far[side] = !is_near[side] & exists;
            far_t[side] = is_far[side].select(t[side].hi, zero + full_e_folds(dim));
        }
        let scaled = Fraction::scaled([&fractions[0], &fractions[1]], far_t);
        for side in [1, 0] {
            let (order, weight, (cos, sin)) = (orders[side], weights[side], phases[side]);
            let terms = scaled[side] * (vector::normal_exp(-far_t[side]) * weight);
            // Where rounding matters, the terms fall like t^-order.
            let change = t[side].lo / far_t[side] * -order.max(0.0);
            let mut terms = is_far[side].select(terms.mul_add(change, terms), zero);
            let mut chosen = is_near[side].to_bitmask();
            while let Some(lane) = chosen.checked_ilog2() {
                chosen ^= 1 << lane;
                let [t, squared] = [t[side], squared[side]].map(#[inline(always)] |lanes| {
                    DoubleDouble { hi: lanes.hi[lane as usize % 4], lo: lanes.lo[lane as usize % 4] }
                });
                let term = if (side, group, lane) == (1, 0, 0) && problem.regularised {
                    -weight * scaled_lower_gamma(order, t.hi).value()
                } else {
                    near_term(Space::BOTH[side], order, weight, t, squared)
                };
                terms = lanes.simd_eq(f64::from(4 * group as u32 + lane)).select(zero + term, terms);
            }
            sum += Complex64::new((terms * cos).reduce_sum(), (terms * sin).reduce_sum());
        }
    });
    if k.on_lattice || (x.on_lattice && phase_over_2pi == [0.0; 2]) {
        sum.im = 0.0;
    }
    let (factor, octaves) = problem.unit_power(geometry).parts();
    Some(Wide::new(sum * factor, octaves).value()).filter(|value| value.is_finite())
}

/// Those of the points `m` from the argument, in double-double arithmetic.
#[inline(always)]
fn squared_distances<S: Simd>(
    geometry: &Geometry,
    space: Space,
    offset: &Offset,
    m: [f64x4<S>; AXES],
) -> DoubleDouble<f64x4<S>> {
    let (dim, zero) = (geometry.dim().min(AXES), f64x4::splat(m[0].simd, 0.0));
    let (vectors, remainders) = geometry.exact_vectors(space, dim);
    let mut squared = DoubleDouble { hi: zero, lo: zero };
    for j in 0..dim {
        let (mut hi, mut lo) = (zero - offset.rest[j], zero - offset.rest_error[j]);
        for (i, &m) in m[..dim].iter().enumerate() {
            // The products are exact for the coordinates up to 2, whose terms count.
            let sum = DoubleDouble::sum(hi, m * vectors[i * dim + j]);
            (hi, lo) = (sum.hi, m.mul_add(remainders[i * dim + j], lo) + sum.lo);
        }
        squared = squared.plus_square(DoubleDouble { hi, lo });
    }
    squared
}

/// weight·G(order, t) from the series.
#[inline(never)]
fn near_term(space: Space, order: f64, weight: f64, t: DoubleDouble, squared: DoubleDouble) -> f64 {
    if t.hi == 0.0 {
        return -weight / order;
    }
    let parts = UpperGamma::new(order, t.hi, || t.hi.ln());
    if !parts.lacks_power {
        return weight * parts.bounded;
    }
    // In the direct sum, weight·Γ(order) t^-order is the bare power law.
    let (base, factor) = match space {
        Space::Direct => (squared, 1.0),
        Space::Reciprocal => (t, weight / reciprocal_gamma(order)),
    };
    let power = factor * base.hi.powf(-order);
    power + (weight * parts.bounded - power * (order * base.lo / base.hi))
}
