//! The atoms under numbers that stay as others come and go, and the atoms of a trial.

use crate::error::{Result, try_collect, try_extend, try_filled, try_push, try_reserve};
use crate::runtime::sort::ShellSort;
use crate::runtime::tasks::Executor;
use crate::structure::Point;

pub(crate) const NO_MOLECULE: i64 = -1;
/// No site has this number.
const NO_SITE: u32 = u32::MAX;
/// The caller can cancel after this many atoms.
const ATOMS_PER_REPORT: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    /// As the caller gave it.
    pub position: Point,
    pub charge: f64,
    /// Negative for none.
    pub molecule: i64,
    pub kind: u32,
    /// In a list of all atoms, the atom's place in the system. [`Sites`] has numbers of its own.
    pub number: u32,
}

impl Site {
    pub fn shares_molecule(&self, other: &Self) -> bool {
        self.molecule >= 0 && self.molecule == other.molecule
    }
}

/// A move takes its `atoms` to the sites `after`. A removal has no such sites. An insertion has no
/// atoms, and its sites share no molecule with others.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trial {
    pub atoms: Vec<usize>,
    pub after: Vec<Site>,
}

#[derive(Clone)]
pub(super) struct Sites {
    /// By number. Some are free.
    records: Vec<Site>,
    /// The next site of the same molecule, in a ring.
    next: Vec<u32>,
    /// The number of each atom of the system.
    numbers: Vec<u32>,
    free: Vec<u32>,
    /// The sites of the last trial before it and after it, and the rest of their molecules.
    members: Vec<Site>,
    counts: [usize; 2],
    /// By number, whether a site is among the members.
    is_member: Vec<bool>,
}

/// A trial as the terms see it.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub sites: &'a [Site],
    /// The sites before the trial, those after it, and the other atoms of their molecules.
    pub members: &'a [Site],
    pub before: usize,
    pub after: usize,
    pub is_member: &'a [bool],
}

impl Step<'_> {
    /// The members that leave their places, and those that take one.
    pub fn groups(&self) -> [std::ops::Range<usize>; 2] {
        [0..self.before, self.before..self.before + self.after]
    }

    pub fn mates(&self) -> std::ops::Range<usize> {
        self.before + self.after..self.members.len()
    }

    /// The number of the first site that leaves its place, if any does.
    pub fn first_number(&self) -> u32 {
        if self.before > 0 { self.members[0].number } else { NO_SITE }
    }
}

impl Sites {
    pub fn new(atoms: &[Site]) -> Result<Self> {
        let numbers = try_collect(0..atoms.len() as u32)?;
        let mut order = try_collect(numbers.iter().copied())?;
        order.shell_sort_by_key(|&atom| (atoms[atom as usize].molecule, atom));
        let mut next = try_filled(0, atoms.len())?;
        for ring in order.chunk_by(|&a, &b| atoms[a as usize].shares_molecule(&atoms[b as usize])) {
            let followers = ring.iter().cycle().skip(1);
            ring.iter().zip(followers).for_each(|(&site, &after)| next[site as usize] = after);
        }
        let numbered = |(site, &number): (&Site, &u32)| Site { number, ..*site };
        Ok(Self {
            records: try_collect(atoms.iter().zip(&numbers).map(numbered))?,
            next,
            numbers,
            free: Vec::new(),
            members: Vec::new(),
            counts: [0; 2],
            is_member: try_filled(false, atoms.len())?,
        })
    }

