//! Range-separated self-consistent screening (rsSCS), and its chain rule (Ambrosetti et al. 2014).
//!
//! At the imaginary frequency u, with α(u) = α / (1 + u²/ω²), let M = diag 1/α(u) + Σ (1 - f) T^G and
//! let x_c = M⁻¹ e_c be the dipoles in a uniform field along c. Then α'_a(u) = ⅓ Σ_c (x_c)_ac,
//! C6' = (3/π) ∫ α'(u)² du and R' = R (α'(0)/α)^(1/3). The integral is the trapezoidal rule in θ with
//! u = u₀ tan θ, whose nodes double until it has converged.

use super::costs;
use super::gaussians::{GaussianDipoles, variance};
use super::plan::MbdPlan;
use super::tasks::{own_results, sum_over_ranks, table};
use crate::dipole::tensor::{COMPONENTS, adjoint_of_matrix, full_matrix};
use crate::dipole::{Bloch, DipoleSum, Fermi};
use crate::error::{
    Error, ErrorKind, Result, try_collect, try_copy, try_extend, try_filled, try_push,
};
use crate::lattice::add_multiple;
use crate::linalg::{Cholesky, Matrix, Square};
use crate::runtime::tasks::CancelCheck;
use crate::structure::{Cell, Derivatives, Job, Point, Summation, Sums, pairs, part_of};
use crate::terms::oscillators::{ALPHA, OMEGA, Oscillators, RADIUS, frequency};
use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

const FEWEST_FREQUENCIES: usize = 8;
/// Enough for all digits at a ratio of 1e4 between the frequencies of the atoms.
const MOST_FREQUENCIES: usize = 4096;
/// The factors that are kept for the chain rule take at most this many bytes.
const KEPT_BYTES: usize = 1 << 28;
/// The C6' of two rules differ by this much through rounding alone.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

pub(super) struct Screening<'a> {
    bare: &'a Oscillators,
    /// -Σ (1 - f) T, and the upper triangle of Σ (1 - f) T at k = 0.
    dipoles: DipoleSum<'a>,
    bloch: Bloch,
    coupling: Square,
    gaussians: GaussianDipoles<'a>,
    /// u₀.
    middle: f64,
    /// α' of all atoms at one node after another.
    table: Vec<f64>,
    /// The relative error of the C6'.
    pub error: f64,
    /// The solutions at the frequencies that the chain rule need not solve again, and room for so many.
    kept: Mutex<Vec<(f64, Solution)>>,
    most_kept: usize,
}

/// At one frequency.
struct Solution {
    /// α(u) and σ² of each atom.
    alpha: Vec<f64>,
    variances: Vec<f64>,
    /// Those of M.
    factors: Cholesky,
    /// x.
    dipoles: InducedDipoles,
}

/// The dipoles of all atoms in three fields.
type InducedDipoles = [Vec<f64>; 3];

impl<'a> Screening<'a> {
    /// With the frequencies of `plan`, and more if its error needs them.
    #[inline(never)]
    pub fn new(
        summation: &Summation<'a>,
        bare: &'a Oscillators,
        plan: &MbdPlan,
        mut progress: Range<f64>,
    ) -> Result<Self> {
        let e_folds = plan.truncation.e_folds;
        let (cell, fermi) = (summation.cell, Fermi { radii: &bare.radii });
        let dipoles = DipoleSum::change_by_damping(cell, e_folds, fermi)?;
        let mut bloch = dipoles.scratch()?;
        dipoles.evaluate([0.0; 3], &mut bloch)?;
        let variances = try_collect(bare.alpha.iter().map(|&alpha| variance(alpha)))?;
        let gaussians = GaussianDipoles::new(cell, fermi, &variances, e_folds)?;
        let middle = bare.omega.iter().fold(1.0, |lowest, omega| omega.min(lowest)).sqrt();
        let coupling = upper_triangle(cell.atoms(), &bloch)?;
        let has_chain_rule = summation.derivatives != Derivatives::None;
        let most_kept = usize::from(has_chain_rule) * KEPT_BYTES / size_of_val(&coupling.real[..]);
        let (table, kept) = (Vec::new(), Mutex::default());
        let mut screening = Self {
            bare,
            dipoles,
            bloch,
            coupling,
            gaussians,
            middle,
            table,
            error: 0.0,
            kept,
            most_kept,
        };
        let mut nodes = plan.frequencies.max(FEWEST_FREQUENCIES);
        loop {
            screening.tabulate(summation, nodes, part_of(&progress, 0.0..0.5))?;
            let change = |a: usize| (screening.c6(a, 2) / screening.c6(a, 1) - 1.0).abs();
            screening.error = (0..cell.atoms()).map(change).fold(0.0, f64::max);
            if screening.error <= plan.frequency_error.max(ROUNDING) || nodes >= MOST_FREQUENCIES {
                return Ok(screening);
            }
            (nodes, progress) = (2 * nodes, part_of(&progress, 0.5..1.0));
        }
    }

