//! The second derivatives of a system's energy, at any wave vectors.

use super::handle::System;
use super::tolerance::Outcome;
use crate::error::{Error, Estimate, Result, require_finite, try_collect, try_filled};
use crate::hessian::{Hessians, Matrices};
use crate::lattice::dot;
use crate::runtime::options::Options;
use crate::runtime::partition::Partition;
use crate::runtime::sort::ShellSort;
use crate::runtime::tasks::Executor;
use crate::structure::{Cell, Point, Summation, require_in_range};
use num_complex::Complex64;
use std::f64::consts::TAU;

/// One matrix of this many atoms takes 151 MB, and the work on it 1.5 GB.
const MAX_ATOMS: usize = 1024;
/// The k-points of one pass have at most this many pairs of atoms in all.
const PAIRS_PER_PASS: usize = 1 << 20;
/// The entries of all matrices of a call: 16 GB.
const MAX_ENTRIES: usize = 1 << 30;
/// In periods along a lattice vector. Rounding then leaves eight digits of a phase.
const LARGEST_K: f64 = 1e7;

/// The second derivatives of a system's energy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hessian {
    /// A matrix for each wave vector k, by rows. Entry (3a + i, 3b + j) is the sum over the lattice
    /// vectors z of `d²E / dr_ai(0) dr_bj(z)` times `exp(-2πi k·z)`, for the positions as given.
    pub matrices: Vec<Complex64>,
    /// An estimate of the largest absolute error of an entry.
    pub error: f64,
}

impl System {
    /// The second derivatives at the Cartesian wave vectors `k`, which have three components each and
    /// no factor 2π. At 0 a Coulomb term has its analytic part alone. The tolerance refers to the
    /// largest entry of all matrices.
    ///
    /// ```
    /// use manybody::{Options, System};
    /// // The Kohn sum rule: the trace for a lattice of like charges is 4π over the volume of a cell.
    /// let mut wigner = System::new(&[-1.0, 1.0, 1.0, 1.0, -1.0, 1.0, 1.0, 1.0, -1.0], &[0.0; 3])?;
    /// wigner.add_coulomb(&[1.0])?;
    /// let matrix = wigner.hessian(&[0.1, 0.2, 0.05], &Options::new())?.matrices;
    /// assert!(((matrix[0] + matrix[4] + matrix[8]).re - std::f64::consts::PI).abs() < 1e-13);
    /// # Ok::<(), manybody::Error>(())
    /// ```
    pub fn hessian(&mut self, k: &[f64], options: &Options) -> Result<Hessian> {
        self.hessian_outcome(k, options)?.converged()
    }

    /// The complex entries of `count` matrices, unless those are past a limit.
    pub(crate) fn hessian_len(&self, count: usize) -> Result<usize> {
        let atoms = self.atoms();
        if atoms > MAX_ATOMS {
            return Err(Error::limit(format!(
                "the system has {atoms} atoms; the limit for second derivatives is {MAX_ATOMS}"
            )));
        }
        count.checked_mul(9 * atoms * atoms).filter(|&len| len <= MAX_ENTRIES).ok_or_else(|| {
            Error::limit(format!(
                "count is {count}; the matrices of a call may have {MAX_ENTRIES} entries in all"
            ))
        })
    }

    pub(crate) fn hessian_outcome(
        &mut self,
        k: &[f64],
        options: &Options,
    ) -> Result<Outcome<Hessian>> {
        let (k, []) = k.as_chunks::<3>() else {
            return Err(Error::invalid(format!(
                "k has {} entries; it needs three for each wave vector",
                k.len()
            )));
        };
        require_finite("k", k.as_flattened())?;
        let mut best = Hessian {
            matrices: try_filled(Complex64::ZERO, self.hessian_len(k.len())?)?,
            error: 0.0,
        };
        if best.matrices.is_empty() {
            return Ok(Outcome { best, convergence: Ok(()) });
        }
        self.synchronise()?;
        let (executor, ranks) = (Executor::new(options), options.ranks());
        let summation = Summation { ranks, ..Summation::new(&self.cell, options, &executor) };
        let size = self.sum_hessians(&summation, k, &mut best);
        ranks.map_or(Ok(()), |ranks| ranks.agree(size.as_ref().map(drop).map_err(Error::clone)))?;
        let (size, error) = (size?, best.error);
        require_in_range("a second derivative", &[size, error])?;
        if ranks.is_some() && !options.partition.owns(0) {
            best.matrices.fill(Complex64::ZERO);
            best.error = 0.0;
        }
        Ok(Outcome {
            best,
            convergence: options
                .require_converged(Estimate { value: size, error, nodes: 0 }, size)
                .map(drop),
        })
    }

