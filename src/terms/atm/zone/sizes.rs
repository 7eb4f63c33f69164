//! The sizes that the errors of the integral are proportional to.

use crate::error::{Result, try_collect, try_filled};
use crate::lattice::{add_multiple, dot};
use crate::structure::{Cell, PairMatrix, largest_magnitude, pairs};

/// Σ r^-6 over the images of a pair at the distance r is about r^-6 Π_j (1 + this·r/spacing_j);
/// the value gives the 14.5 of fcc.
const IMAGE_CROWDING: f64 = 1.3;
/// By periods, the strength of the singularities over Σ_a max_b |w_ab| Σ_b w_ab² / r⁶: for short
/// sides r of all directions, what they add if all point one way, and what sides as long as the cell
/// add. All fitted from above by `tools/calibrate zone errors`.
const OF_SHORT_SIDES: [f64; 3] = [0.6, 0.3, 0.08];
const OF_ALIGNED_SIDES: [f64; 3] = [0.8, 0.45, 0.35];
const OF_LONG_SIDES: [f64; 3] = [4.0, 2.0, 2.2];
/// The error of Ewald's sums over e^-e_folds times the scale, by the same fit.
const EWALD_ERROR: f64 = 3.0;
/// No triangle has one pair as all three sides. So where a close pair dominates Σ_b w_ab² / r⁶, the
/// third factor in the scale is the root of this many times the sum of the other pairs.
const OTHER_PAIRS: f64 = 300.0;

#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    /// Triangles with a side R that is longer than the cell add up to about this over |R|³.
    pub strength: f64,
    /// Sums that end after E e-folds err by this times e^-E.
    pub ewald: f64,
    /// Σ_a (Σ_b w_ab² / r⁶)^(3/2), which is three times the energy of a close packing.
    pub scale: f64,
}

impl Sizes {
    /// For a cell with periods.
    #[inline(never)]
    pub fn new(cell: &Cell, weights: &PairMatrix) -> Result<Self> {
        let side = cell.basis.spacing(0);
        let largest = try_collect((0..cell.atoms()).map(|a| largest_magnitude(weights.row(a))))?;
        // For each atom, the largest term and the sum of the others.
        let mut squares = try_filled([0.0f64; 2], cell.atoms())?;
        let (mut all, mut long, mut directions) = (0.0, 0.0, [[0.0; 3]; 3]);
        for (a, b) in pairs(cell.atoms()).filter(|&(a, b)| weights.row(a)[b] != 0.0) {
            let r = cell.nearest_distance(a, b);
            let density: f64 = cell.spacings().map(|h| 1.0 + IMAGE_CROWDING * r / h).product();
            let square = density * (weights.row(a)[b] / r.powi(3)).powi(2);
            let other = if a == b { 0.0 } else { square };
            for (atom, square) in [(a, square), (b, other)] {
                let (images, [closest, others]) =
                    (square * (r / side).min(1.0).powi(6), &mut squares[atom]);
                *others += images + (square - images).min(*closest);
                *closest = closest.max(square - images);
            }
            let term = square * largest[a] + other * largest[b];
            all += term;
            long += term * (r / side).min(1.0).powi(2);
            let offset = cell.offset(a, b);
            let factor = if r < side { term / dot(&offset, &offset).max(r * r) } else { 0.0 };
            (0..3).for_each(|j| add_multiple(&mut directions[j], factor * offset[j], &offset));
        }
        // The norm of the traceless part, scaled to be the trace for a single direction.
        let mean = (0..3).map(|j| directions[j][j]).sum::<f64>() / 3.0;
        (0..3).for_each(|j| directions[j][j] -= mean);
        let aligned =
            1.5f64.sqrt() * directions.as_flattened().iter().fold(0.0, |norm, x| x.hypot(norm));
        // The floor keeps ratios finite where all weights are zero.
        let floor = f64::MIN_POSITIVE.sqrt();
        let factors =
            [OF_SHORT_SIDES, OF_ALIGNED_SIDES, OF_LONG_SIDES].map(|row| row[cell.periods() - 1]);
        let strength = dot(&factors, &[all, aligned, long]).max(floor);
        let of_atom = |&[closest, others]: &[f64; 2]| {
            (closest + others) * (closest + others).min(OTHER_PAIRS * others).sqrt()
        };
        let scale = squares.iter().map(of_atom).sum::<f64>().max(floor);
        Ok(Self { strength, ewald: EWALD_ERROR * scale.max(strength / side.powi(3)), scale })
    }
}
