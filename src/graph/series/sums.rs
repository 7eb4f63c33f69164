//! The weighted sums of each order from the estimates of the blocks, with their errors and the part
//! that each block has in these.

use super::block::SeriesBlock;
use super::estimate::BlockEstimate;
use super::products::WeightedProduct;
use crate::error::{Result, try_collect, try_filled, try_push};
use crate::graph::runner::Runner;
use crate::lattice::add_multiple;
use crate::special::{DoubleDouble, Wide};

/// A task sums the series at so many k-points.
const POINTS_PER_TASK: usize = 256;

/// The sum of one order.
#[derive(Clone, Copy)]
pub(super) struct OrderSum {
    /// The sum of the bounds of its products. It is the unit of the values and of the other fields.
    pub unit: Wide,
    /// The largest magnitude over k.
    pub largest: f64,
    /// At every k.
    pub error: f64,
    /// The part of the error that no refinement removes.
    pub rounding: f64,
}

#[derive(Default)]
pub(super) struct SeriesSums {
    pub orders: Vec<OrderSum>,
    /// For each block, the orders that have it, each with its error per unit of the block's.
    pub sensitivities: Vec<Vec<(usize, f64)>>,
    /// For each task, one order after another.
    values: Vec<Vec<f64>>,
}

/// The products of one order that have the same open blocks: `factor` times these.
struct OpenProduct<'a> {
    order: usize,
    open: &'a [usize],
    factor: f64,
}

fn estimate(blocks: &[SeriesBlock], block: usize) -> &BlockEstimate {
    blocks[block].estimate.as_ref().expect("each block of a product has an estimate")
}

impl SeriesSums {
    pub fn new(
        products: &[WeightedProduct],
        blocks: &[SeriesBlock],
        (orders, points): (usize, usize),
        runner: &Runner,
    ) -> Result<Self> {
        let empty = OrderSum { unit: Wide::ZERO, largest: 0.0, error: 0.0, rounding: 0.0 };
        let mut sums = Self {
            orders: try_filled(empty, orders)?,
            sensitivities: try_filled(Vec::new(), blocks.len())?,
            values: Vec::new(),
        };
        let mut open_products = Vec::new();
        for order in products.chunk_by(|a, b| a.factors.order == b.factors.order) {
            sums.add_order(order, blocks, &mut open_products)?;
        }
        let at_points = |(): &mut (), task: usize, _: &Runner| {
            let range = task * POINTS_PER_TASK..points.min((task + 1) * POINTS_PER_TASK);
            let mut values = try_filled(0.0, orders * range.len())?;
            let mut product = try_filled(0.0, range.len())?;
            for OpenProduct { order, open, factor } in &open_products {
                product.fill(1.0);
                for own in open.iter().map(|&block| &estimate(blocks, block).values) {
                    match own[..] {
                        [all] => product.iter_mut().for_each(|value| *value *= all),
                        _ => product.iter_mut().zip(&own[range.clone()]).for_each(|(a, b)| *a *= b),
                    }
                }
                add_multiple(&mut values[order * range.len()..], *factor, &product);
            }
            Ok(values)
        };
        let work = (points.div_ceil(POINTS_PER_TASK), (3 * points * open_products.len()) as f64);
        sums.values = runner.map(work, || Ok(()), at_points)?;
        for values in &sums.values {
            for (order, values) in sums.orders.iter_mut().zip(values.chunks(values.len() / orders))
            {
                order.largest = values.iter().fold(order.largest, |most, x| most.max(x.abs()));
            }
        }
        Ok(sums)
    }

    /// A product of blocks with the bounds B and the errors e errs by at most Π B Σ e / B. The
    /// products that share their open blocks are added first, so that their weights can cancel.
    fn add_order<'a>(
        &mut self,
        products: &'a [WeightedProduct],
        blocks: &[SeriesBlock],
        open_products: &mut Vec<OpenProduct<'a>>,
    ) -> Result<()> {
        let order = products[0].factors.order;
        let bounds = try_collect(products.iter().map(|product| {
            let bounds = product.factors.blocks().map(|block| estimate(blocks, block).bound);
            bounds.fold(Wide::ONE, |so_far, bound| so_far * bound)
        }))?;
        let unit = products.iter().zip(&bounds).fold(Wide::ZERO, |sum, (product, &bound)| {
            sum + bound * Wide::from(product.weight.abs().max(product.rounding))
        });
        let (mut error, mut rounding, mut bounds) = (0.0, 0.0, bounds.into_iter());
        let mut add_sensitivity = |block: usize, weight: f64| {
            match self.sensitivities[block].last_mut() {
                Some((last, sum)) if *last == order => *sum += weight,
                _ => self.sensitivities[block].push((order, weight)),
            }
            weight * estimate(blocks, block).error
        };
        let first = open_products.len();
        for group in products.chunk_by(|a, b| a.factors.open == b.factors.open) {
            let (mut factor, mut its_error) = (DoubleDouble::default(), 0.0);
            for (product, bound) in group.iter().zip(&mut bounds) {
                let in_unit = |weight: f64| (bound * Wide::from(weight) / unit).value();
                let (weight, mut value) = (in_unit(product.weight), 1.0);
                for &block in &product.factors.closed {
                    value *= estimate(blocks, block).values[0];
                    its_error += add_sensitivity(block, weight.abs());
                }
                factor = factor + (weight * value).into();
                let steps = 2 + product.factors.blocks().count();
                rounding += in_unit(product.rounding) + weight.abs() * f64::EPSILON * steps as f64;
            }
            let (open, factor) = (&group[0].factors.open[..], factor.hi);
            let size = factor.abs() + its_error;
            error +=
                its_error + open.iter().map(|&block| add_sensitivity(block, size)).sum::<f64>();
            try_push(open_products, OpenProduct { order, open, factor })?;
        }
        // The rounding of the sum at each k is a random walk.
        rounding += 0.5 * f64::EPSILON * ((open_products.len() - first) as f64).sqrt();
        self.orders[order] = OrderSum { unit, largest: 0.0, error: error + rounding, rounding };
        Ok(())
    }

    /// The value of an order at a k-point, in its unit.
    pub fn value(&self, order: usize, point: usize) -> f64 {
        let values = &self.values[point / POINTS_PER_TASK];
        values[order * (values.len() / self.orders.len()) + point % POINTS_PER_TASK]
    }
}
