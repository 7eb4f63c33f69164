//! The models from which the second derivatives of D3 are summed. The parameter of an atom is its
//! coordination number.

use super::counting::STEEPNESS;
use super::elements::{D3Elements, Species};
use crate::error::{Result, try_collect};
use crate::hessian::{Coefficient, Jet, PairModel, PowerLaw, TriangleWeights};
use crate::lattice::dot;
use crate::structure::{Cell, Interpolation, ReferenceWeights};
use crate::terms::dispersion::{DampingFunction, PairDamping};

/// C6 with its first two derivatives.
pub(super) struct C6WithCurvature<'a> {
    c6: &'a Interpolation,
    curvatures: Vec<ReferenceWeights>,
}

impl<'a> C6WithCurvature<'a> {
    pub fn new(elements: &D3Elements, c6: &'a Interpolation) -> Result<Self> {
        Ok(Self {
            c6,
            curvatures: try_collect(
                (0..c6.reference_weights.len()).map(|atom| elements.weight_curvatures(c6, atom)),
            )?,
        })
    }

    fn of(&self, a: usize, b: usize) -> Coefficient {
        let c6 = self.c6;
        let contracted = |weights: &ReferenceWeights| {
            let mut sums = ReferenceWeights::default();
            sums.iter_mut()
                .zip(c6.references_of(c6.kinds.of(a)))
                .for_each(|(sum, i)| *sum = c6.contract(i, c6.kinds.of(b), weights));
            sums
        };
        let [values, slopes, curvatures] =
            [&c6.reference_weights[b], &c6.slopes[b], &self.curvatures[b]].map(contracted);
        Coefficient {
            value: dot(&c6.reference_weights[a], &values),
            slopes: [dot(&c6.slopes[a], &values), dot(&c6.reference_weights[a], &slopes)],
            curvatures: [
                dot(&self.curvatures[a], &values),
                dot(&c6.reference_weights[a], &curvatures),
            ],
            mixed: dot(&c6.slopes[a], &slopes),
        }
    }

    /// Gives the weights √C6 of `model` their derivatives.
    pub fn differentiate(&self, model: &mut TriangleWeights) {
        let atoms = self.curvatures.len();
        for (index, side) in
            model.sides.iter_mut().enumerate().filter(|(_, side)| side.weight > 0.0)
        {
            let Coefficient { value, slopes, curvatures, mixed } =
                self.of(index / atoms, index % atoms);
            let [own, other] = slopes.map(|slope| slope / value);
            (side.slope, side.curvature, side.mixed) = (
                0.5 * own,
                0.5 * (curvatures[0] / value - own * own),
                0.5 * (mixed / value - own * other),
            );
        }
    }
}

/// The two-body energy over -1.
pub(super) struct TwoBodyModel<'a> {
    c6: &'a C6WithCurvature<'a>,
    damping: &'a PairDamping,
    tails: [PowerLaw; 2],
    range: f64,
}

impl<'a> TwoBodyModel<'a> {
    /// The damping ends at `range` bohr.
    pub fn new(
        cell: &Cell,
        c6: &'a C6WithCurvature<'a>,
        damping: &'a PairDamping,
        range: f64,
    ) -> Self {
        let tails = [6.0, 8.0].map(|nu| PowerLaw { nu, area: cell.length(1.0).powi(2) });
        Self { c6, damping, tails, range: cell.length(range) }
    }

    fn constants(&self, a: usize, b: usize) -> (f64, f64) {
        let kinds = &self.c6.c6.kinds;
        let pair = self.damping.pairs[kinds.of(a) * kinds.count + kinds.of(b)];
        (pair.squared_radius, pair.second)
    }
}

impl PairModel for TwoBodyModel<'_> {
    fn coefficient(&self, a: usize, b: usize) -> Coefficient {
        self.c6.of(a, b)
    }

    /// The formulas are those of [`DampingFunction`].
    fn radial(&self, a: usize, b: usize, squared: f64) -> Jet {
        let (s6, (radius, second)) = (self.damping.s6, self.constants(a, b));
        let r2 = Jet::variable(squared) * self.tails[0].area.recip();
        let powers = [r2 * r2 * r2, (r2 * r2) * (r2 * r2)];
        let rational = |n: usize| (powers[n] + radius.powi(3 + n as i32)).recip();
        match self.damping.form {
            DampingFunction::Rational => rational(0) * s6 + rational(1) * second,
            DampingFunction::Power { alpha, strength, scales, beta } => {
                let damped = |n: usize| {
                    let inverse = (r2.sqrt() + beta * scales[n] * radius).recip()
                        * (scales[n] * radius.sqrt());
                    ((inverse.powf(alpha + 2.0 * n as f64) * strength + 1.0) * powers[n]).recip()
                };
                damped(0) * s6 + damped(1) * second
            }
            DampingFunction::Sigmoid { height } => {
                ((r2.sqrt() * -1.0 + second).logistic() * height + s6) * rational(0)
            }
        }
    }

    fn range(&self) -> f64 {
        self.range
    }

    fn tails(&self) -> &[PowerLaw] {
        &self.tails
            [..if matches!(self.damping.form, DampingFunction::Sigmoid { .. }) { 1 } else { 2 }]
    }

    fn tail_factors(&self, a: usize, b: usize) -> [f64; 2] {
        [self.damping.s6, self.constants(a, b).1]
    }
}

/// Σ_a p_a CN_a at p = dE/dCN. Its mixed force constants are the derivatives of the coordination
/// numbers, and those in the positions are what their curvature adds to the energy's.
pub(super) struct CountingModel<'a> {
    pub cell: &'a Cell,
    pub species: &'a Species,
    pub energy_slopes: &'a [f64],
    pub cutoff: f64,
}

impl CountingModel<'_> {
    fn radius(&self, a: usize, b: usize) -> Option<f64> {
        let (a, b) = self.species.element_of(a).zip(self.species.element_of(b))?;
        Some(self.cell.length(a.counting_radius() + b.counting_radius()))
    }
}

impl PairModel for CountingModel<'_> {
    fn coefficient(&self, a: usize, b: usize) -> Coefficient {
        let value = self.energy_slopes[a] + self.energy_slopes[b];
        self.radius(a, b).map_or_else(Coefficient::default, |_| Coefficient {
            value,
            slopes: [1.0; 2],
            ..Coefficient::default()
        })
    }

    fn radial(&self, a: usize, b: usize, squared: f64) -> Jet {
        (Jet::variable(squared).sqrt().recip() * (STEEPNESS * self.radius(a, b).unwrap_or(0.0))
            + -STEEPNESS)
            .logistic()
    }

    fn range(&self) -> f64 {
        self.cutoff
    }
}
