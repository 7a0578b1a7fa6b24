//! What a build finds: peptides, proteins and the covering set. They refer to each other by their
//! places in the build's lists.

use smallvec::SmallVec;

use super::category::Category;
use super::protein::{ProteinEntry, Role};
use super::summary::{Basis, CoveringSet};

/// The evidence of one basis for a PSM, a peptide or a group.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Support {
    pub basis: Basis,
    pub decoy: bool,
    /// Higher is better. With probabilities it is minus the error probability.
    pub merit: f64,
    /// The file's own q-values, by level.
    pub stated_q: [Option<f32>; 3],
    /// Whether it passes the user's cutoffs and the file's pass flag.
    pub admitted: bool,
    /// Whether a cutoff takes the place of the default FDR threshold.
    pub exempt: bool,
}

impl Support {
    /// Keeps the best of both.
    #[inline]
    pub fn absorb(&mut self, other: &Self) {
        self.merit = self.merit.max(other.merit);
        for (own, theirs) in self.stated_q.iter_mut().zip(other.stated_q) {
            *own = own.zip(theirs).map(|(own, theirs)| own.min(theirs)).or(*own).or(theirs);
        }
        self.exempt = match (self.admitted, other.admitted) {
            (true, false) => self.exempt,
            (false, true) => other.exempt,
            _ => self.exempt || other.exempt,
        };
        self.admitted |= other.admitted;
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Verdict {
    /// `None` when it cannot be known.
    pub q_value: Option<f64>,
    pub accepted: bool,
}

impl Verdict {
    /// One verdict from those of several bases, given best basis first.
    pub fn of_all(verdicts: impl Iterator<Item = Self> + Clone) -> Self {
        verdicts.clone().find(|verdict| verdict.accepted).or(verdicts.clone().next()).unwrap_or_default()
    }
}

/// An accepted peptide.
#[derive(Debug, Clone, Default)]
pub struct Peptide {
    pub sequence: String,
    pub q_value: Option<f64>,
    /// The highest that the results state for one of its hits.
    pub probability: Option<f64>,
    pub supports: Vec<Support>,
    /// Whether novel entries hold it, and no others.
    pub novel: bool,
    /// The spectra whose best hit it is.
    pub hits: u32,
    /// Its PSMs that pass the PSM threshold.
    pub spectra: u32,
    /// `(run, spectra)`, by run.
    pub runs: Vec<(u32, u32)>,
    /// `(ProForma, charge, spectra)`.
    pub peptidoforms: Vec<(String, Option<i16>, u32)>,
    /// The proteins that the results name for it.
    pub named_proteins: Vec<String>,
}

/// One occurrence of a peptide in a protein.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub peptide: u32,
    /// The first residue, counted from 1.
    pub start: u32,
}

/// A protein that holds at least one accepted peptide.
#[derive(Debug, Clone)]
pub struct Protein {
    pub entry: ProteinEntry,
    /// Sorted and distinct.
    pub peptides: Vec<u32>,
    /// Empty without a sequence.
    pub sites: Vec<Site>,
    pub spectra: u64,
    /// Residues under its peptides; `None` without a sequence.
    pub covered: Option<u32>,
}

impl Protein {
    /// The peptides that speak for it. A novel entry explains only what no reference entry does.
    pub fn evidence(&self, peptides: &[Peptide]) -> Vec<u32> {
        self.peptides.iter().copied().filter(|&own| !self.entry.context.novel || peptides[own as usize].novel).collect()
    }
}

/// The proteins that hold a peptide. Most have so few that they need no allocation.
pub type Holders = SmallVec<[u32; 4]>;

/// A member of the covering set.
#[derive(Debug, Clone)]
pub struct Member {
    pub protein: u32,
    pub lead_peptide: u32,
    /// The peptides that no other member has.
    pub own_peptides: Vec<u32>,
}

/// How a protein stands to the covering set.
#[derive(Debug, Clone)]
pub struct Standing {
    pub role: Role,
    /// The places in `members` of those that explain its peptides; the first is its group.
    pub explained_by: Vec<u32>,
}

#[derive(Debug)]
pub struct Assembly {
    /// In order of preference.
    pub proteins: Vec<Protein>,
    pub standings: Vec<Standing>,
    /// In the order of their proteins.
    pub members: Vec<Member>,
    pub sizes: CoveringSet,
}

#[derive(Debug, Clone)]
pub struct Classification {
    pub category: Category,
    /// The first protein of its gene.
    pub gene: u32,
    pub unique_peptides: Vec<u32>,
}

/// All of a build's peptides and proteins.
#[derive(Debug)]
pub struct Findings {
    pub peptides: Vec<Peptide>,
    /// For each peptide, the proteins that hold it.
    pub holders: Vec<Holders>,
    pub assembly: Assembly,
    /// For each protein.
    pub classes: Vec<Classification>,
    /// For each member, as are `probabilities`.
    pub verdicts: Vec<Verdict>,
    pub probabilities: Vec<Option<f64>>,
}

impl Findings {
    /// The members whose groups pass.
    pub fn accepted(&self) -> impl Iterator<Item = &Member> {
        self.assembly
            .members
            .iter()
            .zip(&self.verdicts)
            .filter(|(_, verdict)| verdict.accepted)
            .map(|(member, _)| member)
    }

    pub fn protein(&self, member: &Member) -> &Protein {
        &self.assembly.proteins[member.protein as usize]
    }

    pub fn spectra(&self, peptides: &[u32]) -> u64 {
        peptides.iter().map(|&peptide| u64::from(self.peptides[peptide as usize].spectra)).sum()
    }

    /// `(run, spectra)` of some peptides together.
    pub fn by_run(&self, peptides: &[u32]) -> Vec<(u32, u32)> {
        let counts = || peptides.iter().map(|&peptide| &self.peptides[peptide as usize].runs);
        let mut totals =
            vec![0; counts().filter_map(|own| own.last()).map(|last| last.0 as usize + 1).max().unwrap_or(0)];
        counts().flatten().for_each(|&(run, spectra)| totals[run as usize] += spectra);
        (0..).zip(totals).filter(|&(_, spectra)| spectra > 0).collect()
    }
}
