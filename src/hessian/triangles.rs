//! The force constants of an ATM energy, side by side. A molecule takes all its triangles. A periodic
//! system takes those within a window, which grows until two sums agree.

use super::force_constants::{AtomRow, ForceConstants};
use super::matrices::{Hessians, Matrices};
use super::triangle_kernel::{Corners, Ending, TIE, TriangleWeights, force_constants};
use super::window::SizeWindow;
use crate::error::{Result, try_collect, try_push, try_resize};
use crate::lattice::dot;
use crate::runtime::cost::{CYCLES_PER_SECOND, Cycles};
use crate::runtime::tasks::CancelCheck;
use crate::structure::{CLUSTER, Cell, Point, Summation, part_of};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A window covers this factor in the length of a side that is long beside a short one, and has this
/// smoothness. A crystal cannot afford as many shells of neighbours.
const WINDOW: (f64, usize) = (2.5, 5);
const CRYSTAL_WINDOW: (f64, usize) = (2.0, 3);
/// That length grows by this factor from one sum to the next.
const GROWTH: f64 = 1.25;
/// The first sum reaches this many times the mean spacing of the atoms, or their damping radius.
const FIRST_SPACINGS: f64 = 3.5;
const FIRST_RADII: f64 = 2.0;
/// Two sums may agree by chance, so their difference counts for no less than the one before over this.
const FASTEST_CONVERGENCE: f64 = 12.0;
/// Of a triangle at one of its sides. `benches/hessian.py` shows what they add up to.
const TRIANGLE_CYCLES: Cycles = 90.0;
/// The sum stops where its error, which falls about as its cost grows, would take longer than this to
/// remove: with no tolerance set, and with one. It first spends `LEAST_SECONDS`.
const DEFAULT_SECONDS: f64 = 200.0;
const MOST_SECONDS: f64 = 3600.0;
const LEAST_SECONDS: f64 = 1.0;
/// Of one atom.
const MAX_NEIGHBOURS: f64 = 3e6;
const SIDES_PER_CANCEL_CHECK: usize = 64;

/// An image of an atom, as seen from the atom of a row.
#[derive(Clone, Copy)]
struct Neighbour {
    vector: Point,
    squared: f64,
    atom: usize,
}

struct TriangleForceConstants<'a> {
    cell: &'a Cell,
    model: &'a TriangleWeights,
    k_points: &'a [Point],
    ending: Option<Ending>,
    /// Counts the triangles.
    triangles: AtomicU64,
}

/// Adds the second derivatives of the triangles, as `matrices` makes them of their force
/// constants, with the error that the tolerance leaves.
pub(crate) fn add_triangles(
    summation: &Summation,
    model: &TriangleWeights,
    matrices: &dyn Fn(&ForceConstants) -> Result<Matrices>,
    hessians: &mut Hessians,
) -> Result<()> {
    let (cell, options, unit) = (summation.cell, summation.options, model.unit);
    let run = |ending: Option<Ending>, cycles: Cycles, progress| {
        let sum = TriangleForceConstants {
            cell,
            model,
            k_points: &hessians.k_points,
            ending,
            triangles: AtomicU64::new(0),
        };
        let fill = |a, row: &mut AtomRow, check_cancel: CancelCheck| sum.fill(a, row, check_cancel);
        let found = matrices(&ForceConstants::of_rows(
            summation,
            sum.k_points.len(),
            (cycles, progress),
            &fill,
        )?)?;
        let mut triangles = [sum.triangles.into_inner() as f64];
        summation
            .ranks
            .map_or(Ok(()), |ranks| ranks.sum(&mut triangles))
            .map(|()| (found, TRIANGLE_CYCLES * triangles[0]))
    };
    if cell.periods() == 0 {
        let all = run(
            None,
            0.5 * TRIANGLE_CYCLES * (cell.atoms() as f64).powi(3),
            hessians.progress.clone(),
        )?
        .0;
        hessians.sum.add(unit, &all);
        return Ok(());
    }

    let longest =
        if options.requested_error(1.0).is_some() { MOST_SECONDS } else { DEFAULT_SECONDS };
    let Some((mut ending, power, mut reach)) = first_ending(cell, model) else { return Ok(()) };
    let (mut last, mut cycles) = run(Some(ending), 0.0, 0.0..0.0)?;
    let (mut earlier_change, mut done) = (f64::INFINITY, 0.0);
    loop {
        (ending.ln_limit, reach) = (ending.ln_limit + power * GROWTH.ln(), reach * GROWTH);
        let span = part_of(&hessians.progress, done..0.5 + 0.5 * done);
        let (mut found, cost) = run(Some(ending), 3.0 * cycles, span)?;
        let change = found.largest_difference(&last);
        let (rounding, mut total) = (found.error, hessians.sum.clone());
        found.error += change.max(earlier_change / FASTEST_CONVERGENCE).min(f64::MAX);
        total.add(unit, &found);
        let allowed = hessians.remaining_error(options, total.largest());
        let (excess, seconds) =
            ((unit * found.error).value().abs() / allowed, cost / CYCLES_PER_SECOND);
        let is_hopeless =
            seconds > LEAST_SECONDS && (excess * seconds > longest || excess.is_nan());
        let is_too_far = cell.atoms() as f64 * cell.images_within(reach * GROWTH) > MAX_NEIGHBOURS;
        if earlier_change.is_finite()
            && (excess <= 1.0 || change <= rounding || is_hopeless || is_too_far)
            || change.is_nan()
        {
            hessians.sum = total;
            return Ok(());
        }
        (last, cycles, earlier_change, done) = (found, cost, change, 0.5 + 0.5 * done);
    }
}

