//! The route over the torus. Crandall's formula splits each factor into a trigonometric polynomial
//! R and a long-range part S that vanishes outside a ball around k = 0, so that
//!
//! V ∫ Π Z dk = V ∫_zone Π R dk + V ∫_ball (Π (R + S) - Π R) dk.
//!
//! The first integrand is smooth and periodic. The second is nearly a polynomial in the direction.

use super::job::{RouteJob, RouteOutcome};
use super::torus_plan::{FIRST_LN_S, TorusPlan};
use super::work::Operation;
use crate::error::{Result, try_collect};
use crate::products::far_field::{AXES, Octant, SmoothPart, TorusRule, least_nodes};
use crate::products::integrand::{Integrand, Registers};
use crate::products::near_origin::{
    LocalForm, LongRangeBall, RadialTable, Rays, TaylorSeries, Tiles,
};
use crate::products::splitting::Splitting;
use crate::products::sums::Tallies;
use crate::runtime::partition::Partition;
use crate::runtime::tasks::CancelCheck;
use crate::scalar::Scalar;
use crate::zone::adaptive::{
    Aim, AngularRule, Direction, Domain, Evaluator, GaussRules, Kind, Location, Region, Stretch,
    Tally, choose_radial_rule, peak_order,
};
use crate::zone::pyramids::{MAX_DIM, ZoneCell};
use crate::zone::sphere::SphereRule;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The progress at the end of each stage.
const TABLES_DONE: f64 = 0.3;
const COARSE_TORUS_DONE: f64 = 0.35;
const PILOT_DONE: f64 = 0.45;
const BALL_DONE: f64 = 0.6;
/// The aliasing of the coarse rule, relative to the bound on a product.
const COARSE_ALIASING: f64 = 3e-2;
/// Aliasing may take this fraction of the tolerance, or of the rounding error.
const TOLERANCE_FRACTION: f64 = 1e-4;
const ROUNDING_FRACTION: f64 = 0.03;
/// The fraction of the work in the ball that one round of the pilot pass takes.
const PILOT_FRACTION: f64 = 0.1;
/// The least order of the pilot pass's rule on the sphere.
const COARSE_ORDER: usize = 4;
/// The harmonics of the integrand fall as they would at this many widths of S at most, and at this
/// fraction of b at least. These set the first guess only.
const HARMONIC_RADIUS: f64 = 2.2;
const LEAST_RADIUS: f64 = 0.05;

#[inline(never)]
pub(super) fn run<T: Scalar>(plan: &TorusPlan, job: &RouteJob<T>) -> Result<RouteOutcome<T>> {
    let RouteJob { cell, demand, integrand, partition, executor, .. } = *job;
    job.admit(plan.tables)?;
    let series = TaylorSeries::new(cell, plan.reach, [1.0; MAX_DIM], plan.inner_cutoffs)?;
    let exponents = integrand.singularities.iter().map(|singularity| singularity.nu);
    let splittings = Splitting::all(cell, exponents, plan.cutoffs.split.modulus)?;
    let octant = Octant::new(cell, plan.cutoffs.direct_radius)?;
    let spectrum = |exponent: usize| SmoothPart::new(cell, &octant, &splittings[exponent]);
    let (local, spectra) =
        job.tables(series, splittings.len(), &spectrum, job.span(0.0..TABLES_DONE))?;

    let nodes =
        least_nodes(integrand, &octant, &spectra, &|_, bound| bound + COARSE_ALIASING.ln())?;
    // k → -k halves the nodes.
    let on_torus = |nodes: [f64; AXES]| plan.per_node * (0.5 * nodes.iter().product::<f64>());
    job.admit(on_torus(nodes))?;
    let (rough, rough_nodes) = TorusRule::new(integrand, &octant, &spectra, nodes)?.integrate(
        true,
        Partition::default(),
        executor,
        job.span(TABLES_DONE..COARSE_TORUS_DONE),
    )?;
    let continued = Operation::Product * integrand.continued_multiplications();
    let in_ball = plan.ball + continued * plan.ray_nodes;
    let ball = BallDomain {
        cell,
        plan,
        integrand,
        aim: job
            .aim(FIRST_LN_S, (Operation::Product * demand.multiplications + continued).cycles())?,
        gauss: GaussRules::default(),
        local: &local,
        ball: LongRangeBall::new(&local, &splittings)?,
        nodes: AtomicU64::new(rough_nodes),
    };
    job.admit(in_ball * PILOT_FRACTION)?;
    let radial_rule = choose_radial_rule(
        &ball,
        demand.bodies,
        &rough,
        executor,
        job.span(COARSE_TORUS_DONE..PILOT_DONE),
    )?;
    let pilot_nodes = ball.nodes.swap(0, Relaxed);
    job.admit(in_ball * job.share())?;
    let mut integrals = job.refine(&radial_rule, job.span(PILOT_DONE..BALL_DONE))?;

    let aliasing = try_collect(radial_rule.sizes.iter().zip(&radial_rule.rounding_errors).map(
        |(&size, &rounding)| {
            (size * (TOLERANCE_FRACTION * demand.tolerance)).max(rounding * ROUNDING_FRACTION)
        },
    ))?;
    // The last rule takes over the memory of the ball, since new pages cost as much as short work.
    drop(radial_rule);
    // The nodes of the pilot pass are divided evenly, like its errors, so that the shares add up.
    let ball_nodes = pilot_nodes / partition.parts as u64 + ball.nodes.load(Relaxed);
    let at_origin = local.values_at_origin(demand.factor_error())?;
    drop(ball);
    drop(local);
    let nodes = least_nodes(integrand, &octant, &spectra, &|summand, _| {
        aliasing[summand.output].ln_size()
    })?;
    job.admit(on_torus(nodes) * job.share())?;
    // The first shares have the longest regions of the ball, so the planes are dealt from the last.
    let reversed = Partition { part: partition.parts - 1 - partition.part, ..partition };
    let torus = TorusRule::new(integrand, &octant, &spectra, nodes)?;
    let (tallies, torus_nodes) =
        torus.integrate(false, reversed, executor, job.span(BALL_DONE..1.0))?;
    for ((integral, tally), error) in integrals.iter_mut().zip(tallies).zip(aliasing) {
        integral.value += tally.value;
        integral.error += error * job.share();
    }
    Ok((integrals, at_origin, ball_nodes + torus_nodes))
}

