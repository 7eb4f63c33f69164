//! What is known of the values of one block.

use crate::error::{Result, try_collect};
use crate::graph::job::{BlockSums, Measured};
use crate::special::Wide;

pub(super) struct BlockEstimate {
    /// No value is larger, with its error. It is the unit of the other fields.
    pub bound: Wide,
    /// One for each k, or one for all. Empty until they are taken from the latest supercell.
    pub values: Vec<f64>,
    /// At every k.
    pub error: f64,
    /// What the block's relative tolerance refers to: its value at k = 0, which may be far larger.
    pub size: f64,
}

impl BlockEstimate {
    /// From numbers in any `unit`, which stays the bound while there are no values.
    pub fn new(unit: Wide, mut values: Vec<f64>, error: f64, size: f64) -> Self {
        let largest = values.iter().map(|value| value.abs() + error).reduce(f64::max);
        let bound = largest.unwrap_or(1.0).max(f64::MIN_POSITIVE);
        values.iter_mut().for_each(|value| *value /= bound);
        Self { bound: unit * Wide::from(bound), values, error: error / bound, size: size / bound }
    }

    pub fn from_sums(sums: &BlockSums) -> Result<Self> {
        let largest = |of: fn(&Measured) -> f64| sums.values.iter().map(of).fold(0.0, f64::max);
        let values = try_collect(sums.values.iter().map(|measured| measured.value))?;
        Ok(Self::new(sums.scale, values, largest(|own| own.error), largest(|own| own.size)))
    }

    pub fn is_better_than(&self, other: &Self) -> bool {
        (self.bound / other.bound).value() * self.error < other.error
    }
}
