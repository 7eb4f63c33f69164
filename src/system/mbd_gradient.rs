//! The derivatives of an MBD or TS energy in the atoms' polarisabilities, C6 and radii.

/// The derivatives of a many-body dispersion energy in what each atom was given.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MbdGradient {
    /// `dE/dα` of each atom.
    pub alpha: Vec<f64>,
    /// `dE/dC6` of each atom.
    pub c6: Vec<f64>,
    /// `dE/dR` of each atom; zero for bare dipoles.
    pub radii: Vec<f64>,
}
