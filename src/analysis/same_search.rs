//! Finds result files that are one search in several forms, so that only the richest is imported.
//!
//! One file repeats another if nearly all its spectra are there too, mostly with the same peptide, and
//! the two do not name different engines.

use foldhash::HashMap;

use super::mapping::fold_leucine;
use crate::model::features::stable_hash;
use crate::model::psm::{Psm, ScoreKind};

const MIN_SHARED_SPECTRA: f64 = 0.9;
/// Rescoring changes the best hit of many poor spectra.
const MIN_SAME_PEPTIDES: f64 = 0.6;
/// Search engines, as the names of scores and of programs spell them. Post-processors are not among them.
const ENGINES: [&str; 11] =
    ["comet", "tandem", "msgf", "fragger", "mascot", "sage", "omssa", "sequest", "myrimatch", "maxquant", "diann"];

/// A run's best hits, each as a hash of its peptide and whether it is a decoy.
#[derive(Debug, Default)]
pub struct RunPrint {
    /// Empty when the file names none.
    pub name: String,
    /// Under the native id, and under the scan number.
    hits: [HashMap<u64, (u64, bool)>; 2],
    spectra: usize,
    engine: Option<&'static str>,
}

impl RunPrint {
    pub fn new(name: &str, kind: &ScoreKind) -> Self {
        let said = kind.to_string().to_lowercase().replace(|c: char| !c.is_ascii_alphabetic(), "");
        Self {
            name: name.to_owned(),
            engine: ENGINES.into_iter().find(|engine| said.contains(engine)),
            ..Self::default()
        }
    }

    pub fn add(&mut self, psm: &Psm) {
        let hit = (stable_hash(&fold_leucine(&psm.sequence)), psm.decoy);
        self.hits[0].insert(stable_hash(&psm.spectrum_id()), hit);
        self.hits[1].extend(psm.scan.map(|scan| (u64::from(scan), hit)));
        self.spectra += 1;
    }

    fn lies_within(&self, other: &Self) -> bool {
        let same_run = self.name == other.name || self.name.is_empty() || other.name.is_empty();
        let same_engine = self.engine.zip(other.engine).is_none_or(|(own, theirs)| own == theirs);
        same_run
            && same_engine
            && self.hits.iter().zip(&other.hits).any(|(own, theirs)| {
                let pairs: Vec<_> =
                    own.iter().filter_map(|(spectrum, hit)| Some((hit, theirs.get(spectrum)?))).collect();
                // A file of targets alone has other winners wherever a decoy won in the other.
                let comparable = pairs.iter().filter(|(own, theirs)| own.1 == theirs.1).count();
                let same = pairs.iter().filter(|(own, theirs)| own == theirs).count();
                same > 0
                    && pairs.len() as f64 >= MIN_SHARED_SPECTRA * self.spectra as f64
                    && same as f64 >= MIN_SAME_PEPTIDES * comparable as f64
            })
    }

    fn has_decoys(&self) -> bool {
        self.hits[0].values().any(|(_, decoy)| *decoy)
    }
}

#[derive(Debug)]
pub struct FilePrint {
    /// Its form's place among all forms, the richest first.
    pub form: usize,
    pub runs: Vec<RunPrint>,
}

/// For each file, a richer one that makes it unnecessary. Decoys count most, then being unfiltered, then the form.
pub fn superseded(files: &[FilePrint]) -> Vec<Option<usize>> {
    let mut by = vec![None; files.len()];
    let mut order: Vec<usize> = (0..files.len()).collect();
    order.sort_by_key(|&at| std::cmp::Reverse(files[at].form));
    for at in order {
        let file = &files[at];
        let richer = |run: &RunPrint| {
            (0..files.len()).filter(|&other| by[other].is_none() && files[other].form != file.form).find(|&other| {
                files[other].runs.iter().filter(|theirs| run.lies_within(theirs)).any(|theirs| {
                    match (run.has_decoys(), theirs.has_decoys()) {
                        (own, other) if own != other => other,
                        _ => files[other].form < file.form || !theirs.lies_within(run),
                    }
                })
            })
        };
        let covers: Option<Vec<usize>> = file.runs.iter().filter(|run| run.spectra > 0).map(richer).collect();
        by[at] = covers.and_then(|covers| covers.first().copied());
    }
    by
}
