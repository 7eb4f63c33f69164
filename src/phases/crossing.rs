//! The coupling λ at which the minimal enthalpies of two lattices are equal.
//!
//! The couplings at which both have a minimum form an interval that is known exactly. The search
//! walks through it from zero, in steps that change the enthalpy by a fixed part of its size, up
//! to its end or to that of the doubles. Only a change of sign beyond the errors counts.

use super::bracket::{RootStep, refine};
use super::enthalpy::Enthalpy;
use crate::error::{Error, ErrorKind, Result};

/// A step changes the three-body energy by this part of all energies in play. The enthalpies bend
/// so little over it that their difference turns at most once.
const STEP: f64 = 0.2;
/// The walk stops this close, relatively, to where a minimum vanishes; rounding decides beyond.
const END_MARGIN: f64 = 1e-13;
/// The halvings spent on a turning point of the difference. Its value is then right to 2⁻⁶⁰.
const TURNING_HALVINGS: usize = 30;

/// A coupling of equal enthalpies.
pub(super) struct Crossing {
    pub coupling: f64,
    pub error: f64,
    /// What the error is judged against, since the coupling itself may be zero.
    pub size: f64,
}

/// The first enthalpy minus the second, at one coupling.
#[derive(Clone, Copy)]
struct Difference {
    coupling: f64,
    value: f64,
    error: f64,
    /// The derivative by λ. At a minimum over R, dH/dλ = E_ATM / R⁹.
    slope: f64,
    /// The change of λ that would change an enthalpy by its size.
    scale: f64,
}

impl Difference {
    fn is_decided(&self) -> bool {
        self.value.abs() > self.error
    }

    fn is_positive(&self) -> bool {
        self.value > 0.0
    }

    /// Whether the difference shrinks on the way to `coupling`.
    fn shrinks_towards(&self, coupling: f64) -> bool {
        (self.slope > 0.0) != (self.is_positive() == (coupling > self.coupling))
    }
}

struct CrossingSearch<'a> {
    lattices: [&'a Enthalpy; 2],
    pressure: f64,
}

/// The least crossing at λ ≥ 0, else the greatest at λ < 0.
#[inline(never)]
pub(super) fn crossing(lattices: [&Enthalpy; 2], pressure: f64) -> Result<Crossing> {
    let never = |reason: String| {
        let message = format!("at pressure = {pressure:?}, first and second never cross: {reason}");
        Error::new(ErrorKind::NoSolution, message)
    };
    let [first, second] = lattices.map(|lattice| lattice.couplings_with_minimum(pressure));
    let (low, high) = first
        .zip(second)
        .map(|(first, second)| (first.0.max(second.0), first.1.min(second.1)))
        .filter(|(low, high)| low < high)
        .ok_or_else(|| never("there is no coupling at which both have a minimum".into()))?;
    let (low, high) = (low.max(f64::MIN), high.min(f64::MAX));

    let search = CrossingSearch { lattices, pressure };
    let start = search.nearest_to_zero(low, high)?;
    // A crossing at the start itself shows only between decided points on both sides of it.
    let decided_towards = |end| search.walk(start, end).find(Difference::is_decided);
    let (below, above) = (decided_towards(low), decided_towards(high));
    let Some(side) = below.or(above) else {
        return Err(never("their enthalpies agree to rounding at every coupling".into()));
    };
    let (near, far) = search
        .first_bracket(below.into_iter().chain(search.walk(start, high)))
        .or_else(|| search.first_bracket(search.walk(start, low)))
        .ok_or_else(|| {
            let lower = if side.is_positive() { "second" } else { "first" };
            let [from, to] = [low, high].map(|end| search.walk(start, end).last().unwrap_or(start));
            never(format!(
                "{lower} has the lower enthalpy from coupling {:.6e} to {:.6e}, beyond which a \
                 minimum vanishes or leaves the range of doubles",
                from.coupling, to.coupling
            ))
        })?;
    search.solve(near, far)
}

