//! MaxQuant's `msms.txt`.

use crate::formats::collector::{Collector, Trait};
use crate::formats::hit::Hit;
use crate::formats::notation::read_peptide;
use crate::formats::score_choice::score_column;
use crate::formats::table::{Table, has_columns};
use crate::formats::{Content, Format, Input, Result};

pub const FORMAT: Format = Format {
    name: "maxquant",
    // msmsScans.txt has these columns too, but lists every scan.
    recognise: |head| {
        has_columns(head, &["Raw file", "Scan number", "Modified sequence"]) && !has_columns(head, &["Identified"])
    },
    content: Content::Results(read),
};

fn read(input: &mut Input, collector: &mut Collector) -> Result<()> {
    let mut table = Table::new(input)?;
    let (score, kind) = score_column(&table, collector.score_choice(), "MaxQuant", &["PEP"])?;
    let (run, scan) = (table.require(&["Raw file"])?, table.require(&["Scan number"])?);
    let (peptide, proteins) = (table.require(&["Modified sequence"])?, table.require(&["Proteins"])?);
    let decoy = table.require(&["Reverse", "Decoy"])?;
    let [charge, mz, mass, minutes, error] =
        ["Charge", "m/z", "Mass", "Retention time", "PEP"].map(|name| table.find(&[name]));
    collector.note(Trait::Chimeric);

    let state = table.find(&["Labeling state"]);
    let mut is_labelled = table.columns.iter().any(|name| name.starts_with("Reporter intensity"));

    let mut hit = Hit::default();
    table.each_row(|row| {
        hit.set_run(row.text(run));
        let Some(score) = row.optional(Some(score))? else {
            collector.add_spectrum_without_hits(&hit.run);
            return Ok(());
        };
        is_labelled |= row.text(state).parse().is_ok_and(|state: i8| state > 0);
        hit.set_spectrum(row.text(scan));
        hit.charge = row.optional(charge)?;
        hit.precursor_mz = row.optional(mz)?;
        hit.retention_time_s = row.optional::<f64>(minutes)?.map(|minutes| minutes * 60.0);
        read_peptide(row.text(peptide), &mut hit.peptide)?;
        hit.theoretical_mass = row.optional(mass)?;
        hit.set_proteins(row.text(proteins).split(';'));
        hit.decoy = Some(row.is_decoy_flag(decoy, &["+", "true"], &["", "false"])?);
        hit.score = score;
        // MaxQuant's PEP can exceed 1.
        hit.stated.error_probability = row.optional::<f32>(error)?.map(|error| error.min(1.0));
        collector.add(&kind, &mut hit)
    })?;
    if is_labelled {
        collector.warn(
            "MaxQuant does not spell out SILAC or isobaric labels, so peptidoforms and their masses may lack them"
                .into(),
        );
    }
    table.finish(collector);
    Ok(())
}
