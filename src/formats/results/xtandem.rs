//! X!Tandem's own XML.

use crate::formats::collector::Collector;
use crate::formats::expansion::Copies;
use crate::formats::hit::Hit;
use crate::formats::named_scores::{ScoredHit, Scores, add_spectrum};
use crate::formats::notation::{needed_native_id, scan_in, split_spectrum_name};
use crate::formats::xml::{self, Element, Visitor};
use crate::formats::{Content, Format, Input, ReadError, Result};
use crate::model::mass::{PROTON, mass_to_charge};
use crate::model::peptidoform::Change;
use crate::model::psm::ScoreKind;

/// Added to a spectrum's id when it is searched again at another charge.
const CHARGE_ID_STEP: u64 = 100_000_000;

pub const FORMAT: Format = Format {
    name: "xtandem",
    // Parameter and taxonomy files have the same root.
    recognise: |head| {
        xml::root_name(head) == Some("bioml") && (head.contains("models from") || head.contains("type=\"model\""))
    },
    content: Content::Results(read),
};

struct Tandem<'a> {
    collector: &'a mut Collector,
    copies: Copies,
    /// X!Tandem takes an mzML's times for minutes whatever their unit, so they cannot be trusted.
    from_mzml: bool,
    /// How many groups are open, counted from a model's.
    depth: usize,
    spectrum: Hit,
    title: String,
    protein: String,
    note: String,
    domain_start: usize,
    hits: Vec<ScoredHit>,
}

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let (spectrum, [title, protein, note]) = (Hit::default(), <[String; 3]>::default());
    let copies = input.copies();
    xml::walk(
        input,
        &mut Tandem {
            collector,
            copies,
            from_mzml: false,
            depth: 0,
            spectrum,
            title,
            protein,
            note,
            domain_start: 0,
            hits: vec![],
        },
    )
}

impl Visitor for Tandem<'_> {
    fn open(&mut self, element: &Element) -> Result<()> {
        let text = |key| element.text(key).unwrap_or_default();
        match (element.name, self.hits.last_mut()) {
            ("bioml", _) => {
                let label = text("label");
                let file = label.strip_prefix("models from '").unwrap_or_default().trim_end_matches('\'');
                self.from_mzml = file.to_lowercase().ends_with(".mzml");
                self.spectrum.set_run(file);
                self.collector.add_run(&self.spectrum.run);
            }
            ("group", _) if self.depth > 0 => self.depth += 1,
            ("group", _) if text("type") == "model" => {
                self.depth = 1;
                self.title.clear();
                self.spectrum.native_id = (element.number::<u64>("id")? % CHARGE_ID_STEP).to_string();
                self.spectrum.charge = element.optional_number("z")?;
                let protonated = element.optional_number::<f64>("mh")?;
                self.spectrum.precursor_mz =
                    protonated.zip(self.spectrum.charge).map(|(mass, charge)| mass_to_charge(mass - PROTON, charge));
                self.spectrum.retention_time_s =
                    text("rt").trim_matches(['P', 'T', 'S']).parse().ok().filter(|_| !self.from_mzml);
            }
            ("protein", _) => self.protein = text("label").into_owned(),
            ("note", _) => self.note = text("label").into_owned(),
            ("domain", _) if self.depth > 0 => {
                let (mut hit, mut scores) = (self.spectrum.clone(), Scores::default());
                hit.peptide.sequence = element.required("seq")?.into_owned();
                // Its own decoys are marked at the end of the description.
                let tag =
                    if self.protein.ends_with(":reversed") && self.protein.contains(' ') { ":reversed" } else { "" };
                hit.add_protein(&format!("{}{tag}", self.protein.split_whitespace().next().unwrap_or_default()));
                ["expect", "hyperscore"].into_iter().for_each(|name| scores.push(name, &text(name)));
                self.domain_start = element.number("start")?;
                self.copies.add(hit.bytes())?;
                self.hits.push(ScoredHit { hit, scores });
            }
            ("aa", Some(last)) => {
                let offset = element
                    .number::<usize>("at")?
                    .checked_sub(self.domain_start)
                    .filter(|&offset| offset < last.hit.peptide.sequence.len());
                let offset = offset.ok_or_else(|| ReadError::new("a modification lies outside its peptide"))?;
                last.hit.peptide.modify(offset + 1, Change::MassShift(element.number("modified")?));
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str, text: &str) -> Result<()> {
        match (name, self.note.as_str()) {
            // A protein's label is cut short, and its note is whole.
            ("note", "description") if !text.is_empty() => text.clone_into(&mut self.protein),
            ("note", "Description") => text.clone_into(&mut self.title),
            ("group", _) if self.depth > 1 => self.depth -= 1,
            ("group", _) if self.depth == 1 => return self.close_model(),
            _ => {}
        }
        Ok(())
    }
}

impl Tandem<'_> {
    fn close_model(&mut self) -> Result<()> {
        self.depth = 0;
        let words: Vec<&str> = self.title.split_whitespace().filter(|word| !word.starts_with("RTINSECONDS=")).collect();
        let title = words.join(" ");
        let needed_id = needed_native_id(&title);
        let scan = words
            .first()
            .and_then(|name| split_spectrum_name(name))
            .map(|(_, scan, _)| scan)
            .or_else(|| scan_in(&title.replace('"', " ")));
        let is_native_id = words.iter().all(|word| word.contains('='));
        let mut hits = std::mem::take(&mut self.hits);
        self.copies.add(title.len() * hits.len())?;
        for ScoredHit { hit, .. } in &mut hits {
            match (needed_id, scan) {
                // Without a title, the group's running number is all there is.
                _ if title.is_empty() => {}
                (Some(id), _) => hit.set_spectrum(id),
                (_, Some(scan)) if !is_native_id => hit.set_spectrum(&scan.to_string()),
                _ => hit.set_spectrum(&title),
            }
        }
        if hits.is_empty() {
            self.collector.add_spectrum_without_hits(&self.spectrum.run);
            return Ok(());
        }
        add_spectrum(self.collector, &mut hits, &["expect"], |kind| ScoreKind {
            engine: "X! Tandem".to_owned(),
            ..kind
        })
    }
}
