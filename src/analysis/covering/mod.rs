//! Sets of proteins that together explain every peptide.
//!
//! Both methods take each protein's peptides, sorted, with the proteins in order of preference:
//! most spectra, then most peptides, then identifier. That order breaks every tie.

mod minimum;
mod reduction;

pub use minimum::{Minimum, SEARCH_BUDGET, minimum_set};

use crate::model::atlas::Holders;

/// For each peptide, the proteins that hold it, most preferred first.
pub fn holders(proteins: &[Vec<u32>], peptide_count: usize) -> Vec<Holders> {
    let mut holders = vec![Holders::new(); peptide_count];
    for (peptides, protein) in proteins.iter().zip(0..) {
        peptides.iter().for_each(|&peptide| holders[peptide as usize].push(protein));
    }
    holders
}

/// Whether sorted `part` lies within sorted `whole`.
pub fn is_subset(part: &[u32], whole: &[u32]) -> bool {
    part.len() <= whole.len() && part.iter().all(|item| whole.binary_search(item).is_ok())
}

/// The heuristic of Zhang et al. 2008: take the most often observed peptide that is not yet explained,
/// and add the most preferred protein that holds it. Equally often observed peptides go by number.
///
/// Returns `(protein, its lead peptide)` in the order chosen.
pub fn lead_peptide_set(proteins: &[Vec<u32>], spectra: &[u32]) -> Vec<(u32, u32)> {
    let holders = holders(proteins, spectra.len());
    let mut order: Vec<usize> = (0..spectra.len()).collect();
    order.sort_by_key(|&peptide| std::cmp::Reverse(spectra[peptide]));
    let mut explained = vec![false; spectra.len()];
    let mut chosen = Vec::new();
    for lead in order {
        if let Some(&protein) = holders[lead].first().filter(|_| !explained[lead]) {
            proteins[protein as usize].iter().for_each(|&peptide| explained[peptide as usize] = true);
            chosen.push((protein, lead as u32));
        }
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_heuristic_keeps_a_protein_that_the_minimum_does_without() {
        let proteins = [vec![0, 1], vec![0, 2], vec![1, 3]];
        assert_eq!(lead_peptide_set(&proteins, &[5, 5, 1, 1]), [(0, 0), (1, 2), (2, 3)]);
        assert_eq!(minimum_set(&proteins, &[0, 1, 2], SEARCH_BUDGET), Minimum { proteins: vec![1, 2], lower_bound: 2 });
    }
}
