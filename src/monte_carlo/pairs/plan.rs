//! The cutoff, the splits and the precision with which a move of the pair terms costs least.

use super::errors::{LARGEST_STRETCH, PairTermErrors};
use super::kernel::SplitPowerLaw;
use super::term::PairTerm;
use crate::long_range::WavePlan;
use crate::monte_carlo::surroundings::Surroundings;
use crate::runtime::cost::Cycles;
use crate::structure::{Cell, Description};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The cutoffs on trial start at this many spacings of the atoms, and differ by this factor.
const SHORTEST_CUTOFF: f64 = 1.8;
const CUTOFF_STEP: f64 = 1.04;
/// The most neighbours of an atom, and the most structure factors of a term.
const MOST_TERMS: f64 = 2e6;
/// The e-folds c r² at the cutoff, and π² q² / c at the last wave.
const E_FOLDS: RangeInclusive<f64> = 2.0..=60.0;
/// No plan aims below this part of the energy of evenly spread atoms.
const FINEST: f64 = 1e-14;
/// The strengths of the atoms may grow by this factor, and by those of so many atoms, before a plan
/// is lost.
const HEADROOM: f64 = 1.1;
const SPARE_ATOMS: f64 = 12.0;
/// The part of the allowed error for the rounding of single precision.
const ROUNDING_PART: f64 = 0.1;
/// A term may take this part of the error that is left, if it then needs no waves.
const BARE_PART: f64 = 0.7;
/// Single precision is expected to serve from this part of the energy of evenly spread atoms on.
const LEAST_SINGLE: f64 = 3e-6;
/// The sites of one search lie within this part of the cutoff from its centre.
pub(super) const SPREAD: f64 = 0.3;
/// Single precision leaves at most this many pairs of an atom to double precision.
const MOST_CLOSE_PAIRS: f64 = 3.0;
/// The cutoff, in units of the frame, that holds any molecule.
const EVERYTHING: f64 = 1e30;

/// Cycles of a move of one atom in single precision, from benches/monte_carlo.py: for each neighbour
/// those of the search, of a term, and of a term of its polynomial. Double precision takes twice these.
const SEARCH_CYCLES: Cycles = 5.0;
const TERM_CYCLES: Cycles = 1.4;
const DEGREE_CYCLES: Cycles = 0.13;
/// Of a term's waves, of each wave, and of each wave in each channel.
const WAVES_CYCLES: Cycles = 600.0;
const PHASE_CYCLES: Cycles = 2.0;
const CHANNEL_CYCLES: Cycles = 2.0;

#[derive(Clone)]
pub(in crate::monte_carlo) struct PairPlan {
    /// The unit of length of the frame, in the caller's.
    pub(super) unit: f64,
    /// In that unit: 1, or [`EVERYTHING`].
    pub(super) cutoff: f64,
    pub(super) terms: Vec<TermPlan>,
    pub(super) single: Option<Single>,
    pub(super) neighbours: f64,
    /// About the energy of a pair at the distance 1.
    pub(super) energy_unit: f64,
    pub error: f64,
    pub cycles: Cycles,
}

#[derive(Clone)]
pub(super) struct TermPlan {
    pub term: Arc<PairTerm>,
    /// The largest sum of the strengths that it serves.
    pub capacity: f64,
    /// Without them, the power law is cut off.
    pub halves: Option<Halves>,
}

#[derive(Clone)]
pub(super) struct Halves {
    /// At the cutoff, and at the last wave.
    e_folds: [f64; 2],
    /// The place of the term's fit, unless the smooth half is the Gaussian one.
    fit: Option<usize>,
    pub waves: WavePlan,
    /// Only the plan that is chosen gets one.
    pub kernel: Option<Arc<SplitPowerLaw>>,
}

/// Single precision, with lengths in units of the cutoff.
#[derive(Clone, Copy)]
pub(super) struct Single {
    pub quantum: f64,
    /// Nearer pairs are left to double precision.
    pub close: f64,
    error: f64,
}

