//! The kernel of a core on a torus, by its plan of elimination.
//!
//! The swept vertex visits one site of each orbit. All kernels here are real and even, so that two
//! such sites share each convolution, as the real and the imaginary part of its field.

use super::field::{ConvolutionMethod, Field, TorusSum, convolve_directly, perturb};
use crate::error::{Result, try_collect, try_filled};
use crate::graph::grid::{GraphLattice, GridPoint, Orbit, Torus, TorusOrbits, total};
use crate::graph::runner::Runner;
use crate::graph::shape::{Core, EliminationStage, KernelMap};
use crate::linalg::fft::Workspace;
use crate::runtime::cost::Cycles;
use num_complex::Complex64;
use std::collections::BTreeMap;

/// The sites are dealt to this many tasks at most, whatever the number of threads.
const MAX_TASKS: usize = 128;
/// The cost of one pass over a field: for each site, and for the call.
const PASS_CYCLES_PER_SITE: Cycles = 2.0;
const PASS_CYCLES_PER_CALL: Cycles = 60.0;

/// The values for two places of the swept vertex.
type SitePair = Complex64;
const BOTH_ONE: SitePair = SitePair::new(1.0, 1.0);

fn pairwise(a: SitePair, b: SitePair) -> SitePair {
    SitePair::new(a.re * b.re, a.im * b.im)
}

struct Sweep<'a> {
    core: &'a Core,
    torus: &'a Torus,
    kernels: &'a KernelMap<Field>,
    /// The spectrum of each link over the number of sites; none for direct convolutions.
    spectra: BTreeMap<usize, Vec<f64>>,
    perturbation: f64,
}

struct SweepScratch {
    /// The fields of a stage, one for each of its vertices, then those of the stages within it.
    fields: Vec<Vec<SitePair>>,
    message: Vec<SitePair>,
    transform: Workspace,
}

/// The cost of [`kernel`].
pub(super) fn cycles(
    core: &Core,
    cell: &GraphLattice,
    sites: f64,
    convolution: ConvolutionMethod,
) -> Cycles {
    let pass = PASS_CYCLES_PER_SITE * sites + PASS_CYCLES_PER_CALL;
    let pairs = 0.5 * (1.2 * sites / cell.order()).ceil();
    pairs * core.elimination.stage.cycles(sites, convolution.cycles(sites), pass)
}

pub(super) fn kernel(
    core: &Core,
    &TorusSum { cell, torus, orbits, convolution }: &TorusSum,
    kernels: &KernelMap<Field>,
    runner: &Runner,
) -> Result<Field> {
    let mut sweep = Sweep {
        core,
        torus,
        kernels,
        spectra: BTreeMap::new(),
        perturbation: convolution.perturbation(),
    };
    let (sites, mut octaves) = (torus.sites() as f64, 0);
    for (vertex, links) in core.links.iter().enumerate() {
        for (_, &node) in links.range(vertex..) {
            octaves += kernels[&node].octaves;
            if convolution != ConvolutionMethod::Direct && !sweep.spectra.contains_key(&node) {
                let spectrum = kernels[&node].spectrum(torus, &mut torus.scratch()?)?.values;
                sweep.spectra.insert(node, try_collect(spectrum.iter().map(|x| x.re / sites))?);
            }
        }
    }
    let TorusOrbits { of_site: orbit_of, list: orbits } = orbits;
    let per_task = 2 * orbits.len().div_ceil(2 * MAX_TASKS);
    let scratch = || {
        let fields = (0..core.elimination.stage.fields()).map(|_| torus.field());
        let (message, transform) = (torus.field()?, torus.scratch()?);
        Ok(SweepScratch { fields: fields.collect::<Result<_>>()?, message, transform })
    };
    let work = (orbits.len().div_ceil(per_task), cycles(core, cell, sites, convolution));
    let partial_sums = runner.map(work, scratch, |scratch, task, runner| {
        let own = orbits.chunks(per_task).nth(task).unwrap_or_default();
        sweep.orbit_sums(own, (orbit_of, orbits.len()), scratch, runner)
    })?;
    let mean = |(index, orbit): (usize, &Orbit)| {
        partial_sums.iter().rev().map(|sums| sums[index]).sum::<f64>() / f64::from(orbit.count)
    };
    let means = try_collect(orbits.iter().enumerate().map(mean))?;
    let values = try_collect(orbit_of.iter().map(|&orbit| means[orbit as usize].into()))?;
    Ok(Field::normalised(values, octaves))
}

