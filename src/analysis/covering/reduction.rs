//! Rules that shrink a set cover problem without changing the size of its best answer (Weihe 1998).

use std::collections::BTreeMap;
use std::ops::Deref;

use super::{holders, is_subset};
use crate::analysis::union_find::Sets;
use crate::model::atlas::Holders;

/// Proteins stay in order of preference, and peptides are numbered from 0 without gaps.
#[derive(Debug, Clone, Default)]
pub struct Problem {
    pub proteins: Vec<u32>,
    pub peptides: Vec<Vec<u32>>,
    pub peptide_count: usize,
}

impl Problem {
    /// Drops proteins that explain nothing, and renumbers the peptides.
    pub fn new(options: impl Iterator<Item = (u32, Vec<u32>)>) -> Self {
        let (proteins, mut peptides): (Vec<u32>, Vec<Vec<u32>>) = options.filter(|(_, own)| !own.is_empty()).unzip();
        let mut present = peptides.concat();
        present.sort_unstable();
        present.dedup();
        for peptide in peptides.iter_mut().flatten() {
            *peptide = present.partition_point(|other| other < peptide) as u32;
        }
        Self { proteins, peptides, peptide_count: present.len() }
    }

    pub fn size(&self) -> usize {
        self.peptides.iter().map(Vec::len).sum()
    }

    /// For each peptide, the places in `proteins` of those that hold it.
    pub fn holders(&self) -> Vec<Holders> {
        holders(&self.peptides, self.peptide_count)
    }

    /// The problem that is left without the marked proteins and peptides.
    pub fn without(&self, proteins: &[bool], peptides: &[bool]) -> Self {
        let options = self.proteins.iter().zip(&self.peptides).zip(proteins).filter(|(_, dropped)| !**dropped);
        Self::new(options.map(|((&protein, own), _)| {
            (protein, own.iter().copied().filter(|&peptide| !peptides[peptide as usize]).collect())
        }))
    }

    /// Applies the rules until none has any effect, and returns the proteins that every answer needs.
    pub fn reduce(&mut self) -> Vec<u32> {
        let mut needed = Vec::new();
        loop {
            let holders = self.holders();
            let mut gone_proteins = vec![false; self.proteins.len()];
            let mut gone_peptides = vec![false; self.peptide_count];
            for sole in holders.iter().filter(|holders| holders.len() == 1).map(|holders| holders[0] as usize) {
                if !std::mem::replace(&mut gone_proteins[sole], true) {
                    needed.push(self.proteins[sole]);
                    self.peptides[sole].iter().for_each(|&peptide| gone_peptides[peptide as usize] = true);
                }
            }
            if !gone_proteins.contains(&true) {
                // A protein whose peptides all lie in another is never needed.
                for_each_inclusion(&self.peptides, &holders, |part, whole| {
                    gone_proteins[part] |= whole < part || self.peptides[part].len() < self.peptides[whole].len();
                });
            }
            if !gone_proteins.contains(&true) {
                // Nor does a peptide matter that comes with every protein of another.
                for_each_inclusion(&holders, &self.peptides, |part, whole| {
                    gone_peptides[whole] |= part < whole || holders[part].len() < holders[whole].len();
                });
                if !gone_peptides.contains(&true) {
                    return needed;
                }
            }
            *self = self.without(&gone_proteins, &gone_peptides);
        }
    }

    /// The parts that share no peptide, smallest first.
    pub fn components(&self) -> Vec<Self> {
        let mut sets = Sets::new(self.proteins.len());
        for holders in self.holders() {
            holders.windows(2).for_each(|pair| sets.join(pair[0] as usize, pair[1] as usize));
        }
        let mut members: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        (0..self.proteins.len()).for_each(|place| members.entry(sets.root(place)).or_default().push(place));
        let mut components: Vec<Self> = (members.into_values())
            .map(|places| Self::new(places.into_iter().map(|at| (self.proteins[at], self.peptides[at].clone()))))
            .collect();
        components.sort_by_key(Self::size);
        components
    }
}

/// Calls `found(part, whole)` for every two sets of which the first lies within the second.
fn for_each_inclusion(
    sets: &[impl Deref<Target = [u32]>],
    sets_holding: &[impl Deref<Target = [u32]>],
    mut found: impl FnMut(usize, usize),
) {
    for (part, items) in sets.iter().enumerate() {
        let rarest = items.iter().map(|&item| &*sets_holding[item as usize]).min_by_key(|holding| holding.len());
        for whole in rarest.into_iter().flatten().map(|&whole| whole as usize) {
            if whole != part && is_subset(items, &sets[whole]) {
                found(part, whole);
            }
        }
    }
}
