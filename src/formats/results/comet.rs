//! Comet's text output.

use std::io::BufRead;

use crate::formats::collector::Collector;
use crate::formats::hit::Hit;
use crate::formats::notation::read_peptide;
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};
use crate::model::mass::mass_to_charge;
use crate::model::peptidoform::{Change, Peptidoform};

const BANNER: &str = "CometVersion";

pub const FORMAT: Format = Format {
    name: "comet_txt",
    recognise: |head| head.starts_with(BANNER) || has_columns(head, &["scan", "plain_peptide", "xcorr"]),
    content: Content::Results(read),
};

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut hit = Hit::default();
    if input.fill_buf()?.starts_with(BANNER.as_bytes()) {
        let mut banner = String::new();
        input.next_line(&mut banner)?;
        hit.set_run(banner.split('\t').nth(1).unwrap_or_default());
        collector.add_run(&hit.run);
    }
    let mut table = Table::new(input)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "Comet", &["e-value"])?;
    let (scan, plain, proteins) =
        (table.require(&["scan"])?, table.require(&["plain_peptide"])?, table.require(&["protein"])?);
    let modified = table.find(&["modified_peptide", "peptide"]).unwrap_or(plain);
    let [charge, mass, seconds, expect, listed] =
        ["charge", "exp_neutral_mass", "retention_time_sec", "e-value", "modifications"]
            .map(|name| table.find(&[name]));

    table.each_row(|row| {
        hit.set_spectrum(row.text(scan));
        hit.charge = row.optional(charge)?;
        hit.precursor_mz = row.optional(mass)?.zip(hit.charge).map(|(mass, charge)| mass_to_charge(mass, charge));
        hit.retention_time_s = row.optional(seconds)?;
        read_listed_peptide(row, if listed.is_some() { plain } else { modified }, listed, &mut hit.peptide)?;
        hit.set_proteins(row.text(proteins).split(','));
        hit.score = row.number(score)?;
        hit.stated.expect = row.optional(expect)?;
        collector.add(&kind, &mut hit)
    })?;
    table.finish(collector);
    Ok(())
}

/// Reads a peptide and its list of modifications, `3_S_57.02,18_V_128.09_c`, which alone has the fixed ones.
pub(super) fn read_listed_peptide(
    row: &Table,
    sequence: usize,
    list: Option<usize>,
    peptide: &mut Peptidoform,
) -> Result<()> {
    read_peptide(row.text(sequence), peptide)?;
    let Some(list) = list.filter(|&list| !["", "-"].contains(&row.text(list))) else { return Ok(()) };
    peptide.modifications.clear();
    for item in row.text(list).split(',') {
        let mut parts = item.trim().split('_');
        let (position, mass) =
            (parts.next().and_then(|at| at.parse().ok()), parts.nth(1).and_then(|mass| mass.parse::<f64>().ok()));
        let (position, mass) = position
            .zip(mass.filter(|mass| mass.is_finite()))
            .ok_or_else(|| row.fault(list, "a list such as 3_S_57.0215"))?;
        let position = match parts.next() {
            Some("n" | "N") => 0,
            Some("c" | "C") => peptide.c_terminus(),
            _ => position,
        };
        peptide.modify(position, Change::MassShift(mass));
    }
    Ok(())
}