    /// Fills the table for this many `nodes`. If it has rows, they are those of the even nodes.
    fn tabulate(&mut self, summation: &Summation, nodes: usize, span: Range<f64>) -> Result<()> {
        let (atoms, step) = (summation.cell.atoms(), if self.table.is_empty() { 1 } else { 2 });
        let job = Self::job(summation.cell, nodes / step, span);
        let new = table(summation, job, atoms, &|j, check_cancel| {
            self.polarisabilities(self.node(step * j + step - 1, nodes).0, check_cancel)
        })?;
        let old = std::mem::take(&mut self.table);
        let mut old = old.chunks(atoms);
        new.chunks(atoms).try_for_each(|row| {
            try_extend(&mut self.table, old.next().unwrap_or_default().iter().copied())?;
            try_extend(&mut self.table, row.iter().copied())
        })
    }

    fn job(cell: &Cell, tasks: usize, progress: Range<f64>) -> Job {
        let scratch_bytes = ((3 * cell.atoms()).pow(2) * size_of::<f64>()) as f64;
        Job { tasks, cycles: costs::screening(cell, tasks), scratch_bytes, progress }
    }

    pub fn frequencies(&self) -> usize {
        self.table.len() / self.bare.alpha.len()
    }

    /// The frequency and the weight of node `j` of this many `nodes`.
    fn node(&self, j: usize, nodes: usize) -> (f64, f64) {
        let step = FRAC_PI_2 / nodes as f64;
        let tangent = (step * j as f64).tan();
        let weight = self.middle * step * (1.0 + tangent * tangent);
        (self.middle * tangent, if j == 0 { 0.5 * weight } else { weight })
    }

    /// C6' of atom `a` from every `step`-th node.
    fn c6(&self, a: usize, step: usize) -> f64 {
        let nodes = self.frequencies() / step;
        let column = self.table[a..].iter().step_by(step * self.bare.alpha.len()).enumerate();
        3.0 / PI * column.map(|(j, alpha)| self.node(j, nodes).1 * alpha * alpha).sum::<f64>()
    }

    fn solve(&self, u: f64, check_cancel: CancelCheck) -> Result<Solution> {
        let bare = self.bare.alpha.iter().zip(&self.bare.omega);
        let alpha = try_collect(bare.map(|(alpha, omega)| alpha / (1.0 + (u / omega).powi(2))))?;
        let variances = try_collect(alpha.iter().map(|&alpha| variance(alpha)))?;
        let size = 3 * alpha.len();
        let mut matrix =
            Square { size, real: try_copy(&self.coupling.real)?, imaginary: Vec::new() };
        (0..size).for_each(|j| matrix.real[j * size + j] += alpha[j / 3].recip());
        self.gaussians.subtract(&variances, &mut matrix)?;
        let factors = Cholesky::new(matrix, check_cancel)?;
        let dipoles = respond(&factors, alpha.len(), |_| 1.0)?;
        Ok(Solution { alpha, variances, factors, dipoles })
    }

