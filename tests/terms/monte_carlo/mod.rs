//! Monte Carlo, and all else that a system keeps between calls, against fresh systems.

mod accuracy;
mod balance;
mod inputs;
mod state;

use crate::structure::{Structure, at, noise};
use manybody::{D3Damping, D3Parameters, D4Parameters, Derivatives, Options, Result, System};

/// Three kinds, of which the last is absent at first, with the least energy near the distance 1.
const REPULSION: [f64; 9] = [1.0, 0.8, 0.3, 0.8, 0.7, 0.5, 0.3, 0.5, 0.2];
const WEIGHTS: [f64; 9] = [0.45, 0.4, 0.3, 0.4, 0.38, 0.28, 0.3, 0.28, 0.2];
const RADII: [f64; 9] = [0.9; 9];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Term {
    LennardJones,
    Power(f64),
    Coulomb,
    Atm,
    DampedAtm,
    D3,
    D4,
    Ts,
    Mbd,
}

/// All that the caller has told a system, from which a fresh one can be made.
#[derive(Clone, Debug)]
struct Matter {
    structure: Structure,
    charges: Vec<f64>,
    molecules: Vec<i64>,
    /// Of the atoms over that of free atoms, for TS and MBD.
    volume: f64,
    terms: Vec<Term>,
}

#[derive(Clone, Debug)]
enum Trial {
    Moves(Vec<usize>, Vec<f64>),
    Insert { kinds: Vec<usize>, charges: Vec<f64>, positions: Vec<f64> },
    Remove(Vec<usize>),
    Update(Structure),
}

struct Random(usize);

impl Random {
    /// From -1 to 1.
    fn signed(&mut self) -> f64 {
        self.0 += 1;
        noise(self.0)
    }

