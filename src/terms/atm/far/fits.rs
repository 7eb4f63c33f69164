//! The fitted forms of the far kernels, in units of the near radius R.
//!
//! A Fourier component G of the density of third atoms gives a pair at the distance d the energy F(G, d)/d³, and
//! three components give each other W(G₁, G₂, G₃). The fits are
//!
//! F ≈ Σ_ln e_ln(G) c_ln(d) 2 P_l(cos θ) cos(lπ/2 - G·d/2) and W ≈ Σ_ijk C_ijk b_i(G₁) b_j(G₂) b_k(G₃),
//!
//! where θ is the angle between G and d. So F acts through multipoles at the two atoms of the pair.

/// The order of the splines that the errors of the levels count.
pub(super) const SPLINE_ORDER: usize = 8;

/// The far field of a uniform density, for one order of the switching function.
pub(crate) struct UniformKernel {
    pub order: usize,
    /// F(0, d)/d², as a Chebyshev series in 2d² - 1.
    pub pair: &'static [f64],
    /// W(0, 0, 0).
    pub triple: f64,
    /// The largest |F| at each whole G: the error of leaving that component out.
    pub errors: &'static [f64],
}

/// The far field of the G vectors up to a cutoff.
pub(crate) struct FitLevel {
    pub uniform: &'static UniformKernel,
    /// In radians per R.
    pub cutoff: f64,
    /// The mesh resolves this many times the cutoff.
    pub oversampling: f64,
    /// Each filter e_ln or b_i is (1 - x²)² times a Chebyshev series of this length in 2x - 1, at
    /// x = G / cutoff.
    pub wave_terms: usize,
    /// Each c_ln is d^(l mod 2) times a Chebyshev series of this length in 2d² - 1.
    pub distance_terms: usize,
    /// From the best.
    pub grades: &'static [Grade],
    pub triple_filters: &'static [f64],
    /// C_ijk for i ≤ j ≤ k.
    pub triple_weights: &'static [f64],
}

/// One fit of F. A weak density does with a rough one.
pub(crate) struct Grade {
    /// The number of filters of each degree l.
    pub ranks: &'static [usize],
    /// e_ln and c_ln, one after another.
    pub filters: &'static [f64],
    pub weights: &'static [f64],
    /// The largest error at each whole G.
    pub errors: &'static [f64],
}

impl FitLevel {
    pub fn triple_filter_count(&self) -> usize {
        self.triple_filters.len() / self.wave_terms
    }
}

impl Grade {
    /// The number of fields.
    pub fn channels(&self) -> usize {
        self.ranks.iter().enumerate().map(|(degree, rank)| (2 * degree + 1) * rank).sum()
    }
}

/// An entry of a table of `errors`, which goes on like G^-(order + 1).
pub(super) fn error_at(errors: &[f64], order: usize, g: f64) -> f64 {
    let last = errors.len() - 1;
    if g >= last as f64 {
        return errors[last] * (last as f64 / g).powi(order as i32 + 1);
    }
    let below = g as usize;
    errors[below] + (g - below as f64) * (errors[below + 1] - errors[below])
}
