//! The charges of electronegativity equilibration (EEQ): A q + μ 1 = x with Σ q = Q. A is the Coulomb
//! matrix of Gaussians with the hardnesses on its diagonal, and x = -χ + κ √CN.
//!
//! `coulomb` applies A to charges on the `sites`, by a `kernel` and a long-range sum as its `plan`
//! says. The solution is `direct` for few sites and `iterative` for many; no solution starts from an
//! earlier one. For an energy with the slopes g = dE/dq, one more solution A λ + ν 1 = g with Σ λ = 0
//! gives dE = λ·(dx - dA q).

mod coulomb;
mod direct;
mod iterative;
mod kernel;
mod plan;
mod sites;

use super::elements::D4Elements;
use crate::error::{Result, try_collect, try_filled};
use crate::lattice::{add_multiple, dot};
use crate::runtime::cost::{Cycles, require_affordable};
use crate::structure::{Cell, Description, Summation, Sums, largest_magnitude, require_in_range};
use crate::terms::term::MAX_CYCLES;
use coulomb::Coulomb;
use direct::{Direct, remove_mean};
use iterative::Preconditioner;
use plan::EeqPlan;
use sites::ChargeSites;
use std::sync::Arc;

/// The coordination number levels off at this value.
const LARGEST_COORDINATION: f64 = 8.0;
/// √CN is taken as CN / √(CN + this), which has a finite slope.
const REGULARISER: f64 = 1e-14;
/// The rms residual of the charges in hartree, and the relative one of λ, over the accuracy.
const CHARGE_RESIDUAL: f64 = 0.03;
const ADJOINT_RESIDUAL: f64 = 1.0;
/// About how many iterations gain a factor e.
const ITERATIONS_PER_E_FOLD: f64 = 0.8;

#[derive(Clone)]
pub(super) struct Eeq {
    sites: Arc<ChargeSites>,
    total: f64,
    /// It stays while the neighbour list has this generation.
    preconditioner: Option<(u64, Arc<Preconditioner>)>,
    /// Of the last geometry. There is none without sites.
    solved: Option<Arc<Solved>>,
}

struct Solved {
    equations: Equations,
    accuracy: f64,
    charges: Vec<f64>,
    /// dx/dCN.
    slopes: Vec<f64>,
    iterations: usize,
}

struct Equations {
    coulomb: Coulomb,
    solver: Solver,
}

enum Solver {
    Direct(Direct),
    Iterative { preconditioner: Arc<Preconditioner>, row_sums: Vec<f64> },
}

impl Equations {
    fn product(&self, share: &Summation, vector: &[f64]) -> Result<Vec<f64>> {
        match &self.solver {
            Solver::Direct(direct) => direct.product(vector),
            Solver::Iterative { row_sums, .. } => self.coulomb.product(share, row_sums, vector),
        }
    }

    /// As [`Preconditioner::solve`].
    fn solve(&self, share: &Summation, right: &[f64], allowed: f64) -> Result<(Vec<f64>, usize)> {
        match &self.solver {
            Solver::Direct(direct) => Ok((direct.solve(right)?, 0)),
            Solver::Iterative { preconditioner, .. } => {
                preconditioner.solve(&|vector| self.product(share, vector), right, allowed)
            }
        }
    }
}

/// √n and its slope in CN, for n = ln(1 + e^8) - ln(1 + e^(8 - CN)).
fn levelled_root(coordination: f64) -> [f64; 2] {
    let (limit, odds) = (LARGEST_COORDINATION.exp(), (LARGEST_COORDINATION - coordination).exp());
    let levelled = (-limit * (-coordination).exp_m1() / (1.0 + odds)).ln_1p();
    let inverse = (levelled + REGULARISER).sqrt().recip();
    [levelled * inverse, (0.5 * levelled + REGULARISER) * inverse.powi(3) * odds / (1.0 + odds)]
}

impl Eeq {
    pub fn new(elements: &D4Elements, total: f64) -> Result<Self> {
        Ok(Self {
            sites: Arc::new(ChargeSites::new(elements)?),
            total,
            preconditioner: None,
            solved: None,
        })
    }

