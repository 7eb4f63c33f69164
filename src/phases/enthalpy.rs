//! The enthalpy per particle as a function of the nearest-neighbour distance R,
//!
//! ```text
//! H = m Z_n / (2(n - m) Rⁿ) - n Z_m / (2(n - m) Rᵐ) + λ E_ATM / R⁹ + p V Rᵈ,
//! ```
//!
//! and its lowest local minimum.

use super::exponentials::{Exponential, ExponentialSum, MAX_TERMS};
use crate::error::{Error, ErrorKind, Estimate, Result};
use std::array;

/// The place of the ATM term among the four terms of H.
const THREE_BODY: usize = 2;
/// The ATM energy falls as R⁻⁹.
const ATM_POWER: f64 = 9.0;
/// The relative error of an Epstein zeta value and of the few products that it enters.
const TERM_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Below this size the smaller terms of the enthalpy would lose digits to underflow.
const SMALLEST_SIZE: f64 = f64::MIN_POSITIVE / f64::EPSILON;

/// The sums of a lattice at unit nearest-neighbour distance.
pub(super) struct LatticeSums {
    pub dim: usize,
    pub volume: f64,
    pub zeta_n: f64,
    pub zeta_m: f64,
    pub atm: Estimate<f64>,
}

/// The four terms of H for one lattice and one pair of exponents, at R = λ = p = 1.
#[derive(Clone, Debug)]
pub(super) struct Enthalpy {
    pub dim: usize,
    pub n: f64,
    pub m: f64,
    coefficients: [f64; MAX_TERMS],
    powers: [f64; MAX_TERMS],
    relative_errors: [f64; MAX_TERMS],
    /// The terms of dH / d ln R.
    forces: [Exponential; MAX_TERMS],
}

/// The enthalpy at one distance.
#[derive(Clone, Copy, Debug)]
pub(super) struct EnthalpyState {
    pub distance: f64,
    pub value: f64,
    pub error: f64,
    /// The energies in play, ½ Z_n/Rⁿ + ½ Z_m/Rᵐ + |λ E_ATM|/R⁹ + |p| V Rᵈ. Errors are judged
    /// against this size, since H itself passes through zero.
    pub size: f64,
    terms: [f64; MAX_TERMS],
}

impl Enthalpy {
    pub fn new(n: f64, m: f64, sums: &LatticeSums) -> Self {
        let LatticeSums { dim, volume, zeta_n, zeta_m, atm } = *sums;
        let half = 0.5 / (n - m);
        let coefficients = [half * m * zeta_n, -half * n * zeta_m, atm.value, volume];
        let powers = [-n, -m, -ATM_POWER, dim as f64];
        // The lattice was scaled with a rounding error, which each term raises to its power.
        let mut relative_errors = powers.map(|power| TERM_ROUNDING + power.abs() * f64::EPSILON);
        relative_errors[THREE_BODY] += atm.error / atm.value.abs().max(f64::MIN_POSITIVE);
        let forces = array::from_fn(|k| Exponential::new(coefficients[k] * powers[k], powers[k]));
        Self { dim, n, m, coefficients, powers, relative_errors, forces }
    }

    pub fn at(&self, distance: f64, coupling: f64, pressure: f64) -> Result<EnthalpyState> {
        let [repulsion, attraction, _, volume] = self.coefficients;
        let terms = [
            repulsion * distance.powf(-self.n),
            attraction * distance.powf(-self.m),
            self.three_body(distance, coupling),
            (0..self.dim).fold(pressure, |product, _| product * distance) * volume,
        ];
        let value: f64 = terms.iter().sum();
        let two_body = (terms[0] / self.m - terms[1] / self.n) * (self.n - self.m);
        let size = two_body + terms[2].abs() + terms[3].abs();
        if !(value.is_finite() && size.is_finite()) {
            return Err(Error::new(
                ErrorKind::Overflow,
                format!(
                    "the energy at distance = {distance:e}, coupling = {coupling:e} and \
                     pressure = {pressure:e} does not fit a double"
                ),
            ));
        }
        let error = (0..MAX_TERMS).map(|k| terms[k].abs() * self.relative_errors[k]).sum();
        Ok(EnthalpyState { distance, value, error, size, terms })
    }

