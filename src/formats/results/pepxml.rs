//! pepXML, raw or after PeptideProphet and iProphet.

use super::pepxml_modifications::{Fixed, add_fixed, read_residue, read_termini};
use crate::formats::collector::Collector;
use crate::formats::hit::Hit;
use crate::formats::notation::{scan_in, split_spectrum_name};
use crate::formats::score_choice::direction_by_name;
use crate::formats::xml::{self, Element, Visitor};
use crate::formats::{Content, Format, Input, ReadError, Result};
use crate::model::design::run_name;
use crate::model::mass::mass_to_charge;
use crate::model::psm::{ScoreKind, error_probability};
use crate::model::text::quoted;

const IPROPHET: &str = "interprophet probability";
const PEPTIDEPROPHET: &str = "peptideprophet probability";
/// In order of preference.
const SCORES: [&str; 10] = [
    IPROPHET,
    PEPTIDEPROPHET,
    "expect",
    "SpecEValue",
    "mvh",
    "hyperscore",
    "xcorr",
    "xcorr_score",
    "ionscore",
    "-10lgP",
];

pub const FORMAT: Format = Format {
    name: "pepxml",
    recognise: |head| xml::root_name(head) == Some("msms_pipeline_analysis"),
    content: Content::Results(read),
};

struct ScoredHit {
    hit: Hit,
    /// Parsed only when used, since some scores are not numbers.
    scores: Vec<(String, String)>,
    protein_ends: (bool, bool),
}

impl ScoredHit {
    fn score(&self, name: &str) -> Result<Option<(&str, f64)>> {
        let Some((name, text)) = self.scores.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) else {
            return Ok(None);
        };
        let fault = |_| ReadError::new(format!("the score {name} is {}, which is not a number", quoted(text)));
        Ok(Some((name, text.parse().map_err(fault)?)))
    }
}

struct PepXml<'a> {
    collector: &'a mut Collector,
    base_name: String,
    queries_in_run: usize,
    engine: String,
    fixed: Vec<Fixed>,
    /// The spectrum's own fields, which each of its hits starts from.
    query: Hit,
    hits: Vec<ScoredHit>,
}

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let (base_name, engine, query) = (String::new(), String::new(), Hit::default());
    xml::walk(
        input,
        &mut PepXml { collector, base_name, queries_in_run: 0, engine, fixed: vec![], query, hits: vec![] },
    )
}

