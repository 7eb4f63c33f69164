//! The state of a three-body term under one plan, and its change by a trial.

use super::around::{Centre, SiteTriangles};
use super::moments::PairMoments;
use super::tail::{Medium, Tail};
use crate::error::{Result, try_extend, try_push};
use crate::monte_carlo::cell_list::{CellList, Extent};
use crate::monte_carlo::frame::{Frame, difference, product, shifted};
use crate::monte_carlo::model::TriangleModel;
use crate::monte_carlo::neighbours::SiteNeighbours;
use crate::monte_carlo::sites::Step;
use crate::monte_carlo::surroundings::Demands;
use crate::runtime::cost::Cycles;
use crate::special::times_power_of_two;
use crate::structure::{Cell, Description, Point};
use std::sync::Arc;

/// Both ends of a move share one search if they are no farther apart than this, in cutoffs.
const SHORT_MOVE: f64 = 0.25;
/// The radius, in units of the frame, that holds any molecule.
const EVERYTHING: f64 = 1e30;
/// Cycles of a move, from benches/monte_carlo.py: for each neighbour, and for each pair of them
/// without and with damping.
const NEIGHBOUR_CYCLES: Cycles = 40.0;
const PAIR_CYCLES: [Cycles; 2] = [4.0, 16.0];

#[derive(Clone)]
pub(in crate::monte_carlo) struct TrianglePlan {
    /// Among the terms of the system.
    pub place: usize,
    pub(super) model: Arc<TriangleModel>,
    /// The cutoff, or else the size of a molecule that takes all its triangles.
    pub(super) unit: f64,
    pub(super) has_cutoff: bool,
    pub(super) neighbours: f64,
    /// That of the tail, if there is one.
    pub(super) medium: Option<Medium>,
}

impl TrianglePlan {
    pub fn cycles(&self) -> Cycles {
        let pair = PAIR_CYCLES[usize::from(self.model.damping.is_some())];
        self.neighbours * (NEIGHBOUR_CYCLES + 0.5 * pair * self.neighbours)
    }

    pub fn describe(&self) -> Description {
        let cutoff = if self.has_cutoff { self.unit } else { f64::INFINITY };
        Description::default().count("term", self.place).number("cutoff", cutoff)
    }

    /// The unit of the sums in the caller's.
    pub(super) fn energy_unit(&self) -> f64 {
        (times_power_of_two(1.0, self.model.weights.exponent) / self.unit.powi(3)).powi(3)
    }
}

#[derive(Clone)]
pub(in crate::monte_carlo) struct TriangleEnergy {
    plan: TrianglePlan,
    energy_unit: f64,
    frame: Frame,
    list: CellList<f64>,
    neighbours: SiteNeighbours<f64>,
    triangles: SiteTriangles,
    tail: Option<Tail>,
    /// That of a slab is its area.
    volume: f64,
    /// Of the atoms, and what the last step would add.
    pub(super) moments: PairMoments,
    added: PairMoments,
    places: Vec<Point>,
    /// Whether a step only follows the moments, and gives no energy.
    pub(super) skips_triangles: bool,
}

impl TriangleEnergy {
    /// Without atoms, for about this many.
    pub fn new(plan: &TrianglePlan, cell: &Cell, demands: &Demands, atoms: usize) -> Result<Self> {
        let frame = Frame::new(cell, &demands.bounds, plan.unit, None);
        let sides = demands.extents().map(|extent| f64::from(plan.has_cutoff) * extent / plan.unit);
        let extent = Extent { reach: 1.0 + SHORT_MOVE, sides, atoms, neighbours: plan.neighbours };
        let volume = cell.volume / cell.length(plan.unit).powi(cell.periods() as i32);
        Ok(Self {
            plan: plan.clone(),
            energy_unit: plan.energy_unit(),
            list: CellList::new(&frame.exact, &extent)?,
            frame,
            neighbours: SiteNeighbours::default(),
            triangles: SiteTriangles::new(&plan.model, plan.unit, plan.has_cutoff, plan.medium),
            tail: plan.medium.map(|medium| Tail::new(medium, plan.model.weights.size, volume)),
            volume,
            moments: PairMoments::default(),
            added: PairMoments::default(),
            places: Vec::new(),
            skips_triangles: false,
        })
    }

    /// The estimated error of the whole energy.
    pub fn error(&self) -> f64 {
        if self.plan.has_cutoff { self.error_with(self.plan.medium) } else { 0.0 }
    }

    /// What it would be with the tail of another `medium`.
    pub(super) fn error_with(&self, medium: Option<Medium>) -> f64 {
        self.energy_unit * self.moments.error(medium, self.volume)
    }

    fn cutoff(&self) -> f64 {
        if self.plan.has_cutoff { 1.0 } else { EVERYTHING }
    }

