//! One of the two sums of Crandall's formula: its parameters, and how its terms are evaluated.

use super::arguments::Arguments;
use super::batch::Radial;
use super::geometry::Geometry;
use super::method::{FarTermMethod, SumSize};
use super::pairs::WindowedSum;
use super::problem::Problem;
use super::tuning::Tuning;
use crate::error::Result;
use crate::ewald::{EwaldWeights, Space, WindowedKernel};
use crate::lattice::dot;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::{Fraction, GammaTable, Rotated};
use crate::special::{DoubleDouble, Wide, wide_reciprocal_gamma};

/// Above this order, the nearest terms need their distances to more than double precision.
pub(super) const SENSITIVE_ORDER: f64 = 3.0;
/// Above this order, all terms with t below the order are near terms, as G may overflow there.
pub(super) const STEEP_ORDER: f64 = 12.0;
/// No table goes below this t, where its coefficients come near overflow.
pub(super) const LOWEST_FLOOR: f64 = 1.0 / 16_777_216.0;
/// A far term of a multipole has its factor to 1e-20 at worst, which t^-order must not magnify.
const LARGEST_FOLDED_POWER: f64 = 1e4;

/// Σ weight·G(order, t) over one space, with t = scale·rotation·distance².
#[derive(Debug)]
pub(super) struct Side<T> {
    pub space: Space,
    pub order: T,
    /// The real part of the order before its rounding.
    pub exact_order: DoubleDouble,
    pub scale: f64,
    pub rotation: T,
    pub weight: Wide<T>,
    power_weight: PowerWeight<T>,
    /// It serves |t| up to `cutoff`; the terms below `floor` are near ones.
    pub radial: Radial,
    floor: f64,
    cutoff: f64,
    power_law_reach: f64,
    is_sensitive: bool,
}

/// The P of weight·Γ(order) t^-order = P·(distance²)^-order, which is free of the split's rounding.
#[derive(Debug)]
enum PowerWeight<T> {
    Known(Wide<T>),
    /// Most calls have no use for it. This is P without its factor π^(ν - d/2) Γ(order).
    Pending(Wide<T>),
}

/// The values of |t| at which the treatment of a term changes.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// Below this, a term is a near one.
    pub near: f64,
    /// Below this, a far term gets a correctly rounded t.
    pub exact: f64,
    pub cutoff: f64,
}

impl<T: Scalar> Side<T> {
    /// The two sides with their weights, before the method for their far terms is chosen.
    #[inline]
    pub fn both(problem: &Problem<T>, geometry: &Geometry, tuning: Tuning) -> [Self; 2] {
        let (dim, split) = (geometry.dim(), tuning.split);
        let mut weights = EwaldWeights::new(split, problem.nu, dim, geometry.volume);
        let mut density = T::real(geometry.volume.recip());
        if let Some(multipole) = problem.multipole {
            let shift = T::real((multipole.pairs + multipole.odd) as f64);
            let power = Wide::power(split.scale(Space::Reciprocal).into(), 0, shift);
            weights.reciprocal = weights.reciprocal * power * T::real(multipole.constant);
            density = density * multipole.constant;
        }
        let side = |space: Space, weight, power_weight| {
            let order = problem.order(dim, space);
            Self {
                space,
                order,
                exact_order: problem.exact_order(dim, space),
                scale: split.scale(space),
                rotation: split.rotation(space),
                weight,
                power_weight,
                radial: Radial::Fraction(Fraction::default()),
                floor: f64::INFINITY,
                cutoff: tuning.cutoff(problem, dim, space),
                power_law_reach: if order.re() > STEEP_ORDER {
                    tuning.power_law_reach(problem, dim, space)
                } else {
                    f64::INFINITY
                },
                is_sensitive: order.re() > SENSITIVE_ORDER && !tuning.widened,
            }
        };
        [
            side(Space::Direct, weights.direct, PowerWeight::Known(Wide::ONE)),
            side(
                Space::Reciprocal,
                weights.reciprocal,
                PowerWeight::Pending(weights.reciprocal_gamma * density),
            ),
        ]
    }

    /// The t below which only near terms are accurate.
    fn lowest_far_t(&self, problem: &Problem<T>) -> f64 {
        let order = self.order.re();
        if order > STEEP_ORDER {
            order
        } else if order > 0.0 && self.space == Space::Reciprocal && problem.multipole.is_some() {
            LARGEST_FOLDED_POWER.powf(-order.recip()).max(LOWEST_FLOOR)
        } else {
            LOWEST_FLOOR
        }
    }

