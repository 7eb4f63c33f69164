//! Crandall's formula: the split of `ewald` for one lattice, function and exponent.

use super::accuracy::is_accurate;
use super::arguments::Arguments;
use super::batch::TermBatch;
use super::geometry::Geometry;
use super::near::NearTerms;
use super::problem::Problem;
use super::side::{LOWEST_FLOOR, STEEP_ORDER, Side};
use super::stencil::Stencil;
use super::sum::Sum;
use super::tuning::Tuning;
use super::walk;
use crate::error::Result;
use crate::ewald::{Space, window_e_folds, windowed_kernels};
use crate::lattice::dot;
use crate::runtime::cost::{Cycles, require_affordable};
use crate::scalar::Scalar;
use crate::special::{DoubleDouble, Wide};
use num_complex::Complex64;

/// The limits of one value: about a second, and a quarter of a minute from `HIGH_DIM` on.
const MAX_CYCLES: Cycles = 2.6e9;
const MAX_CYCLES_IN_HIGH_DIM: Cycles = 4.8e10;
const HIGH_DIM: usize = 8;
/// Up to this dimension, no table pays for one value of a nearly isotropic lattice at a moderate
/// exponent.
const LOW_DIM: usize = 3;
/// By dimension, a plan's windows start at this t, which under one argument in 100 undercuts.
const WINDOW_FLOORS: [f64; 3] = [1.0 / 65536.0, 1.0 / 512.0, 1.0 / 256.0];
/// Only the nearest point can be closer to an argument than this many spacings.
const CLEARANCE: f64 = 0.45;

#[derive(Debug)]
pub(super) struct Crandall<T> {
    tuning: Tuning,
    /// The cost of one value.
    pub cycles: Cycles,
    sides: [Side<T>; 2],
    unit_power: Wide<T>,
    /// With windows, the least t of an argument off the lattice.
    floors: [f64; 2],
    stencil: Option<Stencil>,
}

impl<T: Scalar> Crandall<T> {
    /// The value for these arguments alone, in the caller's unit.
    pub fn sum_once(
        problem: &Problem<T>,
        geometry: &Geometry,
        mut tuning: Tuning,
        arguments: &Arguments,
        batch: &mut TermBatch,
    ) -> Result<Sum> {
        if T::PARTS == 2 {
            tuning.rotate(problem, geometry, arguments);
        }
        let mut crandall = Self::weights(problem, geometry, tuning);
        crandall.prepare(problem, geometry, Some(arguments))?;
        crandall.walk(problem, geometry, arguments, batch)
    }

    /// The formula for a plan.
    pub fn shared(problem: &Problem<T>, geometry: &Geometry) -> Result<Self> {
        let mut crandall = Self::weights(problem, geometry, Tuning::cheapest(geometry));
        crandall.prepare(problem, geometry, None)?;
        if let [Some(direct), Some(waves)] = crandall.sides.each_ref().map(Side::windowed) {
            crandall.stencil = Stencil::new(geometry, [direct, waves])?;
        }
        Ok(crandall)
    }

    /// Whether the formula of a plan is accurate for these arguments.
    #[inline]
    pub fn serves(&self, problem: &Problem<T>, geometry: &Geometry, arguments: &Arguments) -> bool {
        let is_in_table = |side: &Side<T>| {
            let offset = arguments.offset(side.space);
            offset.on_lattice || side.scale * offset.squared >= self.floors[side.space as usize]
        };
        self.sides.iter().all(is_in_table) && !self.tuning.cancels(problem, geometry, arguments)
    }

