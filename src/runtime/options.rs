//! The settings of all long computations.

pub(crate) use super::partition::Partition;
use super::ranks::{Ranks, SumCallback};
use crate::error::{Error, Estimate, Result};
use crate::scalar::Scalar;
use std::fmt;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

/// With no tolerance set, a result with fewer than eight digits has not converged.
const LOOSEST_DEFAULT_ACCURACY: f64 = 1e-8;
pub(crate) const MAX_THREADS: usize = 4096;
const MAX_ANGULAR_NODES: usize = 128;
pub(crate) const MAX_TAYLOR_ORDER: usize = 40;
/// The split ε is a fractional coordinate, and the zone ends at 1/2.
const SPLIT_RANGE: RangeInclusive<f64> = 1e-6..=0.5;

pub(crate) type ProgressCallback = dyn Fn(f64) -> ControlFlow<()> + Send + Sync;

/// Accuracy, threads, partition and progress of a computation. The default asks for all the
/// accuracy that double precision allows. Each `set_` method changes options in place, and has a
/// `with_` twin that builds them in a chain:
///
/// ```
/// let options = manybody::Options::new().with_tolerance(1e-6)?.with_threads(2)?;
/// # Ok::<(), manybody::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) tolerance: Option<f64>,
    /// Zero if there is none.
    pub(crate) absolute_tolerance: f64,
    pub(crate) threads: Option<usize>,
    pub(crate) partition: Partition,
    pub(crate) progress: Option<Arc<ProgressCallback>>,
    pub(crate) sum_over_ranks: Option<Arc<SumCallback>>,
    pub(crate) fixed_rules: FixedRules,
}

/// The discretisation parameters of the paper, where the caller has fixed them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct FixedRules {
    pub angular_nodes: Option<usize>,
    pub taylor_order: Option<usize>,
    pub split: Option<f64>,
}

impl Options {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks for a relative error of at most `relative`, below 1. Zero restores the default.
    pub fn set_tolerance(&mut self, relative: f64) -> Result<&mut Self> {
        if !(0.0..1.0).contains(&relative) {
            return Err(Error::invalid(format!(
                "the relative tolerance is {relative:e}; it must lie in [0, 1)"
            )));
        }
        self.tolerance = (relative > 0.0).then_some(relative);
        Ok(self)
    }

    /// Also accepts a result whose error is at most `absolute`, in the unit of the result, so that
    /// a value near zero converges. Zero switches this off.
    pub fn set_absolute_tolerance(&mut self, absolute: f64) -> Result<&mut Self> {
        if !(0.0..f64::INFINITY).contains(&absolute) {
            return Err(Error::invalid(format!(
                "the absolute tolerance is {absolute:e}; it must be finite and not negative"
            )));
        }
        self.absolute_tolerance = absolute;
        Ok(self)
    }

    /// Uses at most `threads` threads, the caller's included. Zero restores the default:
    /// `MANYBODY_NUM_THREADS`, else `OMP_NUM_THREADS`, else the processors that the affinity mask
    /// and the cgroup's quota allow.
    pub fn set_threads(&mut self, threads: usize) -> Result<&mut Self> {
        require_at_most("threads", threads, MAX_THREADS)?;
        self.threads = (threads > 0).then_some(threads);
        Ok(self)
    }

    /// Computes share `part` (from 0) of `parts`. The shares of an integral add up to its value,
    /// and their error estimates to an estimate for it.
    pub fn set_partition(&mut self, part: usize, parts: usize) -> Result<&mut Self> {
        if part >= parts {
            return Err(Error::invalid(format!(
                "part is {part} and parts is {parts}; 0 <= part < parts must hold"
            )));
        }
        self.partition = Partition { part, parts };
        Ok(self)
    }

