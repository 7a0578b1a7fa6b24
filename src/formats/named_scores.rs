//! Formats in which each hit carries a list of named scores.

use super::collector::Collector;
use super::hit::Hit;
use super::{ReadError, Result};
use crate::model::psm::{ScoreKind, Stated, error_probability};
use crate::model::scan::{all, equal, within};
use crate::model::text::quoted;

/// What scores are called in pepXML, the PSI-MS vocabulary and OpenMS.
const PROBABILITIES: Names = Names::new(&[
    "interprophet probability",
    "peptideprophet probability",
    "Scaffold:Peptide Probability",
    "PSM-level probability",
    "Posterior Probability",
    "probability",
]);
const ERROR_PROBABILITIES: Names = Names::new(&[
    "percolator:PEP",
    "MS:1001493",
    "Andromeda:PEP",
    "MS-GF:PEP",
    "PSM-level local FDR",
    "Posterior Error Probability",
    "Posterior_Error_Probability_score",
    "pep",
]);
const EXPECTS: Names = Names::new(&[
    "expect",
    "EValue",
    "MS-GF:EValue",
    "Comet:expectation value",
    "Mascot:expectation value",
    "X!Tandem:expect",
    "OMSSA:evalue",
    "PSM-level e-value",
]);
const Q_VALUES: Names = Names::new(&[
    "PSM-level q-value",
    "percolator:Q value",
    "MS:1001491",
    "MS-GF:QValue",
    "OpenMS:Target-decoy PSM q-value",
    "q-value",
    "QValue",
]);
const PEPTIDE_Q_VALUES: Names = Names::new(&["distinct peptide-level q-value", "MS-GF:PepQValue", "PepQValue"]);

/// Values are parsed only when used, since some are not numbers.
#[derive(Debug, Clone, Default)]
pub struct Scores {
    /// Names and values, end to end.
    text: String,
    /// Where each name starts, and where its value starts and ends.
    bounds: Vec<[usize; 3]>,
    /// Those of the names together, which spare most searches for one that is not there.
    marks: u64,
}

/// One bit, the same in either letter case.
const fn mark_of(name: &str) -> u64 {
    let [first, .., last] = name.as_bytes() else { return 1 };
    1 << ((name.len() + (*first as usize & 31) * 7 + (*last as usize & 31) * 19) % 64)
}

/// What one figure is called, in order of preference.
struct Names {
    all: &'static [&'static str],
    marks: u64,
}

impl Names {
    const fn new(all: &'static [&'static str]) -> Self {
        let (mut marks, mut at) = (0, 0);
        while at < all.len() {
            (marks, at) = (marks | mark_of(all[at]), at + 1);
        }
        Self { all, marks }
    }
}

impl Scores {
    pub fn clear(&mut self) {
        self.text.clear();
        self.bounds.clear();
        self.marks = 0;
    }

    pub fn push(&mut self, name: &str, value: &str) {
        if value.is_empty() || value == "null" {
            return;
        } else if self.bounds.is_empty() {
            self.text.reserve(256);
            self.bounds.reserve(8);
        }
        let start = self.text.len();
        match all(name, |bytes| within(bytes, b' ', b'~') & !equal(bytes, b'\\')) {
            true => self.text.push_str(name),
            false => self.text.push_str(&name.replace('\\', "").replace(char::is_control, " ")),
        }
        self.marks |= mark_of(&self.text[start..]);
        self.bounds.push([start, self.text.len(), self.text.len() + value.len()]);
        self.text.push_str(value);
    }

    fn pair(&self, &[start, middle, end]: &[usize; 3]) -> (&str, &str) {
        (&self.text[start..middle], &self.text[middle..end])
    }

    #[inline]
    fn find(&self, name: &str) -> Option<(&str, &str)> {
        if self.marks & mark_of(name) == 0 {
            return None;
        }
        let mut of_its_length = self.bounds.iter().filter(|[start, middle, _]| middle - start == name.len());
        let is_it = |[start, middle, _]: &&[usize; 3]| {
            self.text.as_bytes()[*start..*middle].eq_ignore_ascii_case(name.as_bytes())
        };
        of_its_length.find(is_it).map(|bounds| self.pair(bounds))
    }

    #[inline(always)]
    fn first_of(&self, names: &Names) -> Option<f64> {
        let likely = if self.marks & names.marks == 0 { &[] } else { names.all };
        likely.iter().find_map(|name| self.find(name)?.1.parse().ok().filter(|value: &f64| value.is_finite()))
    }

    fn state(&self, stated: &mut Stated) {
        // PeptideProphet marks charges that it could not model with a negative probability.
        let from_probability = self.first_of(&PROBABILITIES).map(|probability| error_probability(probability.max(0.0)));
        stated.error_probability =
            from_probability.or(self.first_of(&ERROR_PROBABILITIES).map(|error| error.min(1.0) as f32));
        stated.expect = self.first_of(&EXPECTS).map(|value| value as f32);
        stated.psm_q = self.first_of(&Q_VALUES).map(|value| value as f32);
        stated.peptide_q = self.first_of(&PEPTIDE_Q_VALUES).map(|value| value as f32);
    }
}

#[derive(Debug, Clone, Default)]
pub struct ScoredHit {
    pub hit: Hit,
    pub scores: Scores,
}

/// Hands one spectrum's hits to the collector, ranked by the chosen score or else the first of `preferred`
/// that any of them has. Post-processors rate only the top hit, so hits without that score do not compete.
/// `kind` may correct the engine or the direction.
pub fn add_spectrum(
    collector: &mut Collector,
    hits: &mut [ScoredHit],
    preferred: &[&str],
    kind: impl Fn(ScoreKind) -> ScoreKind,
) -> Result<()> {
    let choice = collector.score_choice().cloned();
    let chosen = choice.as_ref().map(|choice| choice.name.as_str());
    let wanted = if chosen.is_some() { chosen.as_slice() } else { preferred };
    let found = wanted.iter().find_map(|name| hits.iter().find_map(|hit| Some((*name, hit.scores.find(name)?.0))));
    let (key, name) = found.ok_or_else(|| {
        let first = hits.iter().take(1).map(|hit| &hit.scores);
        let names: Vec<&str> =
            first.flat_map(|scores| scores.bounds.iter().map(|bounds| scores.pair(bounds).0)).collect();
        let lack = choice.as_ref().map_or("known score".to_owned(), |choice| format!("score {}", choice.name));
        ReadError::new(format!("the hit has no {lack}; name one of these with --score: {}", names.join(", ")))
    })?;
    let mut kind = kind(collector.kind_named(name));
    kind.direction = choice.as_ref().and_then(|choice| choice.direction).unwrap_or(kind.direction);
    for ScoredHit { hit, scores } in hits {
        if let Some((name, text)) = scores.find(key) {
            hit.score = text
                .parse()
                .map_err(|_| ReadError::new(format!("the score {name} is {}, which is not a number", quoted(text))))?;
            scores.state(&mut hit.stated);
            collector.add(&kind, hit)?;
        }
    }
    collector.spare_kind = Some(kind);
    Ok(())
}