    /// λ E_ATM / R⁹. The partial products move one way, so none leaves the range before the last.
    pub fn three_body(&self, distance: f64, coupling: f64) -> f64 {
        let cube = distance * distance * distance;
        coupling / cube / cube / cube * self.coefficients[THREE_BODY]
    }

    /// The lowest local minimum over R. Under tension, or with an attractive three-body term and
    /// n < 9, H is unbounded below and that minimum is metastable.
    pub fn minimum(&self, coupling: f64, pressure: f64) -> Result<EnthalpyState> {
        let mut lowest: Option<EnthalpyState> = None;
        for log_distance in self.force(coupling, pressure).rising_roots() {
            let state = self.at(log_distance.exp(), coupling, pressure).ok();
            let state = state.filter(|state| state.size >= SMALLEST_SIZE).ok_or_else(|| {
                Error::new(
                    ErrorKind::Overflow,
                    format!(
                        "{}, the minimum lies at the distance exp({log_distance:.3e}), where the \
                         enthalpy does not fit a double",
                        self.conditions(coupling, pressure)
                    ),
                )
            })?;
            if lowest.is_none_or(|lowest| state.value < lowest.value) {
                lowest = Some(state);
            }
        }
        lowest.ok_or_else(|| self.no_minimum(coupling, pressure))
    }

    /// The absolute error of the distance of a minimum: the error of the force over the stiffness.
    pub fn distance_error(&self, minimum: &EnthalpyState) -> f64 {
        let (mut force_error, mut stiffness) = (0.0, 0.0);
        for k in 0..MAX_TERMS {
            let force = minimum.terms[k] / minimum.size * self.powers[k];
            force_error += force.abs() * self.relative_errors[k];
            stiffness += force * self.powers[k];
        }
        minimum.distance * (force_error / stiffness.abs()).min(1.0)
    }

    /// The open interval of couplings at which there is a minimum.
    #[inline(never)]
    pub fn couplings_with_minimum(&self, pressure: f64) -> Option<(f64, f64)> {
        // R⁹ dH/d ln R = g(R) - 9 λ E_ATM, so the minima are where g rises through 9 λ E_ATM.
        let (least, greatest) = self.force(0.0, pressure).rising_range(ATM_POWER)?;
        let [a, b] = [least, greatest].map(|g| g / (ATM_POWER * self.coefficients[THREE_BODY]));
        Some((a.min(b), a.max(b)))
    }

    /// dH / d ln R as a function of ln R.
    fn force(&self, coupling: f64, pressure: f64) -> ExponentialSum {
        let [repulsion, attraction, three_body, volume] = self.forces;
        [repulsion, three_body.times(coupling), attraction, volume.times(pressure)]
            .into_iter()
            .collect()
    }

    #[cold]
    fn no_minimum(&self, coupling: f64, pressure: f64) -> Error {
        let collapses = coupling * self.coefficients[THREE_BODY] < 0.0 && self.n <= ATM_POWER;
        let cause = match (collapses, pressure < 0.0) {
            (true, false) => "the attractive three-body term collapses the crystal",
            (true, true) => "the three-body term collapses the crystal or tension pulls it apart",
            (false, true) => "the tension pulls the crystal apart",
            (false, false) => "the repulsive three-body term drives the crystal apart",
        };
        let conditions = self.conditions(coupling, pressure);
        Error::new(
            ErrorKind::NoSolution,
            format!("{conditions}, the enthalpy has no minimum: {cause}"),
        )
    }

    fn conditions(&self, coupling: f64, pressure: f64) -> String {
        let Self { n, m, .. } = self;
        format!("for n = {n}, m = {m}, coupling = {coupling:?} and pressure = {pressure:?}")
    }
}
