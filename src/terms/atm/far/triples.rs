//! The triangles with three far sides: a cubic form in the filtered densities at each mesh point.

use super::features::Feature;
use super::g_vectors::{ChannelKernels, ReadAt, ZERO};
use super::inputs::Fourier;
use super::multipoles::{DensityMultipole, Harmonic};
use super::plan::FourierPlan;
use crate::error::{Result, try_collect, try_filled, try_push};
use crate::lattice::add_multiple;
use crate::linalg::Matrix;
use crate::linalg::fft::RealFft;
use crate::runtime::parts::for_each_part;
use crate::runtime::ranks::Ranks;
use crate::runtime::simd::vectorize;
use crate::structure::{CLUSTER, Derivatives, Summation, Sums};
use num_complex::Complex64;
use std::ops::Range;

/// A thread takes this many mesh points at a time, and a matrix product this many.
const POINTS_PER_PART: usize = 4096;
const POINTS_PER_PRODUCT: usize = 32;
/// The filters of a density are transformed in groups of this many, which threads and ranks divide.
const FILTERS_PER_GROUP: usize = 4;

/// Σ Ω_fgh C_ijk ψ_fi ψ_gj ψ_hk / 6, where Ω gives the trace of the cube of a matrix of products.
struct Cubic {
    /// The fields of each density.
    fields: Vec<Range<usize>>,
    partners: Vec<Partners>,
}

/// Two densities g ≤ h in the derivatives of the form.
struct Partners {
    /// The pairs of their fields, and for each i a row of C_ijk at those pairs.
    pairs: Vec<[usize; 2]>,
    core: Vec<f64>,
    /// Each f with its Ω_fgh.
    targets: Vec<(usize, f64)>,
}

/// C_ijk for all orders of the indices.
fn whole_core(plan: &FourierPlan) -> Result<Vec<f64>> {
    let n = plan.level.triple_filter_count();
    let (mut core, mut weights) = (try_filled(0.0, n.pow(3))?, plan.level.triple_weights.iter());
    for (i, j) in (0..n).flat_map(|i| (i..n).map(move |j| (i, j))) {
        for (k, &weight) in (j..n).zip(&mut weights) {
            for [a, b, c] in [[i, j, k], [i, k, j], [j, i, k], [j, k, i], [k, i, j], [k, j, i]] {
                core[(a * n + b) * n + c] = weight;
            }
        }
    }
    Ok(core)
}

/// Ω_fgh / 2 summed over both orders of g ≤ h, with f last.
fn traces(plan: &FourierPlan, signs: &Feature) -> Result<Vec<f64>> {
    let count = plan.products.len();
    let rank = plan.products.iter().map(|(product, _)| product.factors[1] + 1).max().unwrap_or(0);
    let place = |mu: usize, nu: usize| {
        plan.products.iter().position(|(product, _)| product.factors == [mu.min(nu), mu.max(nu)])
    };
    let mut traces = try_filled(0.0, count.pow(3))?;
    for code in 0..rank.pow(3) {
        let [mu, nu, kappa] = [code % rank, code / rank % rank, code / rank / rank];
        if let (Some(f), Some(g), Some(h)) = (place(mu, nu), place(nu, kappa), place(kappa, mu)) {
            traces[(g.min(h) * count + g.max(h)) * count + f] +=
                0.5 * signs[mu] * signs[nu] * signs[kappa];
        }
    }
    Ok(traces)
}

impl Cubic {
    #[inline(never)]
    fn new(plan: &FourierPlan, signs: &Feature, scale: f64) -> Result<Self> {
        let (n, core) = (plan.level.triple_filter_count(), whole_core(plan)?);
        let fields =
            try_collect((0..plan.products.len()).map(|density| density * n..(density + 1) * n))?;
        let mut partners = Vec::new();
        for (gh, traces) in traces(plan, signs)?.chunks(fields.len()).enumerate() {
            let (g, h) = (&fields[gh / fields.len()], &fields[gh % fields.len()]);
            let targets =
                try_collect(traces.iter().copied().enumerate().filter(|(_, trace)| *trace != 0.0))?;
            if targets.is_empty() {
                continue;
            }
            let pairs =
                try_collect(g.clone().flat_map(|j| (j.max(h.start)..h.end).map(move |k| [j, k])))?;
            let entry = |index: usize| {
                let (i, [j, k]) = (index / pairs.len(), pairs[index % pairs.len()]);
                let copies = if g == h && j != k { 2.0 } else { 1.0 };
                copies * scale * core[(i * n + j - g.start) * n + k - h.start]
            };
            let core = try_collect((0..n * pairs.len()).map(entry))?;
            try_push(&mut partners, Partners { pairs, core, targets })?;
        }
        Ok(Self { fields, partners })
    }

