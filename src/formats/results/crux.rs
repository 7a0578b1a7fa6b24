//! Crux's tab-separated output, from Tide, Comet or Percolator.

use super::comet::read_listed_peptide;
use crate::formats::collector::{Collector, Trait};
use crate::formats::hit::Hit;
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};

/// In order of preference.
const SCORES: [&str; 6] =
    ["percolator score", "e-value", "combined p-value", "exact p-value", "xcorr score", "refactored xcorr"];

pub const FORMAT: Format = Format {
    name: "crux_txt",
    recognise: |head| has_columns(head, &["scan", "sequence", "protein id"]),
    content: Content::Results(read),
};

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut table = Table::new(input)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "Crux", &SCORES)?;
    let (scan, sequence, proteins) =
        (table.require(&["scan"])?, table.require(&["sequence"])?, table.require(&["protein id"])?);
    let [run, charge, mz, seconds, listed, label, expect, error] = [
        "file",
        "charge",
        "spectrum precursor m/z",
        "retention time",
        "modifications",
        "target/decoy",
        "e-value",
        "percolator PEP",
    ]
    .map(|name| table.find(&[name]));
    let psm_q = table.find(&["percolator q-value", "tdc q-value"]);
    if label.is_none() {
        collector.note(Trait::DecoysOnlyByName);
    }

    let mut hit = Hit::default();
    table.each_row(|row| {
        hit.set_run(row.text(run));
        hit.set_spectrum(row.text(scan));
        hit.charge = row.optional(charge)?;
        hit.precursor_mz = row.optional(mz)?;
        hit.retention_time_s = row.optional(seconds)?;
        read_listed_peptide(row, sequence, listed, &mut hit.peptide)?;
        hit.set_proteins(row.text(proteins).split(',').map(without_position));
        hit.decoy = label.map(|label| row.is_decoy_flag(label, &["decoy"], &["target"])).transpose()?;
        hit.score = row.number(score)?;
        (hit.stated.expect, hit.stated.error_probability, hit.stated.psm_q) =
            (row.optional(expect)?, row.optional(error)?, row.optional(psm_q)?);
        collector.add(&kind, &mut hit)
    })?;
    table.finish(collector);
    Ok(())
}

/// `YJR069C(184)` without where the peptide starts.
fn without_position(protein: &str) -> &str {
    let parts = protein.strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
    parts.filter(|(_, position)| position.parse::<u32>().is_ok()).map_or(protein, |(name, _)| name)
}
