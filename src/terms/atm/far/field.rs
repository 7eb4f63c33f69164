//! Runs a far field: moments, their fields, and the derivatives through the moments.
//!
//! The shares of a partition deal out the channels, and the last one takes the triples, so that they
//! repeat next to no transform. If the host can sum over its ranks, these also divide the atoms
//! for the pairs, and all take part in the triples.

use super::fits::SPLINE_ORDER;
use super::g_vectors::FarGVectors;
use super::inputs::{FarInputs, Fourier};
use super::multipoles::{ChannelMatrix, DensityMultipole, channels_of, multipoles};
use super::on_mesh::OnMesh;
use super::pairs::{MomentPairs, PairSums};
use super::plan::FourierPlan;
use super::structure_factors::{add_fields, densities};
use super::triples;
use super::uniform::{self, Uniform};
use crate::error::Result;
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::partition::Partition;
use crate::runtime::parts::for_each_part;
use crate::structure::mesh::Mesh;
use crate::structure::{Cell, Summation, Sums, Tasks, part_of};
use std::ops::Range;

/// A thread sums the moments of this many atoms at a time, or of more in a large cell.
const FEWEST_ATOMS_PER_PART: usize = 8;
const MOST_PARTS: usize = 256;
/// The fractions of the work at which the moments, the triples and the fields are done.
const AFTER_MOMENTS: f64 = 0.15;
const AFTER_TRIPLES: f64 = 0.35;
const AFTER_FIELDS: f64 = 0.7;

