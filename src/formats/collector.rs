//! Takes the hits that a reader finds, and keeps the best of each spectrum.
//!
//! Whether a hit is a decoy may rest on tags that are known only at the end of the file, and a decoy
//! wins a tie. So tied hits are all kept until then.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::notation::scan_in;
use super::score_choice::ScoreChoice;
use super::{ReadError, Result};
use crate::model::decoy::{DecoyTags, TagCensus};
use crate::model::design::run_name;
use crate::model::peptidoform::Peptidoform;
use crate::model::psm::{Direction, Psm, ScoreKind, Search, Stated};
use crate::model::text::quoted;

/// One row or element of a result file. Readers fill the same one again and again.
#[derive(Debug, Clone, Default)]
pub struct Hit {
    /// Empty when the file names no run.
    pub run: String,
    pub native_id: String,
    pub scan: Option<u32>,
    pub charge: Option<i16>,
    pub precursor_mz: Option<f64>,
    pub retention_time_s: Option<f64>,
    pub peptide: Peptidoform,
    /// Each followed by a tab.
    proteins: String,
    /// The file's own flag, where it has one.
    pub decoy: Option<bool>,
    pub score: f64,
    pub stated: Stated,
}

impl Hit {
    pub fn set_run(&mut self, data_file: &str) {
        run_name(data_file).clone_into(&mut self.run);
    }

    /// Takes a scan number or a native id.
    pub fn set_spectrum(&mut self, id: &str) {
        self.native_id.clear();
        self.scan = id.parse().ok().or_else(|| {
            self.native_id.push_str(id);
            scan_in(id)
        });
    }

    /// Takes names or whole FASTA headers.
    pub fn set_proteins<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) {
        self.proteins.clear();
        names.into_iter().for_each(|name| self.add_protein(name));
    }

    pub fn add_protein(&mut self, name: &str) {
        if let Some(identifier) = name.split_whitespace().next() {
            self.proteins.push_str(identifier);
            self.proteins.push('\t');
        }
    }

    fn check(&self) -> Result<()> {
        let sequence = &self.peptide.sequence;
        let is_share = |value: Option<f32>| value.is_none_or(|value| (0.0..=1.0).contains(&value));
        let has_control = |text: &str| text.bytes().any(|byte| byte < b' ' && byte != b'\t');
        Err(ReadError::new(match () {
            () if sequence.is_empty() || !sequence.bytes().all(|byte| byte.is_ascii_uppercase()) => {
                format!("{} is not a peptide sequence", quoted(sequence))
            }
            () if sequence.len() > MAX_PEPTIDE_LENGTH => {
                format!("the peptide is longer than {MAX_PEPTIDE_LENGTH} residues")
            }
            () if self.native_id.is_empty() && self.scan.is_none() => {
                "the hit has no spectrum id or scan number".to_owned()
            }
            () if self.score.is_nan() => "the score is not a number".to_owned(),
            () if !is_share(self.stated.error_probability) => "the probability is not between 0 and 1".to_owned(),
            () if self.peptide.modifications.iter().any(|change| change.position > self.peptide.c_terminus()) => {
                format!("a modification lies beyond the end of {sequence}")
            }
            () if [&self.run, &self.native_id, &self.proteins].into_iter().any(|text| has_control(text)) => {
                "a run, spectrum or protein name holds control characters".to_owned()
            }
            () => return Ok(()),
        }))
    }

    fn to_contender(&self) -> Contender {
        let number = |value: Option<f32>| value.filter(|value| !value.is_nan());
        let Stated { expect, psm_q, peptide_q, protein_q, .. } = self.stated;
        let [expect, psm_q, peptide_q, protein_q] = [expect, psm_q, peptide_q, protein_q].map(number);
        let psm = Psm {
            native_id: self.native_id.as_str().into(),
            scan: self.scan,
            charge: self.charge.filter(|&charge| charge != 0),
            precursor_mz: self.precursor_mz.filter(|mz| mz.is_finite() && *mz > 0.0),
            retention_time_s: self
                .retention_time_s
                .map(|time| time as f32)
                .filter(|time| time.is_finite() && *time >= 0.0),
            sequence: self.peptide.sequence.as_str().into(),
            modifications: self.peptide.modification_list().replace(char::is_control, " ").into(),
            proteins: self.proteins.as_str().into(),
            decoy: self.decoy == Some(true),
            score: self.score + 0.0,
            stated: Stated { expect, psm_q, peptide_q, protein_q, ..self.stated },
        };
        Contender { psm, flagged: self.decoy.is_some() }
    }
}

/// Longer sequences would not fit PostgreSQL's index entries.
const MAX_PEPTIDE_LENGTH: usize = 2000;

#[derive(Default)]
struct Contender {
    psm: Psm,
    flagged: bool,
}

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
}

/// A spectrum's key within a file: its native id, else its scan.
fn key(native_id: &str, scan: Option<u32>) -> (&str, Option<u32>) {
    (native_id, scan.filter(|_| native_id.is_empty()))
}

impl Collector {
    pub fn new(options: ReadOptions) -> Self {
        let census = TagCensus::new(options.decoy_tag.as_deref());
        Self { options, runs: BTreeMap::new(), census, hasher: RandomState::default(), results: Results::default() }
    }

    pub fn score_choice(&self) -> Option<&ScoreChoice> {
        self.options.score.as_ref()
    }

    pub fn warn(&mut self, warning: String) {
        self.results.warnings.push(warning);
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
            leaders.push(hit.to_contender());
            return Ok(());
        };
        let leader = &mut leaders[at as usize];
        if kind.direction.merit(hit.score) > kind.direction.merit(leader.psm.score) {
            *leader = hit.to_contender();
            tied.remove(&at);
        } else if hit.score == leader.psm.score {
            tied.entry(at).or_default().push(hit.to_contender());
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Results> {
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
