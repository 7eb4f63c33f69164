//! The multipoles of the atoms, A_lnm = Σ_b w (1 - l) c_ln(d) Y_lm(d) / d³ over their near pairs.
//! Each number (density, l, m, n) is a *channel*, and meets one field of the third atoms.

use super::plan::FarPlan;
use crate::error::{Result, try_filled, try_push};
use crate::lattice::dot;
use crate::structure::Sums;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) struct Harmonic {
    pub degree: usize,
    pub order: usize,
    /// 0 for the real part and 1 for the imaginary one.
    pub part: usize,
}

/// One harmonic of one density, with a channel for each of its filters.
#[derive(Clone)]
pub(super) struct DensityMultipole<'a> {
    /// The place of the product in the plan. The mean densities follow, one for each feature.
    pub density: usize,
    pub harmonic: Harmonic,
    /// The series of e_ln and of c_ln, one n after another.
    pub filters: &'a [f64],
    pub radial: &'a [f64],
    pub channels: Range<usize>,
}

/// A row for each atom and a column for each channel: first of the moments, then of their fields.
pub(super) struct ChannelMatrix {
    pub entries: Vec<f64>,
    pub width: usize,
}

/// Those of the mean densities, with the series `uniform`, and then those of each product, with the
/// even degrees before the odd ones.
pub(super) fn multipoles<'a>(
    plan: &FarPlan,
    uniform: &'a [f64],
) -> Result<Vec<DensityMultipole<'a>>> {
    let mut list = Vec::<DensityMultipole>::new();
    let mut add = |density, harmonic, count, filters, radial| {
        let start = list.last().map_or(0, |last| last.channels.end);
        try_push(
            &mut list,
            DensityMultipole { density, harmonic, filters, radial, channels: start..start + count },
        )
    };
    for feature in 0..plan.rank {
        add(plan.products().len() + feature, Harmonic::new(0, 0), 1, &[], uniform)?;
    }
    let Some(level) = plan.fourier.as_ref().map(|fourier| fourier.level) else { return Ok(list) };
    for (density, (_, grade)) in plan.products().iter().enumerate() {
        let degrees = grade.ranks.len();
        for degree in (0..degrees).step_by(2).chain((1..degrees).step_by(2)) {
            let (first, count) = (grade.ranks[..degree].iter().sum::<usize>(), grade.ranks[degree]);
            let part =
                |table: &'static [f64], terms: usize| &table[first * terms..][..count * terms];
            let filters = part(grade.filters, level.wave_terms);
            let radial = part(grade.weights, level.distance_terms);
            for index in 0..2 * degree + 1 {
                add(density, Harmonic::new(degree, index), count, filters, radial)?;
            }
        }
    }
    Ok(list)
}

/// Those of consecutive multipoles.
pub(super) fn channels_of(multipoles: &[DensityMultipole]) -> Range<usize> {
    let ends = multipoles.first().zip(multipoles.last());
    ends.map_or(0..0, |(first, last)| first.channels.start..last.channels.end)
}

impl Harmonic {
    /// Number `index` of the 2·`degree` + 1.
    pub fn new(degree: usize, index: usize) -> Self {
        Self {
            degree,
            order: index.div_ceil(2),
            part: usize::from(index > 0 && index.is_multiple_of(2)),
        }
    }

    /// The N with Σ_m N Y_lm(a) Y_lm(b) = P_l(a·b), times the sign in i^l = ±i^(l mod 2).
    pub fn signed_norm(&self) -> f64 {
        let copies = if self.order == 0 { 1.0 } else { 2.0 };
        let sign = if self.degree % 4 < 2 { 1.0 } else { -1.0 };
        let factorials: usize = (self.degree - self.order + 1..=self.degree + self.order).product();
        sign * copies / factorials as f64
    }
}

impl ChannelMatrix {
    pub fn new(atoms: usize, width: usize) -> Result<Self> {
        Ok(Self { entries: try_filled(0.0, atoms * width)?, width })
    }

    pub fn of(&self, atom: usize) -> &[f64] {
        &self.entries[atom * self.width..][..self.width]
    }

    /// Adds the energy of the moments in these `columns`, and replaces them by their `fields`.
    pub fn exchange(&mut self, columns: Range<usize>, fields: &[f64], sums: &mut Sums) {
        let mut energy = 0.0;
        for (row, fields) in self.entries.chunks_mut(self.width).zip(fields.chunks(columns.len())) {
            energy += dot(&row[columns.clone()], fields);
            row[columns.clone()].copy_from_slice(fields);
        }
        sums.add_energy(energy);
        sums.add_volume_virial(energy);
        sums.magnitude += energy.abs();
    }
}
