//! The Bloch sums Σ_z Φ_ab(z) e^(-2πi k·x) of the force constants between an atom a and the images of
//! an atom b at the vectors x, in the four coordinates of each.

use super::matrices::Matrices;
use crate::error::{Result, try_collect, try_filled};
use crate::lattice::add_multiple;
use crate::linalg::Square;
use crate::runtime::cost::{Cycles, SHORT_JOB_CYCLES};
use crate::runtime::tasks::CancelCheck;
use crate::structure::{Point, Summation, part_of};
use num_complex::Complex64;
use std::ops::Range;

/// The index of the parameter among the coordinates.
pub(super) const PARAMETER: usize = 3;
/// The rows of so many atoms wait for their turn in the sum.
const WAITING_ROWS: usize = 64;

/// By the coordinate of a, and then by that of b.
pub(super) type PairBlock = [[f64; 4]; 4];

/// The matrix at each k is X + X† + the blocks of the atoms with themselves. Each pair is in X once.
#[derive(Clone)]
pub(crate) struct ForceConstants {
    atoms: usize,
    /// By a, then by b, and then by k: the real and the imaginary part of X.
    blocks: Vec<[PairBlock; 2]>,
    /// Of each atom with itself. Their last column is only read in its last row.
    on_site: Vec<PairBlock>,
    /// Of each atom: the sum of the magnitudes of the terms, to which rounding is proportional.
    magnitudes: Vec<f64>,
}

/// What the pairs of one atom a add.
pub(super) struct AtomRow {
    atom: usize,
    k_count: usize,
    blocks: Vec<[PairBlock; 2]>,
    on_site: Vec<PairBlock>,
    magnitudes: Vec<f64>,
}

impl AtomRow {
    /// The real and the imaginary part of the Bloch sum with atom `b`, for each k.
    pub fn blocks_with(&mut self, b: usize) -> &mut [[PairBlock; 2]] {
        &mut self.blocks[b * self.k_count..][..self.k_count]
    }

    /// Adds the force constants of an image of atom `b` at `vector`.
    pub fn add_image(&mut self, b: usize, vector: &Point, block: &PairBlock, k_points: &[Point]) {
        for ([real, imaginary], k) in self.blocks_with(b).iter_mut().zip(k_points) {
            let phase = phase(k, vector);
            add_multiple(real.as_flattened_mut(), phase.re, block.as_flattened());
            add_multiple(imaginary.as_flattened_mut(), phase.im, block.as_flattened());
        }
    }

    /// Adds what the force constants `block` with `b` imply for both atoms with themselves, since a
    /// translation changes nothing. The `curvatures` in their own parameters do not follow from that.
    pub fn add_on_site(
        &mut self,
        b: usize,
        block: &PairBlock,
        curvatures: [f64; 2],
        magnitude: f64,
    ) {
        for (i, j) in (0..4).flat_map(|i| (0..3).map(move |j| (i, j))) {
            self.on_site[self.atom][i][j] -= block[i][j];
            self.on_site[b][i][j] -= block[j][i];
        }
        for (atom, curvature) in [self.atom, b].into_iter().zip(curvatures) {
            self.on_site[atom][PARAMETER][PARAMETER] += curvature;
            self.magnitudes[atom] += magnitude;
        }
    }
}

/// e^(-2πi k·x).
pub(super) fn phase(k: &Point, x: &Point) -> Complex64 {
    let turns = k[0] * x[0] + k[1] * x[1] + k[2] * x[2];
    if turns == 0.0 { Complex64::ONE } else { Complex64::cis(-std::f64::consts::TAU * turns) }
}

impl ForceConstants {
    /// The sum of the rows that `fill` makes for each atom, in about these `cycles`. The ranks divide
    /// the atoms, if the host can sum over them.
    pub(super) fn of_rows(
        summation: &Summation,
        k_count: usize,
        (cycles, progress): (Cycles, Range<f64>),
        fill: &(dyn Fn(usize, &mut AtomRow, CancelCheck) -> Result<()> + Sync),
    ) -> Result<Self> {
        let (atoms, ranks) = (summation.cell.atoms(), summation.ranks);
        let zeros = |rows: usize| -> Result<Self> {
            let blocks = try_filled([PairBlock::default(); 2], rows * atoms * k_count)?;
            Ok(Self {
                atoms,
                blocks,
                on_site: try_filled(PairBlock::default(), atoms)?,
                magnitudes: try_filled(0.0, atoms)?,
            })
        };
        let own = try_collect(
            (0..atoms).filter(|&atom| ranks.is_none_or(|ranks| ranks.partition.owns(atom))),
        )?;
        let mut sums = zeros(atoms)?;
        summation.executor.set_serial(cycles < SHORT_JOB_CYCLES);
        for (number, some) in own.chunks(WAITING_ROWS).enumerate() {
            let done = |more: usize| (number * WAITING_ROWS + more) as f64 / own.len() as f64;
            let task = |(): &mut (), index: usize, check_cancel: CancelCheck| {
                let Self { blocks, on_site, magnitudes, .. } = zeros(1)?;
                let mut row = AtomRow { atom: some[index], k_count, blocks, on_site, magnitudes };
                fill(some[index], &mut row, check_cancel).map(|()| row)
            };
            let span = part_of(&progress, done(0)..done(some.len()));
            for row in
                summation.executor.map_with_cancel_check(some.len(), span, || Ok(()), task)?
            {
                sums.blocks[row.atom * row.blocks.len()..][..row.blocks.len()]
                    .copy_from_slice(&row.blocks);
                add_multiple(sums.parts()[1], 1.0, row.on_site.as_flattened().as_flattened());
                add_multiple(&mut sums.magnitudes, 1.0, &row.magnitudes);
            }
        }
        ranks.map_or(Ok(()), |ranks| {
            sums.parts().into_iter().try_for_each(|part| ranks.sum(part))
        })?;
        Ok(sums)
    }

