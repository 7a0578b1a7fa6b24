//! A build's PSMs, gathered run by run into a form small enough to rank in memory.

use std::collections::BTreeMap;

use super::interner::{Interner, Strings};
use super::join::{JoinError, number_spectra};
use crate::model::decoy::DecoyTags;
use crate::model::psm::{Psm, ScoreKind, Search, Stated};

/// The hits of one experiment under one kind of score: what may be ranked by its raw score.
#[derive(Debug, Clone)]
pub struct Stratum {
    pub experiment: String,
    pub kind: ScoreKind,
    pub runs_with_decoys: Vec<String>,
    pub runs_without_decoys: Vec<String>,
}

impl Stratum {
    pub fn has_decoys(&self) -> bool {
        !self.runs_with_decoys.is_empty()
    }
}

/// The best hit of one spectrum within one stratum.
#[derive(Debug, Clone)]
pub struct Candidate {
    pub run: u32,
    /// Numbered within the run.
    pub spectrum: u32,
    pub stratum: u32,
    /// Numbers follow the alphabetical order of sequences.
    pub peptide: u32,
    pub modifications: u32,
    pub proteins: u32,
    pub charge: Option<i16>,
    pub decoy: bool,
    /// The raw score, turned so that higher is better.
    pub merit: f64,
    pub stated: Stated,
    /// Which search the PSM came from, in the order they were added, and its place there.
    pub search: u32,
    pub position: u32,
}

#[derive(Debug)]
pub struct Evidence {
    /// Sorted by run and spectrum.
    pub candidates: Vec<Candidate>,
    pub strata: Vec<Stratum>,
    pub sequences: Strings,
    pub modification_lists: Strings,
    /// Tab-separated. A target lists its target proteins, and a decoy the targets that its proteins mirror.
    pub protein_lists: Strings,
}

/// Takes runs in a fixed order, on which the numbering of runs, searches and strata rests.
#[derive(Debug, Default)]
pub struct Gatherer {
    candidates: Vec<Candidate>,
    strata: Vec<Stratum>,
    stratum_numbers: BTreeMap<(String, ScoreKind), u32>,
    sequences: Interner,
    modification_lists: Interner,
    protein_lists: Interner,
    runs: u32,
    searches: u32,
}

impl Gatherer {
    /// Adds every search of one run, each with its file's decoy tags.
    pub fn add_run(&mut self, experiment: &str, searches: &[(Search, &DecoyTags)]) -> Result<(), JoinError> {
        let numbers = number_spectra(&searches.iter().map(|(search, _)| &search.psms[..]).collect::<Vec<_>>())?;
        let mut hits: Vec<(u32, u32, usize, usize)> = Vec::new();
        for (index, ((search, _), spectra)) in searches.iter().zip(numbers).enumerate() {
            if !search.psms.is_empty() {
                let stratum = self.stratum_of(experiment, search);
                hits.extend(spectra.into_iter().enumerate().map(|(at, spectrum)| (spectrum, stratum, index, at)));
            }
        }
        hits.sort_unstable();
        for rivals in hits.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let direction = self.strata[rivals[0].1 as usize].kind.direction;
            let psm_of = |&(_, _, search, at): &(u32, u32, usize, usize)| &searches[search].0.psms[at];
            let best = rivals.iter().min_by(|a, b| psm_of(a).rivalry(psm_of(b), direction)).unwrap_or(&rivals[0]);
            let (psm, &(spectrum, stratum, search, position)) = (psm_of(best), best);
            self.candidates.push(Candidate {
                run: self.runs,
                spectrum,
                stratum,
                peptide: self.sequences.number(&psm.sequence),
                modifications: self.modification_lists.number(&psm.modifications),
                proteins: self.protein_lists.number(&target_names(psm, searches[search].1)),
                charge: psm.charge,
                decoy: psm.decoy,
                merit: direction.merit(psm.score),
                stated: psm.stated,
                search: self.searches + search as u32,
                position: position as u32,
            });
        }
        self.runs += 1;
        self.searches += searches.len() as u32;
        Ok(())
    }

    fn stratum_of(&mut self, experiment: &str, search: &Search) -> u32 {
        let number = *self.stratum_numbers.entry((experiment.to_owned(), search.kind.clone())).or_insert_with(|| {
            self.strata.push(Stratum {
                experiment: experiment.to_owned(),
                kind: search.kind.clone(),
                runs_with_decoys: Vec::new(),
                runs_without_decoys: Vec::new(),
            });
            self.strata.len() as u32 - 1
        });
        let stratum = &mut self.strata[number as usize];
        if search.has_decoys {
            stratum.runs_without_decoys.retain(|run| *run != search.run);
            stratum.runs_with_decoys.push(search.run.clone());
        } else if stratum.runs_with_decoys.last() != Some(&search.run) {
            stratum.runs_without_decoys.push(search.run.clone());
        }
        number
    }

    pub fn finish(mut self) -> Evidence {
        let (sequences, renumbered) = self.sequences.into_sorted();
        for candidate in &mut self.candidates {
            candidate.peptide = renumbered[candidate.peptide as usize];
        }
        Evidence {
            candidates: self.candidates,
            strata: self.strata,
            sequences,
            modification_lists: self.modification_lists.into_strings(),
            protein_lists: self.protein_lists.into_strings(),
        }
    }
}

fn target_names(psm: &Psm, tags: &DecoyTags) -> String {
    if psm.decoy {
        psm.protein_names().map(|name| tags.remove_from(name)).collect::<Vec<_>>().join("\t")
    } else {
        psm.protein_names().filter(|name| !tags.marks(name)).collect::<Vec<_>>().join("\t")
    }
}
