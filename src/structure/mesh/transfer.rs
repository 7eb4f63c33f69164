//! From points to nodes and back. The nodes and channels of a point in one row are adjacent, and are
//! taken up to three vectors at a time.

use super::sites::{MeshSite, MeshSites};
use super::spline::SplineWeights;
use super::{HIGHEST_ORDER, Mesh};
use crate::error::{Result, try_collect, try_filled};
use crate::runtime::cost::Cycles;
use crate::runtime::parts::{Threads, for_each_part};
use crate::runtime::simd::vectorize;
use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};
use std::ops::Range;

/// The amplitudes of a point fill one vector.
pub(crate) const MAX_CHANNELS: usize = 8;
/// A thread gathers this many sites at a time.
const SITES_PER_PART: usize = 1024;
/// Even one thread spreads in parts of about this many sites, between which it can be cancelled.
const SITES_PER_SLAB: usize = 1 << 16;

/// A number for each node and channel of a point in one row, with room for a last vector.
type SiteNodes = [f64; (HIGHEST_ORDER + 1) * MAX_CHANNELS];
const EMPTY_ROW: SiteNodes = [0.0; _];

impl Mesh {
    /// The cost of spreading one amplitude, and about that of gathering one.
    pub fn transfer_cycles(order: usize) -> Cycles {
        Self::channel_transfer_cycles(order, 1)
    }

    /// The same for the amplitudes of one point in several `channels`.
    pub fn channel_transfer_cycles(order: usize, channels: usize) -> Cycles {
        // The rows of several channels are too long to stay in registers.
        let per_vector = if channels > 1 { 2.6 } else { 1.7 };
        40.0 + (order * order) as f64 * (0.6 + per_vector * (order * channels).div_ceil(8) as f64)
    }

    /// The `amplitude` of each point and channel in the order of the `sites`, and a vector of zeros.
    pub fn amplitudes(
        &self,
        sites: &[MeshSite],
        amplitude: impl Fn(usize, usize) -> f64,
    ) -> Result<Vec<f64>> {
        let mut all = try_filled(0.0, sites.len() * self.channels + MAX_CHANNELS)?;
        for (own, site) in all.chunks_mut(self.channels).zip(sites) {
            own.iter_mut()
                .enumerate()
                .for_each(|(k, own)| *own = amplitude(site.point as usize, k));
        }
        Ok(all)
    }

    /// Sets a `field` of one channel to the sum of the splines of the sites, each times `amplitude`
    /// of its point.
    pub fn spread(
        &self,
        sites: &MeshSites,
        amplitude: &(dyn Fn(usize) -> f64 + Sync),
        field: &mut [f64],
        threads: Threads,
    ) -> Result<()> {
        let amplitudes = self.amplitudes(&sites.sorted, |point, _| amplitude(point))?;
        self.spread_channels(sites, &amplitudes, field, 0..self.grid.shape[0], threads)
    }

    /// [`Self::spread`] for some `planes` and the [`Self::amplitudes`] of all channels. Every node
    /// adds its terms in an order that does not depend on the `threads`.
    pub fn spread_channels(
        &self,
        sites: &MeshSites,
        amplitudes: &[f64],
        field: &mut [f64],
        planes: Range<usize>,
        threads: Threads,
    ) -> Result<()> {
        let (order, [all, rows, _]) = (self.spline.order, self.grid.shape);
        let (plane, [len, margin]) = (rows * self.pitch, self.row_and_margin());
        let slabs = threads.map_or(1, |threads| 2 * threads.threads() - 1);
        let thickness =
            planes.len().div_ceil(slabs + sites.sorted.len() / SITES_PER_SLAB).max(order);
        let parts = field[planes.start * plane..planes.end * plane].chunks_mut(thickness * plane);
        for_each_part(threads, parts.zip(planes.step_by(thickness)), |(part, start)| {
            let own = part.len() / plane;
            // Each step takes the sites whose last plane is number `last` of the part.
            for last in 0..own + order - 1 {
                part.chunks_mut(plane).nth(last).into_iter().for_each(|plane| plane.fill(0.0));
                let first = (start + last + order * all - (order - 1)) % all;
                let range = sites.starts[first]..sites.starts[first + 1];
                let nodes = (order - 1).saturating_sub(last)..order.min(own + order - 1 - last);
                let target = &mut part[last.saturating_sub(order - 1) * plane..];
                self.spread_sites(
                    &sites.sorted[range.clone()],
                    &amplitudes[range.start * self.channels..],
                    nodes.clone(),
                    target,
                );
                for row in target[..plane].chunks_mut(self.pitch).filter(|_| nodes.start == 0) {
                    let (row, margin) = row[..len + margin].split_at_mut(len);
                    for margin in margin.chunks(len) {
                        row.iter_mut().zip(margin).for_each(|(node, term)| *node += term);
                    }
                }
            }
            Ok(())
        })
    }

