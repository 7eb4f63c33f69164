//! The search for a mode of no real frequency, which the k-points of a grid could miss.
//!
//! Q is positive definite where 1 + √α T √α is, whose lowest eigenvalue is here called the margin.
//! It is taken at Γ and at the half periods of the zone, where soft modes mostly lie and no grid has
//! k-points, and then followed downhill for as long as it is small against the step.

use super::costs;
use super::integral::MbdIntegrand;
use super::modes::{self, coupling, unstable};
use super::tasks::table;
use crate::error::{Result, try_collect};
use crate::lattice::{add_multiple, dot};
use crate::linalg::Eigen;
use crate::runtime::tasks::CancelCheck;
use crate::structure::{Job, Point, Summation};
use crate::zone::periodic::KPoint;
use std::f64::consts::PI;

/// In fractional coordinates: how near Γ is approached, and the steps of the search.
const NEAR_GAMMA: Point = [1e-12, 0.0, 0.0];
const FIRST_STEP: f64 = 0.25;
const LEAST_STEP: f64 = 1e-4;
/// Only guarantees an end.
const MAX_MOVES: usize = 100;

/// The softest mode at some k-points.
#[derive(Clone, Copy)]
pub(super) struct SoftMode {
    pub fractional: Point,
    pub margin: f64,
    /// The highest margin among these k-points.
    highest: f64,
}

impl SoftMode {
    fn or(self, other: Self) -> Self {
        let softer = if other.margin < self.margin { other } else { self };
        Self { highest: self.highest.max(other.highest), ..softer }
    }

    /// From 0 for a band that is flat or far from zero, to 1 for one that touches zero.
    pub fn softness(&self) -> f64 {
        1.0 - self.margin / self.highest
    }
}

#[inline(never)]
fn margin(integrand: &MbdIntegrand, fractional: Point, check_cancel: CancelCheck) -> Result<f64> {
    let MbdIntegrand { cell, oscillators, dipoles, .. } = integrand;
    let roots = try_collect(oscillators.alpha.iter().map(|alpha| alpha.sqrt()))?;
    let is_gamma = fractional.iter().all(|x| x.fract() == 0.0);
    let k = KPoint::cartesian(&cell.basis, if is_gamma { NEAR_GAMMA } else { fractional });
    let bloch = &mut dipoles.scratch()?;
    dipoles.evaluate(k, bloch)?;
    let mut matrix = coupling(cell, &roots, &bloch.tensors)?;
    if is_gamma && cell.periods() == 3 {
        // The transverse modes are the lowest: they lack the field (4π/V) k⊗k / k².
        let field = try_collect((0..matrix.size).map(|j| roots[j / 3] * k[j % 3]))?;
        let factor = -4.0 * PI / (cell.volume * dot(&k, &k));
        for (row, entry) in matrix.real.chunks_exact_mut(field.len()).zip(&field) {
            add_multiple(row, factor * entry, &field);
        }
    }
    Ok(1.0 + Eigen::values_of(&matrix, check_cancel)?[0])
}

/// Among these fractional `points`, for a cell with periods.
pub(super) fn softest_at(
    integrand: &MbdIntegrand,
    summation: &Summation,
    points: &[Point],
) -> Result<SoftMode> {
    let (cell, tasks) = (integrand.cell, points.len());
    let cycles = costs::modes(cell) * tasks as f64;
    let job = Job { tasks, cycles, scratch_bytes: modes::bytes(cell), progress: 0.0..0.0 };
    let task = |j: usize, check: CancelCheck| Ok(vec![margin(integrand, points[j], check)?]);
    let margins = table(summation, job, 1, &task)?;
    let mode = |j| SoftMode { fractional: points[j], margin: margins[j], highest: margins[j] };
    let softest = (1..tasks).map(mode).fold(mode(0), SoftMode::or);
    let k = KPoint::cartesian(&cell.basis, softest.fractional);
    if softest.margin > 0.0 { Ok(softest) } else { Err(unstable(cell, k)) }
}

/// The softest mode that the search finds.
pub(super) fn softest(integrand: &MbdIntegrand, summation: &Summation) -> Result<SoftMode> {
    let among = |points: Vec<Point>| softest_at(integrand, summation, &points);
    let (periods, mut step) = (integrand.cell.periods(), FIRST_STEP);
    let corner = |bits: usize| [0, 1, 2].map(|j| 0.5 * (bits >> j & 1) as f64);
    let mut best = among((0..1 << periods).map(corner).collect())?;
    for _ in 0..MAX_MOVES {
        // Within the first step the margin changes by no more than the whole coupling.
        if step < LEAST_STEP || best.margin > step / FIRST_STEP * (1.0 - best.margin) {
            break;
        }
        let neighbour = |index: usize| {
            let mut point = best.fractional;
            point[index / 2] += if index.is_multiple_of(2) { step } else { -step };
            point
        };
        let next = among((0..2 * periods).map(neighbour).collect())?;
        if next.margin >= best.margin {
            step *= 0.5;
        }
        best = best.or(next);
    }
    Ok(best)
}