/// The first ending, the power of a long side that its size is, and how long such a side can be. `None`
/// if no atoms are coupled.
///
/// Without damping, the size is the sum of the squared sides, and the sum has two kinds of error: a far
/// atom beside a near pair, whose leading term vanishes in a crystal, and three far atoms. With damping,
/// which takes the compact triangles away, the size is the product of the squared sides.
#[inline(never)]
fn first_ending(cell: &Cell, model: &TriangleWeights) -> Option<(Ending, f64, f64)> {
    let (atoms, periods) = (cell.atoms(), cell.periods());
    let coupled = |a: usize| (0..atoms).filter(move |&b| model.sides[a * atoms + b].weight != 0.0);
    let nearest: Vec<f64> = (0..atoms)
        .filter_map(|a| coupled(a).map(|b| cell.nearest_distance(a, b)).reduce(f64::min))
        .collect();
    let (shortest, farthest) =
        (nearest.iter().copied().reduce(f64::min)?, nearest.iter().copied().fold(0.0, f64::max));
    // The first sum holds a triangle of each atom, and in a box some of its images.
    let spacing = farthest.max((cell.volume / nearest.len() as f64).powf(1.0 / periods as f64));
    let mut reach = FIRST_SPACINGS * spacing;
    let (power, powers): (f64, [&[f64]; 2]) = match (model.damping, periods) {
        (None, 1) => (2.0, [&[2.5, 3.5]; 2]),
        (None, 2) => (2.0, [&[2.0, 3.0]; 2]),
        (None, _) => (2.0, [&[2.5]; 2]),
        (Some(_), 1) => (4.0, [&[1.25]; 2]),
        (Some(_), 2) => (4.0, [&[1.0]; 2]),
        // The curvature in the parameters converges as the energy does.
        (Some(_), _) => (4.0, [&[5.0 / 6.0], &[0.5]]),
    };
    let mut ln_limit = (2.0 * reach * reach).ln();
    if model.damping.is_some() {
        let radius = model
            .sides
            .iter()
            .filter(|side| side.weight != 0.0)
            .map(|side| side.ln_squared_radius)
            .fold(f64::MIN, f64::max);
        ln_limit =
            (3.0 * (radius + 2.0 * FIRST_RADII.ln())).max((spacing * reach * reach).ln() * 2.0);
        reach = (0.25 * ln_limit).exp() / shortest.sqrt();
    }
    let (ratio, smoothness) = if periods == 3 { CRYSTAL_WINDOW } else { WINDOW };
    let windows = powers.map(|powers| SizeWindow::new(power * ratio.ln(), smoothness, powers));
    Some((Ending { windows, is_product: model.damping.is_some(), ln_limit }, power, reach))
}

