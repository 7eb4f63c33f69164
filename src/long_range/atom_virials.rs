//! The virial of each atom, ½ Σ_b c_ab r ⊗ ∇φ(r) over all atoms b and images, from further runs of a
//! sum over G vectors.
//!
//! Along the periodic axes it is the atom's energy with -δ_ij W - q_i dW/dq_j in the place of W. Along
//! an open axis j, r_j = r_aj - r_bj is the same for all images. So the virial is ½ (r_aj g_a - h_a),
//! with the gradient g, and the gradient h from the amplitudes u_b r_bj. Amplitudes that are scaled by
//! s = 1 + λ r_j have the gradient s_a (g_a + λ h_a).

use super::sources::{SourceCoupling, Sources};
use crate::error::{Result, try_collect};
use crate::structure::{Cell, Sums, largest_magnitude};

/// Runs the sum for some sources, and for a component of the virial in the place of the energy.
type RunSum<'a> = &'a mut dyn FnMut(&Sources, Option<[usize; 2]>) -> Result<Sums>;

/// Sets those of `sums`, which has the gradient of the `sources`. `reach` is zero along flat axes.
#[inline(never)]
pub(super) fn set(
    cell: &Cell,
    sources: &Sources,
    reach: [f64; 3],
    run: RunSum,
    sums: &mut Sums,
) -> Result<()> {
    for j in (cell.periods()..3).filter(|&j| reach[j] > 0.0) {
        let heights = try_collect(cell.positions.iter().map(|r| r[j]))?;
        let rate = 0.5 / largest_magnitude(&heights).max(reach[j]);
        let scale = |atom: usize| 1.0 + rate * heights[atom];
        let scaled = |atom: usize| sources.of(atom).1.iter().map(move |u| u * scale(atom));
        let amplitudes = &try_collect((0..cell.atoms()).flat_map(scaled))?;
        let coupling = match sources.coupling {
            SourceCoupling::Channels { channels, .. } => {
                SourceCoupling::Channels { channels, amplitudes }
            }
            SourceCoupling::Kinds { nu, kinds, matrix, .. } => {
                SourceCoupling::Kinds { nu, kinds, matrix, amplitudes }
            }
        };
        let gradients = run(&Sources { coupling, ..*sources }, None)?.gradient;
        for (atom, virial) in sums.atom_virials.iter_mut().enumerate() {
            for (i, &gradient) in sums.gradient[atom].iter().enumerate() {
                virial[i][j] = 0.5
                    * (heights[atom] * gradient
                        - (gradients[atom][i] / scale(atom) - gradient) / rate);
                if i < cell.periods() {
                    virial[j][i] = virial[i][j];
                }
            }
        }
    }
    for (i, j) in (0..cell.periods()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let potentials = run(sources, Some([i, j]))?.parameter_gradient;
        for (virial, entry) in sums.atom_virials.iter_mut().zip(sources.atom_energies(&potentials))
        {
            (virial[i][j], virial[j][i]) = (entry, entry);
        }
    }
    Ok(())
}
