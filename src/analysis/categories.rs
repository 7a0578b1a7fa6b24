//! Unique peptides, the HPP peptide rule (Deutsch et al. 2019) and PeptideAtlas's categories (van Wijk et al. 2021).
//!
//! PeptideAtlas judges uniqueness with a preference for a core proteome, or isoforms would demote most proteins. We
//! have no such list, so a peptide is unique when all its holders belong to one gene or have one sequence. It then
//! counts for one member of the covering set: UniProt's reference form, or else the one with most spectra.

use foldhash::HashMap;
use rayon::prelude::*;

use super::mapping::fold_leucine;
use crate::model::atlas::{Assembly, Classification, Holders, Peptide, Protein};
use crate::model::category::Category;
use crate::model::protein::{GeneKey, Role, is_isoform};

const MIN_LENGTH: usize = 9;
const MIN_COVERED: usize = 18;

/// Whether two of the peptides are not nested, have 9 residues each, and cover 18 together. Each comes with its
/// starts in the protein. Without those, two are taken to overlap as far as their sequences allow.
pub fn meets_hpp_rule(peptides: &[(&str, Vec<u32>)]) -> bool {
    let long: Vec<(String, &[u32])> = (peptides.iter())
        .filter(|(sequence, _)| sequence.len() >= MIN_LENGTH)
        .map(|(sequence, starts)| (fold_leucine(sequence), &starts[..]))
        .collect();
    let overlap = |(a, a_starts): &(String, &[u32]), (b, b_starts): &(String, &[u32])| {
        let is_placed =
            |length: usize| a_starts.iter().any(|start| b_starts.contains(&(start + (a.len() - length) as u32)));
        let fits = |&length: &usize| a.ends_with(&b[..length]) && (a_starts.is_empty() || is_placed(length));
        (1..a.len().min(b.len())).rev().find(fits).unwrap_or(0)
    };
    long.iter().enumerate().any(|(at, a)| {
        long[..at].iter().any(|b| {
            let nested = a.0.contains(&b.0) || b.0.contains(&a.0);
            !nested && a.0.len() + b.0.len() - overlap(a, b).max(overlap(b, a)) >= MIN_COVERED
        })
    })
}

/// `holders` lists the proteins of each peptide.
pub fn classify(assembly: &Assembly, peptides: &[Peptide], holders: &[Holders]) -> Vec<Classification> {
    let Assembly { proteins, standings, members, .. } = assembly;
    let mut first_of_gene: HashMap<GeneKey, u32> = HashMap::default();
    let keys: Vec<GeneKey> = proteins.par_iter().map(|protein| GeneKey::of(&protein.entry)).collect();
    let genes =
        Vec::from_iter(keys.into_iter().zip(0..).map(|(key, number)| *first_of_gene.entry(key).or_insert(number)));

    let mut unique = vec![Vec::new(); proteins.len()];
    for (holders, peptide) in holders.iter().zip(0_u32..) {
        let counts = |&holder: &usize| !proteins[holder].entry.context.novel || peptides[peptide as usize].novel;
        let holders = || holders.iter().map(|&holder| holder as usize).filter(counts);
        let Some(owner) = holders()
            .filter(|&holder| standings[holder].role == Role::Member)
            .min_by_key(|&holder| is_isoform(&proteins[holder].entry.identifier))
        else {
            continue;
        };
        let sequence = &proteins[owner].entry.sequence;
        let is_kin = |other: usize| {
            genes[other] == genes[owner] || (!sequence.is_empty() && proteins[other].entry.sequence == *sequence)
        };
        unique[owner].extend(holders().all(is_kin).then_some(peptide));
    }
    let canonical: Vec<bool> = proteins
        .par_iter()
        .zip(&unique)
        .map(|(protein, unique)| meets_hpp_rule(&placed(protein, unique, peptides)))
        .collect();
    let mut has_twin = vec![false; proteins.len()];
    for (standing, gene) in
        standings.iter().zip(&genes).filter(|(standing, _)| standing.role == Role::Indistinguishable)
    {
        let member = members[standing.explained_by[0] as usize].protein as usize;
        has_twin[member] |= genes[member] != *gene;
    }

    let classification = |(at, unique_peptides): (usize, Vec<u32>)| {
        let mut sharers = proteins[at].peptides.iter().flat_map(|&peptide| &holders[peptide as usize]);
        let is_long = |&peptide: &u32| peptides[peptide as usize].sequence.len() >= MIN_LENGTH;
        let category = match standings[at].role {
            Role::Member if canonical[at] => Category::Canonical,
            Role::Member if has_twin[at] && unique_peptides.is_empty() => Category::IndistinguishableRepresentative,
            Role::Member if unique_peptides.is_empty() => Category::Representative,
            Role::Member if sharers.any(|&other| canonical[other as usize]) => Category::MarginallyDistinguished,
            Role::Member if unique_peptides.iter().any(is_long) => Category::Weak,
            Role::Member => Category::InsufficientEvidence,
            Role::Indistinguishable => Category::Indistinguishable,
            Role::Subsumed | Role::Shared => Category::Subsumed,
            Role::Identical => Category::Identical,
            Role::NotObserved => Category::NotObserved,
        };
        Classification { category, gene: genes[at], unique_peptides }
    };
    unique.into_iter().enumerate().map(classification).collect()
}

fn placed<'a>(protein: &Protein, numbers: &[u32], peptides: &'a [Peptide]) -> Vec<(&'a str, Vec<u32>)> {
    let with_starts = |&number: &u32| {
        let sites = protein.sites[protein.sites.partition_point(|site| site.peptide < number)..].iter();
        let starts = sites.take_while(|site| site.peptide == number).map(|site| site.start);
        (peptides[number as usize].sequence.as_str(), starts.collect())
    };
    numbers.iter().map(with_starts).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hpp_rule_allows_overlap_but_not_nesting() {
        let meets = |a: (&str, u32), b: (&str, u32)| meets_hpp_rule(&[(a.0, vec![a.1]), (b.0, vec![b.1])]);
        assert!(meets(("ACDEFGHMK", 1), ("KNPQSTVWY", 30)), "nine and nine, far apart");
        assert!(!meets(("ACDEFGHMK", 1), ("KNPQSTVWY", 9)), "together they cover 17");
        assert!(meets(("ACDEFGHMKNP", 1), ("KNPQSTVWYA", 9)), "together they cover 18");
        assert!(!meets(("ACDEFGHK", 1), ("NPQSTVWYAAAAAAK", 30)), "one has eight residues");
        assert!(!meets(("ACDEFGHIKNPQSTVWYAAK", 1), ("CDEFGHLKN", 2)), "nested, with I = L");
        assert!(!meets_hpp_rule(&[("ACDEFGHMK", vec![]), ("KNPQSTVWY", vec![])]), "they may overlap");
    }
}