    /// Sets `value` in the caller's unit, for arguments that the formula [serves](Self::serves).
    #[inline(always)]
    pub fn set_value(
        &self,
        problem: &Problem<T>,
        geometry: &Geometry,
        arguments: &Arguments,
        batch: &mut TermBatch,
        value: &mut Complex64,
    ) -> Result<()> {
        let sum = match &self.stencil {
            None => self.walk(problem, geometry, arguments, batch)?,
            Some(stencil) => {
                NearTerms { problem, geometry, arguments, side: &self.sides[1] }.refuse_pole()?;
                let sum = stencil.sum(arguments, batch);
                match sum.times_plain(self.unit_power) {
                    Some((plain, magnitude)) if is_accurate(plain, magnitude) => {
                        *value = plain;
                        return Ok(());
                    }
                    _ => sum.times(self.unit_power),
                }
            }
        };
        *value = problem.checked_value(geometry, arguments, sum)?;
        Ok(())
    }

    /// Chooses how each side evaluates its far terms: for the `arguments` alone, or for a plan.
    #[inline]
    fn prepare(
        &mut self,
        problem: &Problem<T>,
        geometry: &Geometry,
        arguments: Option<&Arguments>,
    ) -> Result<()> {
        if self.is_trivial() {
            return Ok(());
        }
        let (dim, is_plan) = (geometry.dim(), arguments.is_none());
        let load = |index: usize| self.sides[index].load(problem, geometry, arguments);
        let loads = [load(0), load(1)];
        let is_moderate = !self.tuning.widened && problem.nu.re().abs() <= 2.0 * STEEP_ORDER;
        let is_short =
            T::PARTS == 1 && is_moderate && dim <= LOW_DIM && geometry.is_nearly_isotropic();
        let methods = if is_short && !is_plan {
            [loads[0].without_table(), loads[1].without_table()]
        } else {
            [loads[0].best_method(is_plan), loads[1].best_method(is_plan)]
        };
        self.cycles = methods[0].cycles + methods[1].cycles;
        let limit = if dim < HIGH_DIM { MAX_CYCLES } else { MAX_CYCLES_IN_HIGH_DIM };
        require_affordable(self.cycles, limit, "this lattice and nu")?;

        let is_plain = T::PARTS == 1 && problem.is_plain();
        let may_have_window = is_plain && is_moderate && problem.nu.re() > 0.0;
        if may_have_window && self.cycles > 0.0 && !geometry.is_layered() {
            let floors = self.sides.each_ref().map(|side| window_floor(side, geometry, arguments));
            let cycles = (0..2).map(|i| loads[i].windowed_cycles(floors[i], is_plan)).sum();
            if floors.iter().all(|&floor| floor >= LOWEST_FLOOR) && cycles < self.cycles {
                let (split, nu) = (self.tuning.split, problem.nu.re());
                let kernels = windowed_kernels(split, nu, dim, geometry.volume, floors)?;
                for (side, kernel) in self.sides.iter_mut().zip(kernels) {
                    side.adopt_window(kernel, window_e_folds(dim));
                }
                (self.cycles, self.floors) = (cycles, floors);
                return Ok(());
            }
        }
        self.sides[0].adopt(methods[0], problem, dim)?;
        self.sides[1].adopt(methods[1], problem, dim)
    }

    /// The formula before [`Self::prepare`].
    #[inline]
    fn weights(problem: &Problem<T>, geometry: &Geometry, tuning: Tuning) -> Self {
        let unit_power = problem.unit_power(geometry);
        let sides = Side::both(problem, geometry, tuning);
        Self { tuning, cycles: 0.0, sides, unit_power, floors: [0.0; 2], stencil: None }
    }

    /// At ν = 0, -2, ... the factor 1/Γ(a) removes every term but G(0, 0).
    fn is_trivial(&self) -> bool {
        self.sides[0].weight.is_zero()
    }