/// The fewest e-folds at which the falling `error` is at most `allowed`.
fn fewest_e_folds(allowed: f64, error: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = E_FOLDS.into_inner();
    for _ in 0..10 {
        let middle = 0.5 * (low + high);
        (low, high) = if error(middle) <= allowed { (low, middle) } else { (middle, high) };
    }
    high
}

impl TermPlan {
    fn errors<'a>(&self, surroundings: &'a Surroundings, cutoff: f64) -> PairTermErrors<'a> {
        PairTermErrors::new(surroundings, self.term.nu, self.term.scale * self.capacity, cutoff)
    }

    fn error(&self, errors: &PairTermErrors) -> f64 {
        match self.halves {
            Some(Halves { fit: Some(fit), .. }) => errors.of_fit(&self.term.fits()[fit]),
            Some(Halves { e_folds: [near, far], .. }) => {
                errors.near(near) + errors.waves(near, far)
            }
            None => errors.bare(),
        }
    }

    /// The energy of evenly spread atoms, roughly.
    fn usual_energy(&self, surroundings: &Surroundings) -> f64 {
        self.term.scale * self.capacity * surroundings.spacing().powf(-self.term.nu)
    }

    /// Splits the term unless the cutoff alone does. `false` if neither meets `allowed`.
    fn choose(
        &mut self,
        surroundings: &Surroundings,
        errors: &PairTermErrors,
        allowed: f64,
    ) -> bool {
        self.halves = None;
        if errors.bare() <= allowed {
            return true;
        }
        let mut fits = if surroundings.periods() == 3 { self.term.fits() } else { &[] }.iter();
        if let Some(fit) = fits.position(|fit| errors.of_fit(fit) <= allowed) {
            let near = 0.5 * self.term.fits()[fit].wavenumber;
            let far = near * if surroundings.demands.is_strained { LARGEST_STRETCH } else { 1.0 };
            let waves = WavePlan::new(&errors.statistics, errors.split(near), far);
            self.halves =
                Some(Halves { e_folds: [near, far], fit: Some(fit), waves, kernel: None });
            return true;
        }
        let near = fewest_e_folds(0.5 * allowed, |e_folds| errors.near(e_folds));
        let mut far =
            fewest_e_folds(allowed - errors.near(near), |e_folds| errors.waves(near, e_folds));
        // The box must keep the images of the tail away along the open axes.
        if surroundings.periods() < 3 {
            far = far.max(near);
        }
        let waves = WavePlan::new(&errors.statistics, errors.split(near), far);
        self.halves = Some(Halves { e_folds: [near, far], fit: None, waves, kernel: None });
        surroundings.periods() > 0
            && self.error(errors) <= allowed
            && 4.0 * f64::EPSILON * errors.own_energy(near) <= allowed
    }

    /// Those for each neighbour, and those of the waves.
    fn cycles(&self) -> [Cycles; 2] {
        let Some(Halves { e_folds, waves, .. }) = &self.halves else { return [TERM_CYCLES, 0.0] };
        let channels = self.term.factors().map_or(f64::INFINITY, |factors| factors.len() as f64);
        let far = match waves.count() * channels <= MOST_TERMS {
            true => WAVES_CYCLES + waves.count() * (PHASE_CYCLES + CHANNEL_CYCLES * channels),
            false => f64::INFINITY,
        };
        [TERM_CYCLES + DEGREE_CYCLES * (2.0 + 0.75 * e_folds[0]).max(7.0), far]
    }
}

