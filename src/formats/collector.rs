//! Takes the hits that a reader finds, and keeps track of the best of each spectrum.
//!
//! Whether a hit is a decoy may rest on tags that are known only at the end of the file, and a decoy
//! wins a tie. So tied hits are all kept until then. Hits go to a spill, and memory holds only a small
//! record for each spectrum.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use hashbrown::HashTable;

use super::best_hits::{Contender, Results, SearchOutline};
use super::hit::Hit;
use super::modifications::Resolver;
use super::results::named_columns::Columns;
use super::score_choice::ScoreChoice;
use super::spill::Address;
use super::{ReadError, Result};
use crate::model::decoy_census::TagCensus;
use crate::model::features::LinearModel;
use crate::model::psm::{Agreement, Direction, ScoreKind, precursors_agree};
use crate::model::text::grouped;

/// Hits of one spectrum can be rounded differently.
const TIME_SLACK_S: f32 = 2.0;
/// With fewer tagged hits than this, a file's own word that they are targets stands.
const MIN_TAGGED_TO_OVERRULE: usize = 10;

#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    pub score: Option<ScoreChoice>,
    /// Scores a `.pin` in place of any one feature.
    pub model: Option<LinearModel>,
    pub decoy_tag: Option<String>,
    pub columns: Option<Columns>,
    /// Every hit is a decoy, whatever the file says.
    pub all_decoys: bool,
    /// The file's name says that it is the decoy half of a search.
    pub named_as_decoys: bool,
}

struct Leader {
    /// Two independent hashes of the spectrum's id, which 128 bits identify beyond doubt.
    key: [u64; 2],
    score: f64,
    address: Address,
    /// NaN when unknown.
    precursor_mz: f32,
    retention_time_s: f32,
}

#[derive(Default)]
struct Contest {
    leaders: Vec<Leader>,
    by_spectrum: HashTable<u32>,
    saw_decoy: bool,
}

/// What a reader knows of its format that changes how hits are taken.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Trait {
    /// A decoy flag speaks of the row's protein, not of the hit.
    FlagsPerProtein,
    /// A spectrum may have hits for several precursors.
    Chimeric,
    /// Decoys come in a file of their own that looks like the targets'.
    DecoysOnlyByName,
    /// The header came again, as in files that were joined end to end.
    Concatenated,
}

#[derive(Default)]
pub struct Collector {
    pub options: ReadOptions,
    traits: Vec<Trait>,
    runs: BTreeMap<String, Vec<(ScoreKind, Contest)>>,
    census: TagCensus,
    resolver: Resolver,
    hashers: [RandomState; 2],
    results: Results,
    /// All hits, and those that are decoys by flag or tag.
    hits: (usize, usize),
    /// Hits that are flagged as targets though all their proteins carry a tag.
    tagged_targets: usize,
    /// Between hits that carry the same spectrum id.
    precursors: Agreement,
    times: Agreement,
}

impl Collector {
    pub fn new(options: ReadOptions) -> Self {
        Self { census: TagCensus::new(options.decoy_tag.as_deref()), options, ..Self::default() }
    }

    pub fn score_choice(&self) -> Option<&ScoreChoice> {
        self.options.score.as_ref()
    }

    pub fn warn(&mut self, warning: String) {
        self.results.warnings.push(warning);
    }

    pub fn note(&mut self, found: Trait) {
        self.traits.push(found);
    }

    /// Notes a run, which then counts even if it has no hits.
    pub fn add_run(&mut self, run: &str) {
        if !self.runs.contains_key(run) && !run.contains(char::is_control) {
            self.runs.insert(run.to_owned(), Vec::new());
        }
    }

    pub fn add_spectrum_without_hits(&mut self, run: &str) {
        self.add_run(run);
        self.results.spectra_without_hits += 1;
    }