    pub fn step(&self) -> Step<'_> {
        let (sites, members, [before, after]) = (&self.records, &self.members, self.counts);
        Step { sites, members, before, after, is_member: &self.is_member }
    }

    /// Calls `visit` with the steps that add one atom after another, just after [`Self::new`].
    pub fn add_all(
        &mut self,
        executor: &Executor,
        mut visit: impl FnMut(&Step) -> Result<()>,
    ) -> Result<()> {
        for atom in 0..self.records.len() {
            if atom % ATOMS_PER_REPORT == 0 {
                executor.report(0.0)?;
            }
            self.clear_members();
            self.counts = [0, 1];
            try_push(&mut self.members, self.records[atom])?;
            self.add_mates(atom as u32, atom as u32)?;
            visit(&self.step())?;
        }
        Ok(())
    }

    /// Makes the step of `trial`.
    pub fn begin(&mut self, trial: &Trial) -> Result<()> {
        self.clear_members();
        self.counts = [trial.atoms.len(), trial.after.len()];
        try_reserve(&mut self.members, trial.atoms.len() + trial.after.len())?;
        for &atom in &trial.atoms {
            let number = self.numbers[atom] as usize;
            self.members.push(self.records[number]);
            self.is_member[number] = true;
        }
        if trial.atoms.is_empty() {
            self.provide(trial.after.len())?;
        }
        for (place, site) in trial.after.iter().enumerate() {
            let number = match trial.atoms.is_empty() {
                true => self.free[self.free.len() - 1 - place],
                false => self.numbers[trial.atoms[place]],
            };
            self.members.push(Site { number, ..*site });
        }
        for &atom in &trial.atoms {
            self.add_mates(self.numbers[atom], NO_SITE)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn clear_members(&mut self) {
        self.members.iter().for_each(|site| self.is_member[site.number as usize] = false);
        self.members.clear();
    }

    /// Adds the sites of the molecule of `site` whose numbers are below `end`, up to the next member.
    #[inline(always)]
    fn add_mates(&mut self, site: u32, end: u32) -> Result<()> {
        let mut mate = self.next[site as usize];
        while mate != site && !self.is_member[mate as usize] {
            if mate < end {
                try_push(&mut self.members, self.records[mate as usize])?;
                self.is_member[mate as usize] = true;
            }
            mate = self.next[mate as usize];
        }
        Ok(())
    }

    /// Sees to it that `count` numbers are free.
    fn provide(&mut self, count: usize) -> Result<()> {
        while self.free.len() < count {
            let number = self.records.len() as u32;
            let (position, molecule) = ([0.0; 3], NO_MOLECULE);
            try_reserve(&mut self.next, 1)?;
            try_reserve(&mut self.is_member, 1)?;
            try_reserve(&mut self.free, 1)?;
            try_push(&mut self.records, Site { position, charge: 0.0, molecule, kind: 0, number })?;
            self.next.push(number);
            self.is_member.push(false);
            self.free.push(number);
        }
        Ok(())
    }

    /// Makes the step real. The atoms of a removal are in ascending order.
    pub fn accept(&mut self, trial: &Trial) -> Result<()> {
        let (before, after) =
            self.members[..self.counts[0] + self.counts[1]].split_at(self.counts[0]);
        after.iter().for_each(|site| self.records[site.number as usize] = *site);
        if before.is_empty() {
            self.free.truncate(self.free.len() - after.len());
            for (site, follower) in after.iter().zip(after.iter().cycle().skip(1)) {
                self.next[site.number as usize] = follower.number;
            }
            try_extend(&mut self.numbers, after.iter().map(|site| site.number))?;
        } else if after.is_empty() {
            for site in before {
                let mut last = site.number as usize;
                while self.next[last] != site.number {
                    last = self.next[last] as usize;
                }
                self.next[last] = self.next[site.number as usize];
                try_push(&mut self.free, site.number)?;
            }
            trial.remove_from(&mut self.numbers, 1);
        }
        Ok(())
    }
}

impl Trial {
    pub fn is_insertion(&self) -> bool {
        self.atoms.is_empty()
    }

    pub fn is_removal(&self) -> bool {
        self.after.is_empty()
    }

    /// Removes the ascending `atoms` from a `list` with `width` entries for each atom, or with none.
    pub fn remove_from<T: Copy>(&self, list: &mut Vec<T>, width: usize) {
        if list.is_empty() {
            return;
        }
        for (gone, &atom) in self.atoms.iter().enumerate() {
            let end = self.atoms.get(gone + 1).map_or(list.len(), |next| width * next);
            list.copy_within(width * (atom + 1)..end, width * (atom - gone));
        }
        list.truncate(list.len() - width * self.atoms.len());
    }
}