    fn below(&mut self, end: usize) -> usize {
        (0.5 * (self.signed() + 1.0) * end as f64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

impl Matter {
    /// Rock salt with charges of ±1/2.
    fn new(structure: Structure, terms: &[Term]) -> Self {
        let charges = structure.kinds.iter().map(|&kind| 0.5 - kind as f64).collect();
        let molecules = vec![-1; structure.atoms()];
        Self { molecules, charges, structure, volume: 1.0, terms: terms.to_vec() }
    }

    /// With each two atoms as a molecule.
    fn in_pairs(self) -> Self {
        Self { molecules: (0..self.atoms() as i64).map(|atom| atom / 2).collect(), ..self }
    }

    fn atoms(&self) -> usize {
        self.structure.atoms()
    }

    fn position(&self, atom: usize) -> &[f64] {
        &self.structure.positions[3 * atom..][..3]
    }

    /// The polarisabilities, C6 and radii.
    fn oscillators(&self) -> [Vec<f64>; 3] {
        let free = [([9.0, 5.0, 3.0], 1.0), ([35.0, 15.0, 4.0], 2.0), ([3.4, 3.2, 2.8], 1.0 / 3.0)];
        free.map(|(values, power)| {
            self.structure
                .kinds
                .iter()
                .map(|&kind| values[kind] * self.volume.powf(power))
                .collect()
        })
    }

    fn system(&self) -> System {
        let mut system = self.structure.system(3);
        let numbers: Vec<_> = self.structure.kinds.iter().map(|kind| [6, 8, 1][*kind]).collect();
        let [alpha, c6, radii] = self.oscillators();
        system.set_molecules(&self.molecules).unwrap();
        for term in &self.terms {
            match *term {
                Term::LennardJones => system
                    .add_power(12.0, &REPULSION)
                    .and_then(|()| system.add_power(6.0, &REPULSION.map(|c| -2.0 * c))),
                Term::Power(nu) => system.add_power(nu, &REPULSION),
                Term::Coulomb => system.add_coulomb(&self.charges),
                Term::Atm => system.add_atm(&WEIGHTS),
                Term::DampedAtm => system.add_damped_atm(&WEIGHTS, &RADII, 16.0),
                Term::D3 => {
                    let parameters = D3Parameters::of_functional("PBE", D3Damping::BeckeJohnson);
                    system.add_d3(&numbers, &parameters.unwrap())
                }
                Term::D4 => {
                    system.add_d4(&numbers, 1.0, &D4Parameters::of_functional("PBE", true).unwrap())
                }
                Term::Ts => system.add_ts(&alpha, &c6, &radii, 0.94),
                Term::Mbd => system.add_damped_mbd(&alpha, &c6, &radii, 0.83),
            }
            .unwrap();
        }
        system
    }

    /// That of a fresh system.
    fn energy(&self, options: &Options) -> f64 {
        self.system().energy(Derivatives::None, options).unwrap().energy
    }

    /// The atoms of the molecule of `atom`.
    fn molecule(&self, atom: usize) -> Vec<usize> {
        let label = self.molecules[atom];
        (0..self.atoms())
            .filter(|&b| b == atom || label >= 0 && self.molecules[b] == label)
            .collect()
    }

    /// The `atoms` shifted together by up to `reach`, and each by a fifth of that.
    fn shift(&self, atoms: Vec<usize>, reach: f64, random: &mut Random) -> Trial {
        let way = [0; 3].map(|_| reach * random.signed());
        let places = atoms.iter().flat_map(|&atom| self.position(atom).iter().zip(way));
        let positions =
            places.map(|(x, way)| x + way + 0.2 * reach.min(0.3) * random.signed()).collect();
        Trial::Moves(atoms, positions)
    }

    /// A neutral molecule of one to three atoms, within `reach` of an atom.
    fn insertion(&self, reach: f64, random: &mut Random) -> Trial {
        let count = 1 + random.below(3);
        let near =
            if self.atoms() > 0 { self.position(random.below(self.atoms())) } else { &[0.0; 3] };
        let (first, bond) =
            ([0, 1, 2].map(|j| near[j] + reach * random.signed()), [0.5, 0.3, -0.7]);
        Trial::Insert {
            kinds: (0..count).map(|_| random.below(3)).collect(),
            charges: [&[0.0][..], &[0.5, -0.5], &[0.25, -0.5, 0.25]][count - 1].to_vec(),
            positions: (0..3 * count)
                .map(|j| first[j % 3] + (j / 3) as f64 * bond[j % 3])
                .collect(),
        }
    }

    fn apply(&mut self, trial: &Trial) {
        let Self { structure: Structure { positions, kinds, .. }, charges, molecules, .. } = self;
        match trial {
            Trial::Moves(atoms, places) => {
                for (atom, place) in atoms.iter().zip(places.chunks(3)) {
                    positions[3 * atom..][..3].copy_from_slice(place);
                }
            }
            Trial::Insert { kinds: new_kinds, charges: new_charges, positions: places } => {
                let label = molecules.iter().max().map_or(0, |last| last + 1);
                positions.extend(places);
                kinds.extend(new_kinds);
                charges.extend(new_charges);
                molecules.resize(kinds.len(), label);
            }
            Trial::Remove(atoms) => {
                for atom in (0..kinds.len()).rev().filter(|atom| atoms.contains(atom)) {
                    positions.drain(3 * atom..3 * atom + 3);
                    kinds.remove(atom);
                    charges.remove(atom);
                    molecules.remove(atom);
                }
            }
            Trial::Update(structure) => self.structure = structure.clone(),
        }
    }
}

impl Trial {
    fn change(&self, system: &mut System, options: &Options) -> Result<f64> {
        match self {
            Self::Moves(atoms, positions) => system.try_moves(atoms, positions, options),
            Self::Insert { kinds, charges, positions } => {
                system.try_insert(Some(kinds), Some(charges), positions, options)
            }
            Self::Remove(atoms) => system.try_remove(atoms, options),
            Self::Update(to) => system.try_update(Some(&to.lattice), Some(&to.positions), options),
        }
    }

    /// Tries it and accepts it.
    fn take(&self, system: &mut System, matter: &mut Matter, options: &Options) -> f64 {
        let change = self.change(system, options).unwrap();
        system.accept_move().unwrap();
        matter.apply(self);
        change
    }
}

fn absolute(tolerance: f64) -> Options {
    at(0.0).with_absolute_tolerance(tolerance).unwrap()
}

fn scaled(structure: &Structure, factor: f64) -> Structure {
    structure.strained(std::array::from_fn(|j| if j % 4 == 0 { factor - 1.0 } else { 0.0 }))
}
