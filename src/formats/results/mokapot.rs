//! mokapot's PSM tables. They keep the identifying columns of the `.pin` that they were made from.

use super::pin::Identity;
use crate::formats::collector::{Collector, Trait};
use crate::formats::hit::Hit;
use crate::formats::notation::{read_peptide, split_proteins, split_spectrum_name};
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};
use crate::model::mass::{PROTON, mass_to_charge};

pub const FORMAT: Format = Format {
    name: "mokapot",
    recognise: |head| has_columns(head, &["mokapot score", "ScanNr", "Peptide"]),
    content: Content::Results(read),
};

/// Only the style of its id tells which program made the `.pin`, and so what it calls a mass.
fn precursor_mz(id: &str, mass: f64, charge: Option<i16>) -> Option<f64> {
    let is_msfragger = split_spectrum_name(id).is_some();
    let of_neutral = || Some(mass_to_charge(if is_msfragger { mass } else { mass - PROTON }, charge?));
    if id.contains("_SII_") { Some(mass) } else { of_neutral() }
}

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut table = Table::new(input)?;
    let identity = Identity::new(&mut table)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "", &["mokapot score"])?;
    let (peptide, proteins) = (table.require(&["Peptide"])?, table.require(&["Proteins"])?);
    let [psm_q, error] = ["mokapot q-value", "mokapot PEP"].map(|name| table.find(&[name]));
    let [id, observed, calculated] = ["SpecId", "ExpMass", "CalcMass"].map(|name| table.find(&[name]));
    collector.note(Trait::MassMayBeProtonated);
    let is_last = proteins + 1 == table.columns.len();

    let mut hit = Hit::default();
    table.each_row(|row| {
        identity.fill(row, &mut hit)?;
        read_peptide(row.text(peptide), &mut hit.peptide)?;
        hit.theoretical_mass = row.optional(calculated)?;
        hit.precursor_mz = row.optional(observed)?.and_then(|mass| precursor_mz(row.text(id), mass, hit.charge));
        // Several proteins stand in one quoted field, separated by tabs.
        let names = row.fields_from(proteins).take(if is_last { usize::MAX } else { 1 });
        hit.set_proteins(names.flat_map(|field| field.split('\t')).flat_map(split_proteins));
        hit.score = row.number(score)?;
        (hit.stated.psm_q, hit.stated.error_probability) = (row.optional(psm_q)?, row.optional(error)?);
        collector.add(&kind, &mut hit)
    })?;
    table.finish(collector);
    Ok(())
}
