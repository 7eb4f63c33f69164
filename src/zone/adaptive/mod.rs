//! Adaptive quadrature in polar form, for integrands that are singular at k = 0.
//!
//! `domain` says what the quadrature asks of an integrand and its geometry, which answers with a
//! `tally` for each integral. The pilot pass in `radial` cuts every sector into panels in the
//! logarithm of the radius, and each `panel` picks its Gauss rule from `gauss_rules`, with a coarse
//! angular rule. `angular` then refines the angular rule of each region that the pilot pass has
//! chosen. Both run their regions as tasks, on the buffers in `evaluators`.

mod angular;
mod domain;
mod evaluators;
mod gauss_rules;
mod panel;
mod radial;
mod tally;

pub(crate) use angular::integrate;
pub(crate) use domain::{
    Aim, AngularRule, BROAD_BODIES, Direction, Domain, Evaluator, Kind, Location, RAY_BATCH,
    Region, Stretch, peak_order, require_work_within_limit,
};
pub(crate) use gauss_rules::GaussRules;
pub(crate) use radial::{RadialRule, choose_radial_rule};
pub(crate) use tally::Tally;
