//! FragPipe's `psm.tsv`.

use crate::formats::collector::Collector;
use crate::formats::hit::Hit;
use crate::formats::notation::split_spectrum_name;
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};
use crate::model::mass::mass_to_charge;
use crate::model::peptidoform::{Change, Peptidoform};
use crate::model::psm::error_probability;

const PROBABILITY: [&str; 2] = ["Probability", "PeptideProphet Probability"];

pub const FORMAT: Format = Format {
    name: "fragpipe",
    recognise: |head| has_columns(head, &["Spectrum", "Peptide", "Assigned Modifications"]),
    content: Content::Results(read),
};

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut table = Table::new(input)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "FragPipe", &PROBABILITY)?;
    let (spectrum, peptide) = (table.require(&["Spectrum"])?, table.require(&["Peptide"])?);
    let (modifications, protein) = (table.require(&["Assigned Modifications"])?, table.require(&["Protein"])?);
    let [charge, mz, mass, seconds, expect, mapped] =
        ["Charge", "Observed M/Z", "Observed Mass", "Retention", "Expectation", "Mapped Proteins"]
            .map(|name| table.find(&[name]));
    let probability = table.find(&PROBABILITY);
    // Some versions leave out the empty fields that follow the protein.
    table.min_fields = score.max(protein).max(modifications) + 1;

    let mut hit = Hit::default();
    table.each_row(|row| {
        let (run, scan, named_charge) =
            split_spectrum_name(row.text(spectrum)).ok_or_else(|| row.fault(spectrum, "run.scan.scan.charge"))?;
        hit.set_run(run);
        hit.scan = Some(scan);
        hit.charge = row.optional(charge)?.or(named_charge);
        let from_mass = row.optional(mass)?.zip(hit.charge).map(|(mass, charge)| mass_to_charge(mass, charge));
        hit.precursor_mz = row.optional(mz)?.or(from_mass);
        hit.retention_time_s = row.optional(seconds)?;
        hit.peptide.clear();
        hit.peptide.sequence.push_str(row.text(peptide));
        read_modifications(row.text(modifications), &mut hit.peptide)
            .ok_or_else(|| row.fault(modifications, "a list such as 4C(57.0214), N-term(42.0106)"))?;
        hit.set_proteins(row.text(mapped).split(',').chain([row.text(protein)]));
        hit.score = row.number(score)?;
        hit.stated.error_probability = row.optional(probability)?.map(error_probability);
        hit.stated.expect = row.optional(expect)?;
        collector.add(&kind, &mut hit)
    })?;
    table.finish(collector);
    Ok(())
}

fn read_modifications(list: &str, peptide: &mut Peptidoform) -> Option<()> {
    for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
        let (site, mass) = item.strip_suffix(')')?.split_once('(')?;
        let position = match site.to_ascii_lowercase().as_str() {
            "n-term" | "n" => 0,
            "c-term" | "c" => peptide.c_terminus(),
            residue => residue.trim_end_matches(char::is_alphabetic).parse().ok()?,
        };
        peptide.modify(position, Change::MassShift(mass.parse().ok().filter(|mass: &f64| mass.is_finite())?));
    }
    Some(())
}
