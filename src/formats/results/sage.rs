//! Sage's `results.sage.tsv`.

use crate::formats::collector::Collector;
use crate::formats::hit::Hit;
use crate::formats::notation::read_peptide;
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};
use crate::model::mass::mass_to_charge;
use crate::model::scan::split_at;

pub const FORMAT: Format = Format {
    name: "sage",
    recognise: |head| has_columns(head, &["sage_discriminant_score", "peptide", "scannr"]),
    content: Content::Results(read),
};

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut table = Table::new(input)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "Sage", &["sage_discriminant_score"])?;
    let (spectrum, label) = (table.require(&["scannr"])?, table.require(&["label", "is_decoy"])?);
    let (peptide, proteins) = (table.require(&["peptide"])?, table.require(&["proteins"])?);
    let [run, charge, mass, minutes, psm_q, peptide_q, protein_q] =
        ["filename", "charge", "expmass", "rt", "spectrum_q", "peptide_q", "protein_q"].map(|name| table.find(&[name]));
    let is_parquet = table.columns[label] == "is_decoy";

    let mut hit = Hit::default();
    table.each_row(|row| {
        hit.set_run(row.text(run));
        hit.set_spectrum(row.text(spectrum));
        hit.charge = row.optional(charge)?;
        hit.precursor_mz = row.optional(mass)?.zip(hit.charge).map(|(mass, charge)| mass_to_charge(mass, charge));
        hit.retention_time_s = row.optional::<f64>(minutes)?.map(|minutes| minutes * 60.0);
        read_peptide(row.text(peptide), &mut hit.peptide)?;
        hit.set_proteins(split_at(b';', row.text(proteins)));
        hit.decoy =
            Some(if is_parquet { row.is_decoy_flag(label, &["true"], &["false"]) } else { row.is_decoy_label(label) }?);
        hit.score = row.number(score)?;
        hit.stated.psm_q = row.optional(psm_q)?;
        hit.stated.peptide_q = row.optional(peptide_q)?;
        hit.stated.protein_q = row.optional(protein_q)?;
        collector.add(&kind, &mut hit)
    })?;
    table.finish(collector);
    Ok(())
}
