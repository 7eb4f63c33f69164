//! What one task adds up: for the clusters that it meets, and for the atoms of its central cluster.

use super::cutoff::Cutoff;
use super::kernel::{ClusterPairs, MAX_PARAMETERS};
use crate::error::{Result, try_push, try_resize};
use crate::lattice::add_multiple;
use crate::special::DoubleDouble;
use crate::structure::{CLUSTER, NeighbourList, Octet, Point, Sums};
use fearless_simd::{Select, Simd, SimdBase, SimdFloat, f64x8};

/// The entries of a symmetric tensor.
const TENSOR: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// The results to add up.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    pub energy: bool,
    /// Whether the energy carries its rounding errors along.
    pub is_compensated: bool,
    pub atom_energies: bool,
    pub gradient: bool,
    pub parameters: usize,
    pub atom_virials: bool,
}

impl Wanted {
    pub const ENERGY: Self = Self {
        energy: true,
        is_compensated: false,
        atom_energies: false,
        gradient: false,
        parameters: 0,
        atom_virials: false,
    };
}

/// Of eight atoms, or of one atom in eight parts. Each pair counts in full for both of its atoms.
#[derive(Clone, Copy, Default)]
struct AtomTotals {
    energy: Octet,
    gradient: [Octet; 3],
}

#[derive(Default)]
pub(super) struct PairTotals {
    /// The cluster at each place.
    pub clusters: Vec<u32>,
    atoms: Vec<AtomTotals>,
    /// By place, and then by parameter.
    parameters: Vec<Octet>,
    virials: Vec<[Octet; 6]>,
    energy: DoubleDouble,
    magnitude: f64,
    virial: [f64; 6],
}

/// The sums of the central cluster, which stay in vectors until its row is done.
#[derive(Clone, Copy, Default)]
pub(super) struct CentralTotals {
    atoms: [AtomTotals; CLUSTER],
    parameters: [[Octet; CLUSTER]; MAX_PARAMETERS],
    /// What rounding took from the energies.
    rounding: Octet,
    magnitude: Octet,
    virial: [Octet; 6],
}

/// Multiplies the kernel's results by the switching function.
#[inline(always)]
pub(super) fn switch_off<S: Simd>(
    simd: S,
    cutoff: Cutoff,
    wanted: Wanted,
    pairs: &mut [ClusterPairs],
) {
    for pairs in pairs {
        let ([factor, slope], value) =
            (cutoff.switching_function(pairs.squared.load(simd)), pairs.value.load(simd));
        pairs.value.store(value * factor);
        if wanted.gradient {
            pairs.slope.store(pairs.slope.load(simd).mul_add(factor, value * slope));
            for slopes in pairs.parameter_slopes[..wanted.parameters].as_flattened_mut() {
                slopes.store(slopes.load(simd) * factor);
            }
        }
    }
}

/// The `values` of the lanes that are pairs, and zeros.
#[inline(always)]
fn within<S: Simd>(simd: S, limit: f64, pairs: &ClusterPairs, values: &Octet) -> f64x8<S> {
    pairs.squared.load(simd).simd_lt(limit).select(values.load(simd), f64x8::splat(simd, 0.0))
}

impl PairTotals {
    /// Makes room for one more `cluster`, and returns its place.
    #[inline(never)]
    pub fn add_place(&mut self, cluster: usize, wanted: Wanted) -> Result<u32> {
        try_push(&mut self.clusters, cluster as u32)?;
        let places = self.clusters.len();
        try_push(&mut self.atoms, AtomTotals::default())?;
        try_resize(&mut self.parameters, places * wanted.parameters, Octet::default())?;
        try_resize(
            &mut self.virials,
            places * usize::from(wanted.atom_virials),
            Default::default(),
        )?;
        Ok(places as u32 - 1)
    }