    pub fn change(&mut self, step: &Step) -> Result<f64> {
        let members = &step.members[..step.before + step.after];
        self.frame.place_all(members, &mut self.places)?;
        self.added = PairMoments::default();
        self.tail.iter_mut().for_each(Tail::begin);
        let mut change = 0.0;
        if let Some(half) = self.half_of_short_move(step) {
            let centre = shifted(self.places[0], 1.0, half);
            self.find(step, centre, self.cutoff() + product(half, half).sqrt())?;
            change =
                self.around(step, 1, [half.map(|x| -x), half], [-1.0, 1.0], self.neighbours.len)?;
        } else {
            for (sign, group) in [-1.0, 1.0].into_iter().zip(step.groups()) {
                for member in group.clone() {
                    self.find(step, self.places[member], self.cutoff())?;
                    (group.start..member)
                        .try_for_each(|other| self.add_images(step, member, other))?;
                    let first_image = self.neighbours.len;
                    self.add_images(step, member, member)?;
                    change += self.around(step, member, [[0.0; 3]], [sign], first_image)?;
                }
            }
        }
        change += self.tail.as_ref().map_or(0.0, |tail| tail.change(&self.plan.model.weights));
        Ok(self.energy_unit * change)
    }

    /// Half the way of a single atom that goes a short way, and has no image within the cutoff.
    fn half_of_short_move(&self, step: &Step) -> Option<Point> {
        let &[from, to] = self.places.as_slice() else { return None };
        let way = self.frame.exact.wrap(difference(to, from));
        let is_short = product(way, way) <= SHORT_MOVE * SHORT_MOVE || !self.plan.has_cutoff;
        (step.before == 1 && is_short && self.frame.exact.thinnest >= 1.0)
            .then(|| way.map(|x| 0.5 * x))
    }

    /// Finds the atoms that stay where they are within `radius` of `centre`.
    fn find(&mut self, step: &Step, centre: Point, radius: f64) -> Result<()> {
        self.list.search(centre, radius, step.first_number(), &mut self.neighbours)?;
        if step.before > 1 {
            let leaves =
                |number: u32| step.members[..step.before].iter().any(|site| site.number == number);
            self.neighbours.remove(|number| step.is_member[number as usize] && leaves(number));
        }
        let numbers = &self.neighbours.numbers[..self.neighbours.len];
        self.triangles.kinds.clear();
        try_extend(&mut self.triangles.kinds, numbers.iter().map(|&b| step.sites[b as usize].kind))
    }

    /// Adds the images of the member `other` to the neighbours of `member`.
    fn add_images(&mut self, step: &Step, member: usize, other: usize) -> Result<()> {
        let (offset, mut outcome) = (difference(self.places[other], self.places[member]), Ok(()));
        self.frame.exact.for_each_image(offset, self.cutoff(), |image, is_home| {
            if !(is_home && other == member) && outcome.is_ok() {
                let kind = step.members[other].kind;
                outcome = self
                    .neighbours
                    .push(image, 0)
                    .and_then(|()| try_push(&mut self.triangles.kinds, kind));
            }
        });
        outcome
    }

    /// The signed sum of the energies of a `member` at these `offsets` from the centre of the search.
    #[inline(never)]
    fn around<const PLACES: usize>(
        &mut self,
        step: &Step,
        member: usize,
        offsets: [Point; PLACES],
        signs: [f64; PLACES],
        first_image: usize,
    ) -> Result<f64> {
        let (site, count) = (&step.members[member], signs.iter().sum::<f64>());
        let centre = Centre { kind: site.kind as usize, offsets, signs, first_image };
        let (size, weights) = (self.triangles.sizes[centre.kind], &self.plan.model.weights);
        if size == 0.0 {
            return Ok(0.0);
        }
        let (pairs, nearest) = self.triangles.set_pairs(&centre, &self.neighbours)?;
        self.added.add(
            1.0,
            &PairMoments { sizes: count * size, squared_sizes: count * size * size, ..pairs },
        );
        if self.frame.exact.periods == 2 {
            for (place, sign) in self.places[member + 1 - PLACES..].iter().zip(signs) {
                self.added.add_height(sign * size, place[2]);
            }
        }
        if let Some(tail) = &mut self.tail {
            tail.add(weights, centre.kind, count, &mut self.triangles.tails);
        }
        Ok(match nearest <= self.frame.resolution(site.position).powi(2) {
            true if member >= step.before => f64::INFINITY,
            _ if self.skips_triangles => 0.0,
            _ => self.triangles.energy(&centre),
        })
    }

    /// Follows the last step.
    pub fn accept(&mut self, step: &Step) -> Result<()> {
        self.moments.add(1.0, &self.added);
        self.tail.iter_mut().for_each(Tail::accept);
        self.list.follow(step, &self.places)
    }
}
