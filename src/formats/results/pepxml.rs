//! pepXML, raw or after PeptideProphet and iProphet.

use super::pepxml_modifications::{read_fixed, read_residue, read_termini};
use crate::formats::collector::Collector;
use crate::formats::expansion::Copies;
use crate::formats::fixed::{Fixed, add_fixed, protein_ends};
use crate::formats::hit::Hit;
use crate::formats::input::decode_head;
use crate::formats::named_scores::{ScoredHit, add_spectrum};
use crate::formats::notation::{needed_native_id, scan_in, split_spectrum_name};
use crate::formats::xml::{self, Element, Visitor};
use crate::formats::{Content, Format, Input, Result, Source};
use crate::model::design::run_name;
use crate::model::mass::mass_to_charge;
use crate::model::psm::ScoreKind;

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

/// The last of the Prophets that the file's head says has processed it.
pub fn prophet_of(source: &Source) -> Option<&'static str> {
    let head = decode_head(&source.head().ok()?.bytes);
    let prophets = [("analysis=\"interprophet\"", "iprophet"), ("analysis=\"peptideprophet\"", "peptideprophet")];
    prophets.into_iter().find(|(mark, _)| head.contains(mark)).map(|(_, name)| name)
}

struct PepXml<'a> {
    collector: &'a mut Collector,
    copies: Copies,
    base_name: String,
    queries_in_run: usize,
    engine: String,
    fixed: Vec<Fixed>,
    /// The spectrum's own fields, which each of its hits starts from.
    query: Hit,
    /// What the query's run was made from.
    data_file: String,
    hits: Vec<ScoredHit>,
    /// Those of earlier spectra, kept for their memory.
    spare_hits: Vec<ScoredHit>,
    /// Whether the open hit starts and ends its protein.
    protein_ends: (bool, bool),
}

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let (base_name, engine, query) = (String::new(), String::new(), Hit::default());
    let copies = input.copies();
    xml::walk(
        input,
        &mut PepXml {
            collector,
            copies,
            base_name,
            queries_in_run: 0,
            engine,
            fixed: vec![],
            query,
            data_file: String::new(),
            hits: vec![],
            spare_hits: vec![],
            protein_ends: (false, false),
        },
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
            ("aminoacid_modification" | "terminal_modification", _) => self.fixed.extend(read_fixed(element)?),
            ("spectrum_query", _) => self.open_query(element)?,
            ("search_hit", _) => {
                let ScoredHit { mut hit, mut scores } = self.spare_hits.pop().unwrap_or_default();
                hit.start_from(&self.query);
                scores.clear();
                hit.peptide.sequence.push_str(&element.required("peptide")?);
                hit.add_protein(&element.text("protein").unwrap_or_default());
                let flank = |key| element.text(key).unwrap_or_default();
                self.protein_ends = protein_ends(&flank("peptide_prev_aa"), &flank("peptide_next_aa"));
                self.copies.add(hit.bytes())?;
                self.hits.push(ScoredHit { hit, scores });
            }
            ("alternative_protein", Some(last)) => last.hit.add_protein(&element.text("protein").unwrap_or_default()),
            ("modification_info", Some(last)) => read_termini(element, &mut last.hit.peptide)?,
            ("mod_aminoacid_mass", Some(last)) => read_residue(element, &mut last.hit.peptide)?,
            ("search_score", Some(last)) => {
                last.scores.push(&element.required("name")?, &element.text("value").unwrap_or_default())
            }
            ("peptideprophet_result", Some(last)) => {
                last.scores.push(PEPTIDEPROPHET, &element.required("probability")?)
            }
            ("interprophet_result", Some(last)) => last.scores.push(IPROPHET, &element.required("probability")?),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, _: &str) -> Result<()> {
        match name {
            "search_hit" => {
                if let Some(last) = self.hits.last_mut() {
                    add_fixed(&self.fixed, &mut last.hit.peptide, self.protein_ends, &self.copies)?;
                }
            }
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
        let data_file = parts.map(|(run, ..)| run).filter(|run| !run.is_empty()).unwrap_or(&self.base_name);
        if data_file != self.data_file {
            data_file.clone_into(&mut self.data_file);
            query.set_run(data_file);
        }
        let scan =
            element.optional_number::<u32>("start_scan")?.or(parts.map(|(_, scan, _)| scan)).filter(|&scan| scan > 0);
        match element.text("spectrumNativeID").as_deref().or_else(|| needed_native_id(&name)) {
            Some(native_id) => query.set_spectrum(native_id),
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

    fn close_query(&mut self) -> Result<()> {
        if self.hits.is_empty() {
            self.collector.add_spectrum_without_hits(&self.query.run);
            return Ok(());
        }
        // A probability means the same whichever engine it is about.
        let with_engine = |mut kind: ScoreKind| {
            if ![IPROPHET, PEPTIDEPROPHET].contains(&kind.name.as_str()) {
                kind.engine.push_str(&self.engine);
            }
            kind
        };
        add_spectrum(self.collector, &mut self.hits, &SCORES, with_engine)
            .map(|()| self.spare_hits.append(&mut self.hits))
    }
}
