//! Solves A y + μ 1 = b with Σ y = 0 by conjugate gradients.
//!
//! The largest eigenvalue of A grows with the squared size of the system, so they need a
//! preconditioner. This is that of Faul, Goodsell and Powell. The sites are put in a random order. Each
//! solves the equations for b = 1 on itself and 0 on the nearest sites after it, which gives a sparse z
//! with Σ z = 0. If those were all later sites, Σ z zᵀ / z_1 would be the inverse of A. The last sites
//! are far apart, and so take care of the long waves.

use super::direct::{Direct, remove_mean, singular};
use super::kernel::set_energies;
use super::sites::ChargeSites;
use crate::error::{Result, try_collect, try_copy, try_filled, try_push, try_with_capacity};
use crate::lattice::{add_multiple, dot};
use crate::linalg::Square;
use crate::runtime::sort::ShellSort;
use crate::runtime::tasks::CancelCheck;
use crate::structure::{CLUSTER, Cell, Neighbours, Octet, Point, point};

/// The sites of one z. With 16 a solution takes a quarter more iterations, and with 32 an eighth fewer.
const STENCIL: usize = 24;
const MOST_ITERATIONS: usize = 400;
/// A search for later sites widens by this factor, until it has met so many images. The next one starts
/// from the farthest site that was taken, times the same factor.
const WIDENING: f64 = 1.25;
const MOST_IMAGES: usize = 40 * STENCIL;
/// In bohr.
const FIRST_RADIUS: f64 = 8.0;

/// For each site but the last, the sites and the entries of z / √z_1, filled up with zeros.
pub(super) struct Preconditioner(Vec<[(u32, f64); STENCIL]>);

/// A site, and where it lies as seen from another, in bohr.
type SiteImage = (usize, Point);

