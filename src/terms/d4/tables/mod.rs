//! The published figures of DFT-D4 and of its EEQ charges, in bohr and hartree. tools/d4_tables.py
//! writes every other file here from the data of tad-dftd4, tad-multicharge and tad-mctc (Marvin
//! Friede, Apache-2.0).
//!
//! The `.bin` files hold rows of little-endian doubles, in the order of the fields below:
//! `elements.bin` one for each [`D4Element`], `references.bin` one for each [`Reference`], and
//! `ligands.bin` one for each [`Ligand`]. `functionals` has the damping parameters.

pub(super) mod functionals;

pub(super) const LAST_ELEMENT: usize = 103;
/// The imaginary frequencies at which the polarisabilities are given.
pub(super) const FREQUENCIES: [f64; 23] = [
    1e-6, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5,
    3.0, 4.0, 5.0, 7.5, 10.0,
];
/// From ħ, mₑ, c and α of CODATA 2018.
const BOHR_PER_ANGSTROM: f64 = 1.889_726_124_620_440_7;

static ELEMENTS: &[u8] = include_bytes!("elements.bin");
static REFERENCES: &[u8] = include_bytes!("references.bin");
static LIGANDS: &[u8] = include_bytes!("ligands.bin");

/// A polarisability at the [`FREQUENCIES`].
pub(super) type DynamicPolarisability = [f64; FREQUENCIES.len()];

/// What the scaling of a polarisability with the charge depends on.
#[derive(Clone, Copy, Default)]
pub(super) struct ChargeResponse {
    pub nuclear_charge: f64,
    pub hardness: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct D4Element {
    pub response: ChargeResponse,
    /// The radius in the counting function, 4/3 of the covalent one.
    pub counting_radius: f64,
    pub pauling_electronegativity: f64,
    /// The q in C8_ab = 3 q_a q_b C6_ab.
    pub c8_factor: f64,
    /// χ, J, κ and the width a of the EEQ model.
    pub electronegativity: f64,
    pub hardness: f64,
    pub coordination_factor: f64,
    pub width: f64,
    /// The rows of its first reference and past its last.
    references: [usize; 2],
}

/// An atom in a reference molecule. Its polarisability is `scale` times what that of the `molecule`
/// has beyond those of the ligands.
pub(super) struct Reference {
    pub coordination: f64,
    pub charge: f64,
    /// How many Gaussians its weight has.
    pub gaussians: usize,
    pub scale: f64,
    pub ligand_count: f64,
    pub ligand_charge: f64,
    pub ligand: Ligand,
    pub molecule: DynamicPolarisability,
}

pub(super) struct Ligand {
    pub response: ChargeResponse,
    pub polarisability: DynamicPolarisability,
}

fn row<const N: usize>(table: &[u8], index: usize) -> [f64; N] {
    std::array::from_fn(|column| f64::from_le_bytes(table.as_chunks().0[N * index + column]))
}

impl D4Element {
    /// `number` lies in 1..=[`LAST_ELEMENT`].
    pub fn new(number: usize) -> Self {
        let [nuclear_charge, hardness, covalent_radius, pauling, moments, rest @ ..] =
            row::<11>(ELEMENTS, number - 1);
        let response = ChargeResponse { nuclear_charge, hardness };
        let [electronegativity, hardness, coordination_factor, width, first, end] = rest;
        Self {
            response,
            counting_radius: 4.0 / 3.0 * BOHR_PER_ANGSTROM * covalent_radius,
            pauling_electronegativity: pauling,
            c8_factor: (0.5 * moments * (number as f64).sqrt()).sqrt(),
            electronegativity,
            hardness,
            coordination_factor,
            width,
            references: [first as usize, end as usize],
        }
    }

    pub fn references(&self) -> impl Iterator<Item = Reference> {
        (self.references[0]..self.references[1]).map(Reference::new)
    }
}

impl Reference {
    fn new(index: usize) -> Self {
        let [coordination, charge, gaussians, scale, rest @ ..] = row::<30>(REFERENCES, index);
        let [ligand_count, ligand_charge, ligand, molecule @ ..] = rest;
        let [nuclear_charge, hardness, polarisability @ ..] = row::<25>(LIGANDS, ligand as usize);
        Self {
            coordination,
            charge,
            gaussians: gaussians as usize,
            scale,
            ligand_count,
            ligand_charge,
            ligand: Ligand {
                response: ChargeResponse { nuclear_charge, hardness },
                polarisability,
            },
            molecule,
        }
    }
}
