//! Links accepted peptides to proteins, and picks the proteins that explain them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;

use super::coverage::covered_residues;
use super::covering::{SEARCH_BUDGET, holders, is_subset, lead_peptide_set, minimum_set};
use crate::model::atlas::{Assembly, Holders, Member, Peptide, Protein, Site, Standing};
use crate::model::parameters::CoveringMethod;
use crate::model::protein::{ProteinEntry, Role, accession, is_contaminant};
use crate::model::summary::CoveringSet;

/// Proteins from database entries and their sites. An entry that several databases hold counts once.
/// Different sequences under one identifier become `P1` and `P1~2`; those identifiers are returned too.
pub fn from_sites(mut matched: Vec<(ProteinEntry, Vec<Site>)>) -> (Vec<Protein>, Vec<String>) {
    // Of copies, the reference's comes first, and then that with the fullest header.
    fn rank(entry: &ProteinEntry) -> impl Ord {
        (entry.context.novel, &entry.context.strain, Reverse(entry.header.len()), entry)
    }
    matched.par_sort_unstable_by(|(a, _), (b, _)| {
        (&a.identifier, &a.sequence, rank(a)).cmp(&(&b.identifier, &b.sequence, rank(b)))
    });
    matched.dedup_by(|(copy, _), (kept, _)| {
        let is_copy = copy.identifier == kept.identifier && copy.sequence == kept.sequence;
        kept.context.strain.take_if(|own| is_copy && !copy.context.novel && copy.context.strain.as_ref() != Some(own));
        is_copy
    });
    let mut repeated = Vec::new();
    for namesakes in matched.chunk_by_mut(|(a, _), (b, _)| a.identifier == b.identifier).filter(|all| all.len() > 1) {
        namesakes.sort_by_key(|(entry, _)| (entry.context.novel, entry.context.strain.clone()));
        // Strains are expected to differ.
        let is_surprise = namesakes.windows(2).any(|pair| pair[0].0.context.strain == pair[1].0.context.strain);
        repeated.extend(is_surprise.then(|| namesakes[0].0.identifier.clone()));
        for (index, (entry, _)) in namesakes.iter_mut().enumerate().skip(1) {
            entry.identifier = format!("{}~{}", entry.identifier, index + 1);
        }
    }
    let proteins = matched.into_iter().map(|(entry, sites)| {
        let mut peptides: Vec<u32> = sites.iter().map(|site| site.peptide).collect();
        peptides.dedup();
        Protein { entry, peptides, sites, spectra: 0, covered: None }
    });
    (proteins.collect(), repeated)
}

/// Proteins as the result files name them.
pub fn from_names(peptides: &[Peptide]) -> Vec<Protein> {
    let mut named: BTreeMap<&str, Vec<u32>> = BTreeMap::new();
    for (peptide, number) in peptides.iter().zip(0..) {
        peptide.named_proteins.iter().for_each(|name| named.entry(name).or_default().push(number));
    }
    let protein = |(name, peptides): (&str, Vec<u32>)| Protein {
        entry: ProteinEntry { identifier: name.to_owned(), ..ProteinEntry::default() },
        peptides,
        sites: Vec::new(),
        spectra: 0,
        covered: None,
    };
    named.into_iter().map(protein).collect()
}

