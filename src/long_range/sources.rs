//! The coefficients c_ab = u_aᵀ C u_b, in the two forms that the long-range part takes.

use crate::ewald::{EwaldWeights, Split};
use crate::lattice::dot;
use crate::structure::{Kinds, PairMatrix};
use std::ops::Range;

/// The pair energy factor·u_a u_b / r^nu, for an amplitude u of each atom.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub nu: f64,
    pub factor: f64,
}

#[derive(Clone, Copy)]
pub(crate) enum SourceCoupling<'a> {
    /// C is diagonal. The amplitudes of one atom are adjacent, and so are the channels of one ν.
    Channels { channels: &'a [Channel], amplitudes: &'a [f64] },
    /// u_a is zero but at the kind of a. There it is 1, unless there are `amplitudes`, which only
    /// [`Sources::of`] heeds.
    Kinds { nu: f64, kinds: &'a Kinds, matrix: &'a PairMatrix, amplitudes: &'a [f64] },
}

#[derive(Clone, Copy)]
pub(crate) struct Sources<'a> {
    pub coupling: SourceCoupling<'a>,
    /// Whether energies are in units of c^a / Γ(a), which need not fit a double.
    pub is_scaled: bool,
    /// As for [`ZeroWave::new`](crate::ewald::ZeroWave::new).
    pub drops_pole: bool,
}

/// The rows of C that share an exponent.
pub(super) struct ExponentGroup {
    pub nu: f64,
    pub rows: Range<usize>,
}

impl<'a> Sources<'a> {
    /// For exponents above 3.25, whose term G = 0 is far from any pole. At ν = 1 the sum then lacks
    /// a constant times the squared total charge.
    pub fn channels(channels: &'a [Channel], amplitudes: &'a [f64]) -> Self {
        let coupling = SourceCoupling::Channels { channels, amplitudes };
        Self { coupling, is_scaled: false, drops_pole: false }
    }

    pub(super) fn groups(&self) -> Vec<ExponentGroup> {
        match self.coupling {
            SourceCoupling::Kinds { nu, kinds, .. } => {
                vec![ExponentGroup { nu, rows: 0..kinds.count }]
            }
            SourceCoupling::Channels { channels, .. } => {
                let mut end = 0;
                let group = |run: &[Channel]| {
                    end += run.len();
                    ExponentGroup { nu: run[0].nu, rows: end - run.len()..end }
                };
                channels.chunk_by(|a, b| a.nu == b.nu).map(group).collect()
            }
        }
    }

    /// The size of C.
    pub(super) fn rows(&self) -> usize {
        match self.coupling {
            SourceCoupling::Channels { channels, .. } => channels.len(),
            SourceCoupling::Kinds { kinds, .. } => kinds.count,
        }
    }

    /// The first row at which u_a is not zero, and its entries from there on. The derivatives in
    /// these entries are the atom's *potentials*.
    #[inline(always)]
    pub(super) fn of(&self, atom: usize) -> (usize, &'a [f64]) {
        match self.coupling {
            SourceCoupling::Channels { channels, amplitudes } => {
                (0, &amplitudes[atom * channels.len()..][..channels.len()])
            }
            SourceCoupling::Kinds { kinds, amplitudes, .. } => {
                (kinds.of(atom), amplitudes.get(atom..=atom).unwrap_or(&[1.0]))
            }
        }
    }

    /// The potentials of one atom.
    pub(super) fn width(&self) -> usize {
        self.of(0).1.len()
    }

    /// The energy of each atom from the `potentials` of all.
    pub(super) fn atom_energies(&self, potentials: &[f64]) -> impl Iterator<Item = f64> {
        let of_atoms = potentials.chunks(self.width()).enumerate();
        of_atoms.map(|(atom, potentials)| 0.5 * dot(self.of(atom).1, potentials))
    }

    /// The part of c_ab that belongs to `group`.
    #[inline]
    pub(super) fn coefficient(&self, group: &ExponentGroup, a: usize, b: usize) -> f64 {
        match self.coupling {
            SourceCoupling::Channels { channels, .. } => {
                let (left, right) = (self.of(a).1, self.of(b).1);
                group.rows.clone().map(|k| channels[k].factor * left[k] * right[k]).sum()
            }
            SourceCoupling::Kinds { kinds, matrix, .. } => matrix.row(kinds.of(a))[kinds.of(b)],
        }
    }

    /// Adds the derivative of `value`·c_ab in the entries of u_a to the `potentials` of all atoms.
    #[inline]
    pub(super) fn add_potentials(
        &self,
        group: &ExponentGroup,
        [a, b]: [usize; 2],
        value: f64,
        potentials: &mut [f64],
    ) {
        let SourceCoupling::Channels { channels, .. } = self.coupling else {
            return potentials[a] += value * self.coefficient(group, a, b);
        };
        let (own, other) = (&mut potentials[a * channels.len()..], self.of(b).1);
        group.rows.clone().for_each(|k| own[k] += value * channels[k].factor * other[k]);
    }

    /// The factor of γ(a, t) / t^a in the long-range part of r^-nu.
    pub(super) fn weight(&self, nu: f64, split: Split) -> f64 {
        if self.is_scaled { 1.0 } else { EwaldWeights::new(split, nu, 0, 1.0).direct.value() }
    }
}
