//! The choices for the torus: the split, the ball that holds its long-range parts, and the order
//! of the Taylor series there.
//!
//! Beyond the ball S has fallen by E e-folds. Its radius, as a fraction β of the shortest reciprocal
//! vector b, trades the sum over the lattice, which grows like β^-d, against the Taylor order.

use super::work::{Operation, Work, series_lengths, series_work};
use crate::ewald::{Cutoffs, EwaldWeights, Space, Split};
use crate::products::demand::{Demand, coefficient_growth};
use crate::products::far_field::AXES;
use crate::products::integrand::SeriesRange;
use crate::products::splitting::{NEAR_RADIUS_SQUARED, rotated};
use crate::runtime::options::{FixedRules, MAX_TAYLOR_ORDER};
use crate::scalar::Scalar;
use crate::zone::pyramids::{LANES, ZoneCell, norm};
use std::f64::consts::{PI, TAU};

/// The β on trial. Two balls overlap by e^(-E / 2β²), which must stay below e^-E.
const RADII: [f64; 3] = [0.32, 0.46, 0.62];
/// Products of up to this many factors have no peak so narrow that a rule could miss it.
const BODIES_IN_ANY_BALL: usize = 12;
/// The ln s above which the long-range parts fall off, and below which they are nearly singular.
pub(super) const FIRST_LN_S: f64 = -1.5;
/// With more factors a product that is scaled by its bound could underflow.
const MAX_BODIES: usize = 256;
/// Complex R and S differ in phase, and with more factors their products would cancel.
const MAX_COMPLEX_BODIES: usize = 8;
const MAX_BYTES: f64 = 1e8;
/// Each truncation stays this many e-folds below what is allowed. `tools/calibrate nbody errors`
/// compares the results with those of the pyramids.
const MARGIN: f64 = 1.0;
/// The small weight of a steep exponent may save this fraction of the e-folds.
const MOST_SAVING: f64 = 0.25;
/// The singular parts at the nearest q over a factor, at the logarithm of ν = d.
const SINGULAR_SIZE: f64 = 4.0;
/// The split of the Taylor series over the balanced one, ...
const SERIES_SPLIT_OVER_BALANCED: f64 = 0.33;
/// ... and at least over that of the torus.
const SERIES_SPLIT_OVER_TORUS: f64 = 5.0;

pub(crate) struct TorusPlan {
    pub reach: SeriesRange,
    pub inner_cutoffs: Cutoffs,
    /// The split into R and S, and where both end.
    pub cutoffs: Cutoffs,
    /// The radius of the ball, and the |k| at which S has fallen by 1/e, over b.
    pub ratio: f64,
    pub width: f64,
    /// The work of the tables, of the ball, and of one node of the torus.
    pub tables: Work,
    pub ball: Work,
    pub per_node: Work,
    /// With the expected number of those nodes.
    pub total: Work,
    /// About how many nodes the ball has.
    pub ray_nodes: f64,
}

impl TorusPlan {
    /// `shortest` is b. `None` if this route cannot serve the request to full accuracy.
    #[inline(never)]
    pub fn new<T: Scalar>(
        cell: &ZoneCell,
        demand: &Demand,
        exponents: &[T],
        shortest: f64,
    ) -> Option<Self> {
        let most_bodies = if demand.frequency > 0.0 { MAX_COMPLEX_BODIES } else { MAX_BODIES };
        if cell.dim > AXES
            || demand.bodies > most_bodies
            || demand.is_strongly_divergent()
            || demand.fixed != FixedRules::default()
        {
            return None;
        }
        let e_folds = MARGIN - demand.truncation.ln();
        let steepest = exponents.iter().map(|nu| nu.re()).fold(2.0, f64::max);
        let widest = widest_ratio(demand.bodies, steepest, e_folds);
        let ratios = RADII.map(|ratio| ratio.min(widest));
        let moduli = ratios.map(|ratio| {
            (PI * ratio * shortest).powi(2) * demand.angle.cos() / ((1.0 - MOST_SAVING) * e_folds)
        });
        // ln |c^a / Γ(a)| of the exponent that weighs most, from its value at |c| = 1.
        let (mut ln_weights, mut deepest) = ([-MOST_SAVING * e_folds; RADII.len()], 0.0f64);
        for &nu in exponents {
            let at_one =
                EwaldWeights::new(rotated(1.0, nu.im()), nu, cell.dim, 1.0).direct.ln_size();
            for (largest, modulus) in ln_weights.iter_mut().zip(moduli) {
                *largest = largest.max(at_one + 0.5 * nu.re() * modulus.ln());
            }
            deepest = deepest.max(cell.dim as f64 - nu.re());
        }
        let estimates = Estimates { cell, demand, shortest, e_folds, deepest };
        let plans = ratios
            .into_iter()
            .zip(ln_weights)
            .filter_map(|(ratio, weight)| estimates.plan(ratio, weight));
        let cycles = |plan: &Self| plan.total.cycles();
        plans.min_by(|a, b| cycles(a).total_cmp(&cycles(b)))
    }
}

