//! Takes the hits that a reader finds, and keeps the best of each spectrum.
//!
//! Whether a hit is a decoy may rest on tags that are known only at the end of the file, and a decoy
//! wins a tie. So tied hits are all kept until then.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::hit::Hit;
use super::score_choice::ScoreChoice;
use super::{ReadError, Result};
use crate::model::decoy::{DecoyTags, TagCensus};
use crate::model::psm::{Agreement, Direction, Psm, ScoreKind, Search, precursors_agree};
use crate::model::text::grouped;

#[derive(Default)]
struct Contender {
    psm: Psm,
    flagged: bool,
}

impl From<&Hit> for Contender {
    fn from(hit: &Hit) -> Self {
        Self { psm: hit.to_psm(), flagged: hit.decoy.is_some() }
    }
}

/// Hits of one spectrum can be rounded differently.
const TIME_SLACK_S: f64 = 2.0;

#[derive(Default)]
struct Contest {
    leaders: Vec<Contender>,
    by_spectrum: HashTable<u32>,
    tied: HashMap<u32, Vec<Contender>>,
    saw_decoy: bool,
}

#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    pub score: Option<ScoreChoice>,
    pub decoy_tag: Option<String>,
    /// Every hit is a decoy, whatever the file says.
    pub all_decoys: bool,
}

/// What a result file holds.
#[derive(Debug, Default)]
pub struct Results {
    /// By run and kind of score. A run without hits has one search without PSMs.
    pub searches: Vec<Search>,
    pub tags: DecoyTags,
    pub spectra_without_hits: usize,
    pub warnings: Vec<String>,
}

pub struct Collector {
    options: ReadOptions,
    runs: BTreeMap<String, Vec<(ScoreKind, Contest)>>,
    census: TagCensus,
    hasher: RandomState,
    results: Results,
    concatenated: bool,
    /// Between hits that carry the same spectrum id.
    precursors: Agreement,
    times: Agreement,
}

/// A spectrum's key within a file: its native id, else its scan.
fn key(native_id: &str, scan: Option<u32>) -> (&str, Option<u32>) {
    (native_id, scan.filter(|_| native_id.is_empty()))
}

impl Collector {
    pub fn new(options: ReadOptions) -> Self {
        let census = TagCensus::new(options.decoy_tag.as_deref());
        Self {
            options,
            runs: BTreeMap::new(),
            census,
            hasher: RandomState::default(),
            results: Results::default(),
            concatenated: false,
            precursors: Agreement::default(),
            times: Agreement::default(),
        }
    }

    pub fn score_choice(&self) -> Option<&ScoreChoice> {
        self.options.score.as_ref()
    }

    pub fn warn(&mut self, warning: String) {
        self.results.warnings.push(warning);
    }

    pub fn note_concatenation(&mut self) {
        self.concatenated = true;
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

    pub fn add(&mut self, kind: &ScoreKind, hit: &Hit) -> Result<()> {
        hit.check()?;
        self.add_run(&hit.run);
        let contests =
            self.runs.get_mut(&hit.run).ok_or_else(|| ReadError::new("the run's name holds control characters"))?;
        let place = contests.iter().position(|(known, _)| known == kind).unwrap_or_else(|| {
            contests.push((kind.clone(), Contest::default()));
            contests.len() - 1
        });
        let Contest { leaders, by_spectrum, tied, saw_decoy } = &mut contests[place].1;
        let untagged = hit.proteins.split_terminator('\t').filter(|name| !self.census.observe(name)).count();
        *saw_decoy |= hit.decoy.unwrap_or(untagged == 0 && !hit.proteins.is_empty());

        let key_at = |at: u32| key(&leaders[at as usize].psm.native_id, leaders[at as usize].psm.scan);
        let hash = self.hasher.hash_one(key(&hit.native_id, hit.scan));
        let Some(&at) = by_spectrum.find(hash, |&at| key_at(at) == key(&hit.native_id, hit.scan)) else {
            by_spectrum.insert_unique(hash, leaders.len() as u32, |&at| self.hasher.hash_one(key_at(at)));
            leaders.push(Contender::from(hit));
            return Ok(());
        };
        let leader = &mut leaders[at as usize];
        let known = &leader.psm;
        self.precursors.record(precursors_agree((hit.precursor_mz, hit.charge), (known.precursor_mz, known.charge)));
        self.times.record(
            hit.retention_time_s.zip(known.retention_time_s).map(|(a, b)| (a - f64::from(b)).abs() <= TIME_SLACK_S),
        );
        if kind.direction.merit(hit.score) > kind.direction.merit(leader.psm.score) {
            *leader = Contender::from(hit);
            tied.remove(&at);
        } else if hit.score == leader.psm.score {
            tied.entry(at).or_default().push(Contender::from(hit));
        }
        Ok(())
    }

    /// Runs that the file does not tell apart would lose spectra to each other. Differing precursors alone
    /// may also be a search for several peptides in each spectrum.
    fn check_is_one_run(&mut self) -> Result<()> {
        if self.precursors.is_poor() {
            let clash = "hits with the same spectrum id have different precursors";
            if self.concatenated || self.times.is_poor() {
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
        for (run, mut contests) in self.runs {
            if contests.is_empty() {
                results.searches.push(Search::without_hits(&run));
            }
            contests.sort_by(|a, b| a.0.cmp(&b.0));
            for (kind, mut contest) in contests {
                let mut psms: Vec<Psm> = (contest.leaders.into_iter().zip(0..))
                    .map(|(leader, at)| {
                        let mut rivals = contest.tied.remove(&at).unwrap_or_default();
                        rivals.push(leader);
                        let mut psm = settle(rivals, &results.tags, kind.direction);
                        psm.decoy |= self.options.all_decoys;
                        if self.concatenated {
                            // Each part's q-values hold for that part only.
                            (psm.stated.peptide_q, psm.stated.protein_q) = (None, None);
                        }
                        psm
                    })
                    .collect();
                psms.sort_unstable_by(|a, b| {
                    (&a.sequence, a.scan, &a.native_id).cmp(&(&b.sequence, b.scan, &b.native_id))
                });
                let has_decoys = contest.saw_decoy || psms.iter().any(|psm| psm.decoy);
                results.searches.push(Search { run: run.clone(), kind, has_decoys, psms });
            }
        }
        if results.searches.is_empty() {
            results.searches.push(Search::without_hits(""));
        }
        Ok(results)
    }
}

/// The winner among tied hits. Rows of one sequence are one hit, listed under several proteins.
fn settle(mut rivals: Vec<Contender>, tags: &DecoyTags, direction: Direction) -> Psm {
    rivals.sort_by(|a, b| a.psm.rivalry(&b.psm, direction));
    let hits = rivals.chunk_by_mut(|a, b| a.psm.sequence == b.psm.sequence && a.psm.decoy == b.psm.decoy).map(|rows| {
        let mut names: Vec<&str> = rows.iter().flat_map(|row| row.psm.protein_names()).collect();
        names.sort_unstable();
        names.dedup();
        let tagged = !names.is_empty() && names.iter().all(|name| tags.marks(name));
        let proteins = names.join("\t").into();
        let Contender { psm, flagged } = std::mem::take(&mut rows[0]);
        Psm { proteins, decoy: if flagged { psm.decoy } else { tagged }, ..psm }
    });
    hits.min_by(|a, b| a.rivalry(b, direction)).unwrap_or_default()
}
