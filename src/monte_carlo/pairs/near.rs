//! The near halves of the pair terms in a trial. The sites of the trial meet the other atoms through
//! the cell list, and each other and the rest of their molecules pair by pair.

use super::around::NearKernels;
use super::plan::{PairPlan, SPREAD};
use crate::error::Result;
use crate::monte_carlo::cell_list::{CellList, Extent};
use crate::monte_carlo::frame::{Frame, difference, product, shifted};
use crate::monte_carlo::neighbours::SiteNeighbours;
use crate::monte_carlo::sites::Step;
use crate::special::precision::Real;
use crate::structure::Point;
use std::ops::Range;

#[derive(Clone)]
pub(super) struct NearPairs<T> {
    frame: Frame,
    cutoff: f64,
    list: CellList<T>,
    pub terms: NearKernels<T>,
    neighbours: SiteNeighbours<T>,
    /// Of the members of the last step.
    places: Vec<Point>,
}

impl<T: Real> NearPairs<T> {
    /// `extents` are those of so many `atoms` along the open axes.
    pub fn new(plan: &PairPlan, frame: Frame, extents: Point, atoms: usize) -> Result<Self> {
        // A search for all pairs reads one bin.
        let per_length = f64::from(plan.cutoff == 1.0) / plan.unit;
        let sides = extents.map(|extent| extent * per_length);
        let extent = Extent { reach: 1.0 + SPREAD, sides, atoms, neighbours: plan.neighbours };
        Ok(Self {
            cutoff: plan.cutoff,
            list: CellList::new(&frame.rounded, &extent)?,
            terms: NearKernels::new(plan, &frame),
            neighbours: SiteNeighbours::default(),
            places: Vec::new(),
            frame,
        })
    }

    /// The energies of the sites before the `step` and after it, but for those with their own images.
    #[inline(never)]
    pub fn energies(&mut self, step: &Step) -> Result<[f64; 2]> {
        self.frame.place_all(step.members, &mut self.places)?;
        let (mut energies, mut first, end) = ([0.0; 2], 0, step.before + step.after);
        let has_more_members = step.before.max(1) + step.mates().len() > 1;
        while first < end {
            let (group, centre, spread) = self.group_from(first..end);
            let (radius, skipped) = (self.cutoff + spread, step.first_number());
            self.list.search(centre, radius, skipped, &mut self.neighbours)?;
            if has_more_members {
                self.neighbours.remove(|number| step.is_member[number as usize]);
            }
            self.neighbours.pad(self.cutoff);
            self.terms.forget_neighbours();
            first = group.end;
            for member in group {
                let site = (&step.members[member], difference(self.places[member], centre));
                energies[usize::from(member >= step.before)] +=
                    self.terms.around(&self.frame, site, &self.neighbours, step.sites)?;
            }
        }
        if has_more_members || step.after > 1 {
            for (energy, group) in energies.iter_mut().zip(step.groups()) {
                for member in group.clone() {
                    *energy +=
                        self.with_members(step, member, step.mates().chain(group.start..member))?;
                }
            }
        }
        Ok(energies)
    }

    /// As many of these `members` from the first on as one search can serve, its centre, and their
    /// largest distance from that.
    #[inline(always)]
    fn group_from(&self, members: Range<usize>) -> (Range<usize>, Point, f64) {
        let (mut centre, mut spread, mut end) =
            (self.places[members.start], 0.0, members.start + 1);
        // The least ball around the last ball and the next site.
        for &place in &self.places[end..members.end] {
            let offset = difference(place, centre);
            let distance = product(offset, offset).sqrt();
            if distance + spread > 1.99 * SPREAD {
                break;
            }
            if distance > spread {
                centre = shifted(centre, 0.5 * (1.0 - spread / distance), offset);
                spread = 0.5 * (distance + spread);
            }
            end += 1;
        }
        (members.start..end, self.frame.round(centre), spread)
    }

    /// The energy of a `member` with the images of some `others`. Within a molecule, the pair at the
    /// positions as given is left out of the near half and taken out of the waves.
    fn with_members(
        &mut self,
        step: &Step,
        member: usize,
        others: impl Iterator<Item = usize>,
    ) -> Result<f64> {
        let (site, mut energy, mut outcome) = (&step.members[member], 0.0, Ok(()));
        self.neighbours.len = 0;
        for other in others {
            let is_excluded = site.shares_molecule(&step.members[other]);
            if is_excluded {
                energy -= self.terms.in_waves(&self.frame, site, &step.members[other]);
            }
            let offset = difference(self.places[other], self.places[member]);
            self.frame.rounded.for_each_image(offset, 1.001 * self.cutoff, |image, is_home| {
                if !(is_home && is_excluded) && outcome.is_ok() {
                    outcome = self.neighbours.push(image, other as u32);
                }
            });
        }
        outcome?;
        if self.neighbours.len > 0 {
            self.neighbours.pad(self.cutoff);
            self.terms.forget_neighbours();
            energy +=
                self.terms.around(&self.frame, (site, [0.0; 3]), &self.neighbours, step.members)?;
        }
        Ok(energy)
    }

    /// Follows the last step.
    pub fn accept(&mut self, step: &Step) -> Result<()> {
        self.list.follow(step, &self.places)
    }
}

impl NearPairs<f32> {
    /// [`Self::energies`] for the commonest step, a short move of one atom among its like under
    /// Lennard-Jones terms with these `coefficients`. `None` for any other.
    pub fn of_plain_move(
        &mut self,
        coefficients: [f32; 2],
        step: &Step,
    ) -> Result<Option<[f64; 2]>> {
        if [step.before, step.after, step.members.len()] != [1, 1, 2] {
            return Ok(None);
        }
        self.frame.place_all(step.members, &mut self.places)?;
        let (before, after) = (self.places[0], self.places[1]);
        let shift = difference(after, before);
        let (centre, spread) =
            (self.frame.round(shifted(before, 0.5, shift)), 0.5 * product(shift, shift).sqrt());
        if spread > 0.99 * SPREAD {
            return Ok(None);
        }
        let search = (centre, self.cutoff + spread, step.first_number());
        let offsets = [difference(before, centre), difference(after, centre)];
        self.terms.at_both_ends(coefficients, &mut self.list, search, offsets)
    }
}
