//! A build's tables, streamed a batch at a time. Rows come in a fixed order.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use utoipa::ToSchema;

use super::Refusal;
use super::atlas::Snapshot;
use super::protein_view::Observed;
use crate::analysis::level::widen;
use crate::formats::rows::{RowWriter, TableFormat};
use crate::model::peptidoform::proforma;
use crate::store::peptides::PeptideFilter;
use crate::store::runs::BuildRun;
use crate::store::{Db, Window, groups, peptides, proteins, psms};

const BATCH_ROWS: i64 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum ExportTable {
    /// Accepted peptides
    Peptides,
    /// Every protein that holds an accepted peptide
    Proteins,
    /// Protein groups, accepted or not
    Groups,
    /// Accepted PSMs
    Psms,
    /// The spectra of each accepted group's own peptides, with a column for each run
    Counts,
    /// The spectra of each peptide in each run that saw it
    PeptideCounts,
    /// The coverage of each group's protein in each run that saw it
    Coverage,
    /// Runs, with their place in the design
    Runs,
}

impl ExportTable {
    pub fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self).map(|value| value.get_name().to_owned()).unwrap_or_default()
    }
}

const PEPTIDE_COLUMNS: [&str; 4] = ["sequence", "spectra", "q_value", "proteins"];
const PROTEIN_COLUMNS: [&str; 15] = [
    "protein",
    "accession",
    "gene",
    "description",
    "organism",
    "contaminant",
    "peptides",
    "spectra",
    "length",
    "covered",
    "coverage",
    "role",
    "group",
    "q_value",
    "accepted",
];
const GROUP_COLUMNS: [&str; 15] = [
    "protein",
    "lead_peptide",
    "q_value",
    "accepted",
    "gene",
    "description",
    "contaminant",
    "peptides",
    "own_peptides",
    "spectra",
    "length",
    "covered",
    "coverage",
    "other_proteins",
    "probability",
];
const PSM_COLUMNS: [&str; 13] = [
    "experiment",
    "run",
    "spectrum",
    "scan",
    "charge",
    "precursor_mz",
    "retention_time_s",
    "sequence",
    "peptidoform",
    "score_name",
    "score",
    "q_value",
    "named_proteins",
];
const PEPTIDE_COUNT_COLUMNS: [&str; 4] = ["sequence", "experiment", "run", "spectra"];
const COVERAGE_COLUMNS: [&str; 11] = [
    "protein",
    "experiment",
    "run",
    "sample",
    "fraction",
    "fraction2",
    "peptides",
    "spectra",
    "length",
    "covered",
    "coverage",
];
const RUN_COLUMNS: [&str; 8] = ["experiment", "run", "sample", "fraction", "fraction2", "spectra", "psms", "peptides"];

/// A client's share of the server: an export holds a database connection for as long as it lasts.
pub struct Allowance {
    pub _permit: OwnedSemaphorePermit,
    /// How long the client may take over one batch.
    pub patience: Duration,
}

/// Starts an export. An error after some pieces means that the table is incomplete.
pub fn export(
    mut snapshot: Snapshot,
    table: ExportTable,
    format: TableFormat,
    allowance: Option<Allowance>,
) -> Result<mpsc::Receiver<Result<Vec<u8>>>, Refusal> {
    let build_id = snapshot.build_id()?;
    let (sender, receiver) = mpsc::channel(2);
    let failures = sender.clone();
    let writing = tokio::spawn(async move {
        let runs = snapshot.runs().await?;
        let mut writer = RowWriter::new(format, &columns(table, &runs));
        let mut after = Some(-1);
        while let Some(last) = after {
            let window = Window { after: last, limit: BATCH_ROWS };
            after = write_batch(&mut snapshot.db, build_id, table, window, &runs, &mut writer).await?;
            if after.is_none() {
                writer.end();
            }
            let patience = allowance.as_ref().map_or(Duration::MAX, |allowance| allowance.patience);
            if tokio::time::timeout(patience, sender.send(Ok(writer.take())))
                .await
                .context("the client stopped reading")?
                .is_err()
            {
                break;
            }
        }
        anyhow::Ok(())
    });
    // Watched from outside, so that not even a panic can pass for the end of the table.
    tokio::spawn(async move {
        if let Err(error) = writing.await.map_err(anyhow::Error::from).flatten() {
            let _ = failures.send(Err(error)).await;
        }
    });
    Ok(receiver)
}

fn columns(table: ExportTable, runs: &[BuildRun]) -> Vec<String> {
    let fixed: &[&str] = match table {
        ExportTable::Peptides => &PEPTIDE_COLUMNS,
        ExportTable::Proteins => &PROTEIN_COLUMNS,
        ExportTable::Groups => &GROUP_COLUMNS,
        ExportTable::Psms => &PSM_COLUMNS,
        ExportTable::PeptideCounts => &PEPTIDE_COUNT_COLUMNS,
        ExportTable::Coverage => &COVERAGE_COLUMNS,
        ExportTable::Runs => &RUN_COLUMNS,
        ExportTable::Counts => {
            let mut uses = BTreeMap::from([("protein", 1)]);
            runs.iter().for_each(|run| *uses.entry(&run.design.name).or_default() += 1);
            let label = |BuildRun { design, .. }: &BuildRun| match uses[design.name.as_str()] {
                1 => design.name.clone(),
                _ => format!("{}/{}", design.experiment, design.name),
            };
            return ["protein".to_owned()].into_iter().chain(runs.iter().map(label)).collect();
        }
    };
    fixed.iter().map(|&name| name.to_owned()).collect()
}

