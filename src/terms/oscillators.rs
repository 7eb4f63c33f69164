//! The oscillators of the atoms: as the caller gives them, and in the units of a cell.

use crate::dipole::Fermi;
use crate::error::{Error, Result, try_collect, try_copy};
use crate::structure::{Cell, Output, Parameter, largest_magnitude, require_in_range};

/// The eigenvalues of the slowest oscillators are lost in rounding beyond this ratio of frequencies.
const WIDEST_SPECTRUM: f64 = 1e6;
/// Polarisabilities and radii within this factor of the cell's unit keep all products in range.
const WIDEST_SIZE: f64 = 1e60;

/// The gradient in the parameters holds x ∂E/∂x of all atoms for each of these in turn.
pub(super) const RADIUS: usize = 0;
pub(super) const ALPHA: usize = 1;
pub(super) const OMEGA: usize = 2;
pub(super) const PARAMETERS: usize = 3;

/// What the caller gave, checked.
#[derive(Clone)]
pub(super) struct Input {
    alpha: Vec<f64>,
    c6: Vec<f64>,
    /// Empty for bare dipoles.
    radii: Vec<f64>,
    /// The factor of the radii in the damping, and the name of that argument.
    beta: f64,
    beta_name: &'static str,
    /// The largest frequency, which is the unit of frequencies and of energies.
    pub unit: f64,
}

pub(super) struct Oscillators {
    /// The static polarisabilities.
    pub alpha: Vec<f64>,
    pub omega: Vec<f64>,
    /// β times the radii. Empty for bare dipoles.
    pub radii: Vec<f64>,
}

fn require_positive(name: &str, values: &[f64]) -> Result<()> {
    let Some(atom) = values.iter().position(|&x| !(x > 0.0 && x.is_finite())) else {
        return Ok(());
    };
    let value = values[atom];
    Err(Error::invalid(format!("{name}[{atom}] is {value}; it must be positive and finite")))
}

/// ω = 4 C6 / 3α².
pub(super) fn frequency(alpha: f64, c6: f64) -> f64 {
    c6 / alpha / alpha * (4.0 / 3.0)
}

impl Input {
    pub fn new(
        alpha: &[f64],
        c6: &[f64],
        damping: Option<(&[f64], f64)>,
        beta_name: &'static str,
    ) -> Result<Self> {
        let (radii, beta) = damping.unwrap_or((&[], 1.0));
        require_positive("alpha", alpha)?;
        require_positive("c6", c6)?;
        require_positive("radii", radii)?;
        if !(beta > 0.0 && beta.is_finite()) {
            return Err(Error::invalid(format!(
                "{beta_name} is {beta}; it must be positive and finite"
            )));
        }
        let omega = try_collect(alpha.iter().zip(c6).map(|(&alpha, &c6)| frequency(alpha, c6)))?;
        let unit = largest_magnitude(&omega);
        let is_lost = |x: &f64| !x.is_normal() || x * WIDEST_SPECTRUM < unit.min(f64::MAX);
        if let Some(atom) = omega.iter().position(is_lost) {
            return Err(Error::limit(format!(
                "alpha and c6 give atom {atom} (counted from 0) the frequency {:e} and another \
                 {unit:e}; the limit is a ratio of {WIDEST_SPECTRUM:e}, within the range of doubles",
                omega[atom]
            )));
        }
        Ok(Self {
            alpha: try_copy(alpha)?,
            c6: try_copy(c6)?,
            radii: try_copy(radii)?,
            beta,
            beta_name,
            unit,
        })
    }

    /// With new `values` of all [`Self::parameters`].
    pub fn with_values(&self, values: &[&[f64]]) -> Result<Self> {
        let damping = values.get(2).map(|&radii| (radii, self.beta));
        Self::new(values[0], values[1], damping, self.beta_name)
    }