impl CrossingSearch<'_> {
    fn difference(&self, coupling: f64) -> Result<Difference> {
        let side = |lattice: &Enthalpy| {
            let minimum = lattice.minimum(coupling, self.pressure)?;
            Ok((minimum, lattice.three_body(minimum.distance, 1.0)))
        };
        let ((first, first_slope), (second, second_slope)) =
            (side(self.lattices[0])?, side(self.lattices[1])?);
        Ok(Difference {
            coupling,
            value: first.value - second.value,
            error: first.error + second.error,
            slope: first_slope - second_slope,
            scale: (first.size / first_slope.abs()).min(second.size / second_slope.abs()),
        })
    }

    /// The difference at zero, or as near to it as both lattices have a minimum.
    fn nearest_to_zero(&self, low: f64, high: f64) -> Result<Difference> {
        if low < 0.0 && 0.0 < high {
            return self.difference(0.0);
        }
        let (near, far) = if low >= 0.0 { (low, high) } else { (high, low) };
        let inside = near + (0.5 * (far - near).abs()).min(near.abs()).copysign(far);
        let start = self.difference(inside)?;
        Ok(self.walk(start, near).last().unwrap_or(start))
    }

    /// The differences from `start` towards `end`, which is approached by halving.
    fn walk(&self, start: Difference, end: f64) -> impl Iterator<Item = Difference> {
        let mut last = start;
        let onwards = std::iter::from_fn(move || {
            let half_way = 0.5 * end - 0.5 * last.coupling;
            let next = last.coupling + (STEP * last.scale).min(half_way.abs()).copysign(half_way);
            let has_ended = half_way.abs() <= END_MARGIN * end.abs() || next == last.coupling;
            if has_ended || !last.scale.is_normal() {
                return None;
            }
            last = self.difference(next).ok()?;
            Some(last)
        });
        std::iter::once(start).chain(onwards)
    }

    /// The first two decided differences of opposite sign along a walk.
    fn first_bracket(
        &self,
        walk: impl Iterator<Item = Difference>,
    ) -> Option<(Difference, Difference)> {
        let mut decided = walk.filter(Difference::is_decided);
        let mut near = decided.next()?;
        for far in decided {
            if far.is_positive() != near.is_positive() {
                return Some((near, far));
            }
            if let Some(dip) = self.dip(near, far) {
                return Some((near, dip));
            }
            near = far;
        }
        None
    }

    /// A point of the other sign between two of one sign: two crossings within one step.
    fn dip(&self, near: Difference, far: Difference) -> Option<Difference> {
        let (mut from, mut to) = (near.coupling, far.coupling);
        if from == to || !near.shrinks_towards(to) || !far.shrinks_towards(from) {
            return None;
        }
        for _ in 0..TURNING_HALVINGS {
            let middle = self.difference(0.5 * from + 0.5 * to).ok()?;
            if middle.is_positive() != near.is_positive() && middle.is_decided() {
                return Some(middle);
            }
            let turns_later = (middle.slope > 0.0) == (near.slope > 0.0);
            *(if turns_later { &mut from } else { &mut to }) = middle.coupling;
        }
        None
    }

    /// Newton's iteration inside a bracket, from the secant's root.
    fn solve(&self, near: Difference, far: Difference) -> Result<Crossing> {
        let (negative, positive) = if far.is_positive() { (near, far) } else { (far, near) };
        let fraction = near.value / (near.value - far.value);
        let secant = near.coupling + fraction * (far.coupling - near.coupling);
        let mut last = Ok(near);
        let coupling = refine(negative.coupling, positive.coupling, secant, |coupling| {
            last = self.difference(coupling);
            match &last {
                Ok(at) => RootStep {
                    is_positive: at.is_positive(),
                    step: -at.value / at.slope,
                    is_last: !at.is_decided(),
                },
                Err(_) => RootStep { is_positive: false, step: 0.0, is_last: true },
            }
        });
        let last = last?;
        let width = (far.coupling - near.coupling).abs();
        let error = (last.error.max(last.value.abs()) / last.slope.abs()).min(width);
        Ok(Crossing { coupling, error, size: coupling.abs().max(STEP * last.scale.min(width)) })
    }
}

#[cfg(test)]
mod tests {
    use super::super::enthalpy::LatticeSums;
    use super::*;
    use crate::error::Estimate;

    /// The crossing under (12, 6) of made-up sums with those of `FIRST` plus `change`, at the
    /// pressure that puts the first minimum at R = 1 for `coupling`. There
    /// H = Z₁₂/2 - Z₆ + λE + pV and H' = -6Z₁₂ + 6Z₆ - 9λE + 3pV.
    fn crossing_with(coupling: f64, change: impl Fn(f64) -> [f64; 4]) -> Result<Crossing> {
        const FIRST: [f64; 4] = [12.0, 14.0, 19.0, 1.0];
        let pressure = 57.0 * coupling - 4.0;
        let [first, second] = [[0.0; 4], change(pressure)].map(|change| {
            let [zeta_n, zeta_m, atm, volume] = std::array::from_fn(|k| FIRST[k] + change[k]);
            let atm = Estimate { value: atm, error: 0.0, nodes: 0 };
            Enthalpy::new(12.0, 6.0, &LatticeSums { dim: 3, volume, zeta_n, zeta_m, atm })
        });
        crossing([&first, &second], pressure)
    }

    #[test]
    fn a_crossing_is_found_on_either_side_of_zero_and_at_zero() {
        // At -0.14 the tension is so great that no minimum exists at λ = 0.
        for coupling in [0.7, 0.0, -0.01, -0.14] {
            let keeping_the_minimum = [-0.5 * coupling, 0.25 * coupling, 0.5, 0.0];
            let found = crossing_with(coupling, |_| keeping_the_minimum).unwrap();
            assert!((found.coupling - coupling).abs() <= found.error, "{coupling}");
            assert!(found.error < 1e-10 * found.size, "{coupling}");
        }
    }

    #[test]
    fn the_first_of_two_crossings_within_one_step_is_found() {
        // With H, H' and dH/dλ kept, the enthalpies touch at λ = 0.5; a shift makes two close
        // crossings.
        let near_touch = |shift: f64| crossing_with(0.5, |p| [0.3, 0.25 + shift, 0.0, 0.1 / p]);
        let found = near_touch(1e-8).unwrap().coupling;
        assert!((0.49..0.5).contains(&found), "{found}");
        assert!(near_touch(-1e-8).is_err_and(|error| error.kind() == ErrorKind::NoSolution));
    }
}
