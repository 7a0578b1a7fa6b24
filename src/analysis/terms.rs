//! Assigns the terms of annotation files to genes. A gene has every term that names it or one of its entries.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use crate::model::annotation::{Scheme, Term, TermMembers};
use crate::model::protein::{GeneKey, ProteinEntry, is_contaminant, lookup_keys};

#[derive(Debug, Default)]
pub struct Annotator {
    /// `(scheme, term)`, sorted.
    names: Vec<(String, String)>,
    by_key: HashMap<String, Vec<u32>>,
    by_gene: HashMap<GeneKey, BTreeSet<u32>>,
}

/// The terms that some gene has, numbered scheme by scheme.
#[derive(Debug, Default)]
pub struct Assigned {
    pub schemes: Vec<Scheme>,
    pub terms: Vec<Term>,
    by_gene: HashMap<GeneKey, Vec<u32>>,
}

impl Assigned {
    pub fn terms_of(&self, entry: &ProteinEntry) -> &[u32] {
        if self.by_gene.is_empty() { &[] } else { self.by_gene.get(&GeneKey::of(entry)).map_or(&[], Vec::as_slice) }
    }
}

impl Annotator {
    /// Files that name the same scheme add to each other.
    pub fn new(members: Vec<TermMembers>) -> Self {
        let mut merged: BTreeMap<(String, String), Vec<String>> = BTreeMap::new();
        for TermMembers { scheme, term, keys } in members {
            merged.entry((scheme, term)).or_default().extend(keys);
        }
        let mut annotator = Self::default();
        for ((name, keys), number) in merged.into_iter().zip(0..) {
            keys.into_iter().for_each(|key| annotator.by_key.entry(key).or_default().push(number));
            annotator.names.push(name);
        }
        annotator
    }

    /// Takes every entry that could have been identified.
    pub fn observe(&mut self, entry: &ProteinEntry) {
        if !self.names.is_empty() && !is_contaminant(&entry.identifier) {
            for terms in lookup_keys(entry).iter().filter_map(|key| self.by_key.get(key)) {
                self.by_gene.entry(GeneKey::of(entry)).or_default().extend(terms);
            }
        }
    }

    pub fn finish<'a>(self, accepted: impl Iterator<Item = &'a ProteinEntry>, has_database: bool) -> Assigned {
        if self.names.is_empty() {
            return Assigned::default();
        }
        let accepted: BTreeSet<GeneKey> = accepted.map(GeneKey::of).collect();
        let used: BTreeSet<u32> = self.by_gene.values().flatten().copied().collect();
        let mut assigned = Assigned::default();
        let mut places = HashMap::default();
        for (old, (scheme, term)) in (0..).zip(self.names) {
            if assigned.schemes.last().is_none_or(|last| last.name != scheme) {
                let (first_term, database_genes) = (assigned.terms.len() as u32, has_database.then_some(0));
                assigned.schemes.push(Scheme { name: scheme, first_term, terms: 0, database_genes, atlas_genes: 0 });
            }
            if used.contains(&old) {
                let scheme = assigned.schemes.len() - 1;
                assigned.schemes[scheme].terms += 1;
                places.insert(old, (assigned.terms.len() as u32, scheme));
                assigned.terms.push(Term { name: term, database_genes: 0, atlas_genes: 0 });
            }
        }
        for (gene, terms) in self.by_gene {
            let in_atlas = usize::from(accepted.contains(&gene));
            let (terms, schemes): (Vec<u32>, BTreeSet<usize>) = terms.iter().map(|old| places[old]).unzip();
            for &term in &terms {
                assigned.terms[term as usize].database_genes += 1;
                assigned.terms[term as usize].atlas_genes += in_atlas;
            }
            for scheme in schemes {
                assigned.schemes[scheme].database_genes.iter_mut().for_each(|genes| *genes += 1);
                assigned.schemes[scheme].atlas_genes += in_atlas;
            }
            assigned.by_gene.insert(gene, terms);
        }
        assigned
    }
}
