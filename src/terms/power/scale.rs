//! The size of a power term at one geometry, from the neighbours of a sample of atoms.

use super::coefficients::Coefficients;
use crate::error::{Result, try_filled};
use crate::long_range::SourceStatistics;
use crate::special::{Wide, binary_exponent};
use crate::structure::{Cell, Neighbours};
use crate::structure::{Density, Sample};
use std::f64::consts::LN_2;

/// From this exponent on, the plain sum over images is always the shorter one, and a pair that a
/// sample misses could overflow.
pub(super) const STEEP_NU: f64 = 60.0;
/// Above this exponent the sum may simply be cut off.
pub(super) const SHORT_NU: f64 = 4.0;
/// Up to this many atoms, a cell is summed faster without a neighbour list.
pub(super) const SMALL_CELL: usize = 7;
/// An atom's energy is about this many times that of its strongest pair.
const BONDS: f64 = 3.0;
/// The squared reference distance is at most this many times that of the strongest pair. The kernels
/// divide squared distances by it, and must not be left with subnormal numbers.
const LONGEST_REFERENCE: f64 = 1e100;

/// Energies here are in the unit 2^(-`octaves`·ν/2), about that of the strongest pair.
#[derive(Clone, Debug)]
pub(super) struct Scale {
    pub statistics: SourceStatistics,
    /// At this distance a coefficient of 1 gives the energy of the strongest pair.
    pub reference: f64,
    /// log₂ of its square, rounded down.
    pub octaves: i64,
    /// Σ_a m_a, for the strengths m.
    pub strength: f64,
    /// About the sum of the magnitudes of the near pairs; zero if none was found, or for ν ≤ 0.
    pub size: f64,
    /// The energy of the pairs within the radius of the density, and how far the sample may mislead.
    pub near_energy: f64,
    pub sampling_error: f64,
    /// That of the neighbour list, if the sample may serve for as long as that does.
    generation: Option<u64>,
}

/// The pairs of one atom.
#[derive(Clone, Copy, Default)]
struct AtomPairs {
    /// The squared distance of the nearest coupled atom. The energies are over its power.
    nearest: f64,
    sum: f64,
    strongest: f64,
    /// The least r² |c|^(-2/ν), with no power of c beyond the second.
    reference: f64,
}

impl AtomPairs {
    /// From the coefficient and the squared distance of each pair.
    fn new(nu: f64, pairs: impl Iterator<Item = (f64, f64)> + Clone) -> Option<Self> {
        let coupled = pairs.filter(|&(coefficient, _)| coefficient != 0.0);
        let nearest =
            coupled.clone().map(|pair| pair.1).reduce(f64::min).filter(|x| x.is_finite())?;
        let (mut found, mut best) = (Self { nearest, ..Self::default() }, (1.0f64, nearest));
        for (coefficient, squared) in coupled {
            let energy = coefficient * (nearest / squared).powf(0.5 * nu);
            found.sum += energy;
            if energy.abs() > found.strongest {
                (found.strongest, best) = (energy.abs(), (coefficient, squared));
            }
        }
        let stretch = best.0.abs().powf(-2.0 / nu.max(1.0)).min(LONGEST_REFERENCE);
        Some(Self { reference: (best.1 * stretch).min(f64::MAX), ..found })
    }
}

impl Scale {
    /// That of `cell`, with the sample of the `former` while the atoms have hardly moved. A steep
    /// power takes a new one, since it estimates its energy from it.
    pub fn after(former: Option<Self>, cell: &Cell, coefficients: &Coefficients) -> Result<Self> {
        let may_keep = coefficients.nu <= SHORT_NU && cell.atoms() > SMALL_CELL;
        let generation = if may_keep { Some(cell.neighbour_list()?.generation) } else { None };
        match former.filter(|former| generation.is_some() && former.generation == generation) {
            Some(former) => Ok(Self { statistics: former.statistics.moved(cell), ..former }),
            None => Ok(Self { generation, ..Self::new(cell, coefficients)? }),
        }
    }

    pub fn new(cell: &Cell, coefficients: &Coefficients) -> Result<Self> {
        let (nu, atoms, strength) = (coefficients.nu, cell.atoms(), |a| coefficients.strength(a));
        let sample = if nu >= STEEP_NU {
            Sample::complete(atoms, &strength)?
        } else {
            Sample::new(atoms, &strength)?
        };
        let mut found = try_filled(None, sample.atoms.len())?;
        let mut look = |place: usize, neighbours: &Neighbours| {
            let a = sample.atoms[place].0;
            let pair = |row: usize| {
                let (b, vector) = (neighbours.atoms[row] as usize, neighbours.vector(row));
                (
                    if cell.excludes(a, b, vector) { 0.0 } else { coefficients.of(a, b) },
                    neighbours.squared[row],
                )
            };
            let distant = |b: usize| match coefficients.of(a, b) {
                0.0 => (0.0, 0.0),
                coefficient if a != b && cell.excludes(a, b, cell.offset(a, b)) => {
                    (coefficient, cell.spacings().fold(f64::INFINITY, f64::min).powi(2))
                }
                coefficient => (coefficient, cell.nearest_distance(a, b).powi(2)),
            };
            if nu > 0.0 {
                found[place] = AtomPairs::new(nu, (0..neighbours.len()).map(pair)).or_else(|| {
                    AtomPairs::new(nu, (0..atoms).map(distant))
                        .map(|far| AtomPairs { sum: 0.0, ..far })
                });
            }
        };
        let density = Density::new(cell, &sample, &mut look)?;
        let reference =
            found.iter().flatten().map(|own| own.reference).reduce(f64::min).unwrap_or(1.0);
        let octaves = binary_exponent(reference);
        let [mut size, mut largest, mut sum, mut squares] = [0.0f64; 4];
        for (own, &(_, weight)) in found.iter().zip(&sample.atoms) {
            let Some(own) = own else { continue };
            let factor = Wide::power(own.nearest.into(), -octaves, -0.5 * nu) * weight;
            let [strongest, energy] =
                [BONDS * own.strongest, 0.5 * own.sum].map(|x| (factor * x).value());
            (size, largest) = (size + strongest, largest.max(strongest));
            (sum, squares) = (sum + energy, squares + energy * energy);
        }
        if !sample.is_complete {
            // One close pair in the sample need not stand for many.
            size = (size - largest).max(largest * sample.atoms.len() as f64 / atoms as f64);
        }
        let strength: f64 = (0..atoms).map(strength).sum();
        let ln_strength = strength.ln() + 0.5 * nu * octaves as f64 * LN_2;
        let rows = [coefficients.channel_count(), coefficients.kind_count()];
        let statistics =
            SourceStatistics::of_strengths(cell, density, [(nu, ln_strength)].into_iter(), rows);
        Ok(Self {
            statistics,
            reference: reference.sqrt(),
            octaves,
            strength,
            size,
            near_energy: sum,
            sampling_error: sample.spread(sum, squares),
            generation: None,
        })
    }

    /// The unit of energy in the caller's.
    pub fn unit(&self, cell: &Cell, coefficients: &Coefficients) -> Wide {
        let length =
            Wide::power(1.0.into(), self.octaves + 2 * cell.unit_exponent, -0.5 * coefficients.nu);
        Wide::new(1.0, coefficients.exponent) * length
    }
}