    /// Reports the fraction done to `callback`, on the calling thread only. The callback cancels
    /// the computation by returning [`ControlFlow::Break`].
    pub fn set_progress(
        &mut self,
        callback: impl Fn(f64) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> &mut Self {
        self.progress = Some(Arc::new(callback));
        self
    }

    /// Lets the shares of a system's energy divide the work that each would otherwise repeat.
    /// `callback` replaces an array by its sum over all shares of the partition, as `MPI_Allreduce`
    /// does, with the same bits on each; [`ControlFlow::Break`] reports a failure. It runs on the
    /// calling thread, and all shares must then make the same calls in the same order.
    pub fn set_sum_over_ranks(
        &mut self,
        callback: impl Fn(&mut [f64]) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> &mut Self {
        self.sum_over_ranks = Some(Arc::new(callback));
        self
    }

    /// Fixes n_q, the number of Gauss nodes on each half of an angular axis, for convergence
    /// studies of the n-body zeta function. `None` restores the automatic choice.
    pub fn set_angular_nodes(&mut self, nodes: Option<usize>) -> Result<&mut Self> {
        if nodes == Some(0) {
            return Err(Error::invalid("nodes is 0; it must be at least 1"));
        }
        require_at_most("nodes", nodes.unwrap_or(0), MAX_ANGULAR_NODES)?;
        self.fixed_rules.angular_nodes = nodes;
        Ok(self)
    }

    /// Fixes ℓ, so that the Taylor series around k = 0 ends at |k|^(2ℓ), for convergence studies
    /// of the n-body zeta function. `None` restores the automatic choice.
    pub fn set_taylor_order(&mut self, order: Option<usize>) -> Result<&mut Self> {
        require_at_most("order", order.unwrap_or(0), MAX_TAYLOR_ORDER)?;
        self.fixed_rules.taylor_order = order;
        Ok(self)
    }

    /// Fixes ε, the fractional coordinate up to which the Taylor series is used, for convergence
    /// studies of the n-body zeta function. `None` restores the automatic choice.
    pub fn set_split(&mut self, split: Option<f64>) -> Result<&mut Self> {
        if let Some(split) = split.filter(|split| !SPLIT_RANGE.contains(split)) {
            return Err(Error::invalid(format!(
                "split is {split:e}; it must lie in [{:e}, {}]",
                SPLIT_RANGE.start(),
                SPLIT_RANGE.end()
            )));
        }
        self.fixed_rules.split = split;
        Ok(self)
    }

    /// [`Self::set_tolerance`] in a chain.
    pub fn with_tolerance(mut self, relative: f64) -> Result<Self> {
        self.set_tolerance(relative)?;
        Ok(self)
    }

    /// [`Self::set_absolute_tolerance`] in a chain.
    pub fn with_absolute_tolerance(mut self, absolute: f64) -> Result<Self> {
        self.set_absolute_tolerance(absolute)?;
        Ok(self)
    }

    /// [`Self::set_threads`] in a chain.
    pub fn with_threads(mut self, threads: usize) -> Result<Self> {
        self.set_threads(threads)?;
        Ok(self)
    }

    /// [`Self::set_partition`] in a chain.
    pub fn with_partition(mut self, part: usize, parts: usize) -> Result<Self> {
        self.set_partition(part, parts)?;
        Ok(self)
    }

    /// [`Self::set_progress`] in a chain.
    #[must_use]
    pub fn with_progress(
        mut self,
        callback: impl Fn(f64) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.set_progress(callback);
        self
    }

    /// [`Self::set_sum_over_ranks`] in a chain.
    #[must_use]
    pub fn with_sum_over_ranks(
        mut self,
        callback: impl Fn(&mut [f64]) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.set_sum_over_ranks(callback);
        self
    }

    /// [`Self::set_angular_nodes`] in a chain.
    pub fn with_angular_nodes(mut self, nodes: Option<usize>) -> Result<Self> {
        self.set_angular_nodes(nodes)?;
        Ok(self)
    }

    /// [`Self::set_taylor_order`] in a chain.
    pub fn with_taylor_order(mut self, order: Option<usize>) -> Result<Self> {
        self.set_taylor_order(order)?;
        Ok(self)
    }

    /// [`Self::set_split`] in a chain.
    pub fn with_split(mut self, split: Option<f64>) -> Result<Self> {
        self.set_split(split)?;
        Ok(self)
    }

    pub(crate) fn ranks(&self) -> Option<Ranks<'_>> {
        let callback = self.sum_over_ranks.as_deref().filter(|_| !self.partition.is_whole())?;
        Some(Ranks { partition: self.partition, callback })
    }

    /// The largest relative error that counts as converged.
    pub(crate) fn required_accuracy(&self) -> f64 {
        self.tolerance.unwrap_or(LOOSEST_DEFAULT_ACCURACY)
    }

    /// The largest absolute error with which a value of magnitude `size` counts as converged.
    pub(crate) fn allowed_error(&self, size: f64) -> f64 {
        (self.required_accuracy() * size).max(self.absolute_tolerance)
    }

    /// The absolute error to aim at for a value of magnitude `size`, or `None` if the caller has set
    /// no tolerance and so wants all the digits that can be had.
    pub(crate) fn requested_error(&self, size: f64) -> Option<f64> {
        (self.tolerance.is_some() || self.absolute_tolerance > 0.0)
            .then(|| (self.tolerance.unwrap_or(0.0) * size).max(self.absolute_tolerance))
    }

    /// Passes `estimate` on if its error is small enough against `size`, the magnitude of the
    /// whole value (of which the estimate may be one share).
    pub(crate) fn require_converged<T: Scalar>(
        &self,
        estimate: Estimate<T>,
        size: f64,
    ) -> Result<Estimate<T>> {
        let Estimate { value, error, nodes } = estimate;
        if error <= self.allowed_error(size) && !size.is_nan() {
            return Ok(estimate);
        }
        let mut miss = match self.tolerance {
            Some(tolerance) => format!("misses the tolerance {tolerance:e}"),
            None => "leaves fewer than eight digits".to_owned(),
        };
        if self.absolute_tolerance > 0.0 {
            miss += &format!(" and misses the absolute tolerance {:e}", self.absolute_tolerance);
        }
        Err(Error::not_converged(
            format!("the error estimate {error:.1e} on a value of size {size:.1e} {miss}"),
            Estimate { value: value.to_complex(), error, nodes },
        ))
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Options")
            .field("tolerance", &self.tolerance)
            .field("absolute_tolerance", &self.absolute_tolerance)
            .field("threads", &self.threads)
            .field("partition", &self.partition)
            .field("fixed_rules", &self.fixed_rules)
            .finish_non_exhaustive()
    }
}

pub(crate) fn require_at_most(name: &str, value: usize, limit: usize) -> Result<()> {
    if value > limit {
        return Err(Error::limit(format!("{name} is {value}; the limit is {limit}")));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn either_tolerance_suffices() -> Result<()> {
        let options = Options::new().with_tolerance(1e-6)?.with_absolute_tolerance(1e-9)?;
        let converges = |value: f64, error| {
            options.require_converged(Estimate { value, error, nodes: 0 }, value.abs()).is_ok()
        };
        assert!(converges(1.0, 1e-7) && converges(0.0, 1e-10));
        assert!(!converges(1.0, 1e-5) && !converges(0.0, 1e-8));
        assert!(!converges(1.0, f64::NAN) && !converges(f64::NAN, 0.0));
        Ok(())
    }
}