    /// Adds the `pairs` of atom `lane` of the central cluster, whose place is `own`. Lanes at the
    /// squared distance `limit` are no pairs.
    #[inline(always)]
    pub fn add<S: Simd>(
        &mut self,
        simd: S,
        (central, own, lane): (&mut CentralTotals, usize, usize),
        pairs: &[ClusterPairs],
        limit: f64,
        wanted: Wanted,
    ) {
        let zero = f64x8::splat(simd, 0.0);
        if wanted.energy {
            let (mut sum, mut magnitude, mut rounding) = (zero, zero, zero);
            for pairs in pairs {
                let value = within(simd, limit, pairs, &pairs.value);
                if wanted.is_compensated {
                    rounding += DoubleDouble::sum(sum, value).lo;
                }
                (sum, magnitude) = (sum + value, magnitude + value.abs());
                if wanted.atom_energies {
                    self.atoms[pairs.place].energy.add(value);
                }
            }
            let sum = DoubleDouble::sum(central.atoms[lane].energy.load(simd), sum);
            central.atoms[lane].energy.store(sum.hi);
            central.rounding.add(rounding + sum.lo);
            central.magnitude.add(magnitude);
        }
        for parameter in 0..wanted.parameters {
            let mut sum = zero;
            for pairs in pairs {
                let [of_own, of_others] = &pairs.parameter_slopes[parameter];
                let slopes =
                    [within(simd, limit, pairs, of_own), within(simd, limit, pairs, of_others)];
                sum += slopes[0];
                self.parameters[pairs.place * wanted.parameters + parameter].add(slopes[1]);
            }
            central.parameters[parameter][lane].add(sum);
        }
        if wanted.gradient {
            // Half of each gradient: dE/dr = 2 r dE/d(r²).
            let (mut sums, mut virial) = ([zero; 3], [zero; 6]);
            for pairs in pairs {
                let (slope, target) =
                    (within(simd, limit, pairs, &pairs.slope), &mut self.atoms[pairs.place]);
                let vector = [
                    pairs.vector[0].load(simd),
                    pairs.vector[1].load(simd),
                    pairs.vector[2].load(simd),
                ];
                let gradient = [slope * vector[0], slope * vector[1], slope * vector[2]];
                for j in 0..3 {
                    sums[j] -= gradient[j];
                    target.gradient[j].add(gradient[j]);
                }
                for k in 0..6 {
                    virial[k] = gradient[TENSOR[k].0].mul_add(vector[TENSOR[k].1], virial[k]);
                }
            }
            for (total, sum) in central.atoms[lane].gradient.iter_mut().zip(&sums) {
                total.add(*sum);
            }
            for (total, sum) in central.virial.iter_mut().zip(&virial) {
                total.add(*sum);
            }
        }
        if wanted.atom_virials {
            self.add_atom_virials(own, lane, pairs, limit);
        }
    }

    /// Each atom of a pair gets half of its virial, 2 r ⊗ r dE/d(r²).
    #[inline(never)]
    fn add_atom_virials(&mut self, own: usize, lane: usize, pairs: &[ClusterPairs], limit: f64) {
        for pairs in pairs {
            for other in (0..CLUSTER).filter(|&other| pairs.squared.0[other] < limit) {
                for (k, (i, j)) in TENSOR.into_iter().enumerate() {
                    let half =
                        pairs.slope.0[other] * pairs.vector[i].0[other] * pairs.vector[j].0[other];
                    self.virials[own][k].0[lane] += half;
                    self.virials[pairs.place][k].0[other] += half;
                }
            }
        }
    }

    /// Takes over the sums of the `central` cluster, whose place is `own`, and clears them.
    pub fn close_row(&mut self, central: &mut CentralTotals, own: usize, wanted: Wanted) {
        for (lane, atom) in central.atoms.iter().enumerate() {
            let target = &mut self.atoms[own];
            target.energy.0[lane] += atom.energy.sum();
            (0..3).for_each(|j| target.gradient[j].0[lane] += atom.gradient[j].sum());
            for (parameter, slopes) in central.parameters[..wanted.parameters].iter().enumerate() {
                self.parameters[own * wanted.parameters + parameter].0[lane] += slopes[lane].sum();
            }
            self.energy = match wanted.is_compensated {
                true => atom.energy.0.iter().fold(self.energy, |sum, &part| sum + part.into()),
                false => self.energy + atom.energy.sum().into(),
            };
        }
        self.energy = self.energy + central.rounding.sum().into();
        self.magnitude += central.magnitude.sum();
        (0..6).for_each(|k| self.virial[k] += central.virial[k].sum());
        *central = CentralTotals::default();
    }

    pub fn energy(&self) -> f64 {
        self.energy.hi
    }

    /// That of atom `lane` of the first central cluster.
    pub fn first_gradient(&self, lane: usize) -> Point {
        self.atoms.first().map_or([0.0; 3], |atoms| atoms.gradient.map(|half| 2.0 * half.0[lane]))
    }

    /// Adds all to the `sums` of the atoms in the caller's order.
    pub fn add_to(&self, list: &NeighbourList, wanted: Wanted, sums: &mut Sums) {
        sums.energy = sums.energy + self.energy;
        sums.magnitude += self.magnitude;
        let symmetric =
            |[xx, yy, zz, xy, xz, yz]: [f64; 6]| [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]];
        let add_tensor = |total: &mut [[f64; 3]; 3], factor: f64, entries: [f64; 6]| {
            add_multiple(total.as_flattened_mut(), factor, symmetric(entries).as_flattened());
        };
        add_tensor(&mut sums.virial, 2.0, self.virial);
        if !(wanted.atom_energies || wanted.gradient) {
            return;
        }
        for (place, (&cluster, totals)) in self.clusters.iter().zip(&self.atoms).enumerate() {
            for (lane, &atom) in
                list.atoms()[CLUSTER * cluster as usize..].iter().take(CLUSTER).enumerate()
            {
                let atom = atom as usize;
                sums.atom_energies[atom] += 0.5 * totals.energy.0[lane];
                (0..3).for_each(|j| sums.gradient[atom][j] += 2.0 * totals.gradient[j].0[lane]);
                for parameter in 0..wanted.parameters {
                    sums.parameter_gradient[atom * wanted.parameters + parameter] +=
                        self.parameters[place * wanted.parameters + parameter].0[lane];
                }
                if wanted.atom_virials {
                    add_tensor(
                        &mut sums.atom_virials[atom],
                        1.0,
                        self.virials[place].map(|entry| entry.0[lane]),
                    );
                }
            }
        }
    }
}
