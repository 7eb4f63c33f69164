//! The third sides and the damping of the triangles between one row of a table and the later ones.
//! Their squared sides are a to the first row, b to the later one, and c between the two; d is the
//! dot product of the first two.
//!
//! A triangle is one long chain of roots, quotients and polynomials. So a batch of vectors, from one
//! fan or several, passes through short loops, each of which the processor can overlap with itself.

use super::block::{BlockPart, LANES, NativeVector};
use super::region::{NearTriangles, RegionTriangles, SWITCHED};
use super::table::{CornerTable, Fan};
use super::triangle::{First, Mode, Stage, add_segment};
use crate::runtime::simd::vectorize;
use crate::special::precision::Real;
use crate::structure::Sums;
use crate::terms::atm::damping::{D3_POWER, STRENGTH};
use crate::terms::atm::switching::Switching;
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask};
use std::ops::Range;

/// The vectors of a batch, which stay in the first cache.
const BATCH: usize = 40;
/// x stays within e to the power of ± this; f is 0 or 1 to all digits long before.
const LARGEST_LN_X: f64 = 200.0;
/// The same for (x/6)^(3/8), in double and in single precision.
const LARGEST_BASE: [f64; 2] = [1e32, 1e5];
/// Stands for a coefficient of zero, whose root has no derivative.
const LEAST_COEFFICIENT: f64 = 1e-30;
/// A squared third side below this fraction of b is that between two sites at one place.
const LEAST_SIDE: f64 = 1e-14;
/// Single precision cannot tell the longest side if two squares differ by this fraction of a + b.
const DOUBTFUL: f64 = 1e-6;

/// Consecutive vectors of one fan.
#[derive(Clone, Copy, Default)]
struct Segment {
    first: usize,
    start: usize,
    vectors: usize,
}

struct Batch<T: Real, S: Simd> {
    simd: S,
    stages: [Stage<T, S>; BATCH],
    len: usize,
    segments: [Segment; BATCH],
    segment_count: usize,
    /// The places of the damped vectors.
    damped: [u8; BATCH],
    damped_count: usize,
}

/// What the fans of a corner have in common, in the near or in the outer rows.
struct FanKernel<'a, T> {
    goes_by_order: bool,
    is_near: bool,
    switching: Option<&'a Switching<T>>,
    mode: Mode,
    /// γ, and the logarithm of the largest radius.
    power: f64,
    ln_largest: f64,
    /// What the squared radii are multiplied by, and one over the squared cutoff times [`SWITCHED`].
    radii_factor: T,
    switching_rate: T,
}

pub(super) fn add_fans<T: Real>(
    triangles: &RegionTriangles,
    table: &mut CornerTable<T>,
    fans: &[Fan],
    sums: &mut Sums,
) {
    let RegionTriangles { cell, couplings, region } = triangles;
    let damping = couplings.damping.as_ref();
    let ln_largest =
        damping.map_or(0.0, |damping| damping.ln_largest_radius(cell)) + table.scale.ln();
    let (power, switching) = (damping.map_or(0.0, |damping| damping.power), table.switching);
    let radii_factor =
        if power == D3_POWER { (6.0 * ln_largest).min(LARGEST_LN_X).exp() } else { 1.0 };
    // From far to near, so that small terms are not rounded away.
    let kernels = [false, true].map(|is_near| FanKernel {
        goes_by_order: region.goes_by_order(),
        is_near,
        switching: switching.as_ref().filter(|_| is_near),
        mode: Mode {
            is_switched: is_near && switching.is_some(),
            is_truncated: matches!(region.near, NearTriangles::Truncated(_)),
            has_gradient: sums.has_gradient(),
            has_extras: !(sums.atom_virials.is_empty() && sums.weight_gradient.is_empty()),
        },
        power,
        ln_largest,
        radii_factor: T::of(radii_factor),
        switching_rate: T::of(1.0 / (SWITCHED * table.product * table.product)),
    });
    vectorize!(simd => add_batches(simd, &kernels, table, fans, sums));
}

