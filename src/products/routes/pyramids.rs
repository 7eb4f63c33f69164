//! The route over pyramids: rays through a box around k = 0, and planes from there to the zone's
//! edge.

use super::job::{RouteJob, RouteOutcome};
use super::pyramid_plan::PyramidPlan;
use super::work::Operation;
use crate::error::Result;
use crate::products::far_field::{PlaneBlock, PlaneTensors, Planes};
use crate::products::integrand::{Integrand, Registers};
use crate::products::near_origin::{Faces, LocalForm, RadialTable, Rays, TaylorSeries, Tiles};
use crate::products::sums::Tallies;
use crate::runtime::tasks::CancelCheck;
use crate::scalar::Scalar;
use crate::zone::adaptive::{
    Aim, AngularRule, BROAD_BODIES, Direction, Domain, Evaluator, GaussRules, Kind, Location,
    RadialRule, Region, Stretch, Tally, choose_radial_rule,
};
use crate::zone::pyramids::{Face, FaceGrid, ZoneCell, block_size};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The fractions of the progress at which the tables and the pilot pass are done.
const TABLES_DONE: f64 = 0.03;
const PILOT_DONE: f64 = 0.15;
/// The ln s at which the first panel of rays ends.
const FIRST_LN_S: f64 = -2.0;

#[inline(never)]
pub(super) fn run<T: Scalar>(plan: &PyramidPlan, job: &RouteJob<T>) -> Result<RouteOutcome<T>> {
    let RouteJob { cell, demand, integrand, executor, .. } = *job;
    let PyramidPlan { inner_size, outer_cutoffs, .. } = *plan;
    let continued = Operation::Product * integrand.continued_multiplications();
    let [repeated, divided] = plan.work(cell, demand);
    job.admit(repeated + (divided + continued * plan.plane_nodes()) * job.share())?;
    plan.require_memory_within_limit(cell, demand)?;

    let half_widths =
        std::array::from_fn(|j| if j < cell.dim { cell.half_width(j, inner_size) } else { 0.0 });
    let series = TaylorSeries::new(cell, plan.reach, half_widths, plan.inner_cutoffs)?;
    let blocks = demand.blocks as usize;
    let far_table = |block: usize| {
        let singularities = integrand.singularities.chunks(block_size::<T>()).nth(block);
        PlaneBlock::new(cell, singularities.unwrap_or_default(), &outer_cutoffs, inner_size)
    };
    let (local, far) = job.tables(series, blocks, &far_table, job.span(0.0..TABLES_DONE))?;
    let zone = Pyramids {
        cell,
        integrand,
        inner_size,
        aim: job.aim(FIRST_LN_S, (plan.per_node(cell, demand) + continued).cycles())?,
        gauss: GaussRules::default(),
        local: &local,
        faces: Faces::new(&local)?,
        planes: Planes::new(cell, outer_cutoffs, far)?,
        nodes: AtomicU64::new(0),
    };
    let pilot_at = |sharpness| {
        choose_radial_rule(&zone, sharpness, &[], executor, job.span(TABLES_DONE..PILOT_DONE))
    };
    let mut radial_rule = pilot_at(demand.bodies.min(BROAD_BODIES))?;
    if demand.bodies > BROAD_BODIES && zone.has_peak_on_boundary(&radial_rule)? {
        radial_rule = pilot_at(demand.bodies)?;
    }
    let integrals = job.refine(&radial_rule, job.span(PILOT_DONE..1.0))?;
    Ok((integrals, local.values_at_origin(demand.factor_error())?, zone.nodes.load(Relaxed)))
}

struct Pyramids<'a, T> {
    cell: &'a ZoneCell<'a>,
    integrand: &'a Integrand<'a, T>,
    inner_size: f64,
    aim: Aim,
    gauss: GaussRules,
    local: &'a LocalForm<'a, T>,
    faces: Faces<'a, T>,
    planes: Planes<'a>,
    /// The number of points at which the integrand has been evaluated.
    nodes: AtomicU64,
}