    /// Replaces the fields by the derivatives of the form in them.
    fn differentiate(&self, fields: &mut [&mut [f64]]) -> Result<()> {
        const WIDTH: usize = POINTS_PER_PRODUCT;
        let rows = |count: usize| try_filled([0.0; WIDTH], count);
        let (mut values, mut slopes, mut sums) =
            (rows(fields.len())?, rows(fields.len())?, rows(fields.len())?);
        let mut products =
            rows(self.partners.iter().map(|partners| partners.pairs.len()).max().unwrap_or(0))?;
        for start in (0..fields[0].len()).step_by(WIDTH) {
            let points = start..(start + WIDTH).min(fields[0].len());
            for (row, field) in values.iter_mut().zip(&*fields) {
                row[..points.len()].copy_from_slice(&field[points.clone()]);
            }
            slopes.fill([0.0; WIDTH]);
            for Partners { pairs, core, targets } in &self.partners {
                vectorize!(_simd => for (product, &[j, k]) in products.iter_mut().zip(pairs) {
                    let (left, right) = (&values[j], &values[k]);
                    *product = std::array::from_fn(#[inline(always)] |i| left[i] * right[i]);
                });
                let products =
                    Matrix::new(products.as_flattened(), [pairs.len(), points.len()], WIDTH);
                Matrix::new(core, [core.len() / pairs.len(), pairs.len()], pairs.len()).multiply(
                    products,
                    sums.as_flattened_mut(),
                    WIDTH,
                );
                for &(f, trace) in targets {
                    add_multiple(
                        slopes[self.fields[f].clone()].as_flattened_mut(),
                        trace,
                        sums.as_flattened(),
                    );
                }
            }
            for (field, row) in fields.iter_mut().zip(&slopes) {
                field[points.clone()].copy_from_slice(&row[..points.len()]);
            }
        }
        Ok(())
    }
}

/// The filtered densities at the mesh points, one after another, and later the derivatives in them.
struct Fields<'a> {
    fourier: &'a Fourier<'a>,
    summation: &'a Summation<'a>,
    ranks: Option<Ranks<'a>>,
    /// Their channels count the fields.
    groups: Vec<DensityMultipole<'static>>,
    fft: RealFft,
    values: Vec<f64>,
}

/// Adds the energy beyond that of the mean densities, and its derivatives to the `adjoints`. The
/// `ranks` divide the work, if there are any.
pub(super) fn add(
    fourier: &Fourier,
    summation: &Summation,
    ranks: Option<Ranks>,
    adjoints: &mut [Vec<Complex64>],
    progress: Range<f64>,
) -> Result<Sums> {
    let (plan, grid) = (fourier.plan, &fourier.vectors.grid);
    let (points, radius) = (grid.shape.iter().product::<usize>(), fourier.radius);
    let cubic = Cubic::new(plan, fourier.signs, grid.volume / (points as f64 * radius.powi(3)))?;
    let (mut groups, terms) = (Vec::new(), plan.level.wave_terms);
    for (density, own) in cubic.fields.iter().enumerate() {
        let series = plan.level.triple_filters.chunks(FILTERS_PER_GROUP * terms);
        for (filters, start) in series.zip(own.clone().step_by(FILTERS_PER_GROUP)) {
            let (harmonic, channels) = (Harmonic::new(0, 0), start..start + filters.len() / terms);
            try_push(
                &mut groups,
                DensityMultipole { density, harmonic, filters, radial: &[], channels },
            )?;
        }
    }
    let values = try_filled(0.0, points * cubic.fields.last().map_or(0, |last| last.end))?;
    let mut fields =
        Fields { fourier, summation, ranks, groups, fft: RealFft::new(&grid.shape)?, values };
    fields.filter()?;
    let mean = |field: &[f64]| field.iter().sum::<f64>() / points as f64;
    let mut means = try_collect(fields.values.chunks(points).map(mean))?;
    cubic.differentiate(&mut try_collect(means.chunks_mut(1))?)?;
    summation.executor.report(0.5 * (progress.start + progress.end))?;
    fields.differentiate(&cubic)?;
    fields.pull_back(&means, adjoints, 0.5 * (progress.start + progress.end)..progress.end)
}

