//! Runs, and where they sit in a study.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use foldhash::HashMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// The experiment of runs that neither an option nor a design sheet places.
pub const DEFAULT_EXPERIMENT: &str = "default";

/// In a design sheet, it takes back what an earlier sheet said.
pub const CLEARED: &str = "-";

/// The attribute that holds an accession in ProteomeXchange, though `accession` and `dataset` may too.
pub const ACCESSION_ATTRIBUTE: &str = "proteomexchange";

/// Only these are cut off, because run names may hold dots of their own.
const EXTENSIONS: &[&str] = &[
    ".zst",
    ".zip",
    ".tar",
    ".tgz",
    ".apl",
    ".sqt",
    ".pout",
    ".idxml",
    ".mztab",
    ".tandem",
    ".parquet",
    ".dia",
    ".tdf",
    ".gz",
    ".raw",
    ".mzml",
    ".mzxml",
    ".mgf",
    ".d",
    ".wiff",
    ".wiff2",
    ".ms2",
    ".cms2",
    ".mzbin",
    ".mz5",
    ".mzmlb",
    ".dta",
    ".pkl",
    ".pep.xml",
    ".pepxml",
    ".t.xml",
    ".xml",
    ".pin",
    ".tab",
    ".psm.tsv",
    ".sage.tsv",
    ".tsv",
    ".txt",
    ".csv",
    ".mzid",
    ".dat",
    ".featurexml",
    ".features",
    "_isos_features",
    "_isos",
    "_lcmsfeatures",
    "_umcs",
    "_msgfplus_syn",
    "_msgfplus_fht",
    "_msgfdb_syn",
    "_msgfdb_fht",
];

/// The last two bytes, in either letter case.
fn ending(text: &str) -> u16 {
    text.as_bytes().last_chunk().map_or(0, |&last| u16::from_ne_bytes(last) | 0x2020)
}

/// The stem and the extension, if it is a known one.
fn split_extension(name: &str) -> Option<(&str, &str)> {
    // Most rows of a table name a run, so two bytes settle most comparisons.
    static BY_ENDING: LazyLock<HashMap<u16, Vec<&str>>> =
        LazyLock::new(|| EXTENSIONS.iter().copied().into_group_map_by(|known| ending(known)).into_iter().collect());
    BY_ENDING.get(&ending(name))?.iter().find_map(|extension| {
        let (stem, end) = name.split_at_checked(name.len().checked_sub(extension.len())?)?;
        (!stem.is_empty() && end.eq_ignore_ascii_case(extension)).then_some((stem, end))
    })
}

/// A run's name: its data file's name without folder or extension.
pub fn run_name(path: &str) -> &str {
    let path = path.trim().trim_end_matches(['/', '\\']);
    let whole = memchr::memrchr2(b'/', b'\\', path.as_bytes()).map_or(path, |at| &path[at + 1..]);
    let mut name = whole;
    while let Some((stem, extension)) = split_extension(name) {
        // The D of `liver.D.raw` is a replicate, not a Bruker folder.
        if extension == ".D" && name.len() < whole.len() {
            break;
        }
        name = stem;
    }
    name
}

/// One row of a design sheet.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct DesignRow {
    pub run: String,
    pub experiment: Option<String>,
    pub sample: Option<String>,
    pub fraction: Option<String>,
    pub fraction2: Option<String>,
    pub attributes: BTreeMap<String, String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Sample {
    pub name: String,
    /// False if the design names none, and the run's name stands in. An experiment's fractions that are so count as one sample.
    pub named: bool,
    pub attributes: BTreeMap<String, String>,
}

/// A run at its place in the design.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Run {
    pub experiment: String,
    #[serde(rename = "run")]
    pub name: String,
    /// Several in a labelled run.
    pub samples: Vec<Sample>,
    pub fraction: Option<String>,
    pub fraction2: Option<String>,
    /// Its experiment's, in ProteomeXchange.
    #[serde(default)]
    pub accession: Option<String>,
}

/// `3`, or `3 × 12` on two axes. Empty on none.
pub fn fraction_label(first: &Option<String>, second: &Option<String>) -> String {
    match (first.as_deref(), second) {
        (first, Some(second)) => format!("{} × {second}", first.unwrap_or("–")),
        (first, None) => first.unwrap_or_default().to_owned(),
    }
}

impl Run {
    pub fn fraction_label(&self) -> String {
        fraction_label(&self.fraction, &self.fraction2)
    }

    pub fn has_named_sample(&self) -> bool {
        self.samples.iter().any(|sample| sample.named)
    }

    pub fn sample_names(&self) -> String {
        self.samples.iter().map(|sample| sample.name.as_str()).collect::<Vec<_>>().join(";")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn run_names_lose_folders_and_known_extensions() {
        for (path, name) in [
            (r"D:\data\F01.RAW", "F01"),
            ("/data/a.b.d.mgf", "a.b"),
            ("/data/tims.d/", "tims"),
            ("x_msgfplus_syn.txt.gz", "x"),
            ("0.5ug", "0.5ug"),
            ("liver.D.raw", "liver.D"),
            ("é.pep.xml", "é"),
        ] {
            assert_eq!(run_name(path), name);
        }
    }
}
