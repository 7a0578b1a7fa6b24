//! What a reader reports of one match.

use super::notation::scan_in;
use super::{ReadError, Result};
use crate::model::design::run_name;
use crate::model::peptidoform::{Change, Peptidoform};
use crate::model::psm::{Psm, Stated};
use crate::model::scan::{all, equal, within};
use crate::model::text::quoted;

/// Longer sequences would not fit PostgreSQL's index entries.
const MAX_PEPTIDE_LENGTH: usize = 2000;

/// Begins the name of a run that has only a number; the file's own name goes in front of it.
pub const UNNAMED_PART: &str = "#";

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
    /// The neutral mass that the engine computed, given by formats that leave out fixed modifications.
    pub theoretical_mass: Option<f64>,
    /// Each followed by a tab.
    pub(super) proteins: String,
    /// The file's own flag, where it has one.
    pub decoy: Option<bool>,
    pub score: f64,
    pub stated: Stated,
}

impl Hit {
    /// Makes it a copy of a spectrum's fields, and keeps its memory.
    pub fn start_from(&mut self, spectrum: &Self) {
        let Self { mut run, mut native_id, mut peptide, mut proteins, .. } = std::mem::take(self);
        run.clone_from(&spectrum.run);
        native_id.clone_from(&spectrum.native_id);
        peptide.clear();
        proteins.clear();
        *self = Self { run, native_id, peptide, proteins, ..*spectrum };
    }

    pub fn set_run(&mut self, data_file: &str) {
        run_name(data_file).clone_into(&mut self.run);
    }

    /// Keeps apart the runs of a file that numbers them from 0 but does not name them.
    pub fn number_unnamed_run(&mut self, number: Option<u32>) {
        if let Some(number) = number.filter(|&number| number > 0 && self.run.is_empty()) {
            self.run = format!("{UNNAMED_PART}{number}");
        }
    }

    pub fn has_proteins(&self) -> bool {
        !self.proteins.is_empty()
    }

    /// Takes a scan number or a native id.
    pub fn set_spectrum(&mut self, id: &str) {
        self.native_id.clear();
        // Data frames write 1000 as `1000.0`, and spreadsheets as `1,000`.
        let is_grouped =
            || id.bytes().take(4).any(|byte| byte == b',') && id.split(',').skip(1).all(|group| group.len() == 3);
        let number = id.strip_suffix(".0").unwrap_or(id).parse().ok();
        self.scan = number.or_else(|| is_grouped().then(|| id.replace(',', "").parse().ok())?).or_else(|| {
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
        let is_one_word = !name.is_empty() && all(name, |bytes| within(bytes, b'!', b'~'));
        if let Some(identifier) = if is_one_word { Some(name) } else { name.split_whitespace().next() } {
            self.proteins.push_str(identifier);
            self.proteins.push('\t');
        }
    }

    /// What a copy takes beyond a hit's fixed size.
    pub(super) fn bytes(&self) -> usize {
        let texts = [&self.run, &self.native_id, &self.proteins, &self.peptide.sequence];
        texts.map(String::len).iter().sum::<usize>() + size_of_val(&self.peptide.modifications[..])
    }

    pub(super) fn check(&self) -> Result<()> {
        let sequence = &self.peptide.sequence;
        let is_share = |value: Option<f32>| value.is_none_or(|value| (0.0..=1.0).contains(&value));
        let has_control = |text: &str| !all(text, |bytes| within(bytes, b' ', u8::MAX) | equal(bytes, b'\t'));
        Err(ReadError::new(match () {
            () if sequence.is_empty() || !all(sequence, |bytes| within(bytes, b'A', b'Z')) => {
                format!("{} is not a peptide sequence", quoted(sequence))
            }
            () if sequence.len() > MAX_PEPTIDE_LENGTH => {
                format!("the peptide is longer than {MAX_PEPTIDE_LENGTH} residues")
            }
            () if self.native_id.is_empty() && self.scan.is_none() => {
                "the hit has no spectrum id or scan number".to_owned()
            }
            () if self
                .peptide
                .modifications
                .iter()
                .any(|one| matches!(one.change, Change::MassShift(mass) if !mass.is_finite())) =>
            {
                "a modification's mass is not a number".to_owned()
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

    /// `modifications` is the peptide's list.
    #[inline]
    pub(super) fn as_psm<'a>(&'a self, modifications: &'a str) -> Psm<&'a str> {
        let number = |value: Option<f32>| value.filter(|value| !value.is_nan());
        let Stated { expect, psm_q, peptide_q, protein_q, .. } = self.stated;
        let [expect, psm_q, peptide_q, protein_q] = [expect, psm_q, peptide_q, protein_q].map(number);
        Psm {
            native_id: &self.native_id,
            scan: self.scan,
            charge: self.charge.filter(|&charge| charge != 0),
            precursor_mz: self.precursor_mz.filter(|mz| mz.is_finite() && *mz > 0.0),
            retention_time_s: self
                .retention_time_s
                .map(|time| time as f32)
                .filter(|time| time.is_finite() && *time >= 0.0),
            sequence: &self.peptide.sequence,
            modifications,
            proteins: self.proteins.strip_suffix('\t').unwrap_or_default(),
            decoy: self.decoy == Some(true),
            score: self.score + 0.0,
            stated: Stated { expect, psm_q, peptide_q, protein_q, ..self.stated },
        }
    }
}
