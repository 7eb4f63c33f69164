//! The choices for the pyramids: the box and the order of the Taylor series, and the two splits.

use super::work::{Operation, Work, series_lengths, series_work};
use crate::error::{Error, Result};
use crate::ewald::{Cutoffs, Split};
use crate::products::demand::{Demand, coefficient_growth};
use crate::products::far_field::{shape, stored_len, table_range};
use crate::products::integrand::SeriesRange;
use crate::runtime::options::MAX_TAYLOR_ORDER;
use crate::scalar::Scalar;
use crate::special::incomplete_gamma::BlockTable;
use crate::zone::pyramids::{ExponentLanes, Face, Pyramid, ZoneCell};
use std::f64::consts::PI;

const MAX_BYTES: f64 = 1e9;
/// The real-space tensors grow past this size only where the split is already balanced.
const PREFERRED_TENSOR_BYTES: f64 = 16e6;
/// The split of the planes lies no further than this factor below the balanced one.
const LOWEST_SPLIT: f64 = 1.5e-3;
/// About the fraction of the tolerance that the rules of one region aim at.
const REGION_FRACTION: f64 = 5e-3;
/// Reciprocal terms cost more than real ones in the series, so its split leans by this factor.
const SERIES_SPLIT: f64 = 1.0 / 1.4;

#[derive(Clone, Copy)]
pub(crate) struct PyramidPlan {
    pub reach: SeriesRange,
    /// The size of the box in which the Taylor series is used.
    pub inner_size: f64,
    pub inner_cutoffs: Cutoffs,
    pub outer_cutoffs: Cutoffs,
    /// The work of the Taylor series.
    series: Work,
    /// About how many planes there are, and how many nodes a rule has on one.
    planes: f64,
    face_nodes: f64,
}

impl PyramidPlan {
    /// `shortest` is the length of the shortest reciprocal vector.
    pub fn new<T: Scalar>(
        cell: &ZoneCell,
        demand: &Demand,
        exponents: &[T],
        shortest: f64,
    ) -> Self {
        let unit_corner = cell.corner_distance(cell.full_size(0)) / cell.full_size(0);
        let inner_size = match demand.fixed.split {
            Some(split) => 2.0 * split * cell.full_size(0),
            None => convergence_ratio(cell.dim, demand) * shortest / unit_corner,
        };
        let ratio = inner_size * unit_corner / shortest;
        let needed_by = |&nu: &T| taylor_order(cell.dim, ratio, demand.truncation, nu);
        let taylor_order = demand.fixed.taylor_order.unwrap_or_else(|| {
            let order =
                exponents.iter().map(needed_by).fold(demand.least_taylor_order(), usize::max);
            order.min(MAX_TAYLOR_ORDER)
        });
        let radius = cell.corner_distance(inner_size);
        let reach = SeriesRange { taylor_order, radius, highest_split: 0.0 };
        Self::for_box(cell, demand, reach, inner_size)
    }

    fn for_box(cell: &ZoneCell, demand: &Demand, reach: SeriesRange, inner_size: f64) -> Self {
        let balanced = Split::balanced(cell.dim, cell.volume).modulus;
        let mut inner_cutoffs = demand.cutoffs(cell.dim, (SERIES_SPLIT * balanced).min(PI));
        // A truncated cosine grows like cosh(2π|z||k|), so solve c z² - 2π|k| z = c R².
        let shift = PI * reach.radius / inner_cutoffs.split.modulus;
        inner_cutoffs.direct_radius = shift + shift.hypot(inner_cutoffs.direct_radius);
        inner_cutoffs.reciprocal_radius += reach.radius;

        let e_folds = -(REGION_FRACTION * demand.tolerance).max(f64::EPSILON).ln();
        let stretch = (cell.full_size(cell.dim - 1) / inner_size).ln().max(1.0);
        let highest = balanced.min(PI);
        let plan = Self {
            reach,
            inner_size,
            inner_cutoffs,
            outer_cutoffs: demand.cutoffs(cell.dim, highest),
            series: series_work(cell, demand, reach.taylor_order, &inner_cutoffs),
            planes: cell.pyramids.len() as f64 * 0.25 * e_folds * stretch,
            face_nodes: face_nodes(cell, demand, e_folds),
        };
        let at =
            |split: Split| Self { outer_cutoffs: demand.cutoffs(cell.dim, split.modulus), ..plan };
        at(Split::cheapest(LOWEST_SPLIT * highest..=highest, |split| {
            let plan = at(split);
            let bytes = demand.blocks * plan.tensor_len(cell) * size_of::<ExponentLanes>() as f64;
            let [repeated, divided] = plan.work(cell, demand);
            if bytes <= PREFERRED_TENSOR_BYTES {
                (repeated + divided).cycles()
            } else {
                f64::INFINITY
            }
        }))
    }

    fn tensor_len(&self, cell: &ZoneCell) -> f64 {
        stored_len(&shape(cell, self.outer_cutoffs.direct_radius))
    }

    /// About how many nodes the pilot pass and all rules have on the planes. The rays have as many.
    pub fn plane_nodes(&self) -> f64 {
        self.planes * (4.0 * self.face_nodes + 50.0)
    }