impl FarInputs<'_> {
    /// The share of `summation`, which costs about `cycles` in all.
    pub fn sum(&self, summation: &Summation, cycles: Cycles, progress: Range<f64>) -> Result<Sums> {
        let Summation { cell, partition, executor, .. } = *summation;
        let series = uniform::series(self.plan);
        let all = multipoles(self.plan, &series)?;
        let own = self.own_multipoles(summation, &all);
        let goes_by_atoms = self.plan.fourier.is_none() || summation.sharing_ranks().is_some();
        let (atoms, of_pairs) = match goes_by_atoms {
            true => (partition.block_of(cell.atoms()), &all[..]),
            false => (0..cell.atoms(), own),
        };
        let pairs = || -> Result<Box<dyn PairSums>> {
            match self.plan.is_single {
                true => Ok(Box::new(MomentPairs::<f32>::new(cell, self, of_pairs)?)),
                false => Ok(Box::new(MomentPairs::<f64>::new(cell, self, of_pairs)?)),
            }
        };
        executor.set_serial(cycles < SHORT_JOB_CYCLES);

        let mut channels = ChannelMatrix::new(cell.atoms(), channels_of(&all).end)?;
        if !of_pairs.is_empty() {
            find_moments(summation, &pairs, atoms.clone(), &mut channels)?;
        }
        executor.report(part_of(&progress, 0.0..AFTER_MOMENTS).end)?;
        let volume =
            self.plan.fourier.as_ref().map_or(cell.volume, |fourier| fourier.grid(cell).volume);
        let (uniform, mut sums) =
            (Uniform::new(self.features, self.plan, volume), summation.zeros()?);
        uniform.add(&channels, partition.owns(0), &mut sums);
        if let Some(plan) = &self.plan.fourier {
            let own = &own[own.partition_point(|multipole| multipole.filters.is_empty())..];
            sums.add(&self.sum_in_reciprocal_space(
                summation,
                plan,
                own,
                &mut channels,
                &progress,
            )?);
        }
        if sums.has_gradient() && !of_pairs.is_empty() && !atoms.is_empty() {
            uniform.set_fields(&mut channels);
            let tasks =
                Tasks::new(cell.atoms(), (1.0 - AFTER_FIELDS) * cycles / partition.parts as f64);
            let job = tasks.job(part_of(&progress, AFTER_FIELDS..1.0));
            let whole = Summation { partition: Partition::default(), ..*summation };
            sums.add(&whole.run(job, pairs, |pairs, task, sums, check_cancel| {
                tasks.for_each(task, check_cancel, |a| match atoms.contains(&a) {
                    true => pairs.add_derivatives(a, channels.of(a), sums),
                    false => Ok(()),
                })
            })?);
        }
        Ok(sums)
    }

    /// Those of `all` whose middle channel falls to this share.
    fn own_multipoles<'a>(
        &self,
        summation: &Summation,
        all: &'a [DensityMultipole<'a>],
    ) -> &'a [DensityMultipole<'a>] {
        let Partition { part, parts } = summation.partition;
        let triples = self.plan.fourier.as_ref().filter(|_| summation.sharing_ranks().is_none());
        let load = (channels_of(all).end + triples.map_or(0, FourierPlan::triple_fields)) as f64;
        let start = |part: usize| {
            let twice = 2.0 * load * part as f64 / parts as f64;
            all.partition_point(|DensityMultipole { channels, .. }| {
                ((channels.start + channels.end) as f64) < twice
            })
        };
        &all[start(part)..start(part + 1)]
    }

    /// Adds the triples and the `own` multipoles, whose moments become their fields.
    #[inline(never)]
    fn sum_in_reciprocal_space(
        &self,
        summation: &Summation,
        plan: &FourierPlan,
        own: &[DensityMultipole],
        channels: &mut ChannelMatrix,
        progress: &Range<f64>,
    ) -> Result<Sums> {
        let (ranks, mut sums) = (summation.sharing_ranks(), summation.zeros()?);
        let has_triples =
            ranks.is_some() || summation.partition.part + 1 == summation.partition.parts;
        if own.is_empty() && !has_triples {
            return Ok(sums);
        }
        ranks.map_or(Ok(()), |ranks| ranks.sum(&mut channels.entries))?;
        let (mut fourier, on_mesh) = self.fourier(summation.cell, plan)?;
        fourier.vectors.densities = match &on_mesh {
            Some(on_mesh) => on_mesh.densities(&fourier, summation)?,
            None if self.plan.is_single => densities::<f32>(&fourier, summation)?,
            None => densities::<f64>(&fourier, summation)?,
        };
        let mut adjoints =
            plan.products.iter().map(|_| fourier.vectors.zeros()).collect::<Result<Vec<_>>>()?;
        if has_triples {
            let progress = part_of(progress, AFTER_MOMENTS..AFTER_TRIPLES);
            sums = triples::add(&fourier, summation, ranks, &mut adjoints, progress)?;
        }
        let progress = part_of(progress, AFTER_TRIPLES..AFTER_FIELDS);
        sums.add(&match &on_mesh {
            Some(on_mesh) => {
                on_mesh.add_fields(&fourier, summation, own, adjoints, channels, progress)?
            }
            None => {
                let add_fields =
                    if self.plan.is_single { add_fields::<f32> } else { add_fields::<f64> };
                add_fields(&fourier, summation, own, &adjoints, channels, progress)?
            }
        });
        if let Some(ranks) = ranks.filter(|_| sums.has_gradient()) {
            let own = channels_of(own);
            for row in channels.entries.chunks_mut(channels.width) {
                row[..own.start].fill(0.0);
                row[own.end..].fill(0.0);
            }
            ranks.sum(&mut channels.entries)?;
        }
        Ok(sums)
    }

    /// Still without its densities.
    fn fourier<'a>(
        &'a self,
        cell: &Cell,
        plan: &'a FourierPlan,
    ) -> Result<(Fourier<'a>, Option<OnMesh>)> {
        let (grid, positions) = (plan.grid(cell), plan.enclosure.positions(cell)?);
        let mut on_mesh = None;
        if plan.is_on_mesh {
            let mesh = Mesh::new(grid, SPLINE_ORDER)?;
            on_mesh = Some(OnMesh { sites: mesh.locate(&positions)?, mesh });
        }
        let radius = self.plan.switching.radius;
        let cutoff = plan.level.cutoff / radius;
        let vectors =
            FarGVectors::new(grid, cutoff, on_mesh.as_ref().map(|on_mesh| &on_mesh.mesh))?;
        let (signs, features) = (&self.plan.factoring.signs, self.features);
        Ok((Fourier { plan, signs, features, radius, positions, vectors }, on_mesh))
    }
}

/// Fills the rows of these `atoms`.
fn find_moments<'a>(
    summation: &Summation,
    pairs: &(dyn Fn() -> Result<Box<dyn PairSums + 'a>> + Sync),
    atoms: Range<usize>,
    channels: &mut ChannelMatrix,
) -> Result<()> {
    let (width, count) = (channels.width, (atoms.len() / MOST_PARTS).max(FEWEST_ATOMS_PER_PART));
    let parts = channels.entries[atoms.start * width..atoms.end * width].chunks_mut(count * width);
    for_each_part(Some(summation.executor), parts.zip(atoms.step_by(count)), |(rows, first)| {
        let mut pairs = pairs()?;
        (first..).zip(rows.chunks_mut(width)).try_for_each(|(a, row)| pairs.moments(a, row))
    })
}