    /// The value in the caller's unit, from a walk through each ball.
    fn walk(
        &self,
        problem: &Problem<T>,
        geometry: &Geometry,
        arguments: &Arguments,
        batch: &mut TermBatch,
    ) -> Result<Sum> {
        let (x, k) = (arguments.offset(Space::Direct), arguments.offset(Space::Reciprocal));
        let terms = |space: Space| NearTerms {
            problem,
            geometry,
            arguments,
            side: &self.sides[space as usize],
        };
        if self.is_trivial() {
            let survives =
                problem.nu * 0.5 == T::ZERO && x.on_lattice && problem.multipole.is_none();
            let phase_over_2pi = if problem.regularised { 0.0 } else { -arguments.cell_phase };
            return Ok(if survives {
                Sum::of(-Wide::<T>::ONE).shifted_in_phase(phase_over_2pi)
            } else {
                Sum::ZERO
            });
        }
        terms(Space::Reciprocal).refuse_pole()?;
        if problem.multipole.is_some() {
            batch.keep_extra(geometry.dim() + 1)?;
        } else if T::PARTS == 2 {
            batch.keep_extra(1)?;
        }
        let [mut direct, mut reciprocal] = [Sum::ZERO; 2];
        for (space, sum) in [(Space::Direct, &mut direct), (Space::Reciprocal, &mut reciprocal)] {
            let side = &self.sides[space as usize];
            *sum = walk::sum(&terms(space), side.limits(problem, geometry, arguments), batch);
        }
        // The sums are over the rests of x and k, and lack the phase e^(-2πi x·k) of those rests.
        let rest_phase = dot(&x.rest[..geometry.dim()], &k.rest);
        let sum = if problem.regularised {
            let cell_phase = dot(&k.form[..geometry.dim()], &k.cell);
            let reciprocal =
                reciprocal.shifted_in_phase(cell_phase) + terms(Space::Reciprocal).regularised();
            direct.shifted_in_phase(rest_phase + cell_phase) + times_power_of_i(problem, reciprocal)
        } else {
            let reciprocal = reciprocal.shifted_in_phase(-rest_phase - arguments.cell_phase);
            direct.shifted_in_phase(-arguments.cell_phase) + times_power_of_i(problem, reciprocal)
        };
        Ok(sum.times(self.unit_power))
    }

    /// -∂^α ŝ(k) / ((-2πi)^|α| V) for k ≠ 0: the regularised term at a split that leaves no G in it.
    pub fn minus_singularity(
        problem: &Problem<T>,
        geometry: &Geometry,
        arguments: &Arguments,
    ) -> Sum {
        /// e^-t underflows beyond this t.
        const UNDERFLOW: f64 = 750.0;
        let k = arguments.offset(Space::Reciprocal);
        let whole = k.displacement(geometry, Space::Reciprocal, &k.cell.map(|m| -m));
        let t = UNDERFLOW + problem.nu.abs() + problem.degree() as f64;
        let tuning = Tuning::real(DoubleDouble::PI.hi.powi(2) * whole.squared.hi / t);
        let crandall = Self::weights(problem, geometry, tuning);
        if crandall.is_trivial() {
            return Sum::ZERO;
        }
        let terms = NearTerms { problem, geometry, arguments, side: &crandall.sides[1] };
        times_power_of_i(problem, terms.regularised()).times(crandall.unit_power)
    }
}

/// The t from which on the table of a window is needed, as a window has no near terms.
fn window_floor<T>(side: &Side<T>, geometry: &Geometry, arguments: Option<&Arguments>) -> f64 {
    let basis = geometry.basis(side.space);
    let spacing = (0..basis.dim()).fold(f64::INFINITY, |least, i| basis.spacing(i).min(least));
    let nearest = match arguments.map(|arguments| arguments.offset(side.space)) {
        None => WINDOW_FLOORS[basis.dim().min(WINDOW_FLOORS.len()) - 1],
        Some(offset) if offset.on_lattice => f64::INFINITY,
        Some(offset) => side.scale * offset.squared,
    };
    nearest.min(side.scale * (CLEARANCE * spacing).powi(2))
}

/// Applies the factor i^R of the reciprocal sum of a multipole.
#[inline(always)]
fn times_power_of_i<T: Scalar>(problem: &Problem<T>, sum: Sum) -> Sum {
    let Some(multipole) = problem.multipole else { return sum };
    sum.with_phase(Complex64::I.powu(multipole.odd as u32))
}