#[inline(always)]
fn add_batches<T: Real, S: Simd>(
    simd: S,
    kernels: &[FanKernel<T>],
    table: &mut CornerTable<T>,
    fans: &[Fan],
    sums: &mut Sums,
) {
    let mut batch = Batch::<T, S> {
        simd,
        stages: [Stage::new(simd); BATCH],
        len: 0,
        segments: [Segment::default(); BATCH],
        segment_count: 0,
        damped: [0; BATCH],
        damped_count: 0,
    };
    let width = NativeVector::<T, S>::LEN;
    for kernel in kernels {
        let (mut fans, mut fan, mut rows) = (fans.iter(), Fan::default(), 0..0);
        loop {
            (batch.len, batch.segment_count, batch.damped_count) = (0, 0, 0);
            while batch.len < BATCH {
                if rows.is_empty() {
                    let Some(&next) = fans.next() else { break };
                    let later = table.later_rows(&next, kernel.is_near);
                    if !later.is_empty() {
                        (fan, rows) =
                            (next, later.start / width * width..later.end.next_multiple_of(width));
                    }
                    continue;
                }
                let start = rows.end.saturating_sub((BATCH - batch.len) * width).max(rows.start);
                batch.find_sides(kernel, table, &fan, start..rows.end);
                rows.end = start;
            }
            if batch.len == 0 {
                break;
            }
            batch.invert_sides(kernel, table.references > 0);
            batch.damp(kernel);
            let mut stages = &mut batch.stages[..];
            for &Segment { first, start, vectors } in &batch.segments[..batch.segment_count] {
                let own;
                (own, stages) = stages.split_at_mut(vectors);
                add_segment(simd, table, first, start, own, kernel.mode, sums);
            }
        }
    }
}

impl<T: Real, S: Simd> Batch<T, S> {
    /// Appends the triangles of a `fan` with these `rows`: d, c, the third side and its weight, and 1
    /// or 0 for whether a triangle is this corner's.
    #[inline(always)]
    fn find_sides(
        &mut self,
        kernel: &FanKernel<T>,
        table: &CornerTable<T>,
        fan: &Fan,
        rows: Range<usize>,
    ) {
        let (simd, width, first) =
            (self.simd, NativeVector::<T, S>::LEN, First::new(table, fan.first as usize));
        let (zero, one) = (
            NativeVector::<T, S>::splat(simd, T::of(0.0)),
            NativeVector::<T, S>::splat(simd, T::of(1.0)),
        );
        let (tilted_a, [u, v, w]) = (first.tilt * first.tilt + first.a, first.vector);
        let (radii_factor, rate) = (
            first.damping_ratio * kernel.radii_factor,
            first.scaled_squared * kernel.switching_rate,
        );
        let (offset, vectors) = (self.len, rows.len() / width);
        let damped_end = fan.damped_ends[usize::from(!kernel.is_near)] as usize;
        for (index, stage) in self.stages[offset..][..vectors].iter_mut().enumerate() {
            let row = rows.start + index * width;
            let part = BlockPart::at::<T>(simd, row);
            let block = &table.blocks[part.block];
            let (b, [x, y, z]) = (part.load(&block.squared), &block.vector);
            let (x, y, z) = (part.load(x), part.load(y), part.load(z));
            let d = x.mul_add(u, y.mul_add(v, z * w));
            let (mut is_counted, c);
            if !T::IS_SINGLE && kernel.goes_by_order {
                // The third side may be far shorter than the others.
                let (x, y, z) = (x - u, y - v, z - w);
                c = x.mul_add(x, y.mul_add(y, z * z));
                is_counted = c.simd_gt(b * T::of(LEAST_SIDE));
            } else {
                let (tilt, sum) = (part.load(&block.tilt), b + first.a);
                let lead = tilt
                    .mul_add(first.tilt, d)
                    .mul_add(T::of(-2.0), tilt.mul_add(tilt, b).min(tilted_a));
                (is_counted, c) = (lead.simd_gt(zero), d.mul_add(T::of(-2.0), sum));
                if T::IS_SINGLE && lead.abs().simd_lt(sum * T::of(DOUBTFUL)).any_true() {
                    is_counted = SimdMask::from_bitmask(
                        simd,
                        table.longest_in_double(first.row, row, width),
                    );
                }
            }
            let c = is_counted.select(c, b);
            (stage.d, stage.c, stage.side) = (d, c, c.sqrt());
            stage.inverse_fifth = is_counted.select(one, zero);
            stage.damping = [one, zero];
            if row < damped_end {
                let radii = part.load(&block.damping_ratio) * part.load(&block.third_radius);
                stage.damping = [radii * radii_factor, part.load(&block.scaled_squared) * c * rate];
                self.damped[self.damped_count] = (offset + index) as u8;
                self.damped_count += 1;
            }
            if table.references == 0 {
                stage.weight = part.load(&block.third[0][0]);
                continue;
            }
            let mut coefficient = NativeVector::<T, S>::splat(simd, T::of(LEAST_COEFFICIENT));
            for ([value, _], &[share, _]) in block.third.iter().zip(first.references) {
                coefficient = part.load(value).mul_add(share, coefficient);
            }
            stage.weight = coefficient.sqrt();
        }
        if rows.start <= first.row {
            let lanes = BlockPart::at::<T>(simd, rows.start).load(&table.lane_numbers);
            let stage = &mut self.stages[offset];
            stage.inverse_fifth = lanes
                .simd_gt(table.lane_numbers[first.row % LANES])
                .select(stage.inverse_fifth, zero);
        }
        self.segments[self.segment_count] =
            Segment { first: first.row, start: rows.start, vectors };
        self.segment_count += 1;
        self.len += vectors;
    }