    /// The reciprocal terms and the products at one node of a plane. Most nodes lie near k = 0,
    /// where a long cell has more terms than its volume suggests.
    pub fn per_node(&self, cell: &ZoneCell, demand: &Demand) -> Work {
        let waves = cell.reciprocal.points_within(self.outer_cutoffs.reciprocal_radius);
        Operation::Wave * (demand.blocks * waves) + Operation::Product * demand.multiplications
    }

    /// What every share of a partition does, and what they divide.
    pub fn work(&self, cell: &ZoneCell, demand: &Demand) -> [Work; 2] {
        let shape = shape(cell, self.outer_cutoffs.direct_radius);
        let (entries, nodes) = (stored_len(&shape), self.plane_nodes());
        // The pilot pass and two angular rules restrict the tensor to a plane, and contract its axes.
        let nodes_per_axis = self.face_nodes.powf(1.0 / (cell.dim - 1).max(1) as f64);
        let on_plane = entries * (6.0 + 2.0 * nodes_per_axis / shape[cell.dim - 1] as f64)
            + self.face_nodes * shape[0] as f64;
        let on_rays = 0.25 * nodes * demand.components * (self.reach.taylor_order + 2) as f64;
        [
            self.series
                + Operation::Coefficient * (entries * (2.0 * demand.blocks + demand.components)),
            (Operation::Plane * self.planes + Operation::Node * nodes) * demand.blocks
                + Operation::Contraction * (demand.blocks * self.planes * on_plane)
                + Operation::MultiplyAdd * on_rays
                + Operation::Product * (nodes * demand.multiplications)
                + self.per_node(cell, demand) * nodes,
        ]
    }

    pub fn require_memory_within_limit(&self, cell: &ZoneCell, demand: &Demand) -> Result<()> {
        let (series, moments) = series_lengths(cell.dim, self.reach.taylor_order);
        // Each thread holds the parts of a chunk of rays and their radial factors, in 80 lanes.
        let per_block = self.tensor_len(cell)
            + series * (cell.pyramids.len() + 1) as f64
            + 80.0 * (self.reach.taylor_order + 2) as f64;
        let tables = BlockTable::bytes(&table_range(cell, self.inner_size, &self.outer_cutoffs));
        let bytes = (demand.blocks * per_block + moments) * size_of::<ExponentLanes>() as f64
            + demand.blocks * tables;
        if bytes > MAX_BYTES {
            return Err(Error::limit(format!(
                "the tables would take {:.1} GB and the limit is {} GB; relax the tolerance or \
                 use fewer distinct exponents in nu",
                bytes * 1e-9,
                MAX_BYTES * 1e-9
            )));
        }
        Ok(())
    }
}

/// About how many nodes a rule on a face needs for this many e-folds.
fn face_nodes(cell: &ZoneCell, demand: &Demand, e_folds: f64) -> f64 {
    let pyramid = Pyramid { axis: cell.dim - 1, copies: 2, swaps_last_axes: false };
    let directions = Face::new(cell, pyramid, cell.full_size(0)).directions();
    let nodes = directions.iter().map(|direction| {
        let fixed = demand.fixed.angular_nodes.map(|nodes| 2.0 * nodes as f64);
        fixed.unwrap_or(0.9 * e_folds / direction.rate + 1.0)
            * if direction.mirrored { 0.5 } else { 1.0 }
    });
    let all_swap = cell.pyramids.iter().all(|pyramid| pyramid.swaps_last_axes);
    nodes.product::<f64>() * if all_swap { 0.55 } else { 1.0 }
}

/// The largest |k| of the series over its radius of convergence. A large box saves planes and, for
/// divergent terms, cancellation; its price is the order, and the monomials of higher dimensions.
fn convergence_ratio(dim: usize, demand: &Demand) -> f64 {
    let ratio = match dim {
        ..=2 if demand.is_strongly_divergent() => 0.45,
        3 if demand.is_strongly_divergent() => 0.33,
        _ if demand.blocks > 16.0 && demand.lowest_order > 0.0 => 0.1,
        ..=2 => 0.3,
        _ => 0.17,
    };
    // |k + q|^(i Im ν) oscillates, and its series needs Im ν · ratio to stay small.
    (3.0 / demand.frequency).min(ratio)
}

/// The first order at which the series of |k + q|^(ν-d) around the nearest q is good to
/// `truncation`, relative to the singular part.
fn taylor_order<T: Scalar>(dim: usize, ratio: f64, truncation: f64, nu: T) -> usize {
    let singularity = (dim as f64 - nu.re()).max(0.0);
    let mut term = ratio.powf(singularity);
    let mut with_next = |j: usize| {
        term *= ratio * coefficient_growth(j, singularity, nu.im()).max(1.0);
        term
    };
    let is_enough = |order: &usize| {
        with_next(2 * order + 1);
        // Only the corners of the box come this far, and the radial integral divides by the degree.
        with_next(2 * order + 2) < truncation * (2 * order + 2) as f64
    };
    (0..MAX_TAYLOR_ORDER).find(is_enough).unwrap_or(MAX_TAYLOR_ORDER)
}