    /// Fills in the matrices of this share, and returns their largest entry. Ranks that the host can sum
    /// over divide the atoms, and other shares the k-points.
    #[inline(never)]
    fn sum_hessians(
        &self,
        summation: &Summation,
        k: &[Point],
        result: &mut Hessian,
    ) -> Result<f64> {
        let (cell, options, rows) = (summation.cell, summation.options, 3 * self.atoms());
        let in_frame = k.iter().map(|k| wave_vector(cell, k)).collect::<Result<Vec<_>>>()?;
        let partition =
            if summation.ranks.is_some() { Partition::default() } else { options.partition };
        // The one atom of a cell has no restoring force at k = 0.
        let is_zero = |index: &usize| self.atoms() == 1 && is_g_vector(cell, &in_frame[*index]);
        let own = try_collect(partition.block_of(k.len()).filter(|index| !is_zero(index)))?;
        // The caller's unit of length in that of the cell.
        let (scale, mut size) = (cell.length(1.0), 0.0f64);
        let passes = own.chunks((PAIRS_PER_PASS / (self.atoms() * self.atoms())).max(1));
        let mut terms: Vec<_> = self.terms.iter().collect();
        terms.shell_sort_by(|a, b| a.hessian_has_triangles().cmp(&b.hessian_has_triangles()));
        let steps = (passes.len() * terms.len()) as f64;
        for (pass, indices) in passes.enumerate() {
            let mut hessians = Hessians {
                k_points: try_collect(indices.iter().map(|&index| in_frame[index]))?,
                is_zone_centre: indices.iter().all(|&index| is_g_vector(cell, &in_frame[index])),
                sum: Matrices::zeros(rows, indices.len())?,
                earlier_size: size / scale / scale,
                absolute_tolerance: options.absolute_tolerance / scale / scale,
                progress: 0.0..0.0,
            };
            for (step, term) in (pass * terms.len()..).zip(&terms) {
                hessians.progress = step as f64 / steps..(step + 1) as f64 / steps;
                let mut term = term.boxed_clone();
                if !term.add_hessian(summation, &mut hessians)? {
                    self.add_force_differences(term.as_mut(), summation, &mut hessians)?;
                }
            }
            for (matrix, (&index, k)) in
                hessians.sum.entries.chunks(rows * rows).zip(indices.iter().zip(&hessians.k_points))
            {
                self.in_callers_terms(
                    cell,
                    k,
                    matrix,
                    &mut result.matrices[index * rows * rows..],
                )?;
            }
            let largest = hessians.sum.largest() * scale * scale;
            require_in_range("a second derivative", &[largest])?;
            (size, result.error) =
                (size.max(largest), result.error.max(hessians.sum.error * scale * scale));
        }
        summation.executor.report(1.0).map(|()| size)
    }

    /// Takes a `matrix` to the caller's axes and unit, and its phases to those of lattice vectors.
    fn in_callers_terms(
        &self,
        cell: &Cell,
        k: &Point,
        matrix: &[Complex64],
        target: &mut [Complex64],
    ) -> Result<()> {
        let (atoms, rows, scale) = (self.atoms(), 3 * self.atoms(), cell.length(1.0));
        let (axes, k) = (cell.frame_axes(), cell.in_callers_axes(*k).map(|x| x * scale));
        let positions = self.positions.as_chunks::<3>().0;
        let phases =
            try_collect(positions.iter().map(|r| {
                Complex64::cis(TAU * dot(&k, &[0, 1, 2].map(|j| r[j] - positions[0][j])))
            }))?;
        for (a, b) in (0..atoms * atoms).map(|pair| (pair / atoms, pair % atoms)) {
            let phase = if a == b { Complex64::ONE } else { phases[a].conj() * phases[b] };
            let entry = |i: usize, j: usize| matrix[(3 * a + i) * rows + 3 * b + j];
            let half = [0, 1, 2].map(|m| {
                [0, 1, 2].map(|j| (0..3).map(|n| entry(m, n) * axes[n][j]).sum::<Complex64>())
            });
            for (i, j) in (0..9).map(|pair| (pair / 3, pair % 3)) {
                let turned: Complex64 = (0..3).map(|m| half[m][j] * axes[m][i]).sum();
                target[(3 * a + i) * rows + 3 * b + j] = turned * phase * scale * scale;
            }
        }
        Ok(())
    }
}

/// The part of the caller's `k` along the periods, in the frame and the unit of the cell.
fn wave_vector(cell: &Cell, k: &Point) -> Result<Point> {
    let axes = cell.frame_axes();
    let in_frame = [0, 1, 2]
        .map(|j| if j < cell.periods() { dot(&axes[j], k) / cell.length(1.0) } else { 0.0 });
    match (0..cell.periods()).all(|i| dot(cell.basis.vector(i), &in_frame).abs() <= LARGEST_K) {
        true => Ok(in_frame),
        false => Err(Error::limit(format!(
            "k is {k:?}; the limit is {LARGEST_K:e} periods along a lattice vector"
        ))),
    }
}

/// Whether `k` is a G vector, to rounding.
fn is_g_vector(cell: &Cell, k: &Point) -> bool {
    (0..cell.periods()).all(|i| {
        let (vector, periods) = (cell.basis.vector(i), dot(cell.basis.vector(i), k));
        (periods - periods.round()).abs()
            <= 16.0 * f64::EPSILON * (dot(vector, vector) * dot(k, k)).sqrt()
    })
}