    fn kept(&self) -> MutexGuard<'_, Vec<(f64, Solution)>> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep(&self, u: f64, solution: Solution) -> Result<()> {
        let mut kept = self.kept();
        if kept.len() < self.most_kept { try_push(&mut kept, (u, solution)) } else { Ok(()) }
    }

    fn take_kept(&self, u: f64) -> Option<Solution> {
        let mut kept = self.kept();
        let place = kept.iter().position(|&(frequency, _)| frequency == u)?;
        Some(kept.swap_remove(place).1)
    }

    fn polarisabilities(&self, u: f64, check_cancel: CancelCheck) -> Result<Vec<f64>> {
        let solution = self.solve(u, check_cancel)?;
        let Solution { alpha, dipoles, .. } = &solution;
        let trace = |a: usize| (0..3).map(|c| dipoles[c][3 * a + c]).sum::<f64>();
        let screened = try_collect((0..alpha.len()).map(|a| trace(a) / 3.0))?;
        let Some(atom) = screened.iter().position(|&x| !(x > 0.0 && x.is_finite())) else {
            return self.keep(u, solution).map(|()| screened);
        };
        let message = format!(
            "the screened polarisability of atom {atom} (counted from 0) is negative or infinite: \
             {:.3e} times the bare one",
            screened[atom] / alpha[atom]
        );
        Err(Error::new(ErrorKind::Unstable, message))
    }

    pub fn oscillators(&self) -> Result<Oscillators> {
        let (alpha, atoms) = (&self.table[..self.bare.alpha.len()], 0..self.bare.alpha.len());
        let radius = |a: usize| self.bare.radii[a] * (alpha[a] / self.bare.alpha[a]).cbrt();
        Ok(Oscillators {
            alpha: try_copy(alpha)?,
            omega: try_collect(atoms.clone().map(|a| frequency(alpha[a], self.c6(a, 1))))?,
            radii: try_collect(atoms.map(radius))?,
        })
    }

    /// Turns the gradient of `sums` in the screened parameters into that in the bare ones, and adds
    /// what the geometry changes through the screening.
    pub fn chain(mut self, summation: &Summation, sums: &mut Sums, span: Range<f64>) -> Result<()> {
        let (cell, atoms, nodes) = (summation.cell, summation.cell.atoms(), self.frequencies());
        let slopes = self.table_slopes(summation, &sums.parameter_gradient)?;
        let Summation { derivatives, parameters, .. } = *summation;
        let task = |j: usize, check_cancel: CancelCheck| {
            let (u, slopes) = (self.node(j, nodes).0, &slopes[j * atoms..][..atoms]);
            let mut part = Sums::new(cell, derivatives, parameters)?;
            self.differentiate(u, slopes, &mut part, check_cancel).map(|dipoles| (part, dipoles))
        };
        let (mut total, mut responses) = (summation.zeros()?, [Vec::new(), Vec::new()]);
        for (_, (part, both)) in own_results(summation, Self::job(cell, nodes, span), &task)? {
            total.add(&part);
            for (all, response) in responses.iter_mut().zip(both) {
                response.into_iter().try_for_each(|dipoles| try_extend(all, dipoles))?;
            }
        }
        self.set_adjoints(&responses);
        self.dipoles.differentiate(&mut self.bloch, &mut total);
        self.bare.scale_by_radii(&mut total.parameter_gradient);
        let gradient = &mut sums.parameter_gradient;
        for a in 0..atoms {
            gradient[ALPHA * atoms + a] = -gradient[RADIUS * atoms + a] / 3.0;
            gradient[OMEGA * atoms + a] = 0.0;
        }
        sums.add(&total);
        Ok(())
    }

    /// Those of -Σ (1 - f) T, from the x and y of all frequencies and fields. The `coupling` is lost.
    fn set_adjoints(&mut self, responses: &[Vec<f64>; 2]) {
        let (size, products) = (self.coupling.size, &mut self.coupling.real);
        let [x, y] =
            responses.each_ref().map(|all| Matrix::new(all, [all.len() / size, size], size));
        x.transposed().multiply(y, products, size);
        for ((a, b), adjoint) in pairs(size / 3).zip(&mut self.bloch.adjoints) {
            let slope = block_slope(|i, j| -products[i * size + j], a, b);
            adjoint[..COMPONENTS].copy_from_slice(&adjoint_of_matrix(&slope));
        }
    }

    /// ∂E/∂α' for each entry of the table. Ranks that divide the frequencies need that of all shares.
    fn table_slopes(&self, summation: &Summation, gradient: &[f64]) -> Result<Vec<f64>> {
        let (atoms, nodes) = (self.bare.alpha.len(), self.frequencies());
        let mut slopes = try_copy(gradient)?;
        sum_over_ranks(summation, &mut slopes)?;
        let slope = |kind: usize, a: usize| slopes[kind * atoms + a];
        let in_c6 = try_collect((0..atoms).map(|a| slope(OMEGA, a) / self.c6(a, 1)))?;
        try_collect(self.table.iter().enumerate().map(|(index, alpha)| {
            let (j, a) = (index / atoms, index % atoms);
            let in_static = slope(ALPHA, a) - 2.0 * slope(OMEGA, a) + slope(RADIUS, a) / 3.0;
            let at_rest = if j == 0 { in_static / alpha } else { 0.0 };
            6.0 / PI * self.node(j, nodes).1 * alpha * in_c6[a] + at_rest
        }))
    }

    /// d Σ_a s_a α'_a = -Σ_c y_c·dM x_c, where y_c is the response to the field s_a e_c / 3. This adds all but
    /// the change of Σ (1 - f) T, which is the same at all frequencies, and returns x and y.
    #[inline(never)]
    fn differentiate(
        &self,
        u: f64,
        slopes: &[f64],
        sums: &mut Sums,
        check_cancel: CancelCheck,
    ) -> Result<[InducedDipoles; 2]> {
        let Solution { alpha, variances, factors, dipoles: x } =
            self.take_kept(u).map_or_else(|| self.solve(u, check_cancel), Ok)?;
        let atoms = alpha.len();
        let y = respond(&factors, atoms, |a| slopes[a] / 3.0)?;
        let mut variance_slopes = try_filled(0.0, atoms)?;
        let product =
            |i: usize, j: usize| x[0][i] * y[0][j] + x[1][i] * y[1][j] + x[2][i] * y[2][j];
        let adjoint = |a, b| block_slope(product, a, b);
        self.gaussians.differentiate(&variances, adjoint, sums, &mut variance_slopes)?;
        for a in 0..atoms {
            let own = adjoint(a, a);
            let in_alpha = 2.0 / 3.0 * variances[a] * variance_slopes[a]
                - (0..3).map(|j| own[j][j]).sum::<f64>() / alpha[a];
            sums.parameter_gradient[ALPHA * atoms + a] += in_alpha;
            sums.parameter_gradient[OMEGA * atoms + a] +=
                in_alpha * 2.0 * u * u / (u * u + self.bare.omega[a].powi(2));
        }
        Ok([x, y])
    }
}