/// The finaliser of SplitMix64.
fn scrambled(site: usize) -> u64 {
    let mix = |x: u64, shift: u32, factor: u64| (x ^ (x >> shift)).wrapping_mul(factor);
    mix(mix(site as u64, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb)
}

impl Preconditioner {
    pub fn new(cell: &Cell, sites: &ChargeSites, check_cancel: CancelCheck) -> Result<Self> {
        let mut order = try_collect(0..sites.count())?;
        order.shell_sort_by_key(|&site| scrambled(site));
        let in_bohr = |vector: Point| vector.map(|x| x / cell.length(1.0));
        let lattice: Vec<_> =
            (0..cell.periods()).flat_map(|i| in_bohr(point(cell.basis.vector(i)))).collect();
        let (mut rows, mut search) = (try_with_capacity(order.len())?, SiteSearch::default());
        let (mut rest, mut radius) = (&order[..], FIRST_RADIUS);
        // Half of the sites that are left search among those, and so find few earlier ones.
        while rest.len() > 1 {
            let positions =
                rest.iter().flat_map(|&site| in_bohr(cell.positions[sites.atoms[site]]));
            let (sparser, half) = (Cell::new(&lattice, &try_collect(positions)?)?, rest.len() / 2);
            for place in 0..half {
                check_cancel()?;
                let stencil = search.stencil(&sparser, rest, place, &mut radius)?;
                rows.push(row(sites, &stencil)?);
            }
            rest = &rest[half..];
        }
        Ok(Self(rows))
    }

    fn apply(&self, residual: &[f64]) -> Result<Vec<f64>> {
        let mut result = try_filled(0.0, residual.len())?;
        for row in &self.0 {
            let overlap: f64 = row.iter().map(|&(site, z)| z * residual[site as usize]).sum();
            row.iter().for_each(|&(site, z)| result[site as usize] += overlap * z);
        }
        Ok(result)
    }

    /// The solution for a `right` side without a mean, up to a residual of the norm `allowed`, and the
    /// number of iterations.
    pub fn solve(
        &self,
        product: &dyn Fn(&[f64]) -> Result<Vec<f64>>,
        right: &[f64],
        allowed: f64,
    ) -> Result<(Vec<f64>, usize)> {
        let (mut solution, mut residual) = (try_filled(0.0, right.len())?, try_copy(right)?);
        let (mut direction, mut former) = (Vec::new(), 1.0);
        for iteration in 0..MOST_ITERATIONS {
            match dot(&residual, &residual).sqrt() {
                norm if !norm.is_finite() => break,
                norm if norm <= allowed => return Ok((solution, iteration)),
                _ => {}
            }
            let mut next = self.apply(&residual)?;
            let overlap = dot(&next, &residual);
            add_multiple(&mut next, overlap / former, &direction);
            (direction, former) = (next, overlap);
            let image = product(&direction)?;
            let step = overlap / dot(&direction, &image);
            add_multiple(&mut solution, step, &direction);
            add_multiple(&mut residual, -step, &image);
            remove_mean(&mut residual);
        }
        Err(singular())
    }
}

#[derive(Default)]
struct SiteSearch {
    neighbours: Neighbours,
    /// The rows of the neighbours that come later in the order.
    later: Vec<usize>,
}

impl SiteSearch {
    /// The site at `place` and the nearest after it, at least one. `cell` holds these `sites`.
    fn stencil(
        &mut self,
        cell: &Cell,
        sites: &[usize],
        place: usize,
        start: &mut f64,
    ) -> Result<Vec<SiteImage>> {
        let (wanted, mut radius) = (STENCIL.min(sites.len() - place), *start);
        let in_bohr = |vector: Point| vector.map(|x| x / cell.length(1.0));
        let Self { neighbours, later } = self;
        loop {
            neighbours.find(cell, place, cell.length(radius))?;
            later.clear();
            for row in (0..neighbours.len()).filter(|&row| neighbours.atoms[row] as usize > place) {
                try_push(later, row)?;
            }
            later.shell_sort_by(|&a, &b| neighbours.squared[a].total_cmp(&neighbours.squared[b]));
            let mut stencil = vec![(sites[place], [0.0; 3])];
            for &row in &*later {
                let site = sites[neighbours.atoms[row] as usize];
                if stencil.len() < wanted && stencil.iter().all(|&(taken, _)| taken != site) {
                    stencil.push((site, in_bohr(neighbours.vector(row))));
                }
            }
            if stencil.len() == wanted || neighbours.len() > MOST_IMAGES || !radius.is_finite() {
                if stencil.len() == 1 {
                    stencil.push((sites[place + 1], in_bohr(cell.offset(place, place + 1))));
                }
                let farthest = stencil[stencil.len() - 1].1;
                *start = WIDENING * dot(&farthest, &farthest).sqrt().min(*start);
                return Ok(stencil);
            }
            radius *= WIDENING;
        }
    }
}

/// z / √z_1 for the sites of a `stencil`, as if they were a molecule.
fn row(sites: &ChargeSites, stencil: &[SiteImage]) -> Result<[(u32, f64); STENCIL]> {
    let mut matrix = Square::zeros(stencil.len(), false)?;
    for (i, &(site, here)) in stencil.iter().enumerate() {
        let [mut entries, mut widths] = [[Octet([1.0; CLUSTER]); STENCIL.div_ceil(CLUSTER)]; 2];
        for (j, &(other, there)) in stencil[..i].iter().enumerate() {
            let vector = [there[0] - here[0], there[1] - here[1], there[2] - here[2]];
            entries[j / CLUSTER].0[j % CLUSTER] = dot(&vector, &vector);
            widths[j / CLUSTER].0[j % CLUSTER] =
                sites.squared_widths[site] + sites.squared_widths[other];
        }
        set_energies(&mut entries[..i.div_ceil(CLUSTER)], &widths);
        for j in 0..=i {
            let entry =
                if j < i { entries[j / CLUSTER].0[j % CLUSTER] } else { sites.diagonal[site] };
            (matrix.real[i * matrix.size + j], matrix.real[j * matrix.size + i]) = (entry, entry);
        }
    }
    let mut right: Vec<_> = (0..stencil.len()).map(|i| f64::from(i == 0)).collect();
    remove_mean(&mut right);
    // Any z with Σ z = 0 and z_1 ≠ 0 keeps the preconditioner positive definite.
    let solution = Direct::new(matrix, &|| Ok(()))?.solve(&right);
    let z = solution.ok().filter(|z| z[0].is_normal()).unwrap_or(right);
    let (mut row, scale) = ([(0, 0.0); STENCIL], z[0].abs().sqrt().recip());
    for ((entry, &(site, _)), z) in row.iter_mut().zip(stencil).zip(&z) {
        *entry = (site as u32, scale * z);
    }
    Ok(row)
}