    /// Adds the `nodes` of the sites along the first axis to the first planes of `target`.
    #[inline(never)]
    fn spread_sites(
        &self,
        sites: &[MeshSite],
        amplitudes: &[f64],
        nodes: Range<usize>,
        target: &mut [f64],
    ) {
        let (order, channels, plane) =
            (self.spline.order, self.channels, self.grid.shape[1] * self.pitch);
        let (mut weights, mut starts, mut row) =
            (SplineWeights::default(), [0; HIGHEST_ORDER], EMPTY_ROW);
        vectorize!(simd => for (index, site) in sites.iter().enumerate() {
            let amplitudes = f64x8::from_slice(simd, &amplitudes[index * channels..][..8]);
            self.spline.evaluate::<_, false>(simd, site.offset, &mut weights);
            self.set_row_starts(site, &mut starts);
            let [x, y, z] = &weights.values;
            if channels == 1 {
                for half in (0..order).step_by(8) {
                    (f64x8::from_slice(simd, &z[half..][..8]) * amplitudes[0]).store_slice(&mut row[half..][..8]);
                }
            } else {
                // Each node overwrites what the one before it has left beyond its channels.
                for (k, &z) in z[..order].iter().chain(&[0.0]).enumerate() {
                    (amplitudes * z).store_slice(&mut row[k * channels..][..8]);
                }
            }
            let rows = SiteRows { starts: &starts[..order], plane };
            for (offset, vectors) in runs(order * channels) {
                let (row, target, x) = (&row[offset..], &mut target[offset..], &x[nodes.clone()]);
                match vectors {
                    1 => rows.add::<_, 1>(simd, [x, y, row], target),
                    2 => rows.add::<_, 2>(simd, [x, y, row], target),
                    _ => rows.add::<_, 3>(simd, [x, y, row], target),
                }
            }
        })
    }

    /// For each of `sites`, the sum of a `field` of one channel weighted by its spline, and then the
    /// gradient of that in the position of the point.
    pub fn gather(
        &self,
        sites: &[MeshSite],
        field: &[f64],
        threads: Threads,
    ) -> Result<Vec<[f64; 4]>> {
        let results =
            self.gather_channels(sites, &self.amplitudes(sites, |_, _| 1.0)?, field, threads)?;
        try_collect(results.as_chunks().0.iter().copied())
    }

    /// For one site after another, the sum of each channel of `field` weighted by its spline, and then
    /// the gradient of all these times its [`Self::amplitudes`].
    pub fn gather_channels(
        &self,
        sites: &[MeshSite],
        amplitudes: &[f64],
        field: &[f64],
        threads: Threads,
    ) -> Result<Vec<f64>> {
        let mut results = try_filled(0.0, sites.len() * (self.channels + 3))?;
        let parts = sites
            .chunks(SITES_PER_PART)
            .zip(results.chunks_mut(SITES_PER_PART * (self.channels + 3)));
        for_each_part(threads, parts.enumerate(), |(part, (sites, results))| {
            self.gather_sites(
                sites,
                &amplitudes[part * SITES_PER_PART * self.channels..],
                field,
                results,
            );
            Ok(())
        })?;
        Ok(results)
    }

    #[inline(never)]
    fn gather_sites(
        &self,
        sites: &[MeshSite],
        amplitudes: &[f64],
        field: &[f64],
        results: &mut [f64],
    ) {
        let (order, channels, shape) = (self.spline.order, self.channels, self.grid.shape);
        let plane = shape[1] * self.pitch;
        let steps = [0, 1, 2].map(|i| self.grid.duals[i].map(|x| x * shape[i] as f64));
        let is_channel: [f64; 8] = std::array::from_fn(|lane| f64::from(lane < channels));
        // The sums over the first two axes: of the value, and of its slopes along them.
        let (mut weights, mut starts, mut sums) =
            (SplineWeights::default(), [0; HIGHEST_ORDER], [EMPTY_ROW; 3]);
        let results = results.chunks_mut(channels + 3);
        vectorize!(simd => for (index, (site, result)) in sites.iter().zip(results).enumerate() {
            self.spline.evaluate::<_, true>(simd, site.offset, &mut weights);
            self.set_row_starts(site, &mut starts);
            let (SplineWeights { values: [.., z], slopes: [.., dz] }, zero) = (&weights, f64x8::splat(simd, 0.0));
            let (rows, planes) = (SiteRows { starts: &starts[..order], plane }, site.first[0] as usize..shape[0]);
            for (offset, vectors) in runs(order * channels) {
                match vectors {
                    1 => rows.sum::<_, 1>(simd, &weights, planes.clone(), (field, offset), &mut sums),
                    2 => rows.sum::<_, 2>(simd, &weights, planes.clone(), (field, offset), &mut sums),
                    _ => rows.sum::<_, 3>(simd, &weights, planes.clone(), (field, offset), &mut sums),
                }
            }
            // The lanes are the nodes of a single channel, or else the channels of one node.
            let (mut values, mut slopes) = (zero, [zero; 3]);
            for k in (0..order).step_by(if channels == 1 { 8 } else { 1 }) {
                let (z, dz) = match channels {
                    1 => (f64x8::from_slice(simd, &z[k..][..8]), f64x8::from_slice(simd, &dz[k..][..8])),
                    _ => (f64x8::splat(simd, z[k]), f64x8::splat(simd, dz[k])),
                };
                let value = f64x8::from_slice(simd, &sums[0][k * channels..][..8]);
                (values, slopes[2]) = (value.mul_add(z, values), value.mul_add(dz, slopes[2]));
                for axis in 0..2 {
                    slopes[axis] = f64x8::from_slice(simd, &sums[1 + axis][k * channels..][..8]).mul_add(z, slopes[axis]);
                }
            }
            let mut amplitudes = f64x8::from_slice(simd, &amplitudes[index * channels..][..8]);
            if channels == 1 {
                (result[0], amplitudes) = (values.reduce_sum(), f64x8::splat(simd, amplitudes[0]));
            } else {
                result[..channels].copy_from_slice(&values.to_array()[..channels]);
                amplitudes *= f64x8::load_array_ref(simd, &is_channel);
            }
            let [a, b, c] = [(slopes[0] * amplitudes).reduce_sum(), (slopes[1] * amplitudes).reduce_sum(), (slopes[2] * amplitudes).reduce_sum()];
            for j in 0..3 {
                result[channels + j] = a * steps[0][j] + b * steps[1][j] + c * steps[2][j];
            }
        })
    }

