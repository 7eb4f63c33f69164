//! The dampings, and their published parameters by the name of a functional.

use super::tables::functionals::{ALIASES, BJ, CSO, MBJ, MZERO, OP, ZERO};
use crate::error::{Error, Result};
use crate::terms::dispersion::names::{is_named, nearest, plain, shortened};
use std::ffi::CStr;
use std::str::FromStr;

/// How DFT-D3 damps its two-body term. It parses from `"bj"`, `"zero"`, `"mbj"`, `"mzero"`, `"op"` and
/// `"cso"`, in any letter case. Below, q = √(C8/C6).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum D3Damping {
    /// Becke-Johnson or rational damping: C_n / (rⁿ + Rⁿ), with R = a1 q + a2.
    BeckeJohnson,
    /// C_n / rⁿ / (1 + 6 (rs_n R0 / r)^α_n), with α_6 = α and α_8 = α + 2.
    Zero,
    /// Becke-Johnson damping with the parameters of Smith, Burns, Patkowski and Sherrill (2016).
    ModifiedBeckeJohnson,
    /// C_n / rⁿ / (1 + 6 (r / (rs_n R0) + β R0)^-α_n), by the same authors.
    ModifiedZero,
    /// C_n r^β / (r^(n+β) + R^(n+β)), by Witte, Mardirossian, Neaton and Head-Gordon (2017).
    OptimisedPower,
    /// (s6 + a1 / (1 + e^(r - a2 q))) C6 / (r⁶ + (a3 q + a4)⁶), by Schröder, Creon and Schwabe (2015).
    C6Only,
}

impl FromStr for D3Damping {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|damping| damping.name() == plain(name)).ok_or_else(|| {
            Error::invalid(format!(
                "damping is {:?}; it must be \"bj\" or \"zero\", or one of their variants \"mbj\", \
                 \"mzero\", \"op\" and \"cso\"",
                shortened(name)
            ))
        })
    }
}

/// s6, s8 and the four parameters of the damping.
type FunctionalRow = [f64; 6];

fn row_of<const N: usize>(
    table: &[(&'static CStr, [f64; N])],
    index: usize,
) -> Option<(&'static CStr, FunctionalRow)> {
    let (name, values) = table.get(index)?;
    Some((name, std::array::from_fn(|column| values.get(column).copied().unwrap_or(0.0))))
}

impl D3Damping {
    const ALL: [Self; 6] = [
        Self::BeckeJohnson,
        Self::Zero,
        Self::ModifiedBeckeJohnson,
        Self::ModifiedZero,
        Self::OptimisedPower,
        Self::C6Only,
    ];

    /// The functionals that have parameters for this damping, without their aliases.
    pub fn functionals(self) -> impl Iterator<Item = &'static str> {
        (0..).map_while(move |index| self.functional_name(index)?.to_str().ok())
    }

    pub(crate) fn functional_name(self, index: usize) -> Option<&'static CStr> {
        self.row(index).map(|(name, _)| name)
    }

    fn row(self, index: usize) -> Option<(&'static CStr, FunctionalRow)> {
        match self {
            Self::BeckeJohnson => row_of(BJ, index),
            Self::Zero => row_of(ZERO, index),
            Self::ModifiedBeckeJohnson => row_of(MBJ, index),
            Self::ModifiedZero => row_of(MZERO, index),
            Self::OptimisedPower => row_of(OP, index),
            Self::C6Only => row_of(CSO, index),
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::BeckeJohnson => "bj",
            Self::Zero => "zero",
            Self::ModifiedBeckeJohnson => "mbj",
            Self::ModifiedZero => "mzero",
            Self::OptimisedPower => "op",
            Self::C6Only => "cso",
        }
    }

    pub(super) fn parameter_names(self) -> &'static [&'static str] {
        match self {
            Self::BeckeJohnson | Self::ModifiedBeckeJohnson => &["a1", "a2"],
            Self::Zero => &["a1 (rs6)", "a2 (rs8)"],
            Self::ModifiedZero => &["rs6", "rs8", "beta"],
            Self::OptimisedPower => &["a1", "a2", "beta"],
            Self::C6Only => &["a1", "a2", "a3", "a4"],
        }
    }

    pub(super) fn published(self, functional: &str) -> Result<FunctionalRow> {
        self.find(functional).ok_or_else(|| self.unknown(functional))
    }

    fn find(self, functional: &str) -> Option<FunctionalRow> {
        let alias = ALIASES.iter().find(|(alias, _)| is_named(alias, functional));
        let functional = alias.map_or(functional, |&(_, name)| name);
        Some(self.row(self.functionals().position(|name| is_named(name, functional))?)?.1)
    }

    #[inline(never)]
    fn unknown(self, functional: &str) -> Error {
        let shown = shortened(functional);
        let aliases = ALIASES.iter().map(|&(alias, _)| alias);
        let names: Vec<_> =
            self.functionals().chain(aliases.filter(|alias| self.find(alias).is_some())).collect();
        let others = Self::ALL.into_iter().filter(|other| other.find(functional).is_some());
        let others: Vec<_> = others.map(|other| format!("\"{}\"", other.name())).collect();
        let hint = if others.is_empty() {
            String::new()
        } else {
            format!(", only for {}", others.join(", "))
        };
        Error::invalid(format!(
            "the functional {shown:?} has no D3 parameters for the damping \"{}\"{hint}; the \
             nearest names are {}",
            self.name(),
            nearest(&shown, names)
        ))
    }
}