impl<T: Scalar> Pyramids<'_, T> {
    fn face(&self, region: &Region) -> Face {
        let size = match region.place {
            Location::Plane { size, .. } => size,
            _ => self.inner_size,
        };
        Face::new(self.cell, self.cell.pyramids[region.sector], size)
    }

    /// Many factors leave only the places where |Z(k)| is close to Z(0). Besides k = 0 these are
    /// half reciprocal lattice vectors, at which all short lattice vectors have the same phase ±1.
    fn has_peak_on_boundary(&self, radial_rule: &RadialRule) -> Result<bool> {
        let mut evaluator = self.evaluator()?;
        for (sector, pyramid) in self.cell.pyramids.iter().enumerate() {
            let place = Location::Plane { size: self.cell.full_size(pyramid.axis), weight: 1.0 };
            let region = Region { sector, place };
            evaluator.open(&region)?;
            let heights =
                evaluator.integrate(&region, AngularRule::CentreAndEnds, false, &|| Ok(()))?;
            let mut outputs = heights.iter().zip(&radial_rule.rounding_errors);
            if outputs.any(|(height, &error)| height.magnitude.ratio(error) > 1.0) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl<T: Scalar> Domain for Pyramids<'_, T> {
    fn aim(&self) -> &Aim {
        &self.aim
    }

    fn gauss(&self) -> &GaussRules {
        &self.gauss
    }

    fn sectors(&self) -> Vec<Vec<Range<f64>>> {
        let panels = |&pyramid| Face::panels(self.cell, pyramid, self.inner_size);
        self.cell.pyramids.iter().map(panels).collect()
    }

    fn coarse_orders(&self, stretch: &Stretch, sharpness: usize) -> Vec<usize> {
        let Stretch { sector, kind, range: Range { start, end } } = *stretch;
        let [near, far] = [0.05, 0.95].map(|fraction| {
            let on_plane = (start + fraction * (end - start)).exp();
            let size = if kind == Kind::Planes { on_plane } else { self.inner_size };
            let face = Face::new(self.cell, self.cell.pyramids[sector], size);
            face.coarse_orders(kind, self.aim.tolerance, sharpness)
        });
        near.into_iter().zip(far).map(|(near, far)| near.max(far)).collect()
    }

    fn directions(&self, region: &Region) -> Vec<Direction> {
        self.face(region).directions()
    }

    fn evaluator(&self) -> Result<Box<dyn Evaluator + '_>> {
        Ok(Box::new(PyramidBuffers {
            zone: self,
            grid: FaceGrid::default(),
            registers: self.integrand.registers()?,
            plane: PlaneTensors::default(),
            radial: RadialTable::new(self.local),
            rays: Rays::new(self.local),
        }))
    }
}

struct PyramidBuffers<'a, T> {
    zone: &'a Pyramids<'a, T>,
    grid: FaceGrid,
    registers: Registers<T>,
    plane: PlaneTensors,
    radial: RadialTable<T>,
    rays: Rays<T>,
}

impl<T: Scalar> Evaluator for PyramidBuffers<'_, T> {
    fn open(&mut self, region: &Region) -> Result<()> {
        let Pyramids { cell, integrand, planes, .. } = self.zone;
        match region.place {
            Location::Plane { size, weight } => {
                planes.select(cell.pyramids[region.sector], size, weight, &mut self.plane)
            }
            _ => self.radial.fill(integrand, &region.place),
        }
    }

    fn integrate(
        &mut self,
        region: &Region,
        rule: AngularRule,
        with_sensitivity: bool,
        check_cancel: CancelCheck,
    ) -> Result<Vec<Tally>> {
        let Self { zone, grid, registers, plane, radial, rays } = self;
        let Pyramids { integrand, local, planes, faces, .. } = *zone;
        let rules = zone.face(region).rules(rule, &zone.gauss);
        let mut tallies = Tallies::new(integrand.outputs, with_sensitivity)?;
        let directions = match &region.place {
            Location::Plane { .. } => {
                planes.walk(plane, &rules, grid, check_cancel, &mut |chunk| {
                    planes.add_products(integrand, chunk, registers, &mut tallies)
                })
            }
            place => faces.walk(region.sector, &rules, (grid, rays), check_cancel, &mut |rays| {
                Tiles { local, integrand, radial, rays }.add_products(
                    place,
                    registers,
                    &mut tallies,
                )
            }),
        }?;
        zone.nodes.fetch_add((directions * region.place.radial_nodes()) as u64, Relaxed);
        tallies.finish()
    }
}