struct BallDomain<'a, T> {
    cell: &'a ZoneCell<'a>,
    plan: &'a TorusPlan,
    integrand: &'a Integrand<'a, T>,
    aim: Aim,
    gauss: GaussRules,
    local: &'a LocalForm<'a, T>,
    ball: LongRangeBall<'a, T>,
    /// The number of points at which the integrand has been evaluated.
    nodes: AtomicU64,
}

impl<T> BallDomain<'_, T> {
    /// Either angle out to ln s = `outermost`. The harmonic of degree 2l falls like (|k|/b)^(2l).
    fn direction(&self, outermost: f64) -> Direction {
        let radius = (outermost.exp() * self.plan.ratio).min(HARMONIC_RADIUS * self.plan.width);
        let rotations = self.cell.rotations as f64;
        let rate = -2.0 * rotations * radius.max(LEAST_RADIUS).ln();
        // Many steep factors make narrow ridges through k = 0.
        let half_length = FRAC_PI_2 / rotations * radius * self.plan.reach.radius / self.plan.ratio;
        Direction { rate, half_length, mirrored: false }
    }
}

impl<T: Scalar> Domain for BallDomain<'_, T> {
    fn aim(&self) -> &Aim {
        &self.aim
    }

    fn gauss(&self) -> &GaussRules {
        &self.gauss
    }

    fn sectors(&self) -> Vec<Vec<Range<f64>>> {
        vec![Vec::new()]
    }

    fn coarse_orders(&self, stretch: &Stretch, sharpness: usize) -> Vec<usize> {
        let outermost = if stretch.kind == Kind::Rays { stretch.range.end } else { FIRST_LN_S };
        let peaks = peak_order(self.direction(outermost).half_length, sharpness);
        vec![peaks.max(COARSE_ORDER); self.cell.dim - 1]
    }

    fn directions(&self, region: &Region) -> Vec<Direction> {
        let outermost = match &region.place {
            Location::Rays { nodes } => nodes.last().map_or(0.0, |&(tau, _)| tau),
            _ => FIRST_LN_S,
        };
        vec![self.direction(outermost); self.cell.dim - 1]
    }

    fn evaluator(&self) -> Result<Box<dyn Evaluator + '_>> {
        Ok(Box::new(BallBuffers {
            domain: self,
            registers: self.integrand.registers()?,
            radial: RadialTable::new(self.local),
            rays: Rays::new(self.local),
            order: 0,
        }))
    }
}

struct BallBuffers<'a, T> {
    domain: &'a BallDomain<'a, T>,
    registers: Registers<T>,
    radial: RadialTable<T>,
    /// The rays of the rule of this order.
    rays: Rays<T>,
    order: usize,
}

impl<T: Scalar> Evaluator for BallBuffers<'_, T> {
    fn open(&mut self, region: &Region) -> Result<()> {
        self.radial.fill(self.domain.integrand, &region.place)?;
        match region.place {
            Location::Divergent => Ok(()),
            _ => self.domain.ball.add_long_range(&mut self.radial),
        }
    }

    fn integrate(
        &mut self,
        region: &Region,
        rule: AngularRule,
        with_sensitivity: bool,
        _: CancelCheck,
    ) -> Result<Vec<Tally>> {
        let BallDomain { cell, integrand, local, ref gauss, ref ball, ref nodes, .. } =
            *self.domain;
        // Both angles have one order, and a line has none.
        let order = if let AngularRule::Orders(&[order, ..]) = rule { order } else { 1 };
        if std::mem::take(&mut self.order) != order {
            ball.fill_rays(
                &SphereRule::new(cell.dim, order, cell.rotations, gauss)?,
                &mut self.rays,
            )?;
        }
        self.order = order;
        let mut tallies = Tallies::new(integrand.outputs, with_sensitivity)?;
        let tiles = Tiles { local, integrand, radial: &self.radial, rays: &self.rays };
        tiles.add_products(&region.place, &mut self.registers, &mut tallies);
        nodes.fetch_add(
            (order.pow(cell.dim as u32 - 1) * region.place.radial_nodes()) as u64,
            Relaxed,
        );
        tallies.finish()
    }
}