/// The dipoles in the fields along the three axes that have this `strength` at each atom.
fn respond(
    factors: &Cholesky,
    atoms: usize,
    strength: impl Fn(usize) -> f64,
) -> Result<InducedDipoles> {
    let mut response = InducedDipoles::default();
    for (c, dipoles) in response.iter_mut().enumerate() {
        let field = |j: usize| if j % 3 == c { strength(j / 3) } else { 0.0 };
        *dipoles = try_collect((0..3 * atoms).map(field))?;
    }
    factors.solve(&mut response);
    Ok(response)
}

/// Of Σ (1 - f) T, from its negative in `bloch`.
fn upper_triangle(atoms: usize, bloch: &Bloch) -> Result<Square> {
    let size = 3 * atoms;
    let mut matrix = Square::zeros(size, false)?;
    for ((a, b), parts) in pairs(atoms).zip(&bloch.tensors) {
        for (i, row) in full_matrix(&parts.as_chunks().0[0]).iter().enumerate() {
            add_multiple(&mut matrix.real[(3 * b + i) * size + 3 * a..][..3], -1.0, row);
        }
    }
    Ok(matrix)
}

/// The derivative of -Σ_c y_c·M x_c in the symmetric block of a pair, from the `product` Σ_c x_ci y_cj.
fn block_slope(product: impl Fn(usize, usize) -> f64, a: usize, b: usize) -> [Point; 3] {
    let (factor, mut slope) = (if a == b { -0.25 } else { -0.5 }, [[0.0; 3]; 3]);
    for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
        let part = factor * (product(3 * a + i, 3 * b + j) + product(3 * b + j, 3 * a + i));
        slope[i][j] += part;
        slope[j][i] += part;
    }
    slope
}
