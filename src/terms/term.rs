//! What a system asks of each term of its energy. All energies here are in the caller's unit.
//!
//! For each new geometry the system calls `estimate_energy` once. The estimates of all terms turn the
//! relative tolerance into an absolute one; where they are too vague, a pilot run with rough plans
//! does. Each term then makes a `plan` for its part of the allowed error. The system keeps that plan
//! for as long as its `error_and_cost` are good enough, so that the energy is one smooth function of
//! the positions, the strain and the parameters. docs/new-term.md has a worked example.

use crate::error::{Error, Result};
use crate::hessian::Hessians;
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Description, Energy, Parameter, Summation};
use std::ops::Range;

/// The estimated cycles of one call: two days of one core.
pub(crate) const MAX_CYCLES: Cycles = 5e14;

/// A cheap estimate of the whole energy of a term, the same in every share of a partition.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EnergyEstimate {
    pub value: f64,
    /// How far `value` may be off. A term that knows nothing says 0 ± as much as it can be.
    pub error: f64,
    /// About the error that rounding will leave. The default accuracy aims at this.
    pub rounding: f64,
}

/// Of a plan at the present geometry, for the whole energy.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ErrorAndCost {
    /// The error that is known beforehand; [`Energy::error`] is the rest.
    pub error: f64,
    /// The cost of the energy with its forces.
    pub cycles: Cycles,
}

/// The orders of a perturbation series, and whether they have converged.
pub(crate) type Series = (Vec<f64>, Result<()>);

pub(crate) trait Term: Clone + Send + Sync + 'static {
    /// The numerical choices: cutoffs, splits, meshes and k-points. They must not depend on the
    /// threads, the partition or the derivatives. A plan only meets cells that continue the one
    /// that it was made for, as [`Cell::updated`] says.
    type Plan: Clone + Send + Sync;

    /// Whether it leaves out the pairs within molecules.
    const EXCLUDES_MOLECULES: bool = false;

    /// As the caller reads it in a description.
    fn name(&self) -> &'static str;

    /// Whether the energy is undefined if atoms `a` and `b` coincide.
    fn couples(&self, a: usize, b: usize) -> bool;

    /// What the caller can set for each atom. With the forces comes an
    /// [`Output::Gradient`](crate::structure::Output::Gradient) for each.
    fn parameters(&self) -> &'static [Parameter] {
        &[]
    }

    /// Takes new `values` of all [`Self::parameters`], in their order. The plans stay. The system
    /// calls this on a copy, so a failure may leave the term in any state.
    fn set_parameters(&mut self, _values: &[&[f64]]) -> Result<()> {
        Ok(())
    }

    /// Whether the last digits cost about as much as the first, as they do in sums of Gaussians. The
    /// default accuracy then keeps them for longer.
    fn has_cheap_digits(&self) -> bool {
        false
    }

    /// The first call after a change of the geometry, the parameters or the tolerance. The term
    /// drops what no longer holds, and gathers what its plans need to know.
    fn estimate_energy(&mut self, summation: &Summation) -> Result<EnergyEstimate>;

    /// A better estimate for much less than a pilot run, if the term has one. It is only asked for
    /// when the first estimates are too vague.
    fn refine_estimate(&mut self, _summation: &Summation) -> Result<Option<EnergyEstimate>> {
        Ok(None)
    }

    /// The cheapest plan with an error of at most `allowed`, which may be zero, or else the best
    /// within the limits.
    fn plan(&mut self, summation: &Summation, allowed: f64) -> Result<Self::Plan>;

    /// `None` if the plan cannot serve the present geometry and parameters.
    fn error_and_cost(
        &mut self,
        summation: &Summation,
        plan: &Self::Plan,
    ) -> Result<Option<ErrorAndCost>>;

    /// Adds the method, cutoffs, mesh and k-points of a plan that has run.
    fn describe(&self, _cell: &Cell, _plan: &Self::Plan, description: Description) -> Description {
        description
    }

    /// The share of the energy and the derivatives that `summation` asks for. A term that only learns
    /// from its sums which k-points it needs stores them in the `plan`; the others leave it as it is.
    fn energy(
        &mut self,
        summation: &Summation,
        plan: &mut Self::Plan,
        progress: Range<f64>,
    ) -> Result<Energy>;

    /// Adds the share's part of the energy of two or three `bodies` to a symmetric `matrix` of the
    /// atoms, if the term has such parts.
    fn add_pair_energies(
        &mut self,
        _summation: &Summation,
        _plan: &Self::Plan,
        _bodies: usize,
        _matrix: &mut [f64],
    ) -> Result<()> {
        Ok(())
    }

    /// Adds the second derivatives, or returns false: the system then takes differences of the forces.
    /// It calls this on a copy, without an estimate first.
    fn add_hessian(&mut self, _summation: &Summation, _hessians: &mut Hessians) -> Result<bool> {
        Ok(false)
    }

    /// Whether [`Self::add_hessian`] sums triangles. Such terms come last, since they stop as soon as
    /// their error is small beside the whole matrix.
    fn hessian_has_triangles(&self) -> bool {
        false
    }

    /// The first `orders` orders of the energy in the coupling.
    fn series(&self, _summation: &Summation, _orders: usize) -> Result<Series> {
        Err(Error::invalid(format!("the term {:?} has no series in the coupling", self.name())))
    }
}