impl TriangleForceConstants<'_> {
    /// For a side of this `squared` length, the largest squared distance from its nearer end to the third
    /// corner of a triangle within the window.
    fn squared_reach(&self, squared: f64) -> f64 {
        let Some(ending) = self.ending else { return f64::INFINITY };
        let limit = ending.ln_limit.exp();
        if !ending.is_product {
            return if 1.5 * squared < limit { 0.5 * (limit - squared) * (1.0 + TIE) } else { 0.0 };
        }
        // r_ac r_bc is at most `most`, and a corner beside a long side has r_bc ≥ r_ab - r_ac.
        let (most, half) = ((limit / squared).sqrt(), 0.5 * squared.sqrt());
        if half * half <= most * (1.0 + TIE) {
            most * (1.0 + TIE)
        } else {
            (most / (half + (half * half - most).sqrt())).powi(2)
        }
    }

    /// The atoms that `a` is coupled to, the nearest first.
    fn neighbours(&self, a: usize) -> Result<Vec<Neighbour>> {
        let atoms = self.cell.atoms();
        let coupled =
            try_collect((0..atoms).filter(|&b| self.model.sides[a * atoms + b].weight != 0.0))?;
        let radius = self.ending.map_or(f64::INFINITY, |ending| {
            let nearest = coupled
                .iter()
                .map(|&b| self.cell.nearest_distance(a, b))
                .fold(f64::INFINITY, f64::min);
            match ending.is_product {
                true => (nearest + ((0.5 * ending.ln_limit).exp() / nearest).sqrt()) * (1.0 + TIE),
                false => (ending.ln_limit.exp() / 1.5).sqrt(),
            }
        });
        let (mut neighbours, mut outcome) = (Vec::new(), Ok(()));
        for &atom in coupled.iter().filter(|_| radius.is_finite() || self.ending.is_none()) {
            self.cell.for_each_image(a, atom, radius, |vector| {
                if outcome.is_ok() {
                    outcome = try_push(
                        &mut neighbours,
                        Neighbour { vector, squared: dot(&vector, &vector), atom },
                    );
                }
            });
        }
        neighbours.sort_unstable_by_key(|neighbour| neighbour.squared.to_bits());
        outcome.map(|()| neighbours)
    }

    #[inline(never)]
    fn fill(&self, a: usize, row: &mut AtomRow, check_cancel: CancelCheck) -> Result<()> {
        let (atoms, neighbours, mut corners) = (self.cell.atoms(), self.neighbours(a)?, Vec::new());
        let from = |atom: usize| &self.model.sides[atom * atoms..][..atoms];
        let (limit, is_product) = self
            .ending
            .map_or((f64::INFINITY, false), |ending| (ending.ln_limit.exp(), ending.is_product));
        let mut chosen = try_collect(0..neighbours.len() as u32 + 1)?;
        for (number, &Neighbour { vector: x, squared, atom: b }) in neighbours.iter().enumerate() {
            let (reach, mut count) = (self.squared_reach(squared), 0);
            for (place, third) in
                neighbours.iter().take_while(|third| third.squared <= reach).enumerate()
            {
                let [u, v, w] = [0, 1, 2].map(|j| third.vector[j] - x[j]);
                let other = u * u + v * v + w * w;
                let size = if is_product {
                    squared * third.squared * other
                } else {
                    squared + third.squared + other
                };
                chosen[count] = place as u32;
                count += usize::from((size < limit) & (third.squared * (1.0 - TIE) < other));
            }
            if count == 0 {
                continue;
            }
            try_resize(&mut corners, count.div_ceil(CLUSTER), Corners::default())?;
            for index in 0..count.next_multiple_of(CLUSTER) {
                let (third, target, lane) = (
                    &neighbours[chosen[index.min(count - 1)] as usize],
                    &mut corners[index / CLUSTER],
                    index % CLUSTER,
                );
                let (own, other) = (&from(a)[third.atom], &from(b)[third.atom]);
                (0..3).for_each(|j| target.u[j].0[lane] = third.vector[j]);
                target.weight.0[lane] = if index < count { own.weight * other.weight } else { 0.0 };
                target.ln_squared_radii.0[lane] = own.ln_squared_radius + other.ln_squared_radius;
                (target.slopes[0].0[lane], target.slopes[1].0[lane]) = (own.slope, other.slope);
            }
            let sides = [&from(a)[b], &from(b)[a]];
            let (block, curvatures, magnitude) =
                force_constants(x, sides, &corners, self.model.damping, self.ending.as_ref());
            row.add_image(b, &x, &block, self.k_points);
            row.add_on_site(b, &block, curvatures, magnitude);
            self.triangles.fetch_add(count as u64, Relaxed);
            if number.is_multiple_of(SIDES_PER_CANCEL_CHECK) {
                check_cancel()?;
            }
        }
        Ok(())
    }
}
