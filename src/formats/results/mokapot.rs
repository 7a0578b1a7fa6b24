//! mokapot's PSM tables. They keep the identifying columns of the `.pin` that they were made from.

use super::pin::Identity;
use crate::formats::collector::Collector;
use crate::formats::hit::Hit;
use crate::formats::notation::{read_peptide, split_proteins};
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};

pub const FORMAT: Format = Format {
    name: "mokapot",
    recognise: |head| has_columns(head, &["mokapot score", "ScanNr", "Peptide"]),
    content: Content::Results(read),
};

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut table = Table::new(input)?;
    let identity = Identity::new(&mut table)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "", &["mokapot score"])?;
    let (peptide, proteins) = (table.require(&["Peptide"])?, table.require(&["Proteins"])?);
    let [psm_q, error] = ["mokapot q-value", "mokapot PEP"].map(|name| table.find(&[name]));
    let is_last = proteins + 1 == table.columns.len();

    let mut hit = Hit::default();
    table.each_row(|row| {
        identity.fill(row, &mut hit)?;
        read_peptide(row.text(peptide), &mut hit.peptide)?;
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
