//! What a system keeps between trials: the approximate energy whose differences they are, when its
//! plan is due for a check, and the last trial.

use crate::error::Result;
use crate::monte_carlo::{LocalEnergy, LocalPlan, Trial};
use crate::runtime::cost::Cycles;
use crate::structure::{Description, largest_magnitude};
use std::sync::Arc;

/// The plan is checked when the atoms have become this many times as strongly bound, ...
const CONDENSATION: f64 = 4.0;
/// ... or when the energy has fallen so far that the sum of the changes has lost its digits.
const LARGEST_FALL: f64 = 1e6;
/// Rounding a coordinate changes the energy by about this part for each cell that it lies away.
const ERROR_PER_CELL: f64 = 1e-12;
const CELLS_AWAY: std::ops::RangeInclusive<f64> = 1e3..=1e9;

/// The relative and the absolute tolerance.
pub(super) type Tolerances = (Option<f64>, f64);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Check {
    NotDue,
    /// Something has changed.
    Due,
    Regular,
}

/// The terms that have no local form under a plan.
#[derive(Clone, Copy)]
pub(super) struct Recomputed {
    pub tolerances: Tolerances,
    pub energy: f64,
}

#[derive(Clone)]
pub(super) struct MarkovChain {
    pub tolerances: Tolerances,
    pub plan: Arc<LocalPlan>,
    pub local: LocalEnergy,
    pub local_energy: f64,
    pub recomputed: Recomputed,
    /// Whether the whole energy met the tolerances.
    pub convergence: Result<()>,
    pub check: Check,
    /// Whether the plan is that of the chain before.
    pub is_kept: bool,
    /// Local forms take coordinates up to this size.
    pub largest_coordinate: f64,
    /// The allowed error is the larger of `relative` times the energy and `absolute`, and `floor`
    /// more where no plan meets that.
    pub relative: f64,
    pub absolute: f64,
    pub floor: f64,
    /// Since the last regular check, the least error that was allowed and the lowest energy.
    pub least_allowed: f64,
    pub lowest: f64,
    /// The largest magnitude of the energy since it was summed.
    pub peak: f64,
    /// The cost of a trial, and what the trials may cost until the next regular check.
    pub cycles: Cycles,
    pub cycles_left: Cycles,
}

/// The size of the coordinates whose rounding stays within a `relative` error of the energy.
pub(super) fn largest_coordinate(lattice: &[f64], positions: &[f64], relative: f64) -> f64 {
    let side = largest_magnitude(if lattice.is_empty() { positions } else { lattice });
    let cells = (relative / ERROR_PER_CELL).max(*CELLS_AWAY.start()).min(*CELLS_AWAY.end());
    cells * if side > 0.0 { side } else { 1.0 }
}

impl Recomputed {
    /// The difference of two energies has the errors of both.
    pub fn error(&self) -> f64 {
        2.0 * (self.tolerances.0.unwrap_or(0.0) * self.energy.abs()).max(self.tolerances.1)
    }
}

impl MarkovChain {
    pub fn energy(&self) -> f64 {
        self.local_energy + self.recomputed.energy
    }

    /// The error that an energy of this `size` may have.
    pub fn allowed(&self, size: f64) -> f64 {
        (self.relative * size).max(self.absolute) + self.floor
    }

    pub fn error(&self) -> f64 {
        self.local.error() + self.recomputed.error()
    }

    /// Counts the cost of a trial, or of one that rebuilds so many `atoms`.
    #[inline]
    pub fn spend(&mut self, atoms: usize) {
        self.cycles_left -= self.cycles + self.plan_cycles(atoms);
    }

    #[inline]
    fn plan_cycles(&self, atoms: usize) -> Cycles {
        if atoms == 0 { 0.0 } else { 0.5 * atoms as f64 * self.plan.cycles() }
    }

    /// Sees whether a check is due after an accepted trial.
    #[inline]
    pub fn review(&mut self) {
        let (energy, error) = (self.energy(), self.error());
        self.peak = self.peak.max(energy.abs());
        let allowed = self.allowed(energy.abs() - error);
        let has_lost_digits = self.peak > LARGEST_FALL * energy.abs().max(allowed);
        if self.cycles_left < 0.0 {
            self.check = Check::Regular;
        } else if error > allowed || energy < CONDENSATION * self.lowest || has_lost_digits {
            self.check = Check::Due;
        }
    }
}

/// All that a system keeps for Monte Carlo.
#[derive(Clone, Default)]
pub(super) struct Trials {
    pub chain: Option<Box<MarkovChain>>,
    /// Counts the changes of the plan.
    pub generation: usize,
    /// The atoms of the last trial.
    pub trial: Trial,
    /// What accepting it takes, if it can be accepted.
    pub tried: Option<Tried>,
}

#[derive(Clone)]
pub(super) struct Tried {
    /// The lattice and the positions, unless the trial is one of some atoms.
    pub geometry: Option<Box<[Vec<f64>; 2]>>,
    /// The energies of the local and the recomputed terms after it. `None` if it is beyond the plan.
    pub energies: Option<[f64; 2]>,
    /// The local terms at the new geometry.
    pub local: Option<Box<LocalEnergy>>,
}

impl Trials {
    /// For atoms or terms that have changed in another way.
    pub fn forget(&mut self) {
        (self.chain, self.tried) = (None, None);
    }

    #[inline]
    pub fn forget_trial(&mut self) {
        self.tried = None;
    }

    /// The plan of the trials, with a number that grows whenever it changes.
    #[inline(never)]
    pub fn describe(&self) -> Option<Description> {
        let chain = self.chain.as_ref()?;
        Some(chain.plan.describe().count("plan", self.generation).number("error", chain.error()))
    }

    pub fn can_accept(&self) -> bool {
        self.tried.is_some()
    }

    /// The size up to which coordinates are known to be within every limit.
    #[inline]
    pub fn usual_coordinate(&self) -> f64 {
        self.chain.as_ref().map_or(0.0, |chain| chain.largest_coordinate)
    }
}