impl Fields<'_> {
    fn owns(&self, index: usize) -> bool {
        self.ranks.is_none_or(|ranks| ranks.partition.owns(index))
    }

    fn sum_over_ranks(&mut self) -> Result<()> {
        self.ranks.map_or(Ok(()), |ranks| ranks.sum(&mut self.values))
    }

    fn filter(&mut self) -> Result<()> {
        let (fourier, vectors, fft) = (self.fourier, &self.fourier.vectors, &self.fft);
        let mut values = std::mem::take(&mut self.values);
        let (mut rest, mut parts) = (&mut values[..], Vec::new());
        for (index, group) in self.groups.iter().enumerate() {
            let own;
            (own, rest) = rest.split_at_mut(group.channels.len() * fft.real_len());
            parts.extend(self.owns(index).then_some((group, own)));
        }
        for_each_part(Some(self.summation.executor), parts.into_iter(), |(group, fields)| {
            let (kernels, mut spectrum) = (kernels(fourier, group)?.1, fft.new_spectrum()?);
            for (field, kernel) in
                fields.chunks_mut(fft.real_len()).zip(kernels.chunks(vectors.polar.len() * CLUSTER))
            {
                spectrum.fill(ZERO);
                vectors.filter(group, kernel, &mut spectrum, 1);
                fft.backward(&mut spectrum, field, None)?;
            }
            Ok(())
        })?;
        self.values = values;
        self.sum_over_ranks()
    }

    fn differentiate(&mut self, cubic: &Cubic) -> Result<()> {
        let partition = self.ranks.map(|ranks| ranks.partition).unwrap_or_default();
        let fields = self.values.chunks_mut(self.fft.real_len());
        let mut pieces = try_collect(fields.map(|field| field.chunks_mut(POINTS_PER_PART)))?;
        let parts = std::iter::from_fn(|| {
            pieces.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>()
        });
        for_each_part(Some(self.summation.executor), parts.enumerate(), |(index, mut part)| {
            if partition.owns(index) {
                return cubic.differentiate(&mut part);
            }
            part.iter_mut().for_each(|piece| piece.fill(0.0));
            Ok(())
        })?;
        self.sum_over_ranks()
    }

    /// The derivatives of the form at the `means` are left out.
    fn pull_back(
        &self,
        means: &[f64],
        adjoints: &mut [Vec<Complex64>],
        progress: Range<f64>,
    ) -> Result<Sums> {
        let (vectors, fft, points) = (&self.fourier.vectors, &self.fft, self.fft.real_len());
        let own = try_collect(
            (0..self.groups.len())
                .filter(|&index| self.owns(index))
                .map(|index| &self.groups[index]),
        )?;
        let (cell, has_gradient) =
            (self.summation.cell, self.summation.derivatives != Derivatives::None);
        let (fourier, values) = (self.fourier, &self.values);
        let results = self.summation.executor.map(
            own.len(),
            progress,
            || fft.new_spectrum(),
            |spectrum, index| {
                let (group, mut sums) = (own[index], Sums::new(cell, Derivatives::None, 0)?);
                let ((mut channel_kernels, mut rows), mut adjoint) =
                    (kernels(fourier, group)?, vectors.zeros()?);
                for (field, kernel) in
                    group.channels.clone().zip(rows.chunks_mut(vectors.polar.len() * CLUSTER))
                {
                    fft.forward(&values[field * points..][..points], spectrum, None)?;
                    spectrum[0] -= means[field] * points as f64;
                    // A cubic form is a third of the sum of its variables times its derivatives.
                    let energy = vectors.pull_back(group, spectrum, 1, kernel, &mut adjoint) / 3.0;
                    sums.add_energy(energy);
                    sums.add_volume_virial(2.0 * energy);
                }
                if has_gradient {
                    channel_kernels.add_virial(0..vectors.polar.len(), &rows, &mut sums);
                }
                Ok((sums, adjoint))
            },
        )?;
        let mut total = self.summation.zeros()?;
        for (group, (sums, adjoint)) in own.iter().zip(results) {
            total.add(&sums);
            adjoints[group.density].iter_mut().zip(adjoint).for_each(|(sum, term)| *sum += term);
        }
        Ok(total)
    }
}

/// Those of a `group`, and their rows at all G vectors.
fn kernels<'a>(
    fourier: &'a Fourier,
    group: &'a DensityMultipole,
) -> Result<(ChannelKernels<'a>, Vec<f64>)> {
    let (vectors, octets) = (&fourier.vectors, fourier.vectors.polar.len());
    let mut kernels =
        ChannelKernels::new(vectors, std::slice::from_ref(group), ReadAt::MeshPoints)?;
    let mut rows = try_filled(0.0, group.channels.len() * octets * CLUSTER)?;
    kernels.evaluate(0..octets, &mut rows);
    Ok((kernels, rows))
}
