//! T_ab(k) = Σ_R f(r) T(r) e^(-2πi k·r) over the images r = r_b - r_a + R, but for r = 0.
//!
//! T is traceless, so the traceless parts of Ewald's two sums add up to it, with no term for r = 0.

use super::fermi::Fermi;
use super::images::Images;
use super::layers::LayerParts;
use super::open_reciprocal::{OpenReciprocalSum, OpenScratch};
use super::reciprocal::{ReciprocalScratch, ReciprocalSum};
use super::tensor::PARTS;
use super::truncation::Truncation;
use crate::error::{Result, try_filled, try_push};
use crate::lattice::{add_multiple, dot};
use crate::runtime::cost::{Cycles, TASK_CYCLES};
use crate::structure::{Cell, Point, Sums};
use crate::zone::periodic::KPoint;

/// The tables that serve all k-points.
pub(crate) struct DipoleSum<'a> {
    cell: &'a Cell,
    images: Images,
    reciprocal: Option<ReciprocalSum>,
    open_reciprocal: Option<OpenReciprocalSum<'a>>,
}

/// The sums at one k-point, and what a thread needs to make them.
pub(crate) struct Bloch {
    k: Point,
    /// With layers: the part of k that is common to its line, their sums there, and the adjoints of those.
    line: Point,
    parts: Vec<LayerParts>,
    totals: Vec<LayerParts>,
    /// For each pair b ≤ a. The matrix of all atoms is Hermitian.
    pub tensors: Vec<[f64; PARTS]>,
    /// For the caller to fill with the derivatives of an energy in `tensors`.
    pub adjoints: Vec<[f64; PARTS]>,
    reciprocal: ReciprocalScratch,
    open_reciprocal: OpenScratch,
}

impl Bloch {
    pub fn bytes(cell: &Cell) -> f64 {
        (2 * cell.pair_count() * size_of::<[f64; PARTS]>()) as f64
    }
}

impl<'a> DipoleSum<'a> {
    pub fn new(cell: &'a Cell, truncation: Truncation, fermi: Option<Fermi>) -> Result<Self> {
        truncation.require_room(
            cell,
            fermi.map_or(0.0, |fermi| fermi.longest_reach(truncation.e_folds)),
        )?;
        let periods = cell.periods();
        Ok(Self {
            cell,
            images: Images::new(cell, truncation, fermi)?,
            reciprocal: (periods == 3).then(|| ReciprocalSum::new(cell, truncation)).transpose()?,
            open_reciprocal: matches!(periods, 1 | 2)
                .then(|| OpenReciprocalSum::new(cell, truncation))
                .transpose()?,
        })
    }

    /// The sum of -(1 - f) T alone, to e^-`e_folds`.
    pub fn change_by_damping(cell: &'a Cell, e_folds: f64, fermi: Fermi) -> Result<Self> {
        let reach = fermi.longest_reach(e_folds);
        Truncation::require_room_for_damping(cell, e_folds, reach)?;
        let mut images = Images::list(cell, 0.0, e_folds, Some(fermi), None)?;
        images.add_bare(0.0, Some(fermi));
        Ok(Self { cell, images, reciprocal: None, open_reciprocal: None })
    }

    pub fn scratch(&self) -> Result<Bloch> {
        let parts = || {
            try_filled(
                LayerParts::default(),
                self.images.layers.as_ref().map_or(0, |layers| layers.groups()),
            )
        };
        Ok(Bloch {
            k: [0.0; 3],
            line: [0.0; 3],
            parts: parts()?,
            totals: parts()?,
            tensors: try_filled([0.0; PARTS], self.cell.pair_count())?,
            adjoints: try_filled([0.0; PARTS], self.cell.pair_count())?,
            reciprocal: self
                .reciprocal
                .as_ref()
                .map(ReciprocalSum::scratch)
                .transpose()?
                .unwrap_or_default(),
            open_reciprocal: OpenScratch::default(),
        })
    }

