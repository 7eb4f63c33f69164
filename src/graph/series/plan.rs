//! Which blocks to refine, and how far: always the step that removes the most error for its cost.

use super::block::{BlockStep, SeriesBlock};
use super::sums::SeriesSums;
use crate::error::{Result, try_collect, try_filled, try_push};
use crate::runtime::cost::Cycles;
use std::collections::BinaryHeap;

/// A plan aims at this fraction of the allowed error, since a step may leave more than expected.
const MARGIN: f64 = 0.7;
/// An order whose allowed error is out of reach is left within this factor of its least one.
const NEAR_LEAST: f64 = 3.0;

pub(super) struct RefinementPlan {
    /// At most one for each block, with the block's number.
    pub steps: Vec<(usize, BlockStep)>,
}

impl RefinementPlan {
    /// The steps that are expected to bring each order within its `allowed` error, or else near the
    /// least that can be had.
    pub fn new(blocks: &[SeriesBlock], sums: &SeriesSums, allowed: &[f64]) -> Result<Self> {
        let targets = targets(blocks, sums, allowed)?;
        let mut errors = try_collect(sums.orders.iter().map(|order| order.error))?;
        let mut chosen: Vec<Option<BlockStep>> = try_filled(None, blocks.len())?;
        // The best further step of a block, after the fractions of the targets that it gains per cycle.
        let offer = |block: usize, present: Option<BlockStep>, errors: &[f64]| {
            let importance: f64 = (sums.sensitivities[block].iter())
                .filter(|&&(order, _)| errors[order] > targets[order])
                .map(|&(order, sensitivity)| sensitivity / targets[order])
                .sum();
            let (error, cycles) =
                present.map_or((blocks[block].error(), 0.0), |s| (s.error, s.cycles));
            let gain = |step: &BlockStep| (error - step.error) / (step.cycles - cycles).max(1.0);
            let steps =
                blocks[block].steps.iter().filter(|step| importance > 0.0 && step.error < error);
            let best = steps.max_by(|a, b| gain(a).total_cmp(&gain(b)))?;
            // No gain is negative, so the bits of the gains have their order.
            Some(((importance * gain(best)).to_bits(), *best))
        };
        let first_offers = (0..blocks.len()).filter_map(|b| Some((offer(b, None, &errors)?.0, b)));
        let mut queue = BinaryHeap::from(try_collect(first_offers)?);
        while let Some((listed_gain, block)) = queue.pop() {
            let Some((gain, step)) = offer(block, chosen[block], &errors) else { continue };
            // An order that has reached its target no longer counts in the gain.
            if gain < listed_gain {
                queue.push((gain, block));
                continue;
            }
            let before = chosen[block].replace(step).map_or(blocks[block].error(), |s| s.error);
            for &(order, sensitivity) in &sums.sensitivities[block] {
                errors[order] -= sensitivity * (before - step.error);
            }
            queue.extend(offer(block, chosen[block], &errors).map(|(gain, _)| (gain, block)));
        }
        let mut steps = Vec::new();
        for (block, step) in chosen.into_iter().enumerate() {
            step.map_or(Ok(()), |step| try_push(&mut steps, (block, step)))?;
        }
        Ok(Self { steps })
    }

    pub fn cycles(&self) -> Cycles {
        self.steps.iter().map(|(_, step)| step.cycles).sum()
    }
}

/// The error to plan for in each order; infinite for one that needs nothing.
fn targets(blocks: &[SeriesBlock], sums: &SeriesSums, allowed: &[f64]) -> Result<Vec<f64>> {
    let mut least = try_collect(sums.orders.iter().map(|order| order.rounding))?;
    for (block, sensitivities) in blocks.iter().zip(&sums.sensitivities) {
        let error = block.least_error();
        sensitivities.iter().for_each(|&(order, sensitivity)| least[order] += sensitivity * error);
    }
    try_collect(sums.orders.iter().zip(allowed).zip(least).map(|((order, &allowed), least)| {
        let (enough, target) = match least < allowed {
            true => (allowed, least + MARGIN * (allowed - least)),
            false => (NEAR_LEAST * least, MARGIN * NEAR_LEAST * least),
        };
        if order.error > enough { target } else { f64::INFINITY }
    }))
}
