//! The coupled oscillators at one k-point: Q = Ω² + C with C_ab = g_a g_b T_ab and g = ω √α.
//!
//! Their energy ½ tr(√Q - Ω) is a small difference, which is never formed. X = √Q - Ω solves
//! ΩX + XΩ + X² = C, and the blocks of C are traceless, so E = -¼ tr(Ω⁻¹ X²). With Q = U Λ U†, the
//! matrix Z = XU has the entries (CU)_jp / (ω_j + √λ_p). Likewise dE = ¼ tr(D dQ) with
//! D = Q^(-1/2) - Ω⁻¹ = -Ω⁻¹ Z Λ^(-1/2) U†. So weak couplings keep all their digits.
//!
//! Where the tolerance leaves room for that difference, larger systems take Q^(-1/2) as a polynomial
//! in Q instead. Its products are faster than the eigenproblem, and threads can share them.

use crate::dipole::Bloch;
use crate::dipole::tensor::{COMPONENTS, PairTensors, adjoint_of_matrix, full_matrix};
use crate::error::{Error, ErrorKind, Result, try_collect};
use crate::lattice::dot;
use crate::linalg::{Eigen, InverseRoot, Square, TaskRunner};
use crate::runtime::tasks::CancelCheck;
use crate::structure::{Cell, Point, Sums, largest_magnitude, pairs};
use crate::terms::oscillators::{ALPHA, OMEGA, Oscillators};
use crate::zone::periodic::KPoint;

/// The matrices that are held at once, counting the eigensolver's as one.
pub(super) const MATRICES: f64 = 4.5;

pub(super) fn bytes(cell: &Cell) -> f64 {
    Bloch::bytes(cell) + MATRICES * 16.0 * (3.0 * cell.atoms() as f64).powi(2)
}

pub(super) fn unstable(cell: &Cell, k: Point) -> Error {
    let mut message = "the oscillators have a mode with no real frequency".to_owned();
    if cell.periods() > 0 {
        // Adding zero takes the sign from -0.
        let [x, y, z] = cell.in_callers_axes(k).map(|k| cell.length(k) + 0.0);
        message +=
            &format!(" at the wave vector k = ({x:.4e}, {y:.4e}, {z:.4e}), in cycles per length");
    }
    Error::new(ErrorKind::Unstable, message + ": alpha is too large for these distances")
}

/// The matrix of the blocks `factors[a]·factors[b]·T_ab`.
pub(super) fn coupling(cell: &Cell, factors: &[f64], tensors: &PairTensors) -> Result<Square> {
    let size = 3 * cell.atoms();
    let mut matrix = Square::zeros(size, cell.periods() > 0)?;
    for ((a, b), tensor) in pairs(cell.atoms()).zip(tensors) {
        let parts = [(&mut matrix.real, 1.0), (&mut matrix.imaginary, -1.0)];
        let count = if a == b || cell.periods() == 0 { 1 } else { 2 };
        for ((entries, mirror), part) in parts.into_iter().zip(tensor.as_chunks().0).take(count) {
            for (i, row) in full_matrix(part).iter().enumerate() {
                let row = row.map(|x| factors[a] * factors[b] * x);
                entries[(3 * a + i) * size + 3 * b..][..3].copy_from_slice(&row);
                entries[(3 * b + i) * size + 3 * a..][..3]
                    .copy_from_slice(&row.map(|x| mirror * x));
            }
        }
    }
    Ok(matrix)
}

pub(super) struct Modes<'a> {
    cell: &'a Cell,
    omega: &'a [f64],
    /// g of each atom.
    strengths: Vec<f64>,
    /// The relative error that a polynomial may leave in the energy, if one may serve.
    root_error: Option<f64>,
}

impl<'a> Modes<'a> {
    pub fn new(
        cell: &'a Cell,
        Oscillators { alpha, omega, .. }: &'a Oscillators,
        root_error: Option<f64>,
    ) -> Result<Self> {
        let strengths = alpha.iter().zip(omega).map(|(alpha, omega)| omega * alpha.sqrt());
        Ok(Self { cell, omega, strengths: try_collect(strengths)?, root_error })
    }

    /// Adds the energy at `point`. With a gradient it sets the adjoints of `bloch` and adds the
    /// derivatives in α and ω.
    pub fn add(
        &self,
        point: &KPoint,
        bloch: &mut Bloch,
        sums: &mut Sums,
        check_cancel: CancelCheck,
    ) -> Result<()> {
        let in_turn: TaskRunner = &|count, task| {
            (0..count).try_for_each(|index| task(index).and_then(|()| check_cancel()))
        };
        self.add_with(in_turn, point, bloch, sums, check_cancel)
    }

