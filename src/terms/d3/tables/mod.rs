//! The published figures of DFT-D3, in bohr and hartree. tools/d3_tables.py writes every other file
//! here from the data of tad-dftd3 and tad-mctc (Sebastian Ehlert and Marvin Friede, Apache-2.0).
//!
//! The `.bin` files hold little-endian 32-bit integers, each a figure times `PARTS`:
//! - `elements.bin`, a row for each element: the covalent radius in ångström, ⟨r⁴⟩/⟨r²⟩, the number
//!   of references, and their coordination numbers;
//! - `pair_radii.bin`: the lower triangle of the pair radii in ångström;
//! - `c6.bin`: the lower triangle of C6 between all references, element after element.
//!
//! `functionals` has the damping parameters.

pub(super) mod functionals;

pub(super) const LAST_ELEMENT: usize = 103;
const MAX_REFERENCES: usize = 7;
const ROW: usize = 3 + MAX_REFERENCES;
const PARTS: f64 = 10_000.0;
/// From ħ, mₑ, c and α of CODATA 2018.
const BOHR_PER_ANGSTROM: f64 = 1.889_726_124_620_440_7;

static ELEMENTS: &[u8] = include_bytes!("elements.bin");
static PAIR_RADII: &[u8] = include_bytes!("pair_radii.bin");
static C6: &[u8] = include_bytes!("c6.bin");

fn figure(table: &[u8], index: usize) -> f64 {
    f64::from(i32::from_le_bytes(table.as_chunks().0[index])) / PARTS
}

fn symmetric_figure(triangle: &[u8], a: usize, b: usize) -> f64 {
    let (row, column) = (a.max(b), a.min(b));
    figure(triangle, row * (row + 1) / 2 + column)
}

/// One of the elements from H to Lr.
#[derive(Clone, Copy, Debug)]
pub(super) struct D3Element {
    /// The atomic number less one.
    row: usize,
    first_reference: usize,
}

impl D3Element {
    /// `number` lies in 1..=[`LAST_ELEMENT`].
    pub fn new(number: usize) -> Self {
        let lighter = (0..number - 1).map(|row| Self { row, first_reference: 0 }.references());
        Self { row: number - 1, first_reference: lighter.sum() }
    }

    fn column(self, column: usize) -> f64 {
        figure(ELEMENTS, self.row * ROW + column)
    }

    /// The radius in the counting function, 4/3 of the covalent one.
    pub fn counting_radius(self) -> f64 {
        4.0 / 3.0 * BOHR_PER_ANGSTROM * self.column(0)
    }

    /// The q in C8_ab = 3 q_a q_b C6_ab.
    pub fn c8_factor(self) -> f64 {
        (0.5 * self.column(1) * (self.row as f64 + 1.0).sqrt()).sqrt()
    }

    pub fn references(self) -> usize {
        self.column(2) as usize
    }

    pub fn reference_coordination(self, reference: usize) -> f64 {
        self.column(3 + reference)
    }

    pub fn reference_c6(self, reference: usize, other: Self, of_other: usize) -> f64 {
        symmetric_figure(C6, self.first_reference + reference, other.first_reference + of_other)
    }

    /// R0, the radius of zero damping.
    pub fn pair_radius(self, other: Self) -> f64 {
        BOHR_PER_ANGSTROM * symmetric_figure(PAIR_RADII, self.row, other.row)
    }
}
