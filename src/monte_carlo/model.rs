//! The terms that have a local form, as the caller gave them: with the rows of all kinds, since an
//! atom of any kind may be inserted.

use crate::structure::PairMatrix;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum LocalModel {
    Power { nu: f64, coefficients: Arc<PairMatrix> },
    Coulomb,
    Triangles(Arc<TriangleModel>),
}

/// The Axilrod-Teller-Muto term.
pub(crate) struct TriangleModel {
    pub weights: PairMatrix,
    /// The radii and the exponent.
    pub damping: Option<(PairMatrix, f64)>,
}
