//! The correction to the short-range coupling Σ (1 - f) T for dipoles that are Gaussian clouds.
//!
//! With the variance v = σ_a² + σ_b² of a pair and t = r²/v, the tensor -∇∇(erf √t / r) falls short
//! of T by p - q x⊗x, where p = (2/√π) v^(-3/2) G(3/2, t) and q = (4/√π) v^(-5/2) G(5/2, t). Then
//! p' = -r q, q' = -r z with z = (8/√π) v^(-7/2) G(7/2, t), ∂p/∂v = (2/√π) v^(-5/2) e^-t and
//! ∂q/∂v = (2/v) ∂p/∂v. Only the nearest images feel it.

use crate::dipole::Fermi;
use crate::error::{Result, try_collect, try_filled, try_push};
use crate::lattice::{add_multiple, dot};
use crate::linalg::Square;
use crate::special::incomplete_gamma::GammaPair;
use crate::structure::{Cell, Point, Sums, pairs};
use crate::terms::oscillators::RADIUS;
use std::f64::consts::{FRAC_2_PI, FRAC_2_SQRT_PI};

struct PairImage {
    atoms: [usize; 2],
    x: Point,
    /// 1 - f, and its derivative in ln r.
    complement: [f64; 2],
}

pub(super) struct GaussianDipoles<'a> {
    images: Vec<PairImage>,
    fermi: Fermi<'a>,
    gammas: GammaPair,
}

/// σ² of a cloud with this polarisability.
pub(super) fn variance(alpha: f64) -> f64 {
    (FRAC_2_PI.sqrt() * alpha / 3.0).cbrt().powi(2)
}

impl<'a> GaussianDipoles<'a> {
    /// For clouds of at most these `variances`.
    pub fn new(cell: &Cell, fermi: Fermi<'a>, variances: &[f64], e_folds: f64) -> Result<Self> {
        let (mut images, mut status) = (Vec::new(), Ok(()));
        for (a, b) in pairs(cell.atoms()) {
            let (range, radius) =
                (fermi.range(a, b), (e_folds * (variances[a] + variances[b])).sqrt());
            cell.for_each_image(a, b, radius.min(Fermi::reach(range, e_folds)), |x| {
                if status.is_ok() {
                    let complement = Fermi::complement_of(dot(&x, &x).sqrt() / range);
                    status = try_push(&mut images, PairImage { atoms: [a, b], x, complement });
                }
            });
        }
        status?;
        Ok(Self { images, fermi, gammas: GammaPair::new(1.5, 0.0..=e_folds, 0.0)? })
    }

    /// Calls `visit` with each image that counts, and its v, t, p and q.
    fn for_each(
        &self,
        variances: &[f64],
        mut visit: impl FnMut(&PairImage, [f64; 4]),
    ) -> Result<()> {
        let variance = |&PairImage { atoms: [a, b], .. }: &PairImage| variances[a] + variances[b];
        let t = try_collect(self.images.iter().map(|it| dot(&it.x, &it.x) / variance(it)))?;
        let (mut lower, mut upper) = (try_filled(0.0, t.len())?, try_filled(0.0, t.len())?);
        self.gammas.evaluate(&t, &mut lower, &mut upper);
        for (index, image) in self.images.iter().enumerate().filter(|&(j, _)| lower[j] > 0.0) {
            let v = variance(image);
            let factor = FRAC_2_SQRT_PI / (v * v.sqrt());
            visit(image, [v, t[index], factor * lower[index], 2.0 * factor / v * upper[index]]);
        }
        Ok(())
    }

    /// Takes the shortfall from the upper triangle of `matrix`.
    pub fn subtract(&self, variances: &[f64], matrix: &mut Square) -> Result<()> {
        self.for_each(
            variances,
            |&PairImage { atoms: [a, b], x, complement: [c, _] }, [_, _, p, q]| {
                for i in 0..3 {
                    let row = &mut matrix.real[(3 * b + i) * matrix.size + 3 * a..][..3];
                    add_multiple(row, c * q * x[i], &x);
                    row[i] -= c * p;
                }
            },
        )
    }

    /// Adds the derivatives of what [`Self::subtract`] adds, given those in the blocks of the pairs:
    /// in the geometry and the radii to `sums`, and in the variances to `variance_slopes`.
    pub fn differentiate(
        &self,
        variances: &[f64],
        adjoint: impl Fn(usize, usize) -> [Point; 3],
        sums: &mut Sums,
        variance_slopes: &mut [f64],
    ) -> Result<()> {
        self.for_each(variances, |image, [v, t, p, q]| {
            let PairImage { atoms: [a, b], x, complement: [c, fall] } = *image;
            let form = adjoint(a, b);
            let bent = form.map(|row| dot(&row, &x));
            let (trace, quadratic, squared) =
                ((0..3).map(|j| form[j][j]).sum::<f64>(), dot(&bent, &x), t * v);
            let p_slope = FRAC_2_SQRT_PI * (-t).exp() / (v * v * v.sqrt());
            let z = (5.0 * q + 4.0 * p_slope) / squared;
            let value = q * quadratic - p * trace;
            let stretch = c * (q * trace - z * quadratic) + fall * value / squared;
            let pull = [0, 1, 2].map(|j| stretch * x[j] + 2.0 * c * q * bent[j]);
            sums.add_pair_gradient(a, b, pull);
            sums.add_virial(pull, x);
            for atom in [a, b] {
                sums.parameter_gradient[RADIUS * variances.len() + atom] -=
                    fall * value / self.fermi.range(a, b);
                variance_slopes[atom] += c * p_slope * (2.0 * quadratic / v - trace);
            }
        })
    }
}