    /// The same, with the products of a polynomial as tasks of `runner`.
    pub fn add_with(
        &self,
        runner: TaskRunner,
        point: &KPoint,
        bloch: &mut Bloch,
        sums: &mut Sums,
        check_cancel: CancelCheck,
    ) -> Result<()> {
        let Some(InverseRoot { mut matrix, root_diagonal }) =
            self.polynomial(runner, &bloch.tensors, check_cancel)?
        else {
            return self.add_by_eigenvectors(point, bloch, sums, check_cancel);
        };
        // The blocks of C are traceless, so ½ tr X_aa is the atom's part of -¼ tr(Ω⁻¹ X²).
        for (a, (roots, omega)) in root_diagonal.chunks(3).zip(self.omega).enumerate() {
            let energy = 0.5 * point.weight * roots.iter().map(|root| root - omega).sum::<f64>();
            sums.add_energy(energy);
            sums.magnitude += energy.abs();
            if sums.has_gradient() {
                sums.atom_energies[a] += energy;
            }
        }
        if sums.has_gradient() {
            let diagonal = matrix.real.iter_mut().step_by(matrix.size + 1);
            diagonal.enumerate().for_each(|(j, entry)| *entry -= self.omega[j / 3].recip());
            self.differentiate(&matrix, point.weight, bloch, sums);
        }
        Ok(())
    }

    /// Q^(-1/2), unless no short polynomial is accurate enough.
    #[inline(never)]
    fn polynomial(
        &self,
        runner: TaskRunner,
        tensors: &PairTensors,
        check_cancel: CancelCheck,
    ) -> Result<Option<InverseRoot>> {
        let Some(relative) = self.root_error else { return Ok(None) };
        let mut matrix = coupling(self.cell, &self.strengths, tensors)?;
        // The second order, -¼ Σ |C_ij|² / (ω_i ω_j (ω_i + ω_j)), is at least this large.
        let fastest = largest_magnitude(self.omega);
        let squares = dot(&matrix.real, &matrix.real) + dot(&matrix.imaginary, &matrix.imaginary);
        let (energy, zero_point) =
            (squares / (8.0 * fastest.powi(3)), 1.5 * self.omega.iter().sum::<f64>());
        self.add_frequencies(&mut matrix);
        InverseRoot::new(matrix, relative * energy / zero_point, runner, check_cancel)
    }

    #[inline(never)]
    fn add_by_eigenvectors(
        &self,
        &KPoint { k, weight, .. }: &KPoint,
        bloch: &mut Bloch,
        sums: &mut Sums,
        check_cancel: CancelCheck,
    ) -> Result<()> {
        let mut matrix = coupling(self.cell, &self.strengths, &bloch.tensors)?;
        let size = matrix.size;
        let diagonal = try_collect(matrix.real.iter().step_by(size + 1).copied())?;
        self.add_frequencies(&mut matrix);
        let Eigen { values, vectors } = Eigen::new(&matrix, check_cancel)?;
        if values[0] <= 0.0 {
            return Err(unstable(self.cell, k));
        }
        (0..size).for_each(|j| matrix.real[j * (size + 1)] = diagonal[j]);
        let mut z = Square::zeros(size, matrix.is_complex())?;
        z.add_product(&matrix, &vectors, check_cancel)?;

        let roots = try_collect(values.iter().map(|value| value.sqrt()))?;
        let mut energy = 0.0;
        for part in [&mut z.real, &mut z.imaginary] {
            for (j, row) in part.chunks_exact_mut(size).enumerate() {
                let omega = self.omega[j / 3];
                row.iter_mut().zip(&roots).for_each(|(entry, root)| *entry /= omega + root);
                let of_row = -0.25 * weight * dot(row, row) / omega;
                sums.add_energy(of_row);
                energy += of_row;
                if sums.has_gradient() {
                    sums.atom_energies[j / 3] += of_row;
                    row.iter_mut().zip(&roots).for_each(|(entry, root)| *entry /= -omega * root);
                }
            }
        }
        // The eigenvalues are known to the rounding of the largest.
        let slowest = self.omega.iter().fold(f64::INFINITY, |slowest, omega| omega.min(slowest));
        sums.magnitude -= energy * (1.0 + values[size - 1] / (roots[0] * (roots[0] + slowest)));
        if sums.has_gradient() {
            matrix.clear();
            matrix.add_product_with_adjoint(&z, &vectors, check_cancel)?;
            self.differentiate(&matrix, weight, bloch, sums);
        }
        Ok(())
    }

