//! The split with a window of Kaiser and Bessel in place of the Gaussian.
//!
//! A power law is an integral over the widths of any radial window, so the formula of this folder
//! holds with G(a, t) = t^-a ∫_t^T s^(a-1) f(s) ds, and with that integral from 0 in place of Γ(a).
//! The window I₀(2√(T (T - t))) ends at t = T, and its Fourier transform, the same function of the
//! order rank/2, has fallen to about e^(-2T) there. So both sums end at little more than half the
//! e-folds of the Gaussians. The price is that G exists only as a table.

use super::{Space, Split};
use crate::error::Result;
use crate::lattice::MAX_DIM;
use crate::special::incomplete_gamma::{GammaTable, KaiserBessel};
use crate::special::{DoubleDouble, Wide};

/// By rank from 1 on, the T that leaves an error below 5e-17. From tools/fit_window.py.
const E_FOLDS_BY_RANK: [f64; MAX_DIM] =
    [20.0, 21.0, 22.0, 24.0, 25.0, 26.0, 28.0, 29.0, 31.0, 32.0];

/// The terms weight·G(order, t) of one sum. As with Gaussians, G(order, 0) = -1/order.
pub(crate) struct WindowedKernel {
    pub weight: Wide,
    pub table: GammaTable,
}

/// The t at which both sums end.
#[inline]
pub(crate) fn window_e_folds(rank: usize) -> f64 {
    E_FOLDS_BY_RANK[rank - 1]
}

/// The direct and the reciprocal kernel of |r|^-ν for ν > 0 at a real split, from t = `floors` on.
pub(crate) fn windowed_kernels(
    split: Split,
    nu: f64,
    rank: usize,
    volume: f64,
    floors: [f64; 2],
) -> Result<[WindowedKernel; 2]> {
    let (order, half_rank, e_folds) = (0.5 * nu, 0.5 * rank as f64, window_e_folds(rank));
    let [direct, reciprocal, integral] =
        [0.0, half_rank, order].map(|mu| KaiserBessel::new(mu, e_folds));
    // ∫₀^T s^(a-1) F_0(T (T - s)) ds = T^a F_a(T²) / a, and the direct window has the radius √(T/c).
    let radius_squared = DoubleDouble::from(e_folds) / split.scale(Space::Direct).into();
    let power = Wide::power(radius_squared, 0, -order) * order;
    // The transform at zero holds the volume of that ball, from V_d = 2π R² V_(d-2) / d.
    let mut cells = if rank % 2 == 1 { radius_squared.sqrt() * 2.0 } else { 1.0.into() };
    for dim in (2..=rank).rev().step_by(2) {
        cells = cells * DoubleDouble::PI * radius_squared / (0.5 * dim as f64).into();
    }
    cells = cells / volume.into();
    Ok([
        WindowedKernel {
            weight: power * (direct.peak / integral.peak).hi,
            table: direct.table(order, floors[0])?,
        },
        WindowedKernel {
            weight: power * (cells * reciprocal.peak / integral.peak).hi,
            table: reciprocal.table(half_rank - order, floors[1])?,
        },
    ])
}