impl Sweep<'_> {
    fn link(&self, u: usize, v: usize) -> Option<&[Complex64]> {
        self.core.links[u].get(&v).map(|node| &self.kernels[node].values[..])
    }

    /// The sum of the kernel over each orbit, as far as it comes from the `own` swept orbits.
    fn orbit_sums(
        &self,
        own: &[Orbit],
        (orbit_of, orbits): (&[u32], usize),
        SweepScratch { fields, message, transform }: &mut SweepScratch,
        runner: &Runner,
    ) -> Result<Vec<f64>> {
        let (plan, mut sums) = (&self.core.elimination, try_filled(0.0, orbits)?);
        for pair in own.chunks(2) {
            let points = [pair[0].point, pair[pair.len() - 1].point];
            for (&vertex, field) in plan.stage.vertices.iter().zip(fields.iter_mut()) {
                self.start_field(vertex, points, field);
            }
            let value = self.stage(&plan.stage, fields, (message, transform), runner)?;
            runner.check_cancel_on(self.torus.sites())?;
            let kept = plan.stage.vertices.iter().position(|&vertex| Some(vertex) == plan.kept);
            for (orbit, lane) in pair.iter().zip([|x: &SitePair| x.re, |x: &SitePair| x.im]) {
                let site = self.torus.site(orbit.point);
                let link = self.link(plan.pinned, plan.swept).map_or(1.0, |kernel| kernel[site].re);
                let weight = f64::from(orbit.count) * link * lane(&value);
                match kept {
                    None => sums[orbit_of[site] as usize] = weight,
                    Some(kept) => (fields[kept].iter().zip(orbit_of))
                        .for_each(|(x, &orbit)| sums[orbit as usize] += weight * lane(x)),
                }
            }
        }
        Ok(sums)
    }

    /// The field on a vertex from the pinned one, and from the swept one at two `points`.
    fn start_field(&self, vertex: usize, points: [GridPoint; 2], field: &mut [SitePair]) {
        match self.link(self.core.elimination.pinned, vertex) {
            Some(kernel) => {
                field.iter_mut().zip(kernel).for_each(|(x, k)| *x = SitePair::new(k.re, k.re))
            }
            None => field.fill(BOTH_ONE),
        }
        if let Some(kernel) = self.link(self.core.elimination.swept, vertex) {
            self.torus.for_each_run(points[0], |to, from| {
                field[to].iter_mut().zip(&kernel[from]).for_each(|(x, k)| x.re *= k.re);
            });
            self.torus.for_each_run(points[1], |to, from| {
                field[to].iter_mut().zip(&kernel[from]).for_each(|(x, k)| x.im *= k.re);
            });
        }
    }

    /// Sums over the vertices of a stage, whose fields come first in `fields` and are used up.
    fn stage(
        &self,
        stage: &EliminationStage,
        fields: &mut [Vec<SitePair>],
        (message, transform): (&mut Vec<SitePair>, &mut Workspace),
        runner: &Runner,
    ) -> Result<SitePair> {
        let (own, inner) = fields.split_at_mut(stage.vertices.len());
        let place = |vertex: usize| stage.vertices.partition_point(|&other| other < vertex);
        let mut product = BOTH_ONE;
        for &(leaf, onto) in &stage.leaves {
            let field = &mut own[place(leaf)];
            let Some(onto) = onto else {
                product = pairwise(product, total(field));
                continue;
            };
            let node = self.core.links[leaf][&onto];
            if let Some(spectrum) = self.spectra.get(&node) {
                self.torus.forward(field, transform);
                field.iter_mut().zip(spectrum).for_each(|(value, factor)| *value *= factor);
                self.torus.backward(field, transform);
                perturb(field, self.perturbation * BOTH_ONE);
                std::mem::swap(field, message);
            } else {
                convolve_directly(self.torus, &self.kernels[&node].values, field, message);
            }
            own[place(onto)].iter_mut().zip(&*message).for_each(|(x, m)| *x = pairwise(*x, *m));
        }
        for (swept, rest) in &stage.sweeps {
            for site in 0..self.torus.sites() {
                let weight = own[place(*swept)][site];
                if weight == SitePair::ZERO {
                    continue;
                }
                for (&vertex, field) in rest.vertices.iter().zip(inner.iter_mut()) {
                    field.copy_from_slice(&own[place(vertex)]);
                    if let Some(kernel) = self.link(*swept, vertex) {
                        self.torus.for_each_run(self.torus.point(site), |to, from| {
                            field[to].iter_mut().zip(&kernel[from]).for_each(|(x, k)| *x *= k.re);
                        });
                    }
                }
                let value = self.stage(rest, inner, (message, transform), runner)?;
                own[place(*swept)][site] = pairwise(weight, value);
            }
            product = pairwise(product, total(&own[place(*swept)]));
            runner.check_cancel()?;
        }
        Ok(product)
    }
}