    /// Where the nodes of a site start in each of its rows, within a plane.
    #[inline(always)]
    fn set_row_starts(&self, site: &MeshSite, starts: &mut [u32; HIGHEST_ORDER]) {
        let (mut j, first) = (site.first[1], site.first[2] * self.channels as u32);
        for start in &mut starts[..self.spline.order] {
            *start = j * self.pitch as u32 + first;
            j = if j + 1 == self.grid.shape[1] as u32 { 0 } else { j + 1 };
        }
    }
}

/// The start and the length in vectors of each run in which `len` numbers of a row are taken. Three
/// vectors and their sums fill the registers of AVX2.
#[inline(always)]
fn runs(len: usize) -> impl Iterator<Item = (usize, usize)> {
    let (mut done, all) = (0, len.div_ceil(8));
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let vectors = if all - done == 4 { 2 } else { (all - done).min(3) };
            done += vectors;
            (vectors > 0).then_some((8 * (done - vectors), vectors))
        },
    )
}

/// Where the nodes of a site start in each of its rows within a plane, and the length of a plane.
#[derive(Clone, Copy)]
struct SiteRows<'a> {
    starts: &'a [u32],
    plane: usize,
}

impl SiteRows<'_> {
    /// Adds x_i y_j times `N` vectors of z to row j of plane i of `target`.
    #[inline(always)]
    fn add<S: Simd, const N: usize>(self, simd: S, [x, y, z]: [&[f64]; 3], target: &mut [f64]) {
        let mut xz = [f64x8::splat(simd, 0.0); N];
        for (i, &x) in x.iter().enumerate() {
            let target = &mut target[i * self.plane..];
            for n in 0..N {
                xz[n] = f64x8::from_slice(simd, &z[..8 * N][8 * n..][..8]) * x;
            }
            for (&start, &y) in self.starts.iter().zip(y) {
                let nodes = &mut target[start as usize..start as usize + 8 * N];
                for (xz, nodes) in xz.iter().zip(nodes.as_chunks_mut().0) {
                    *nodes = xz.mul_add(y, f64x8::load_array_ref(simd, nodes)).to_array();
                }
            }
        }
    }

    /// Sets `N` vectors of the `sums` from an `offset` on: over the first two axes, of the `field` and
    /// of its slopes along them. The site's `planes` wrap around at the end of the range.
    #[inline(always)]
    fn sum<S: Simd, const N: usize>(
        self,
        simd: S,
        SplineWeights { values: [x, y, _], slopes: [dx, dy, _] }: &SplineWeights,
        planes: Range<usize>,
        (field, offset): (&[f64], usize),
        sums: &mut [SiteNodes; 3],
    ) {
        let (zero, mut i) = (f64x8::splat(simd, 0.0), planes.start);
        let mut totals = [[zero; 3]; N];
        for (&x, &dx) in x[..self.starts.len()].iter().zip(dx) {
            let (source, mut parts) = (&field[i * self.plane + offset..], [[zero; 2]; N]);
            for ((&start, &y), &dy) in self.starts.iter().zip(y).zip(dy) {
                let nodes = &source[start as usize..start as usize + 8 * N];
                for ([value, slope], nodes) in parts.iter_mut().zip(nodes.as_chunks().0) {
                    let nodes = f64x8::load_array_ref(simd, nodes);
                    (*value, *slope) = (nodes.mul_add(y, *value), nodes.mul_add(dy, *slope));
                }
            }
            for (total, [value, slope]) in totals.iter_mut().zip(parts) {
                *total = [
                    value.mul_add(x, total[0]),
                    value.mul_add(dx, total[1]),
                    slope.mul_add(x, total[2]),
                ];
            }
            i = if i + 1 == planes.end { 0 } else { i + 1 };
        }
        for (n, totals) in totals.iter().enumerate() {
            for (total, sums) in totals.iter().zip(&mut *sums) {
                total.store_slice(&mut sums[offset + 8 * n..][..8]);
            }
        }
    }
}