impl PairPlan {
    /// The cheapest plan with an error of at most `allowed`, or that of rounding, if any is within
    /// the limits.
    pub fn new(terms: &[Arc<PairTerm>], surroundings: &Surroundings, allowed: f64) -> Option<Self> {
        let headroom = HEADROOM + SPARE_ATOMS / surroundings.cell.atoms() as f64;
        let bare = |term: &Arc<PairTerm>| TermPlan {
            term: term.clone(),
            capacity: headroom * surroundings.demands.strengths[term.place],
            halves: None,
        };
        let mut terms: Vec<_> = terms.iter().map(bare).collect();
        // The steep terms come first, and leave most of their part of the error to the others.
        terms.sort_by(|a, b| b.term.nu.total_cmp(&a.term.nu));
        let usual: f64 = terms.iter().map(|term| term.usual_energy(surroundings)).sum();
        let allowed = allowed.max(FINEST * usual);
        let expects_single = surroundings.periods() == 3 && allowed >= LEAST_SINGLE * usual;
        let precision = if expects_single { 1.0 } else { 2.0 };
        let mut best =
            (surroundings.periods() == 0).then(|| Self::of_all_pairs(&terms, surroundings));
        let mut cutoff = SHORTEST_CUTOFF * surroundings.spacing() / CUTOFF_STEP;
        loop {
            cutoff *= CUTOFF_STEP;
            let neighbours = surroundings.within(cutoff);
            let search =
                precision * neighbours * (SEARCH_CYCLES + TERM_CYCLES * terms.len() as f64);
            let is_whole = surroundings.periods() == 0 && cutoff > 0.5 * surroundings.diameter();
            let is_hopeless = best.as_ref().is_some_and(|best| search >= best.cycles);
            if is_whole || is_hopeless || neighbours > MOST_TERMS || !cutoff.is_normal() {
                break;
            }
            let mut plan = Self::of_terms(&terms, surroundings, cutoff);
            let is_met = plan.choose(surroundings, (1.0 - ROUNDING_PART) * allowed, precision);
            if is_met && plan.cycles < best.as_ref().map_or(f64::INFINITY, |best| best.cycles) {
                best = Some(plan);
            }
        }
        let mut best = best.filter(|plan| plan.energy_unit.is_normal())?;
        for TermPlan { term, halves, .. } in &mut best.terms {
            if let Some(halves) = halves {
                let (nu, e_folds) = (term.nu, halves.e_folds[0]);
                halves.kernel = Some(Arc::new(match halves.fit {
                    Some(fit) => SplitPowerLaw::of_polynomial(
                        nu,
                        e_folds,
                        term.fits()[fit].polynomial.clone(),
                    ),
                    None => SplitPowerLaw::new(nu, e_folds),
                }));
            }
        }
        best.single = best.single_precision(surroundings, ROUNDING_PART * allowed);
        best.error = best.error_in(surroundings);
        Some(best)
    }

    fn of_terms(terms: &[TermPlan], surroundings: &Surroundings, cutoff: f64) -> Self {
        let factor = |plan: &TermPlan| plan.term.scale * cutoff.powf(-plan.term.nu);
        let total: f64 = terms.iter().map(|plan| factor(plan) * plan.capacity).sum();
        let energy_unit = match terms.iter().all(|plan| factor(plan).is_normal()) {
            true if total == 0.0 => 1.0,
            true => total / surroundings.cell.atoms() as f64,
            false => f64::NAN,
        };
        Self {
            unit: cutoff,
            cutoff: 1.0,
            terms: terms.to_vec(),
            single: None,
            neighbours: surroundings.within(cutoff),
            energy_unit,
            error: 0.0,
            cycles: 0.0,
        }
    }

    fn of_all_pairs(terms: &[TermPlan], surroundings: &Surroundings) -> Self {
        let (atoms, unit) = (surroundings.cell.atoms() as f64, surroundings.diameter());
        let cycles = atoms * (SEARCH_CYCLES + 2.0 * TERM_CYCLES * terms.len() as f64);
        let plan = Self::of_terms(terms, surroundings, unit);
        Self { cutoff: EVERYTHING, neighbours: 0.0, cycles, ..plan }
    }

