//! The Taylor series in the directions of a rule on the sphere.
//!
//! The pole lies along the first reciprocal vector. All fractional coordinates but the first then
//! are sin θ times those on the equator, so on a meridian the series has two variables only.

use super::rays::Rays;
use super::taylor::{LocalForm, TaylorSeries};
use crate::error::{Result, try_filled};
use crate::lattice::dot;
use crate::runtime::options::MAX_TAYLOR_ORDER;
use crate::runtime::simd::vectorize;
use crate::scalar::Scalar;
use crate::zone::pyramids::{ExponentLanes, LANES};
use crate::zone::sphere::SphereRule;
use fearless_simd::{SimdBase, SimdFloat, f64x4, f64x8};

/// The number of meridians, and of latitudes, that are evaluated together.
const WIDTH: usize = 8;

type LaneValues = [f64; WIDTH];

/// Sets the weights and the series of the rays, meridian by meridian.
#[inline(never)]
pub(super) fn fill_series<T: Scalar>(
    local: &LocalForm<T>,
    rule: &SphereRule,
    rays: &mut Rays<T>,
) -> Result<()> {
    let TaylorSeries { cell, radius, .. } = &local.series;
    // Coordinate j at the end of an axis of the frame.
    let mut frame = [[0.0; 3]; 3];
    for (axis, j) in (0..cell.dim).flat_map(|axis| (0..cell.dim).map(move |j| (axis, j))) {
        frame[axis][j] = radius * dot(cell.reciprocal.axis(axis), cell.direct.vector(j));
    }

    let (count, volume) = (rule.latitudes.len(), cell.volume * radius.powi(cell.dim as i32));
    rays.reset(rule.meridians.len() * count)?;
    for weights in
        rays.weights.as_flattened_mut().chunks_exact_mut(count).take(rule.meridians.len())
    {
        weights
            .iter_mut()
            .zip(&rule.latitudes)
            .for_each(|(weight, node)| *weight = volume * node[2]);
    }
    if cell.dim < 3 {
        fill_plane(local, rule, &frame, rays);
        return Ok(());
    }
    fill_sphere(local, rule, &frame, rays)
}

#[inline(never)]
fn fill_sphere<T: Scalar>(
    local: &LocalForm<T>,
    rule: &SphereRule,
    frame: &[[f64; 3]; 3],
    rays: &mut Rays<T>,
) -> Result<()> {
    let (series, count) = (&local.series, rule.latitudes.len());
    let TaylorSeries { order, monomials, .. } = series;
    let lengths = [monomials.count(2 * order), (order + 1) * (order + 1), order + 1];
    let mut buffer = try_filled([0.0; WIDTH], lengths.iter().sum())?;
    let (tails, rest) = buffer.split_at_mut(lengths[0]);
    let (sums, terms) = rest.split_at_mut(lengths[1]);
    for (first, meridians) in (0..).step_by(WIDTH).zip(rule.meridians.chunks(WIDTH)) {
        let mut equator = [[0.0; WIDTH]; 3];
        for (lane, [cos, sin]) in meridians.iter().enumerate() {
            (0..3).for_each(|j| equator[j][lane] = cos * frame[1][j] + sin * frame[2][j]);
        }
        monomials.fill_tails(&equator, tails);
        for component in 0..T::PARTS * rays.exponents {
            restrict(
                series,
                &local.blocks[component / LANES].polynomials,
                component % LANES,
                tails,
                sums,
            );
            for (lane, along_pole) in equator[0][..meridians.len()].iter().enumerate() {
                let starts = ((first + lane) * count..).step_by(WIDTH);
                for (start, latitudes) in starts.zip(rule.latitudes.chunks(WIDTH)) {
                    let (mut x, mut y) = ([0.0; WIDTH], [0.0; WIDTH]);
                    for (place, &[cos, sin, _]) in latitudes.iter().enumerate() {
                        (x[place], y[place]) = (cos * frame[0][0] + sin * along_pole, sin);
                    }
                    evaluate(sums, lane, [&x, &y], terms);
                    for place in 0..latitudes.len() {
                        rays.add_to_series(
                            start + place,
                            component,
                            terms.iter().map(|term| term[place]),
                        );
                    }
                }
            }
        }
    }
    Ok(())
}