/// The largest β at which the rules of the ball need not find the peaks at half a reciprocal vector.
/// There the points of 2Λ stay in phase, so a negative Z is at most 1 - 2^(1-ν) of Z(0), and S has
/// fallen by e^(-E / 4β²).
fn widest_ratio(bodies: usize, steepest: f64, e_folds: f64) -> f64 {
    if bodies <= BODIES_IN_ANY_BALL {
        return f64::INFINITY;
    }
    let fall = -(bodies as f64) * (1.0 - (1.0 - steepest).exp2()).ln();
    0.5 / (1.0 - fall / e_folds).max(0.0).sqrt()
}

/// What the plans of all radii share.
struct Estimates<'a> {
    cell: &'a ZoneCell<'a>,
    demand: &'a Demand,
    shortest: f64,
    /// -ln of the error that each truncation may leave in a factor.
    e_folds: f64,
    /// The largest d - Re ν, or 0.
    deepest: f64,
}

impl Estimates<'_> {
    fn plan(&self, ratio: f64, ln_weight: f64) -> Option<TorusPlan> {
        let Self { cell, demand, shortest, e_folds, .. } = *self;
        let (dim, bodies, cosine) =
            (cell.dim as f64, demand.bodies.max(3) as f64, demand.angle.cos());
        // V ∫ S beyond the ball is about weight · E^(d/2 - 2) e^-E / cos^(d/2) θ.
        let shell = (0.5 * dim - 2.0) * e_folds.ln() - 0.5 * dim * cosine.ln();
        let ball_e_folds = (e_folds + ln_weight + shell).max((1.0 - MOST_SAVING) * e_folds);
        let radius = ratio * shortest;
        let split =
            Split { modulus: (PI * radius).powi(2) * cosine / ball_e_folds, angle: demand.angle };
        // A path with a step z comes back by n - 1 others, whose Gaussians add c z² / (n - 1).
        let ln_tail =
            (ln_weight + 0.5 * dim * (PI / split.modulus).ln() - cell.volume.ln()).min(0.0);
        let mut cutoffs =
            Cutoffs::new(split, [(e_folds - 1.0 + ln_tail) * (1.0 - 1.0 / bodies), ball_e_folds]);
        cutoffs.direct_radius = cutoffs.direct_radius.max(NEAR_RADIUS_SQUARED.sqrt() + 0.01);

        let taylor_order =
            self.taylor_order(ratio, ball_e_folds, ln_weight - 0.5 * dim * cosine.ln())?;
        let balanced = Split::balanced(cell.dim, cell.volume).modulus;
        let modulus = (SERIES_SPLIT_OVER_BALANCED * balanced)
            .min(PI)
            .max(SERIES_SPLIT_OVER_TORUS * split.modulus / cosine.powi(2));
        // S weighs the terms that the series leaves out, which grow with |k|.
        let (mut inner_cutoffs, margin) =
            (demand.cutoffs(cell.dim, modulus), split.modulus / (modulus * cosine.powi(2)));
        inner_cutoffs.direct_radius /= (1.0 - margin).sqrt();
        inner_cutoffs.reciprocal_radius *= (1.0 + margin).sqrt();

        let reach = SeriesRange { taylor_order, radius, highest_split: FIRST_LN_S };
        self.with_work(reach, inner_cutoffs, cutoffs)
    }

    /// The counts are rough; the fit of the cycles of each step makes up for their factors. `None`
    /// if the tables would be too large.
    fn with_work(
        &self,
        reach: SeriesRange,
        inner_cutoffs: Cutoffs,
        cutoffs: Cutoffs,
    ) -> Option<TorusPlan> {
        let Self { cell, demand, shortest, e_folds, .. } = *self;
        let (dim, taylor_order) = (cell.dim as f64, reach.taylor_order);
        // An axis that the lattice lacks has one frequency and one node.
        let (mut frequencies, mut nodes) = ([1.0; AXES], [1.0; AXES]);
        let spread = 1.15 + 0.38 * (demand.bodies.max(3) as f64).sqrt();
        for j in 0..cell.dim {
            let highest = cutoffs.direct_radius * norm(cell.reciprocal.vector(j));
            frequencies[AXES - cell.dim + j] = highest + 1.0;
            nodes[AXES - cell.dim + j] = 0.5 * spread * highest + 2.0;
        }
        let entries = [1.0, 0.8, 0.55][cell.dim - 1] * frequencies.iter().product::<f64>();
        if entries * demand.components * (LANES * size_of::<f64>()) as f64 > MAX_BYTES {
            return None;
        }
        let ([l0, l1, l2], [h0, h1, h2]) = (frequencies, nodes);
        let transform = 0.5 * h0 * l2 * (0.55 * l0 * l1 + 0.8 * h1 * l1 + h1 * h2);
        let torus_nodes = h0 * h1 * h2 * f64::from(1 << (cell.dim - 1));
        let per_node = Operation::MultiplyAdd
            * (demand.components * (transform / torus_nodes + 1.0) + 0.25 * demand.multiplications);
        // The pilot pass and two rules, on some forty radial nodes.
        let rays = 2.0 * (taylor_order as f64 + 1.0).powi(cell.dim as i32 - 1) + 8.0 * dim * dim;
        let ray_nodes = rays * (12.0 + 0.8 * e_folds);
        let on_rays = 0.25 * ray_nodes * demand.components * (taylor_order + 2) as f64
            + demand.components
                * (rays * ((taylor_order + 1) as f64).powi(2)
                    + 50.0 * series_lengths(cell.dim, taylor_order).0);
        let tables = series_work(cell, demand, taylor_order, &inner_cutoffs)
            + Operation::Coefficient * (LANES as f64 * entries * demand.components);
        // A complex S takes the scalar incomplete gamma function at every radial node.
        let scalar = if demand.frequency > 0.0 { 2.0 * demand.components } else { 0.0 };
        let ball = Operation::Component * scalar
            + Operation::MultiplyAdd * on_rays
            + Operation::Product * (3.0 * ray_nodes * demand.multiplications);
        Some(TorusPlan {
            reach,
            inner_cutoffs,
            cutoffs,
            ratio: reach.radius / shortest,
            width: cutoffs.split.radius(Space::Reciprocal, demand.angle.cos().recip()) / shortest,
            tables,
            ball,
            per_node,
            ray_nodes,
            total: tables + ball + per_node * (1.2 * torus_nodes),
        })
    }

    /// The term of degree 2l of one factor meets the S of another. A term (k·e/b)^(2l) with a unit
    /// vector e then weighs V ∫ S (k·e/b)^(2l) dk ≈ weight · (1/2)_l / l · (β² / E)^l.
    fn taylor_order(&self, ratio: f64, ball_e_folds: f64, ln_weight: f64) -> Option<usize> {
        let Self { demand, shortest, e_folds, deepest, .. } = *self;
        let allowed = (-e_folds - ln_weight).exp();
        // The coefficients of |k + q|^(ν-d), and those of the cosine of the nearest neighbours.
        let (mut singular, mut cosine) = (SINGULAR_SIZE * PI.powf(-deepest), 1.0);
        let (mut moment, mut at_edge) = (1.0, 1.0);
        (0..MAX_TAYLOR_ORDER).find(|&order| {
            let l = order as f64 + 1.0;
            for j in [2 * order + 1, 2 * order + 2] {
                let growth = coefficient_growth(j, deepest, demand.frequency);
                singular *= if j == 1 { growth.max(1.0) } else { growth };
                cosine *= TAU * shortest / j as f64;
            }
            moment *= (l - 0.5) * ratio * ratio / ball_e_folds;
            at_edge *= ratio * ratio;
            let coefficient = singular.max(cosine);
            // At the edge the series need not be accurate, but its n-th power must stay bounded.
            order >= demand.least_taylor_order()
                && coefficient * moment / l < allowed
                && coefficient * at_edge * (demand.bodies as f64) < 1.0
        })
    }
}