    /// Gives each term an equal part of what the earlier ones have left, and counts the cycles.
    fn choose(&mut self, surroundings: &Surroundings, mut allowed: f64, precision: f64) -> bool {
        let count = self.terms.len();
        self.cycles = precision * self.neighbours * SEARCH_CYCLES;
        for (done, term) in self.terms.iter_mut().enumerate() {
            let errors = term.errors(surroundings, self.unit);
            let part = allowed / (count - done) as f64;
            let most = if done + 1 < count { BARE_PART * allowed } else { allowed };
            if !term.choose(surroundings, &errors, if errors.bare() <= most { most } else { part })
            {
                return false;
            }
            allowed -= term.error(&errors);
            let [near, far] = term.cycles();
            self.cycles += precision * self.neighbours * near + far;
        }
        true
    }

    /// The estimated error of the whole energy in these `surroundings`.
    pub fn error_in(&self, surroundings: &Surroundings) -> f64 {
        if self.cutoff == EVERYTHING {
            return 0.0;
        }
        let terms = self.terms.iter().map(|term| term.error(&term.errors(surroundings, self.unit)));
        terms.sum::<f64>() + self.single.map_or(0.0, |single| single.error)
    }

    pub fn describe(&self) -> Description {
        let term = |plan: &TermPlan| {
            let description = Description::default().count("term", plan.term.place);
            let Some(Halves { e_folds, waves, .. }) = &plan.halves else { return description };
            description
                .number("alpha", e_folds[0].sqrt() / self.unit)
                .count("g_vectors", waves.count() as usize)
        };
        Description::default()
            .number("cutoff", if self.cutoff == EVERYTHING { f64::INFINITY } else { self.unit })
            .text("precision", if self.single.is_some() { "single" } else { "double" })
            .parts("terms", self.terms.iter().map(term))
    }

    /// The largest coordinate in the cell list of `cell`, in units of the cutoff.
    pub(super) fn largest_coordinate(&self, cell: &Cell) -> f64 {
        let longest = cell.spacings().fold(0.0, f64::max);
        0.5 * longest / cell.length(self.unit) + 1.0 + 1.1 * SPREAD
    }

    /// Single precision, if its rounding stays within `allowed`.
    fn single_precision(&self, surroundings: &Surroundings, allowed: f64) -> Option<Single> {
        let (cell, atoms) = (&surroundings.cell, surroundings.cell.atoms() as f64);
        let strain = if surroundings.demands.is_strained { 1.1 } else { 1.0 };
        let octaves = (strain * self.largest_coordinate(cell)).log2().ceil();
        let quantum = (octaves - f64::from(f32::MANTISSA_DIGITS)).exp2();
        let (mut close, mut rounding) = (0.0f64, 0.0);
        for plan in &self.terms {
            let (errors, nu) = (plan.errors(surroundings, self.unit), plan.term.nu);
            // Rounding the positions changes the energy of a pair by its force times the quantum,
            // and these errors add up at random.
            let slope = nu * errors.size / atoms;
            let steep = (slope * quantum * atoms.sqrt() / allowed).powf(1.0 / (nu + 1.0));
            close = close.max(steep).max(1e-28f64.powf(1.0 / nu));
            let kernel = plan.halves.as_ref().and_then(|halves| halves.kernel.as_ref());
            let own = kernel.map_or(0.0, |kernel| 0.5 * errors.size * kernel.smooth(0.0).abs());
            rounding += f64::from(f32::EPSILON)
                * (own * (1.0 + self.neighbours).sqrt() + 3.0 * plan.usual_energy(surroundings));
        }
        let thinnest = cell.spacings().fold(f64::INFINITY, f64::min) / cell.length(self.unit);
        let close = close.max(1e3 * quantum);
        let serves = cell.periods() == 3
            && rounding <= allowed
            && close <= 0.35 * thinnest.min(1.0)
            && surroundings.within(close * self.unit) <= MOST_CLOSE_PAIRS;
        serves.then_some(Single { quantum, close, error: allowed })
    }
}
