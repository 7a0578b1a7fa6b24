//! Unimod and PSI-MOD, as compiled into `mzcore`. No other module touches that crate.

use std::sync::LazyLock;

use mzcore::ontology::{PsiMod, Unimod};
use mzcore::prelude::*;
use mzcore::sequence::{PlacementRule, Position, SimpleModificationInner};
use mzcv::{AccessionCode, CVIndex};

/// Where a modification may sit: on a residue, on a terminus, or on a residue only at a terminus.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Site {
    pub residue: Option<u8>,
    pub n_terminal: bool,
    pub c_terminal: bool,
}

#[derive(Debug)]
pub struct Term {
    pub accession: u32,
    pub name: String,
    pub mass: f64,
    pub sites: Vec<Site>,
}

/// By accession.
pub static UNIMOD: LazyLock<Vec<Term>> =
    LazyLock::new(|| terms(CVIndex::<Unimod>::init_static().data().iter().map(|entry| &**entry)));
static PSI_MOD: LazyLock<Vec<Term>> =
    LazyLock::new(|| terms(CVIndex::<PsiMod>::init_static().data().iter().map(|entry| &**entry)));

fn terms<'a>(entries: impl Iterator<Item = &'a SimpleModificationInner>) -> Vec<Term> {
    let term = |entry: &SimpleModificationInner| {
        let SimpleModificationInner::Database { specificities, formula, id } = entry else { return None };
        let AccessionCode::Numeric(accession) = id.id() else { return None };
        let sites = specificities.iter().flat_map(|(rules, ..)| rules).flat_map(sites).collect();
        Some(Term { accession, name: id.name.to_string(), mass: formula.monoisotopic_mass().value, sites })
    };
    let mut terms: Vec<Term> = entries.filter_map(term).collect();
    terms.sort_by_key(|term| term.accession);
    terms
}

fn sites(rule: &PlacementRule) -> Vec<Site> {
    let site = |residue, position: &Position| Site {
        residue,
        n_terminal: matches!(position, Position::AnyNTerm | Position::ProteinNTerm),
        c_terminal: matches!(position, Position::AnyCTerm | Position::ProteinCTerm),
    };
    match rule {
        PlacementRule::AminoAcid(residues, position) => residues
            .iter()
            .filter_map(IsAminoAcid::one_letter_code)
            .map(|letter| site(Some(letter as u8), position))
            .collect(),
        PlacementRule::Position(position) => vec![site(None, position)],
        PlacementRule::PsiModification(..) => Vec::new(),
    }
}

fn find(terms: &'static [Term], accession: u32) -> Option<&'static Term> {
    terms.binary_search_by_key(&accession, |term| term.accession).ok().map(|at| &terms[at])
}

pub fn by_accession(accession: u32) -> Option<&'static Term> {
    find(&UNIMOD, accession)
}

/// `None` also for the terms that name a class of modifications, and so have no mass.
pub fn psi_mod_mass(accession: u32) -> Option<f64> {
    find(&PSI_MOD, accession).map(|term| term.mass).filter(|&mass| mass != 0.0)
}