    /// As [`Self::add`] for the energy alone, from the difference of the frequencies.
    pub fn add_roughly(
        &self,
        &KPoint { k, weight, .. }: &KPoint,
        bloch: &mut Bloch,
        sums: &mut Sums,
        check_cancel: CancelCheck,
    ) -> Result<()> {
        let mut matrix = coupling(self.cell, &self.strengths, &bloch.tensors)?;
        self.add_frequencies(&mut matrix);
        let values = Eigen::values_of(&matrix, check_cancel)?;
        for (j, value) in values.iter().enumerate() {
            sums.add_energy(0.5 * weight * (value.abs().sqrt() - self.omega[j / 3]));
        }
        if values[0] > 0.0 { Ok(()) } else { Err(unstable(self.cell, k)) }
    }

    /// The error of that: each eigenvalue is known to a few roundings of the largest, about 1.
    pub fn rough_rounding(&self) -> f64 {
        self.omega.iter().map(|omega| 4.0 * f64::EPSILON / omega).sum()
    }

    /// Turns C into Q.
    fn add_frequencies(&self, matrix: &mut Square) {
        let diagonal = matrix.real.iter_mut().step_by(matrix.size + 1);
        diagonal.enumerate().for_each(|(j, entry)| *entry += self.omega[j / 3].powi(2));
    }

    /// From D. Each pair but a = b occurs twice in the trace.
    fn differentiate(&self, slope: &Square, weight: f64, bloch: &mut Bloch, sums: &mut Sums) {
        let (size, atoms) = (slope.size, self.cell.atoms());
        let Bloch { adjoints, tensors, .. } = bloch;
        for (((a, b), adjoint), tensor) in pairs(atoms).zip(adjoints).zip(&*tensors) {
            let factor =
                weight * self.strengths[a] * self.strengths[b] * if a == b { 0.25 } else { 0.5 };
            for (part, entries) in [&slope.real, &slope.imaginary].into_iter().enumerate() {
                let at = |i: usize, j: usize| {
                    entries.get((3 * a + i) * size + 3 * b + j).map_or(0.0, |x| factor * x)
                };
                let block = [0, 1, 2].map(|i| [0, 1, 2].map(|j| at(i, j)));
                adjoint[part * COMPONENTS..][..COMPONENTS]
                    .copy_from_slice(&adjoint_of_matrix(&block));
            }
            let in_strength = dot(adjoint, tensor);
            for atom in [a, b] {
                sums.parameter_gradient[ALPHA * atoms + atom] += 0.5 * in_strength;
                sums.parameter_gradient[OMEGA * atoms + atom] += in_strength;
            }
        }
        let in_omega = &mut sums.parameter_gradient[OMEGA * atoms..];
        for (j, entry) in slope.real.iter().step_by(size + 1).enumerate() {
            in_omega[j / 3] += 0.5 * weight * self.omega[j / 3].powi(2) * entry;
        }
    }

    /// Adds `weight` times the orders 1, 2, ... of the energy in C. Those of X are X_1 = R∘C and
    /// X_n = -R∘Σ_(0<m<n) X_m X_(n-m) with R_ij = 1/(ω_i + ω_j), and E_n = ½ tr X_n.
    #[inline(never)]
    pub fn add_series(
        &self,
        tensors: &PairTensors,
        weight: f64,
        orders: &mut [f64],
        check_cancel: CancelCheck,
    ) -> Result<()> {
        let mut terms: Vec<Square> = Vec::new();
        for (earlier, order) in orders.iter_mut().enumerate() {
            let mut term = match terms.first() {
                None => coupling(self.cell, &self.strengths, tensors)?,
                Some(first) => Square::zeros(first.size, first.is_complex())?,
            };
            for (left, right) in terms.iter().zip(terms.iter().rev()) {
                term.add_product(left, right, check_cancel)?;
            }
            let (size, sign) = (term.size, if earlier == 0 { 1.0 } else { -1.0 });
            for part in [&mut term.real, &mut term.imaginary] {
                for (i, row) in part.chunks_exact_mut(size).enumerate() {
                    for (entries, omega) in row.chunks_exact_mut(3).zip(self.omega) {
                        let factor = sign / (self.omega[i / 3] + omega);
                        entries.iter_mut().for_each(|entry| *entry *= factor);
                    }
                }
            }
            if earlier > 0 {
                *order += 0.5 * weight * term.real.iter().step_by(size + 1).sum::<f64>();
            }
            terms.push(term);
        }
        Ok(())
    }
}
