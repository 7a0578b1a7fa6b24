//! One peptide: its proteins, peptidoforms and runs.

use anyhow::Result;
use serde::Serialize;
use utoipa::ToSchema;

use super::Refusal;
use super::atlas::Snapshot;
use crate::formats::notation::read_peptide;
use crate::model::mass::peptide_mass;
use crate::model::peptidoform::Peptidoform;
use crate::model::text::quoted;
use crate::store::proteins::{self, ProteinRow};
use crate::store::{peptides, runs};

#[derive(Debug, Serialize, ToSchema)]
pub struct PeptideView {
    pub sequence: String,
    /// Its PSMs that pass the PSM threshold.
    pub spectra: i32,
    /// Null when it cannot be known.
    pub q_value: Option<f64>,
    /// Monoisotopic, neutral and unmodified. Null if a residue is ambiguous.
    pub mass_da: Option<f64>,
    pub proteins: Vec<HoldingProtein>,
    pub peptidoforms: Vec<PeptidoformCount>,
    pub experiments: Vec<ExperimentCount>,
    pub runs: Vec<RunCount>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct HoldingProtein {
    #[serde(flatten)]
    pub protein: ProteinRow,
    pub sites: Vec<Occurrence>,
}

/// A place in a protein, 1-based and inclusive.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct Occurrence {
    pub start: u32,
    pub end: u32,
    /// The protein's own spelling.
    pub residues: String,
    /// False where the protein has I for L, or L for I.
    pub exact: bool,
}

impl Occurrence {
    pub fn new(peptide: &str, protein: &str, start: i32) -> Self {
        let (start, end) = (start as usize, start as usize + peptide.len() - 1);
        let residues = protein.get(start - 1..end).unwrap_or_default();
        Self { start: start as u32, end: end as u32, residues: residues.to_owned(), exact: residues == peptide }
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct PeptidoformCount {
    /// In ProForma.
    pub peptidoform: String,
    pub charge: Option<i32>,
    pub spectra: i32,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ExperimentCount {
    pub experiment: String,
    pub runs: usize,
    pub spectra: i32,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct RunCount {
    pub experiment: String,
    pub run: String,
    pub sample: String,
    pub fraction: Option<String>,
    pub fraction2: Option<String>,
    pub spectra: i32,
}

/// The bare sequence of a peptide as someone typed it: in any case, perhaps with flanks and modifications.
pub fn bare_sequence(typed: &str) -> String {
    let (typed, mut peptide) = (typed.trim(), Peptidoform::default());
    // Lower-case n and c are termini in `n[42]PEPTIDEc`, but residues in a query that has no brackets.
    let as_written = typed.contains('[') && read_peptide(typed, &mut peptide).is_ok();
    let upper = typed.to_ascii_uppercase();
    let has_digits = typed.contains(|c: char| c.is_ascii_digit()) && !typed.contains(['[', '(', '+', '.']);
    let understood = as_written || (!has_digits && read_peptide(&upper, &mut peptide).is_ok());
    if understood && !peptide.sequence.is_empty() { peptide.sequence } else { upper }
}

pub async fn peptide(snapshot: &mut Snapshot, sequence: &str) -> Result<PeptideView> {
    let (build_id, db) = (snapshot.build_id()?, &mut snapshot.db);
    let record = peptides::find(db, build_id, &bare_sequence(sequence)).await?;
    let record = record.ok_or_else(|| {
        Refusal::NotFound(format!("{} is not among this build's accepted peptides", quoted(sequence)))
    })?;
    let counts = &record.counts;

    let rows = proteins::numbered(db, build_id, &record.proteins).await?;
    let proteins =
        (rows.into_iter().zip(proteins::maps(db, build_id, &record.proteins).await?)).map(|(protein, map)| {
            let starts =
                map.site_peptides.iter().zip(&map.site_starts).filter(|(peptide, _)| **peptide == counts.number);
            let sequence = map.sequence.as_deref().unwrap_or_default();
            HoldingProtein {
                protein,
                sites: starts.map(|(_, &start)| Occurrence::new(&counts.sequence, sequence, start)).collect(),
            }
        });
    let proteins = proteins.collect();

    let all_runs = runs::list(db, build_id).await?;
    let runs: Vec<RunCount> = (counts.by_run())
        .map(|(run, spectra)| {
            let run = all_runs[run].design.clone();
            let sample = run.sample_names();
            RunCount {
                experiment: run.experiment,
                run: run.name,
                sample,
                fraction: run.fraction,
                fraction2: run.fraction2,
                spectra,
            }
        })
        .collect();
    let experiments = runs.chunk_by(|a, b| a.experiment == b.experiment).map(|runs| ExperimentCount {
        experiment: runs[0].experiment.clone(),
        runs: runs.len(),
        spectra: runs.iter().map(|run| run.spectra).sum(),
    });
    let forms = record.peptidoforms.into_iter().zip(record.peptidoform_charges).zip(record.peptidoform_spectra);
    Ok(PeptideView {
        sequence: counts.sequence.clone(),
        spectra: counts.spectra,
        q_value: counts.q_value,
        mass_da: peptide_mass(&counts.sequence),
        proteins,
        peptidoforms: forms
            .map(|((peptidoform, charge), spectra)| PeptidoformCount { peptidoform, charge, spectra })
            .collect(),
        experiments: experiments.collect(),
        runs,
    })
}
