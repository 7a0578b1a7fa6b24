//! MS-GF+ tables: its own TSV, and the synopsis (`_syn.txt`) and first-hits files made from it.

use crate::formats::collector::Collector;
use crate::formats::hit::Hit;
use crate::formats::notation::{read_peptide, split_proteins};
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};
use crate::model::mass::PROTON;

const SPEC_E_VALUE: [&str; 4] = ["SpecEValue", "MSGFDB_SpecEValue", "MSGFPlus_SpecEValue", "MSGFDB_SpecProb"];

pub const FORMAT: Format = Format {
    name: "msgf_tsv",
    recognise: |head| SPEC_E_VALUE.iter().any(|score| has_columns(head, &[score, "Peptide", "Protein"])),
    content: Content::Results(read),
};

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut table = Table::new(input)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "MS-GF+", &SPEC_E_VALUE)?;
    let (peptide, proteins) = (table.require(&["Peptide"])?, table.require(&["Protein"])?);
    let scan = table.require(&["ScanNum", "Scan"])?;
    let (run, mz) = (table.find(&["#SpecFile", "Dataset"]), table.find(&["Precursor", "PrecursorMZ"]));
    let minutes = table.find(&["ScanTime(Min)", "ElutionTime"]);
    let [native_id, charge, expect, psm_q, peptide_q] =
        ["SpecID", "Charge", "EValue", "QValue", "PepQValue"].map(|name| table.find(&[name]));

    let protonated = table.find(&["MH"]);

    let mut hit = Hit::default();
    table.each_row(|row| {
        hit.set_run(row.text(run));
        row.text(native_id).clone_into(&mut hit.native_id);
        // Spectra without a scan number have -1.
        hit.scan = row.optional::<i64>(Some(scan))?.and_then(|scan| u32::try_from(scan).ok());
        hit.charge = row.optional(charge)?;
        hit.precursor_mz = row.optional(mz)?;
        hit.retention_time_s = row.optional::<f64>(minutes)?.map(|minutes| minutes * 60.0);
        read_peptide(row.text(peptide), &mut hit.peptide)?;
        hit.set_proteins(protein_names(row.text(proteins)));
        hit.theoretical_mass = row.optional::<f64>(protonated)?.map(|mass| mass - PROTON);
        hit.score = row.number(score)?;
        hit.stated.expect = row.optional(expect)?;
        hit.stated.psm_q = row.optional(psm_q)?;
        hit.stated.peptide_q = row.optional(peptide_q)?;
        collector.add(&kind, &mut hit)
    })?;
    table.finish(collector);
    Ok(())
}

/// Splits `A(pre=K,post=R);B(pre=K,post=-)`. Some versions leave the flanks out.
fn protein_names(field: &str) -> impl Iterator<Item = &str> {
    field.split(");").map(|item| item.rsplit_once("(pre=").map_or(item, |(name, _)| name)).flat_map(split_proteins)
}
