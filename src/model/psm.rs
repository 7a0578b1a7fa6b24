//! A peptide-spectrum match and the score that ranks it.

use std::cmp::Ordering;
use std::fmt;
use std::ops::Deref;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::scan::split_at;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    HigherIsBetter,
    LowerIsBetter,
}

impl Direction {
    /// The score turned so that higher is better. Adding zero removes a negative zero, which would break ties.
    pub fn merit(self, score: f64) -> f64 {
        match self {
            Self::HigherIsBetter => score + 0.0,
            Self::LowerIsBetter => 0.0 - score,
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::HigherIsBetter => "higher",
            Self::LowerIsBetter => "lower",
        }
    }
}

/// Scores compare directly only when they are of one kind.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
pub struct ScoreKind {
    /// The program that computed the score; empty when the file does not say.
    pub engine: String,
    pub name: String,
    pub direction: Direction,
}

impl ScoreKind {
    pub fn new(engine: &str, name: &str, direction: Direction) -> Self {
        Self { engine: engine.to_owned(), name: name.to_owned(), direction }
    }
}

impl fmt::Display for ScoreKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.engine.as_str() {
            "" => write!(f, "{}", self.name),
            engine => write!(f, "{engine} {}", self.name),
        }
    }
}

/// What a file itself says about a hit's reliability.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stated {
    /// 1 − p, which keeps its precision where p is close to 1.
    pub error_probability: Option<f32>,
    pub expect: Option<f32>,
    pub psm_q: Option<f32>,
    pub peptide_q: Option<f32>,
    pub protein_q: Option<f32>,
    pub passed: Option<bool>,
}

impl Stated {
    /// Where decoys can be counted over the whole build, no use is made of a file's own q-values and pass flags.
    pub fn beside_decoys(self) -> Self {
        Self { error_probability: self.error_probability, expect: self.expect, ..Self::default() }
    }
}

/// Files and cutoffs both go through this, so that p = 0.9 passes a cutoff of 0.9.
pub fn error_probability(probability: f64) -> f32 {
    (1.0 - probability) as f32
}

/// Whether two `(m/z, charge)` can be one precursor; `None` if either is unknown. Engines may report
/// another isotope peak than the one that was isolated.
pub fn precursors_agree(one: (Option<f64>, Option<i16>), other: (Option<f64>, Option<i16>)) -> Option<bool> {
    const ISOTOPE_SLACK_DA: f64 = 3.1;
    const MZ_SLACK: f64 = 0.1;
    let charge = one.1.min(other.1).map_or(1.0, |charge| f64::from(charge).abs().max(1.0));
    Some((one.0? - other.0?).abs() <= ISOTOPE_SLACK_DA / charge + MZ_SLACK)
}

/// How often reports of what should be one spectrum disagree.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Agreement {
    pub compared: usize,
    pub disagreeing: usize,
}

impl Agreement {
    pub fn record(&mut self, agree: Option<bool>) {
        self.compared += usize::from(agree.is_some());
        self.disagreeing += usize::from(agree == Some(false));
    }

    /// Chimeric spectra and corrected precursors make a few disagree even within one run, but not a fifth.
    pub fn is_poor(self) -> bool {
        self.disagreeing * 5 > self.compared
    }
}

/// The best hit of one spectrum in one search. Where millions pass, their text is borrowed.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Psm<Text = Box<str>> {
    /// The instrument's own id for the spectrum; empty when the file gives only a scan number.
    pub native_id: Text,
    pub scan: Option<u32>,
    pub charge: Option<i16>,
    pub precursor_mz: Option<f64>,
    pub retention_time_s: Option<f32>,
    pub sequence: Text,
    /// See [`super::peptidoform::Peptidoform::modification_list`].
    pub modifications: Text,
    /// The proteins that the file names, sorted and joined by tabs.
    pub proteins: Text,
    pub decoy: bool,
    pub score: f64,
    pub stated: Stated,
}

impl<Text> Psm<Text> {
    pub fn map_text<Other>(self, convert: impl Fn(Text) -> Other) -> Psm<Other> {
        let Self { scan, charge, precursor_mz, retention_time_s, decoy, score, stated, .. } = self;
        let [native_id, sequence, modifications, proteins] =
            [self.native_id, self.sequence, self.modifications, self.proteins].map(convert);
        Psm {
            native_id,
            scan,
            charge,
            precursor_mz,
            retention_time_s,
            sequence,
            modifications,
            proteins,
            decoy,
            score,
            stated,
        }
    }
}

impl<Text: Deref<Target = str>> Psm<Text> {
    #[inline]
    pub fn protein_names(&self) -> impl Iterator<Item = &str> {
        split_at(b'\t', &self.proteins).filter(|name| !name.is_empty())
    }

    /// The native id, else the scan number.
    pub fn spectrum_id(&self) -> String {
        match self.scan {
            Some(scan) if self.native_id.is_empty() => scan.to_string(),
            _ => self.native_id.to_string(),
        }
    }

    /// Orders rivals for one spectrum, winner first: by score, then decoy before target, then by
    /// sequence. The remaining fields only keep the choice independent of the order of rows.
    pub fn rivalry(&self, other: &Self, direction: Direction) -> Ordering {
        direction
            .merit(other.score)
            .total_cmp(&direction.merit(self.score))
            .then(other.decoy.cmp(&self.decoy))
            .then_with(|| self.sequence.cmp(&other.sequence))
            .then_with(|| self.details().partial_cmp(&other.details()).unwrap_or(Ordering::Equal))
    }

    fn details(&self) -> impl PartialOrd {
        let Stated { error_probability, expect, psm_q, peptide_q, protein_q, passed } = self.stated;
        (
            (&*self.modifications, self.charge, self.precursor_mz, self.retention_time_s),
            (error_probability, expect, psm_q, peptide_q, protein_q, passed),
            (&*self.native_id, self.scan, &*self.proteins),
        )
    }
}

/// The best hits of one run under one kind of score, from one file.
#[derive(Debug, Clone, PartialEq)]
pub struct Search<Text = Box<str>> {
    pub run: String,
    pub kind: ScoreKind,
    /// Whether decoys took part, even if none won a spectrum.
    pub has_decoys: bool,
    pub psms: Vec<Psm<Text>>,
}