    #[inline(never)]
    fn equations(&mut self, share: &Summation, accuracy: f64) -> Result<Equations> {
        let kept = self.solved.take().map(|solved| solved.equations.coulomb.plan.clone());
        let (cell, check_cancel) = (share.cell, &|| share.executor.report(0.0));
        let plan = EeqPlan::new(cell, &self.sites, accuracy, kept)?;
        require_affordable(plan.pair_cycles, MAX_CYCLES, "the charges")?;
        let coulomb = Coulomb::new(cell, self.sites.clone(), plan)?;
        let solver = if coulomb.plan.is_direct {
            Solver::Direct(Direct::new(coulomb.matrix(share)?, check_cancel)?)
        } else {
            let generation = cell.neighbour_list()?.generation;
            let preconditioner = match self.preconditioner.take() {
                Some((made_at, kept)) if made_at == generation => kept,
                _ => Arc::new(Preconditioner::new(cell, &self.sites, check_cancel)?),
            };
            self.preconditioner = Some((generation, preconditioner.clone()));
            Solver::Iterative { preconditioner, row_sums: coulomb.row_sums(share)? }
        };
        Ok(Equations { coulomb, solver })
    }

    /// The charges of all atoms, to about `accuracy`. The ranks of `share`, if any, divide the work.
    #[inline(never)]
    pub fn solve(
        &mut self,
        share: &Summation,
        elements: &D4Elements,
        coordination: &[f64],
        accuracy: f64,
    ) -> Result<Vec<f64>> {
        let count = self.sites.count();
        if count == 0 {
            return self.sites.scatter(&[]);
        }
        let equations = self.equations(share, accuracy)?;
        let (mut right, mut slopes) = (try_filled(0.0, count)?, try_filled(0.0, count)?);
        for (site, &atom) in self.sites.atoms.iter().enumerate() {
            let (element, [root, slope]) = (elements.of(atom), levelled_root(coordination[atom]));
            right[site] = element.coordination_factor * root - element.electronegativity;
            slopes[site] = element.coordination_factor * slope;
        }
        let mut charges = try_filled(self.total / count as f64, count)?;
        if self.total != 0.0 {
            add_multiple(&mut right, -1.0, &equations.product(share, &charges)?);
        }
        remove_mean(&mut right);
        let allowed = CHARGE_RESIDUAL * accuracy * (count as f64).sqrt();
        let (neutral, iterations) = equations.solve(share, &right, allowed)?;
        add_multiple(&mut charges, 1.0, &neutral);
        let all = self.sites.scatter(&charges);
        self.solved = Some(Arc::new(Solved { equations, accuracy, charges, slopes, iterations }));
        all
    }

    /// For the `slopes` dE/dq of all atoms: the share of the gradient and the virials through A, and
    /// the whole dE/dCN through x.
    #[inline(never)]
    pub fn chain(&self, share: &Summation, slopes: &[f64]) -> Result<(Sums, Vec<f64>)> {
        let Some(solved) = &self.solved else {
            return Ok((share.zeros()?, self.sites.scatter(&[])?));
        };
        let mut right = self.sites.gather(slopes)?;
        remove_mean(&mut right);
        // The squares of the slopes need not fit a double.
        let size = largest_magnitude(&right).max(f64::MIN_POSITIVE);
        require_in_range("a force", &right)?;
        right.iter_mut().for_each(|slope| *slope /= size);
        let allowed = ADJOINT_RESIDUAL * solved.accuracy * dot(&right, &right).sqrt();
        let mut adjoint = solved.equations.solve(share, &right, allowed)?.0;
        adjoint.iter_mut().for_each(|lambda| *lambda *= size);
        let in_coordination = adjoint.iter().zip(&solved.slopes).map(|(lambda, x)| lambda * x);
        Ok((
            solved.equations.coulomb.gradient(share, &adjoint, &solved.charges)?,
            self.sites.scatter(&try_collect(in_coordination)?)?,
        ))
    }

    /// About how far a charge may be off, beside rounding.
    pub fn error(&self) -> f64 {
        let inexact = self.solved.as_ref().filter(|own| !own.equations.coulomb.plan.is_exact());
        inexact.map_or(0.0, |solved| solved.accuracy)
    }

    /// Of one solution.
    pub fn cycles(&self) -> Cycles {
        self.solved.as_ref().map_or(0.0, |solved| {
            let plan = &solved.equations.coulomb.plan;
            let iterations = -ITERATIONS_PER_E_FOLD * solved.accuracy.ln();
            plan.cycles() * if plan.is_direct { 1.0 } else { iterations }
        })
    }

    pub fn describe(&self, cell: &Cell) -> Description {
        self.solved.as_ref().map_or_else(Description::default, |solved| {
            solved.equations.coulomb.plan.describe(cell).count("iterations", solved.iterations)
        })
    }
}
