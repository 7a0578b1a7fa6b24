//! Takes the hits that a reader finds, checks them, and learns what makes a hit of the file a decoy.

use std::collections::BTreeMap;

use super::best_hits::{Results, SearchOutline};
use super::column_choice::Columns;
use super::contest::{Contest, Namesakes, Rules};
use super::hit::Hit;
use super::modifications::Resolver;
use super::packed::Contender;
use super::score_choice::{ScoreChoice, direction_by_name};
use super::{ReadError, Result};
use crate::model::decoy_census::TagCensus;
use crate::model::features::LinearModel;
use crate::model::mass::PROTON;
use crate::model::psm::{Direction, ScoreKind};
use crate::model::scan::split_at;
use crate::model::text::grouped;

pub const DECOYS_BY_NAME: &str = "taken as all decoys, because its name says so";
/// With fewer tagged hits than this, a file's own word that they are targets stands.
const MIN_TAGGED_TO_OVERRULE: usize = 10;

#[derive(Debug, Clone, Default, PartialEq)]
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
    /// A FASTA's entries are counted, and not kept.
    pub only_counting: bool,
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
    /// A hit's theoretical mass is neutral or MH+, as some other program wrote it.
    MassMayBeProtonated,
    /// See [`Results::anonymous`].
    Anonymous,
}

#[derive(Default)]
pub struct Collector {
    pub options: ReadOptions,
    traits: Vec<Trait>,
    /// Each run's places in `results.searches`.
    runs: BTreeMap<String, Vec<usize>>,
    /// The place of the last hit's.
    last_search: usize,
    contest: Contest,
    rules: Rules,
    census: TagCensus,
    resolver: Resolver,
    /// The last hit's list, kept for its memory.
    modifications: String,
    results: Results,
    /// All hits, and those that are decoys by flag or tag.
    hits: (usize, usize),
    /// Hits that are flagged as targets though all their proteins carry a tag.
    tagged_targets: usize,
    /// The score that was last asked about.
    last_score: Option<(String, Direction)>,
    /// One that is no longer needed, kept for its memory.
    pub(super) spare_kind: Option<ScoreKind>,
}

impl Collector {
    pub fn new(options: ReadOptions) -> Self {
        Self { census: TagCensus::new(options.decoy_tag.as_deref()), options, ..Self::default() }
    }

    pub fn score_choice(&self) -> Option<&ScoreChoice> {
        self.options.score.as_ref()
    }

    /// Without an engine, and running the way that its name suggests.
    pub(super) fn kind_named(&mut self, name: &str) -> ScoreKind {
        self.last_score.take_if(|(last, _)| last != name);
        let direction = self.last_score.get_or_insert_with(|| (name.to_owned(), direction_by_name(name))).1;
        let mut kind = self.spare_kind.take().unwrap_or_else(|| ScoreKind::new("", "", direction));
        kind.engine.clear();
        name.clone_into(&mut kind.name);
        ScoreKind { direction, ..kind }
    }

    pub fn warn(&mut self, warning: String) {
        self.results.warnings.push(warning);
    }

    pub fn note(&mut self, found: Trait) {
        if !self.traits.contains(&found) {
            self.traits.push(found);
        }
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
        let search = self.search_of(&hit.run, kind)?;
        let names = split_at(b'\t', &hit.proteins).filter(|name| !name.is_empty());
        let is_tagged = names.filter(|name| !self.census.observe(name)).count() == 0 && hit.has_proteins();
        let decoy = hit.decoy.unwrap_or(is_tagged);
        self.results.searches[search].has_decoys |= decoy;
        self.tagged_targets += usize::from(!decoy && is_tagged);
        self.hits = (self.hits.0 + 1, self.hits.1 + usize::from(decoy));
        self.rules.any_hit_failed |= hit.stated.passed == Some(false);
        if self.contest.has_lost(search as u32, &hit.as_psm(""), kind.direction) {
            return Ok(());
        }
        match hit.theoretical_mass {
            Some(mass) if self.traits.contains(&Trait::MassMayBeProtonated) => {
                self.resolver.add_implied(&mut hit.peptide, &[mass, mass - PROTON])
            }
            Some(mass) => self.resolver.add_implied(&mut hit.peptide, &[mass]),
            None => self.resolver.normalise(&mut hit.peptide),
        }
        hit.peptide.write_modification_list(&mut self.modifications);
        let psm = hit.as_psm(&self.modifications);
        Ok(self.contest.enter(&Contender { search: search as u32, psm, flag: hit.decoy })?)
    }