macro_rules! row {
    ($writer:expr, $($cell:expr),+) => { $writer.write(&[$(json!($cell)),+]) };
}

/// Returns where the next batch starts, or `None` after the last.
async fn write_batch(
    db: &mut Db,
    build_id: i64,
    table: ExportTable,
    window: Window,
    runs: &[BuildRun],
    out: &mut RowWriter,
) -> Result<Option<i32>> {
    let mut last = None;
    match table {
        ExportTable::Peptides => {
            for p in peptides::list(db, build_id, &PeptideFilter::default(), window).await? {
                row!(out, p.sequence, p.spectra, p.q_value, p.proteins);
                last = Some(p.number);
            }
        }
        ExportTable::Proteins => {
            for p in proteins::list(db, build_id, &[], false, window).await? {
                row!(
                    out,
                    p.identifier,
                    p.accession,
                    p.gene,
                    p.description,
                    p.organism,
                    p.contaminant,
                    p.peptides,
                    p.spectra,
                    p.length,
                    p.covered,
                    p.coverage,
                    p.role,
                    p.group,
                    p.q_value,
                    p.accepted
                );
                last = Some(p.number);
            }
        }
        ExportTable::Groups => {
            for g in groups::list(db, build_id, None, window).await? {
                row!(
                    out,
                    g.protein,
                    g.lead_peptide,
                    g.q_value,
                    g.accepted,
                    g.gene,
                    g.description,
                    g.contaminant,
                    g.peptides,
                    g.own_peptides,
                    g.spectra,
                    g.length,
                    g.covered,
                    g.coverage,
                    g.other_proteins,
                    g.probability
                );
                last = Some(g.number);
            }
        }
        ExportTable::Psms => {
            let number = window.after + 1;
            if let Some(BuildRun { design: run, .. }) = runs.get(number as usize) {
                for psms::AcceptedPsm { psm, score_name, q_value } in psms::of_run(db, build_id, number).await? {
                    let (form, proteins) =
                        (proforma(&psm.sequence, &psm.modifications), Vec::from_iter(psm.protein_names()));
                    let seconds = psm.retention_time_s.map(widen);
                    row!(
                        out,
                        run.experiment,
                        run.name,
                        psm.spectrum_id(),
                        psm.scan,
                        psm.charge,
                        psm.precursor_mz,
                        seconds,
                        psm.sequence,
                        form,
                        score_name,
                        psm.score,
                        q_value,
                        proteins
                    );
                }
                last = Some(number);
            }
        }
        ExportTable::Counts => {
            let groups = groups::list(db, build_id, Some(true), window).await?;
            let numbers: Vec<i32> = groups.iter().flat_map(|group| group.own_peptide_numbers.iter().copied()).collect();
            let counts = peptides::counts(db, build_id, &numbers).await?;
            for group in groups {
                let mut spectra = vec![0; runs.len()];
                for number in group.own_peptide_numbers {
                    let peptide = &counts[counts.partition_point(|peptide| peptide.number < number)];
                    peptide.by_run().for_each(|(run, count)| spectra[run] += count);
                }
                out.write(
                    &[json!(group.protein)].into_iter().chain(spectra.into_iter().map(Value::from)).collect::<Vec<_>>(),
                );
                last = Some(group.number);
            }
        }
        ExportTable::PeptideCounts => {
            let numbers: Vec<i32> = (window.after + 1..).take(window.limit as usize).collect();
            for peptide in peptides::counts(db, build_id, &numbers).await? {
                for (run, spectra) in peptide.by_run() {
                    row!(out, peptide.sequence, runs[run].design.experiment, runs[run].design.name, spectra);
                }
                last = Some(peptide.number);
            }
        }
        ExportTable::Coverage => {
            let members = proteins::list(db, build_id, &[], true, window).await?;
            for protein in Observed::load(db, build_id, members).await? {
                for number in protein.runs() {
                    let (run, seen) = (&runs[number].design, protein.sighting(&[number]));
                    row!(
                        out,
                        protein.row.identifier,
                        run.experiment,
                        run.name,
                        run.sample_names(),
                        run.fraction,
                        run.fraction2,
                        seen.peptides,
                        seen.spectra,
                        protein.row.length,
                        seen.covered,
                        seen.coverage
                    );
                }
                last = Some(protein.row.number);
            }
        }
        ExportTable::Runs => {
            for BuildRun { design: run, spectra, psms, peptides } in runs {
                row!(
                    out,
                    run.experiment,
                    run.name,
                    run.sample_names(),
                    run.fraction,
                    run.fraction2,
                    spectra,
                    psms,
                    peptides
                );
            }
        }
    }
    Ok(last)
}