    pub fn add(&mut self, kind: &ScoreKind, hit: &mut Hit) -> Result<()> {
        hit.check()?;
        self.add_run(&hit.run);
        let contests =
            self.runs.get_mut(&hit.run).ok_or_else(|| ReadError::new("the run's name holds control characters"))?;
        let place = contests.iter().position(|(known, _)| known == kind).unwrap_or_else(|| {
            contests.push((kind.clone(), Contest::default()));
            contests.len() - 1
        });
        let Contest { leaders, by_spectrum, saw_decoy } = &mut contests[place].1;
        let untagged = hit.proteins.split_terminator('\t').filter(|name| !self.census.observe(name)).count();
        let decoy = hit.decoy.unwrap_or(untagged == 0 && !hit.proteins.is_empty());
        *saw_decoy |= decoy;
        self.tagged_targets += usize::from(!decoy && untagged == 0 && !hit.proteins.is_empty());
        self.hits = (self.hits.0 + 1, self.hits.1 + usize::from(decoy));
        self.results.any_hit_failed |= hit.stated.passed == Some(false);

        let id = (&hit.native_id, hit.scan.filter(|_| hit.native_id.is_empty()));
        let key = self.hashers.each_ref().map(|hasher| hasher.hash_one(id));
        let found = by_spectrum.find(key[0], |&at| leaders[at as usize].key == key).map(|&at| at as usize);
        let [precursor_mz, retention_time_s] =
            [hit.precursor_mz, hit.retention_time_s].map(|value| value.map_or(f32::NAN, |value| value as f32));
        let mut tied_with = None;
        if let Some(leader) = found.map(|at| &leaders[at]) {
            let known = Some(f64::from(leader.precursor_mz)).filter(|mz| !mz.is_nan());
            self.precursors.record(precursors_agree((hit.precursor_mz, hit.charge), (known, hit.charge)));
            let apart = (retention_time_s - leader.retention_time_s).abs();
            self.times.record((!apart.is_nan()).then_some(apart <= TIME_SLACK_S));
            if kind.direction.merit(hit.score) < kind.direction.merit(leader.score) {
                return Ok(());
            }
            tied_with = (hit.score == leader.score).then_some(leader.address);
        }

        match hit.theoretical_mass {
            Some(mass) => self.resolver.add_implied(&mut hit.peptide, mass),
            None => self.resolver.normalise(&mut hit.peptide),
        }
        let address = self.results.spill.push(&Contender { psm: hit.to_psm(), flag: hit.decoy, tied_with })?;
        let leader = Leader { key, score: hit.score, address, precursor_mz, retention_time_s };
        match found {
            Some(at) => leaders[at] = leader,
            None => {
                by_spectrum.insert_unique(key[0], leaders.len() as u32, |&at| leaders[at as usize].key[0]);
                leaders.push(leader);
            }
        }
        Ok(())
    }

    /// Runs that the file does not tell apart would lose spectra to each other. Differing precursors alone
    /// may also be a search for several peptides in each spectrum.
    fn check_is_one_run(&mut self) -> Result<()> {
        if self.precursors.is_poor() && !self.traits.contains(&Trait::Chimeric) {
            let clash = "hits with the same spectrum id have different precursors";
            if self.traits.contains(&Trait::Concatenated) || self.times.is_poor() {
                let count = grouped(self.precursors.disagreeing);
                return Err(ReadError::new(format!(
                    "{count} {clash}, so the file mixes runs that it does not name; import each run as a file of its own"
                )));
            }
            self.warn(format!(
                "{clash}, and only the best is kept; if the file mixes runs, import each as a file of its own"
            ));
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Results> {
        self.check_is_one_run()?;
        let mut results = self.results;
        results.tags = self.census.finish(&mut results.warnings).map_err(ReadError::new)?;
        results.flags_are_per_protein = self.traits.contains(&Trait::FlagsPerProtein);
        results.concatenated = self.traits.contains(&Trait::Concatenated);
        // Where tags show a mix of targets and decoys, the content outweighs the name.
        let (hits, decoys) = self.hits;
        // An engine that was given the wrong decoy prefix flags every hit as a target.
        if decoys == 0 && self.tagged_targets > 0 {
            results.flags_are_wrong = self.options.decoy_tag.is_some() || self.tagged_targets >= MIN_TAGGED_TO_OVERRULE;
            let outcome = if results.flags_are_wrong {
                "they are taken as decoys"
            } else {
                "they stay targets unless you give --decoy-tag"
            };
            results
                .warnings
                .push(format!("no hit is flagged as a decoy, but some name only proteins with a decoy tag; {outcome}"));
        }
        let by_name = self.options.named_as_decoys
            && self.traits.contains(&Trait::DecoysOnlyByName)
            && (decoys == 0 || decoys * 10 >= hits * 9);
        if by_name && !self.options.all_decoys {
            results.notes.push("taken as all decoys, because its name says so".to_owned());
        }
        results.all_decoys = self.options.all_decoys || by_name;

        if self.runs.is_empty() {
            self.runs.insert(String::new(), Vec::new());
        }
        for (run, mut contests) in self.runs {
            if contests.is_empty() {
                contests.push((ScoreKind::new("", "", Direction::HigherIsBetter), Contest::default()));
            }
            contests.sort_by(|a, b| a.0.cmp(&b.0));
            results.searches.extend(contests.into_iter().map(|(kind, contest)| SearchOutline {
                run: run.clone(),
                kind,
                saw_decoy: contest.saw_decoy,
                leaders: contest.leaders.into_iter().map(|leader| leader.address).collect(),
            }));
        }
        Ok(results)
    }
}