/// A plane is one meridian, and has so few rays that the exponents fill the lanes better.
fn fill_plane<T: Scalar>(
    local: &LocalForm<T>,
    rule: &SphereRule,
    frame: &[[f64; 3]; 3],
    rays: &mut Rays<T>,
) {
    let TaylorSeries { order, ref monomials, .. } = local.series;
    let terms = &mut [ExponentLanes::ZERO; MAX_TAYLOR_ORDER + 1][..=order];
    let mut powers = [[1.0; 2]; 2 * MAX_TAYLOR_ORDER + 1];
    for (ray, &[cos, sin, _]) in rule.latitudes.iter().enumerate() {
        let (x, y) = (cos * frame[0][0] + sin * frame[1][0], sin * frame[1][1]);
        (1..=2 * order).for_each(|n| powers[n] = [powers[n - 1][0] * x, powers[n - 1][1] * y]);
        for (index, block) in local.blocks.iter().enumerate() {
            let mut rest = &block.polynomials[..];
            vectorize!(simd => for (l, term) in terms.iter_mut().enumerate() {
                let (mut sum, powers) = (f64x4::splat(simd, 0.0), &powers[..=2 * l]);
                let own;
                (own, rest) = rest.split_at(monomials.count(2 * l));
                let monomials = powers.iter().rev().zip(powers).map(|([x, _], [_, y])| x * y);
                for (coefficient, monomial) in own.iter().zip(monomials) {
                    sum = coefficient.load(simd).mul_add(monomial, sum);
                }
                term.store(sum);
            });
            rays.set_series(ray, index, terms);
        }
    }
}

/// For each degree j in all variables but the first, and each polynomial l that has it, the sum of
/// those monomials.
fn restrict(
    series: &TaylorSeries,
    polynomials: &[ExponentLanes],
    lane: usize,
    tails: &[LaneValues],
    sums: &mut [LaneValues],
) {
    let (mut sums, mut start) = (sums.iter_mut(), 0);
    let mut firsts = [0; MAX_TAYLOR_ORDER + 1];
    (0..series.order).for_each(|l| firsts[l + 1] = firsts[l] + series.monomials.count(2 * l));
    vectorize!(simd => for degree in 0..=2 * series.order {
        let tails = &tails[start..series.monomials.count(degree)];
        for (first, sum) in firsts[degree.div_ceil(2)..=series.order].iter().zip(&mut sums) {
            let mut total = f64x8::splat(simd, 0.0);
            let coefficients = &polynomials[first + start..][..tails.len()];
            for (coefficient, tail) in coefficients.iter().zip(tails) {
                let tail = f64x8::load_array_ref(simd, tail);
                total = tail.mul_add(coefficient.0[lane % LANES], total);
            }
            total.store_array(sum);
        }
        start += tails.len();
    });
}

/// `terms[l] = Σ_j sums[j][l] x^(2l-j) y^j` on one meridian, by Horner's rule in x.
fn evaluate(
    sums: &[LaneValues],
    meridian: usize,
    [x, y]: [&LaneValues; 2],
    terms: &mut [LaneValues],
) {
    terms.fill([0.0; WIDTH]);
    vectorize!(simd => {
        let (x, y) = (f64x8::load_array_ref(simd, x), f64x8::load_array_ref(simd, y));
        let (mut sums, mut power) = (sums, f64x8::splat(simd, 1.0));
        for degree in 0..2 * terms.len() - 1 {
            let terms = &mut terms[degree.div_ceil(2)..];
            for (term, sum) in terms.iter_mut().zip(sums) {
                let lower = power * sum[meridian % WIDTH];
                f64x8::load_array_ref(simd, term).mul_add(x, lower).store_array(term);
            }
            (sums, power) = (&sums[terms.len()..], power * y);
        }
    });
}
