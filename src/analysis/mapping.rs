//! Finds every occurrence of every peptide in a protein: by substring, with I = L and no enzyme rule.
//!
//! Peptides are keyed by their first six residues. A protein is scanned once with a rolling key, and a
//! bit filter spares most positions the hash look-up.

use std::collections::BTreeMap;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::interner::Strings;
use crate::model::atlas::Site;

const KEY_RESIDUES: usize = 6;
const BITS_PER_RESIDUE: usize = 5;
/// For each key. A larger filter would let fewer through, but fall out of the cache.
const FILTER_BITS: usize = 16;
/// The residues that are filtered at a time.
const STRETCH: usize = 128;

pub struct PeptideIndex {
    folded: Strings,
    /// One table for each length of key: peptides of fewer than six residues need their own.
    tables: BTreeMap<usize, HashMap<u32, SmallVec<[u32; 2]>>>,
    filter: Vec<u64>,
}

/// Isoleucine and leucine weigh the same, so a spectrum cannot tell them apart.
pub fn fold_leucine(sequence: &str) -> String {
    sequence.replace('I', "L")
}

fn extend_key(key: u32, residue: u8) -> u32 {
    key << BITS_PER_RESIDUE | u32::from(residue & 31)
}

/// A word of a filter, whose length is a power of two, and two bits of it.
fn filter_slot(key: u32, filter: &[u64]) -> (usize, u64) {
    let hash = u64::from(key).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((hash >> 28) as usize & (filter.len() - 1), 1 << (hash >> 58) | 1 << (hash >> 52 & 63))
}

impl PeptideIndex {
    pub fn new<'a>(peptides: impl IntoIterator<Item = &'a str>) -> Self {
        let mut folded = Strings::default();
        for peptide in peptides {
            folded.push(&fold_leucine(peptide));
        }
        let mut tables: BTreeMap<usize, HashMap<u32, SmallVec<_>>> = BTreeMap::new();
        let mut filter = vec![0; (folded.iter().len() * FILTER_BITS / 64).next_power_of_two()];
        for (peptide, number) in folded.iter().zip(0..).filter(|(peptide, _)| !peptide.is_empty()) {
            let width = peptide.len().min(KEY_RESIDUES);
            let key = peptide.bytes().take(width).fold(0, extend_key);
            tables.entry(width).or_default().entry(key).or_default().push(number);
            let (word, bits) = filter_slot(key, &filter);
            filter[word] |= bits;
        }
        Self { folded, tables, filter }
    }

    /// Sorted by peptide, then start.
    pub fn sites(&self, protein: &str) -> Vec<Site> {
        let protein = fold_leucine(protein).into_bytes();
        let mut sites = Vec::new();
        for (&width, table) in &self.tables {
            let (mask, mut key) = ((1 << (width * BITS_PER_RESIDUE)) - 1, 0);
            for (stretch, first) in protein.chunks(STRETCH).zip((0..).step_by(STRETCH)) {
                // Noted without a branch, and looked up afterwards, so that the processor need not wait for each.
                let (mut likely, mut count) = ([(0, 0_u8); STRETCH], 0);
                for (&residue, at) in stretch.iter().zip(0..) {
                    key = extend_key(key, residue) & mask;
                    let (word, bits) = filter_slot(key, &self.filter);
                    likely[count % STRETCH] = (key, at);
                    count += usize::from(self.filter[word] & bits == bits);
                }
                for &(key, at) in &likely[..count] {
                    let Some(start) = (first + usize::from(at) + 1).checked_sub(width) else { continue };
                    for &peptide in table.get(&key).into_iter().flatten() {
                        if protein[start..].starts_with(self.folded.get(peptide).as_bytes()) {
                            sites.push(Site { peptide, start: start as u32 + 1 });
                        }
                    }
                }
            }
        }
        sites.sort_unstable();
        sites
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_occurrence_is_kept_and_i_equals_l() {
        let index = PeptideIndex::new(["PEPTIDEK", "AA", "WWWWWWW"]);
        let found: Vec<(u32, u32)> = index.sites("AAAPEPTIDEKPEPTLDEK").iter().map(|s| (s.peptide, s.start)).collect();
        assert_eq!(found, [(0, 4), (0, 12), (1, 1), (1, 2)]);
    }

    #[test]
    fn a_peptide_is_found_at_every_place_of_a_long_protein() {
        let found = PeptideIndex::new(["AAAAAAA"]).sites(&"A".repeat(3 * STRETCH));
        assert!(found.iter().map(|site| site.start as usize).eq(1..=3 * STRETCH - 6));
    }
}
