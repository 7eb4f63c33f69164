//! The second derivatives of a term that has none of its own, by finite differences of its forces.

use super::handle::System;
use super::planned_term::{AnyTerm, Purpose};
use crate::error::{Error, Result, try_copy, try_filled};
use crate::hessian::{Hessians, Matrices};
use crate::lattice::dot;
use crate::structure::{Derivatives, Summation, pairs, part_of};
use crate::terms::EnergyEstimate;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Forces are differenced over this fraction of the shortest distance, and twice that.
const STEP: f64 = 1e-3;
/// The relative error of the run that finds the size of their energy.
const PILOT: f64 = 1e-4;
/// Their plan is this much finer than the tolerance, but not finer than `FINEST_FORCES`.
const FORCE_MARGIN: f64 = 1e-3;
const FINEST_FORCES: f64 = 1e-13;
/// The relative error of the matrix is at most this many times that of the energy by this plan.
const PLAN_RESPONSE: f64 = 300.0;

impl System {
    /// Central differences of fourth order, at k = 0 alone.
    #[inline(never)]
    pub(super) fn add_force_differences(
        &self,
        term: &mut dyn AnyTerm,
        summation: &Summation,
        hessians: &mut Hessians,
    ) -> Result<()> {
        let (cell, options, rows) = (summation.cell, summation.options, 3 * self.atoms());
        if !hessians.is_zone_centre {
            return Err(Error::invalid(format!(
                "k is not 0, but the term {:?} has second derivatives only there",
                term.name()
            )));
        }
        let summation = Summation { ranks: None, ..*summation };
        term.forget_geometry(false);
        let EnergyEstimate { value, error, .. } = term.estimate(&summation)?;
        term.plan(&summation, Purpose::Pilot, PILOT * (value.abs() + error))?;
        let size = term.run(&summation, Purpose::Pilot, 0.0..0.0)?.value.abs();
        let relative = (FORCE_MARGIN * options.required_accuracy()).max(FINEST_FORCES);
        let planned = term.plan(&summation, Purpose::Result, relative * size)?.error;
        let energy = term.run(&summation, Purpose::Result, 0.0..0.0)?;
        let shortest = pairs(self.atoms())
            .map(|(a, b)| cell.nearest_distance(a, b))
            .fold(f64::INFINITY, f64::min);
        let (step, axes) = (STEP * shortest, cell.frame_axes());
        // By order, the real matrix in the frame.
        let mut orders = [try_filled(0.0, rows * rows)?, try_filled(0.0, rows * rows)?];
        for row in 0..rows {
            for (steps, weights) in [(1.0, [0.5, 2.0 / 3.0]), (2.0, [0.0, -1.0 / 12.0])] {
                for sign in [1.0, -1.0] {
                    let mut positions = try_copy(&self.positions)?;
                    (0..3).for_each(|j| {
                        positions[row / 3 * 3 + j] +=
                            sign * steps * step * axes[row % 3][j] / cell.length(1.0)
                    });
                    let moved = cell.updated(&self.lattice, &positions)?.0;
                    let then = Summation { cell: &moved, ..summation };
                    term.forget_geometry(true);
                    term.estimate(&then)?;
                    let forces = term
                        .run(
                            &Summation { derivatives: Derivatives::ForcesAndVirial, ..then },
                            Purpose::Result,
                            0.0..0.0,
                        )?
                        .forces;
                    for (matrix, weight) in orders.iter_mut().zip(weights) {
                        let entries = matrix[row * rows..][..rows].iter_mut().enumerate();
                        entries.for_each(|(column, entry)| {
                            *entry -= sign * weight * dot(&forces[column / 3], &axes[column % 3])
                                / (step * cell.length(1.0))
                        });
                    }
                }
            }
            summation
                .executor
                .report(part_of(&hessians.progress, 0.0..(row + 1) as f64 / rows as f64).end)?;
        }

        let [second, fourth] = &orders;
        let (mut matrices, mut truncation, mut noise) =
            (Matrices::zeros(rows, hessians.k_points.len())?, 0.0f64, 0.0f64);
        for (index, entry) in matrices.entries.iter_mut().enumerate() {
            let (k, row, column) =
                (&hessians.k_points[index / (rows * rows)], index / rows % rows, index % rows);
            let [there, back] = [fourth[row * rows + column], fourth[column * rows + row]];
            *entry = Complex64::from_polar(
                0.5 * (there + back),
                -TAU * dot(k, &cell.offset(row / 3, column / 3)),
            );
            (truncation, noise) = (
                truncation.max((there - second[row * rows + column]).abs()),
                noise.max((there - back).abs()),
            );
        }
        // Each order gains about (10 STEP)².
        let of_plan = (planned + energy.error) / energy.value.abs().max(f64::MIN_POSITIVE);
        matrices.error = (10.0 * STEP).powi(2) * truncation
            + noise
            + PLAN_RESPONSE * of_plan * matrices.largest();
        hessians.sum.add(1.0.into(), &matrices);
        Ok(())
    }
}