    fn parts(&mut self) -> [&mut [f64]; 3] {
        let blocks = self.blocks.as_flattened_mut().as_flattened_mut().as_flattened_mut();
        [blocks, self.on_site.as_flattened_mut().as_flattened_mut(), &mut self.magnitudes]
    }

    /// The sum over coordinate `i` of atom `a` and coordinate `j` of the images of `b`, at k-point `k`.
    fn entry(&self, k: usize, [a, i]: [usize; 2], [b, j]: [usize; 2]) -> Complex64 {
        let k_count = self.blocks.len() / (self.atoms * self.atoms);
        let [there, back] =
            [a * self.atoms + b, b * self.atoms + a].map(|pair| &self.blocks[pair * k_count + k]);
        let own = match (a == b, i == PARAMETER || j == PARAMETER) {
            (false, _) => 0.0,
            (true, true) => self.on_site[a][PARAMETER][i.min(j)],
            (true, false) => 0.5 * (self.on_site[a][i][j] + self.on_site[a][j][i]),
        };
        Complex64::new(there[0][i][j] + back[0][j][i] + own, there[1][i][j] - back[1][j][i])
    }

    /// The matrix of the atoms, for coordinate `i` of the first and `j` of the second.
    fn square(&self, k: usize, i: usize, j: usize) -> Result<Square> {
        let mut square = Square::zeros(self.atoms, true)?;
        for (index, (real, imaginary)) in
            square.real.iter_mut().zip(&mut square.imaginary).enumerate()
        {
            Complex64 { re: *real, im: *imaginary } =
                self.entry(k, [index / self.atoms, i], [index % self.atoms, j]);
        }
        Ok(square)
    }

    /// The second derivatives in the positions, at fixed parameters.
    pub fn matrices(&self) -> Result<Matrices> {
        let (size, k_count) = (3 * self.atoms, self.blocks.len() / (self.atoms * self.atoms));
        let mut matrices = Matrices::zeros(size, k_count)?;
        for (row, entries) in matrices.entries.chunks_mut(size).enumerate() {
            let (k, row) = (row / size, row % size);
            entries.iter_mut().enumerate().for_each(|(column, entry)| {
                *entry = self.entry(k, [row / 3, row % 3], [column / 3, column % 3])
            });
        }
        matrices.error = 16.0 * f64::EPSILON * self.magnitudes.iter().copied().fold(0.0, f64::max);
        Ok(matrices)
    }

    /// The same for parameters p that follow the positions r. With M these force constants and R the
    /// mixed ones of the `parameters`, R_rp = (∂p/∂r)†, that adds R Z† + Z R† with Z = M_rp + R M_pp / 2.
    /// The curvature of the parameters themselves is not included.
    #[inline(never)]
    pub fn chained_matrices(
        &self,
        parameters: &Self,
        check_cancel: CancelCheck,
    ) -> Result<Matrices> {
        let (mut matrices, atoms) = (self.matrices()?, self.atoms);
        let size = matrices.size;
        for (k, entries) in matrices.entries.chunks_mut(size * size).enumerate() {
            let mut half = self.square(k, PARAMETER, PARAMETER)?;
            half.real.iter_mut().chain(&mut half.imaginary).for_each(|entry| *entry *= 0.5);
            let mut factors = Vec::new();
            for i in 0..3 {
                let (r, mut z) =
                    (parameters.square(k, i, PARAMETER)?, self.square(k, i, PARAMETER)?);
                z.add_product(&r, &half, check_cancel)?;
                factors.push((r, z));
            }
            for (i, j) in (0..9).map(|pair| (pair / 3, pair % 3)) {
                let mut product = Square::zeros(atoms, true)?;
                product.add_product_with_adjoint(&factors[i].0, &factors[j].1, check_cancel)?;
                for (index, (&re, &im)) in product.real.iter().zip(&product.imaginary).enumerate() {
                    let (row, column) = (3 * (index / atoms) + i, 3 * (index % atoms) + j);
                    entries[row * size + column] += Complex64::new(re, im);
                    entries[column * size + row] += Complex64::new(re, -im);
                }
            }
        }
        Ok(matrices)
    }
}