pub fn assemble(mut proteins: Vec<Protein>, peptides: &[Peptide], method: CoveringMethod) -> Assembly {
    let spectra: Vec<u32> = peptides.iter().map(|peptide| peptide.spectra).collect();
    proteins.par_iter_mut().for_each(|protein| {
        protein.spectra = protein.peptides.iter().map(|&peptide| u64::from(spectra[peptide as usize])).sum();
        let span = |site: &Site| (site.start, site.start + peptides[site.peptide as usize].sequence.len() as u32 - 1);
        protein.covered = (!protein.sites.is_empty()).then(|| covered_residues(protein.sites.iter().map(span)));
    });
    proteins.par_sort_by(|a, b| {
        let origin = |protein: &Protein| (protein.entry.context.novel, protein.entry.context.strain.is_some());
        (b.spectra, b.peptides.len(), origin(a), &a.entry.identifier).cmp(&(
            a.spectra,
            a.peptides.len(),
            origin(b),
            &b.entry.identifier,
        ))
    });
    for tied in proteins.chunk_by_mut(|a, b| (a.spectra, a.peptides.len()) == (b.spectra, b.peptides.len())) {
        prefer_originals(tied);
    }
    let sets: Vec<Vec<u32>> = proteins.iter().map(|protein| protein.evidence(peptides)).collect();

    let leads: BTreeMap<u32, u32> = lead_peptide_set(&sets, &spectra).into_iter().collect();
    let heuristic: Vec<u32> = leads.keys().copied().collect();
    let minimum = minimum_set(&sets, &heuristic, SEARCH_BUDGET);
    let chosen = if method == CoveringMethod::Minimum { &minimum.proteins } else { &heuristic };
    let gap = minimum.proteins.len() - minimum.lower_bound;
    let sizes = CoveringSet {
        method,
        size: chosen.len(),
        lead_peptide_size: heuristic.len(),
        minimum_size: minimum.proteins.len(),
        proven_minimum: gap == 0,
        gap,
    };

    let member_sets: Vec<Vec<u32>> = chosen.iter().map(|&protein| sets[protein as usize].clone()).collect();
    let members_holding = holders(&member_sets, peptides.len());
    let members: Vec<Member> = (chosen.iter().zip(&member_sets))
        .map(|(&protein, set)| {
            let own_peptides: Vec<u32> =
                set.iter().copied().filter(|&p| members_holding[p as usize].len() == 1).collect();
            let most_observed = own_peptides.iter().min_by_key(|&&peptide| Reverse(spectra[peptide as usize]));
            let lead = if method == CoveringMethod::Minimum { most_observed } else { leads.get(&protein) };
            Member { protein, lead_peptide: lead.copied().unwrap_or(set[0]), own_peptides }
        })
        .collect();
    let standings =
        (0..proteins.len()).into_par_iter().map(|at| standing(at, &proteins, &members, &members_holding)).collect();
    Assembly { proteins, standings, members, sizes }
}

/// A contaminant list's copy of an entry has that entry's accession, and gives way to it.
fn prefer_originals(tied: &mut [Protein]) {
    for copy in 0..tied.len() {
        let name = &tied[copy].entry.identifier;
        let is_original = |other: &Protein| {
            accession(&other.entry.identifier) == accession(name) && !is_contaminant(&other.entry.identifier)
        };
        if is_contaminant(name)
            && let Some(ahead) = tied[copy..].iter().position(is_original)
        {
            tied.swap(copy, copy + ahead);
        }
    }
}

/// The terms are those of Nesvizhskii and Aebersold 2005.
fn standing(at: usize, proteins: &[Protein], members: &[Member], members_holding: &[Holders]) -> Standing {
    let protein = &proteins[at];
    let mut shared: BTreeMap<u32, usize> = BTreeMap::new();
    for &member in protein.peptides.iter().flat_map(|&peptide| &members_holding[peptide as usize]) {
        *shared.entry(member).or_default() += 1;
    }
    let role_under = |member: u32| {
        let place = members[member as usize].protein as usize;
        let other = &proteins[place];
        match () {
            () if place == at => Role::Member,
            () if !other.entry.sequence.is_empty() && other.entry.sequence == protein.entry.sequence => Role::Identical,
            () if other.peptides == protein.peptides => Role::Indistinguishable,
            () if is_subset(&protein.peptides, &other.peptides) => Role::Subsumed,
            () => Role::Shared,
        }
    };
    let mut ranked: Vec<(Role, Reverse<usize>, u32)> =
        shared.into_iter().map(|(member, count)| (role_under(member), Reverse(count), member)).collect();
    ranked.sort_unstable();
    let role = ranked.first().map_or(Role::Shared, |closest| closest.0);
    let explaining = if role == Role::Shared { ranked.len() } else { 1 };
    Standing { role, explained_by: ranked.iter().take(explaining).map(|ranked| ranked.2).collect() }
}