    pub fn power_weight(&self, problem: &Problem<T>, dim: usize) -> Wide<T> {
        match self.power_weight {
            PowerWeight::Known(weight) => weight,
            PowerWeight::Pending(factor) => {
                let divisor =
                    wide_reciprocal_gamma(self.order) * T::real(DoubleDouble::PI.half_power(dim));
                factor * Wide::power(DoubleDouble::PI, 0, problem.nu) / divisor
            }
        }
    }

    /// For the `arguments` alone, or for a plan if there are none.
    #[inline]
    pub fn load<'a>(
        &self,
        problem: &Problem<T>,
        geometry: &'a Geometry,
        arguments: Option<&Arguments>,
    ) -> SumSize<'a, T> {
        SumSize {
            basis: geometry.basis(self.space),
            order: self.order,
            scale: self.scale,
            lowest: self.lowest_far_t(problem),
            reach: arguments.map_or(self.cutoff, |given| self.reach(problem, geometry, given)),
            cutoff: self.cutoff,
            degree: problem.degree(),
        }
    }

    pub fn adopt_window(&mut self, kernel: WindowedKernel, e_folds: f64) {
        self.weight = Wide::from(T::real(kernel.weight.value()));
        (self.radial, self.floor, self.cutoff) =
            (Radial::Windowed(kernel.table.into()), 0.0, e_folds);
    }

    pub fn windowed(&self) -> Option<WindowedSum> {
        let Radial::Windowed(table) = &self.radial else { return None };
        let (weight, order) = (self.weight.value().re(), self.order.re());
        Some(WindowedSum {
            table: table.clone(),
            weight,
            order,
            scale: self.scale,
            e_folds: self.cutoff,
        })
    }

    #[inline]
    pub fn adopt(&mut self, method: FarTermMethod, problem: &Problem<T>, dim: usize) -> Result<()> {
        self.floor = method.floor;
        self.radial = if method.uses_table {
            let resolution = GammaTable::resolution_for_sums(self.order.abs(), self.cutoff);
            let range = self.floor..=self.cutoff;
            Radial::Table(GammaTable::new(self.order, self.rotation, &range, resolution)?)
        } else if T::PARTS == 1 {
            Radial::Fraction(Fraction::new(self.order.re(), self.cutoff))
        } else {
            let [order, rotation] = [self.order, self.rotation].map(T::to_complex);
            Radial::Rotated(Rotated::new(order, rotation, self.cutoff))
        };
        if T::PARTS == 2 || self.order.re() > SENSITIVE_ORDER {
            self.power_weight = PowerWeight::Known(self.power_weight(problem, dim));
        }
        Ok(())
    }

    /// The cutoff for these arguments.
    #[inline(always)]
    fn reach(&self, problem: &Problem<T>, geometry: &Geometry, arguments: &Arguments) -> f64 {
        if self.power_law_reach == f64::INFINITY {
            return self.cutoff;
        }
        let basis = geometry.basis(self.space);
        let mut squared = problem.gap_squared(geometry, arguments, self.space);
        if problem.multipole.is_some() || (problem.regularised && self.space == Space::Reciprocal) {
            // The nearest terms may vanish or be missing, but not all of the cell's corners.
            let edges = (0..basis.dim()).map(|i| dot(basis.vector(i), basis.vector(i)).sqrt());
            squared = (squared.sqrt() + edges.sum::<f64>()).powi(2);
        }
        // The second part keeps the nearest point inside the ball in spite of rounding.
        let margin = f64::EPSILON.sqrt() * (squared + basis.spacing(0).powi(2));
        self.cutoff.min(self.scale * (squared * self.power_law_reach + margin))
    }

    #[inline(always)]
    pub fn limits(
        &self,
        problem: &Problem<T>,
        geometry: &Geometry,
        arguments: &Arguments,
    ) -> Limits {
        let cutoff = self.reach(problem, geometry, arguments);
        let mut limits = Limits { near: self.floor, exact: 0.0, cutoff };
        if self.is_sensitive {
            // Out to where t^-order has fallen about tenfold.
            let (order, gap) =
                (self.order.re(), problem.gap_squared(geometry, arguments, self.space));
            limits.exact = order.min(self.scale * gap * (1.0 + SENSITIVE_ORDER / order));
            // Lattice constants such as Σ' |z|^-12 should be right to the last bit.
            if arguments.offset(self.space).on_lattice {
                limits.near = limits.near.max(limits.exact);
            }
        }
        limits
    }
}