    fn search_of(&mut self, run: &str, kind: &ScoreKind) -> Result<usize> {
        if self.results.searches.get(self.last_search).is_none_or(|last| last.run != run || last.kind != *kind) {
            self.add_run(run);
            let places =
                self.runs.get_mut(run).ok_or_else(|| ReadError::new("the run's name holds control characters"))?;
            let searches = &mut self.results.searches;
            self.last_search = places.iter().copied().find(|&at| searches[at].kind == *kind).unwrap_or_else(|| {
                places.push(searches.len());
                searches.push(SearchOutline { run: run.to_owned(), kind: kind.clone(), has_decoys: false, span: 0..0 });
                searches.len() - 1
            });
        }
        Ok(self.last_search)
    }

    /// Runs that the file does not tell apart would lose spectra to each other. Differing precursors alone
    /// may also be a search for several peptides in each spectrum.
    fn check_is_one_run(&mut self, namesakes: &Namesakes) -> Result<()> {
        if namesakes.precursors.is_poor() && !self.traits.contains(&Trait::Chimeric) {
            let clash = "hits with the same spectrum id have different precursors";
            if self.traits.contains(&Trait::Concatenated) || namesakes.times.is_poor() {
                let count = grouped(namesakes.precursors.disagreeing);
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
        self.judge_flags()?;
        let namesakes = std::mem::take(&mut self.contest).settle(&mut self.results, &self.rules)?;
        self.check_is_one_run(&namesakes)?;
        if self.runs.is_empty() {
            self.add_run("");
        }
        let searches = &mut self.results.searches;
        for (run, _) in self.runs.into_iter().filter(|(_, places)| places.is_empty()) {
            let kind = ScoreKind::new("", "", Direction::HigherIsBetter);
            searches.push(SearchOutline { run, kind, has_decoys: false, span: 0..0 });
        }
        searches.sort_by(|a, b| (&a.run, &a.kind).cmp(&(&b.run, &b.kind)));
        Ok(self.results)
    }

    /// Decides what makes a hit of this file a decoy.
    fn judge_flags(&mut self) -> Result<()> {
        if self.hits.1 > 0 {
            self.census.clear_suspects();
        }
        let results = &mut self.results;
        results.tags = std::mem::take(&mut self.census).finish(&mut results.warnings).map_err(ReadError::new)?;
        results.anonymous = self.traits.contains(&Trait::Anonymous);
        self.rules.flags_are_per_protein = self.traits.contains(&Trait::FlagsPerProtein);
        self.rules.concatenated = self.traits.contains(&Trait::Concatenated);
        // Where tags show a mix of targets and decoys, the content outweighs the name.
        let (hits, decoys) = self.hits;
        // An engine that was given the wrong decoy prefix flags every hit as a target.
        if decoys == 0 && self.tagged_targets > 0 {
            self.rules.flags_are_wrong =
                self.options.decoy_tag.is_some() || self.tagged_targets >= MIN_TAGGED_TO_OVERRULE;
            let outcome = if self.rules.flags_are_wrong {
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
            results.notes.push(DECOYS_BY_NAME.to_owned());
        }
        results.all_decoys = self.options.all_decoys || by_name;
        Ok(())
    }
}