impl Visitor for PepXml<'_> {
    fn open(&mut self, element: &Element) -> Result<()> {
        match (element.name, self.hits.last_mut()) {
            ("msms_run_summary", _) => {
                self.base_name = run_name(&element.text("base_name").unwrap_or_default()).to_owned();
                self.queries_in_run = 0;
            }
            ("search_summary", _) => {
                // MSFragger calls itself X! Tandem, and gives itself away in the version.
                let is_fragger =
                    element.text("search_engine_version").is_some_and(|version| version.contains("MSFragger"));
                let engine = element.text("search_engine").unwrap_or_default();
                self.engine = if is_fragger { "MSFragger".to_owned() } else { engine.replace(char::is_control, " ") };
                self.fixed.clear();
            }
            ("aminoacid_modification" | "terminal_modification", _) => self.fixed.extend(Fixed::read(element)?),
            ("spectrum_query", _) => self.open_query(element)?,
            ("search_hit", _) => {
                let mut hit = self.query.clone();
                hit.peptide.sequence = element.required("peptide")?.into_owned();
                hit.add_protein(&element.text("protein").unwrap_or_default());
                let is_end = |key| element.text(key).as_deref() == Some("-");
                let protein_ends = (is_end("peptide_prev_aa"), is_end("peptide_next_aa"));
                self.hits.push(ScoredHit { hit, scores: Vec::new(), protein_ends });
            }
            ("alternative_protein", Some(last)) => last.hit.add_protein(&element.text("protein").unwrap_or_default()),
            ("modification_info", Some(last)) => read_termini(element, &mut last.hit.peptide)?,
            ("mod_aminoacid_mass", Some(last)) => read_residue(element, &mut last.hit.peptide)?,
            ("search_score", Some(last)) => {
                last.scores.push((element.required("name")?.into(), element.text("value").unwrap_or_default().into()));
            }
            ("peptideprophet_result", Some(last)) => {
                last.scores.push((PEPTIDEPROPHET.into(), element.required("probability")?.into()))
            }
            ("interprophet_result", Some(last)) => {
                last.scores.push((IPROPHET.into(), element.required("probability")?.into()))
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str) -> Result<()> {
        match name {
            "spectrum_query" => return self.close_query(),
            "msms_run_summary" if self.queries_in_run == 0 => self.collector.add_run(&self.base_name),
            _ => {}
        }
        Ok(())
    }
}

impl PepXml<'_> {
    fn open_query(&mut self, element: &Element) -> Result<()> {
        self.queries_in_run += 1;
        self.hits.clear();
        let name = element.text("spectrum").unwrap_or_default();
        let parts = split_spectrum_name(&name);
        let query = &mut self.query;
        query.set_run(parts.map(|(run, ..)| run).filter(|run| !run.is_empty()).unwrap_or(&self.base_name));
        let scan =
            element.optional_number::<u32>("start_scan")?.or(parts.map(|(_, scan, _)| scan)).filter(|&scan| scan > 0);
        match element.text("spectrumNativeID") {
            Some(native_id) => query.set_spectrum(&native_id),
            None if scan.is_none() || scan_in(&name).is_some() => query.set_spectrum(&name),
            None => query.native_id.clear(),
        }
        query.scan = scan.or(query.scan);
        query.charge = element.optional_number("assumed_charge")?;
        let mass = element.optional_number("precursor_neutral_mass")?;
        query.precursor_mz = mass.zip(query.charge).map(|(mass, charge)| mass_to_charge(mass, charge));
        query.retention_time_s = element.optional_number("retention_time_sec")?;
        Ok(())
    }

    /// The Prophets rate only a query's top hit, so hits without the chosen score do not compete.
    fn close_query(&mut self) -> Result<()> {
        let mut hits = std::mem::take(&mut self.hits);
        let Some(first) = hits.first() else {
            self.collector.add_spectrum_without_hits(&self.query.run);
            return Ok(());
        };
        let choice = self.collector.score_choice().cloned();
        let wanted = choice.as_ref().map_or(SCORES.to_vec(), |choice| vec![&choice.name]);
        let present =
            |name: &&&str| hits.iter().flat_map(|hit| &hit.scores).any(|(known, _)| known.eq_ignore_ascii_case(name));
        let &name = wanted.iter().find(present).ok_or_else(|| {
            let names: Vec<&str> = first.scores.iter().map(|(name, _)| name.as_str()).collect();
            let lack = choice.as_ref().map_or("known score".to_owned(), |choice| format!("score {}", choice.name));
            ReadError::new(format!("the hit has no {lack}; name one of these with --score: {}", names.join(", ")))
        })?;
        let direction = choice.as_ref().and_then(|choice| choice.direction).unwrap_or_else(|| direction_by_name(name));
        let engine = if name.to_lowercase().ends_with("prophet probability") { "" } else { &self.engine };

        for scored in &mut hits {
            let Some((name, score)) = scored.score(name)? else { continue };
            let kind = ScoreKind::new(engine, name, direction);
            let either =
                |one, other| Ok::<_, ReadError>(scored.score(one)?.or(scored.score(other)?).map(|(_, value)| value));
            let (probability, expect) = (either(IPROPHET, PEPTIDEPROPHET)?, either("expect", "EValue")?);
            let hit = &mut scored.hit;
            hit.score = score;
            // PeptideProphet marks charges that it could not model with a negative probability.
            hit.stated.error_probability = probability.map(|probability| error_probability(probability.max(0.0)));
            hit.stated.expect = expect.map(|expect| expect as f32);
            add_fixed(&self.fixed, &mut hit.peptide, scored.protein_ends);
            self.collector.add(&kind, hit)?;
        }
        Ok(())
    }
}