    #[inline(always)]
    fn invert_sides(&mut self, kernel: &FanKernel<T>, has_references: bool) {
        for stage in &mut self.stages[..self.len] {
            let inverse;
            if has_references {
                let both = (stage.side * stage.weight).recip();
                (inverse, stage.inverse_weight) = (both * stage.weight, both * stage.side);
            } else {
                inverse = stage.side.recip();
            }
            stage.inverse_c = inverse * inverse;
            stage.inverse_fifth =
                stage.inverse_fifth * inverse * (stage.inverse_c * stage.inverse_c);
            if let Some(switching) = kernel.switching {
                let [far, slope] = switching.far_and_slope(stage.side);
                stage.far = [far, slope * inverse];
            }
        }
    }

    /// The damping comes in as the squared radii over ab and the squared product over its cutoff.
    #[inline(always)]
    fn damp(&mut self, kernel: &FanKernel<T>) {
        let (damped, one) = (&self.damped[..self.damped_count], T::of(1.0));
        for &place in damped {
            let stage = &mut self.stages[usize::from(place)];
            let base = stage.damping[0] * stage.inverse_c;
            stage.damping[0] = match T::IS_SINGLE || kernel.power == D3_POWER {
                true => d3_power::<T, S>(base),
                false => T::bounded_power(
                    base,
                    0.5 * kernel.power,
                    3.0 * kernel.power * kernel.ln_largest,
                    LARGEST_LN_X,
                ),
            } * T::of(STRENGTH);
        }
        let (undamped, power) = (T::of(f64::from(kernel.is_near)), T::of(kernel.power));
        for &place in damped {
            let stage = &mut self.stages[usize::from(place)];
            let [x, reach] = stage.damping;
            let (f, t) =
                ((x + one).recip(), (reach + T::of(1.0 - 1.0 / SWITCHED)).max(T::of(0.0)).min(one));
            // 1 - f, and φ, whose derivative in t is -30 times the square of `turning`.
            let (lost, rest) = (x * f, -t + one);
            let turning = t * rest;
            let phi = rest * rest * rest * t.mul_add(T::of(6.0), T::of(3.0)).mul_add(t, one);
            // A near triangle keeps f + (1 - f)(1 - φ), in which nothing cancels.
            let value = lost.mul_add(-phi + undamped, f * undamped);
            let slope = lost * (turning * turning * reach).mul_add(T::of(60.0), phi * f * power);
            stage.damping = [value, slope];
        }
    }
}

/// q^(8/3), with q^(-1/3) from a step of fourth order and one more for the last digits.
#[inline(always)]
fn d3_power<T: Real, S: Simd>(q: NativeVector<T, S>) -> NativeVector<T, S> {
    let largest = LARGEST_BASE[usize::from(T::IS_SINGLE)];
    let q = q.max(T::of(1.0 / largest)).min(T::of(largest));
    let mut z = T::rough_inverse_cube_root(q);
    for step in 0..2 {
        let miss = (-q * z).mul_add(z * z, T::of(1.0));
        z = match T::IS_SINGLE && step == 1 {
            true => (z * T::of(1.0 / 3.0)).mul_add(miss, z),
            false => {
                let series = miss
                    .mul_add(T::of(14.0 / 81.0), T::of(2.0 / 9.0))
                    .mul_add(miss, T::of(1.0 / 3.0));
                (z * miss).mul_add(series, z)
            }
        };
    }
    q * q * (q * z)
}