    /// Cuts `points` that cost `point_cycles` each into tasks for [`Self::sweep`].
    pub fn tasks<'b>(
        &self,
        mut points: &'b [KPoint],
        point_cycles: Cycles,
    ) -> Result<Vec<&'b [KPoint]>> {
        let (mut tasks, fewest) =
            (Vec::new(), (TASK_CYCLES / point_cycles).ceil().max(1.0) as usize);
        while !points.is_empty() {
            let mut end = fewest.min(points.len());
            while self.images.layers.is_some()
                && end < points.len()
                && points[end].line == points[end - 1].line
            {
                end += 1;
            }
            try_push(&mut tasks, &points[..end])?;
            points = &points[end..];
        }
        Ok(tasks)
    }

    /// Calls `visit` with the tensors at each of the `points`. If `sums` has a gradient, `visit` sets
    /// the adjoints, and their derivatives are added as by [`Self::differentiate`].
    pub fn sweep(
        &self,
        points: &[KPoint],
        bloch: &mut Bloch,
        sums: &mut Sums,
        visit: &mut dyn FnMut(&KPoint, &mut Bloch, &mut Sums) -> Result<()>,
    ) -> Result<()> {
        for line in points.chunk_by(|point, next| point.line == next.line) {
            self.enter_line(line[0].k, bloch);
            for point in line {
                self.evaluate_on_line(point.k, bloch)?;
                visit(point, bloch, sums)?;
                if sums.has_gradient() {
                    self.differentiate_on_line(bloch, sums);
                }
            }
            if sums.has_gradient() {
                self.leave_line(bloch, sums);
            }
        }
        Ok(())
    }

    /// Sets the tensors to the sums at `k`, which lies in the zone. The G = 0 term has no value at k = 0.
    pub fn evaluate(&self, k: Point, bloch: &mut Bloch) -> Result<()> {
        self.enter_line(k, bloch);
        self.evaluate_on_line(k, bloch)
    }

    /// Adds the derivatives of Σ adjoints·tensors in the positions, and in a strain that carries
    /// the k-point along. Those in the radii of a damping go to the start of the gradient in
    /// the parameters.
    pub fn differentiate(&self, bloch: &mut Bloch, sums: &mut Sums) {
        self.differentiate_on_line(bloch, sums);
        self.leave_line(bloch, sums);
    }

    fn enter_line(&self, k: Point, bloch: &mut Bloch) {
        if let Some(layers) = &self.images.layers {
            bloch.line = k;
            add_multiple(&mut bloch.line, -dot(&k, &layers.axis), &layers.axis);
            self.images.sum(bloch.line, &mut [], &mut bloch.parts);
            bloch.totals.fill(LayerParts::default());
        }
    }

    fn evaluate_on_line(&self, k: Point, bloch: &mut Bloch) -> Result<()> {
        bloch.k = k;
        match &self.images.layers {
            Some(layers) => layers.sum(k, &bloch.parts, &mut bloch.tensors),
            None => self.images.sum(k, &mut bloch.tensors, &mut []),
        }
        if let Some(reciprocal) = &self.reciprocal {
            reciprocal.add(k, &mut bloch.reciprocal, &mut bloch.tensors);
        }
        if let Some(reciprocal) = &self.open_reciprocal {
            reciprocal.add(k, &mut bloch.open_reciprocal, &mut bloch.tensors)?;
        }
        Ok(())
    }

    fn differentiate_on_line(&self, bloch: &mut Bloch, sums: &mut Sums) {
        let Bloch { k, parts, adjoints, totals, .. } = bloch;
        match &self.images.layers {
            Some(layers) => layers.differentiate(*k, parts, adjoints, totals, sums),
            None => self.images.differentiate(*k, adjoints, &[], sums),
        }
        if let Some(reciprocal) = &self.reciprocal {
            reciprocal.differentiate(*k, &mut bloch.reciprocal, adjoints, sums);
        }
        if let Some(reciprocal) = &self.open_reciprocal {
            reciprocal.differentiate(&mut bloch.open_reciprocal, adjoints, sums);
        }
    }

    fn leave_line(&self, bloch: &Bloch, sums: &mut Sums) {
        if self.images.layers.is_some() {
            self.images.differentiate(bloch.line, &[], &bloch.totals, sums);
        }
    }
}