    pub fn parameters(&self) -> &'static [Parameter] {
        let all = &[Parameter::Polarisability, Parameter::C6, Parameter::Radius];
        if self.radii.is_empty() { &all[..2] } else { all }
    }

    /// Whether no parameter differs from that of `old` by more than this `fraction`.
    pub fn is_within(&self, fraction: f64, old: &Self) -> bool {
        let [new, old] = [self, old].map(|it| it.alpha.iter().chain(&it.c6).chain(&it.radii));
        new.zip(old).all(|(new, old)| (new - old).abs() <= fraction * old)
    }

    pub fn in_cell(&self, cell: &Cell) -> Result<Oscillators> {
        let volume = |&alpha: &f64| cell.length(cell.length(cell.length(alpha)));
        let omega = self.alpha.iter().zip(&self.c6).map(|(&a, &c6)| frequency(a, c6) / self.unit);
        let alpha = try_collect(self.alpha.iter().map(volume))?;
        let radii = try_collect(self.radii.iter().map(|&r| cell.length(r) * self.beta))?;
        for (factor, name, values) in
            [("", "alpha", &alpha), (self.beta_name, " times radii", &radii)]
        {
            let range = WIDEST_SIZE.recip()..=WIDEST_SIZE;
            if let Some(atom) = values.iter().position(|value| !range.contains(value)) {
                return Err(Error::limit(format!(
                    "{factor}{name}[{atom}] is {:e} in the unit of the structure's size; the limit is a \
                     factor of {WIDEST_SIZE:e}",
                    values[atom]
                )));
            }
        }
        Ok(Oscillators { alpha, omega: try_collect(omega)?, radii })
    }

    /// The caller's α, C6 and radii, changed as `screened` is from `bare`.
    pub fn screened(
        &self,
        bare: &Oscillators,
        screened: &Oscillators,
    ) -> Result<Vec<(Output, Vec<f64>)>> {
        let values = |&parameter: &Parameter| {
            let values = try_collect((0..self.alpha.len()).map(|a| {
                let ratio = screened.alpha[a] / bare.alpha[a];
                match parameter {
                    Parameter::C6 => {
                        self.c6[a] * ratio * ratio * (screened.omega[a] / bare.omega[a])
                    }
                    Parameter::Radius => self.radii[a] * (screened.radii[a] / bare.radii[a]),
                    _ => self.alpha[a] * ratio,
                }
            }))?;
            Ok((Output::Screened(parameter), values))
        };
        self.parameters().iter().map(values).collect()
    }

    /// From the gradient in the parameters of the [`Oscillators`], which may be empty.
    pub fn gradients(&self, slopes: &[f64]) -> Result<Vec<(Output, Vec<f64>)>> {
        let atoms = slopes.len() / PARAMETERS;
        let slope = |kind: usize, a: usize| self.unit * slopes[kind * atoms + a];
        let gradient = |&parameter: &Parameter| {
            let values = try_collect((0..atoms).map(|a| match parameter {
                Parameter::C6 => slope(OMEGA, a) / self.c6[a],
                Parameter::Radius => slope(RADIUS, a) / self.radii[a],
                _ => (slope(ALPHA, a) - 2.0 * slope(OMEGA, a)) / self.alpha[a],
            }))?;
            require_in_range("a derivative in alpha, c6 or radii", &values)?;
            Ok((Output::Gradient(parameter), values))
        };
        self.parameters().iter().map(gradient).collect()
    }
}

impl Oscillators {
    /// C6 of a pair, by London's formula.
    pub fn c6(&self, a: usize, b: usize) -> f64 {
        let Self { alpha, omega, .. } = self;
        1.5 * alpha[a] * alpha[b] * omega[a] * omega[b] / (omega[a] + omega[b])
    }

    /// The damping of many-body dispersion.
    pub fn fermi(&self) -> Option<Fermi<'_>> {
        (!self.radii.is_empty()).then_some(Fermi { radii: &self.radii })
    }

    /// How far the damping reaches at so many `e_folds`.
    pub fn reach(&self, e_folds: f64) -> f64 {
        self.fermi().map_or(0.0, |fermi| fermi.longest_reach(e_folds))
    }

    /// Turns the derivatives in the radii, as a sum leaves them, into logarithmic ones.
    pub fn scale_by_radii(&self, slopes: &mut [f64]) {
        slopes.iter_mut().zip(&self.radii).for_each(|(slope, radius)| *slope *= radius);
    }
}
