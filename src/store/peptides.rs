//! A build's accepted peptides.

use serde::Serialize;
use sqlx::{FromRow, query_as};
use utoipa::ToSchema;

use super::copy::BulkLoad;
use super::{Db, Result, Window};
use crate::model::atlas::Peptide;

#[derive(Debug, Clone, FromRow, Serialize, ToSchema)]
pub struct PeptideRow {
    #[serde(skip)]
    pub number: i32,
    pub sequence: String,
    /// Its PSMs that pass the PSM threshold.
    pub spectra: i32,
    /// Null when it cannot be known.
    pub q_value: Option<f64>,
    /// Every protein that holds it, most spectra first. Empty if it is unmapped.
    pub proteins: Vec<String>,
}

/// A peptide's spectra, run by run.
#[derive(Debug, Clone, FromRow)]
pub struct PeptideCounts {
    pub number: i32,
    pub sequence: String,
    pub spectra: i32,
    pub q_value: Option<f64>,
    runs: Vec<i32>,
    run_spectra: Vec<i32>,
}

impl PeptideCounts {
    /// `(run number, spectra)`.
    pub fn by_run(&self) -> impl Iterator<Item = (usize, i32)> {
        self.runs.iter().map(|&run| run as usize).zip(self.run_spectra.iter().copied())
    }
}

#[derive(Debug, Clone, FromRow)]
pub struct PeptideRecord {
    #[sqlx(flatten)]
    pub counts: PeptideCounts,
    pub proteins: Vec<i32>,
    pub peptidoforms: Vec<String>,
    pub peptidoform_charges: Vec<Option<i32>>,
    pub peptidoform_spectra: Vec<i32>,
}

/// `proteins` lists, for each peptide, the proteins that hold it.
pub async fn insert(db: &mut Db, build_id: i64, peptides: &[Peptide], proteins: &[Vec<u32>]) -> Result<()> {
    let target = "peptides (build_id, number, sequence, q_value, spectra, proteins, runs, run_spectra, peptidoforms,
                            peptidoform_charges, peptidoform_spectra)";
    let mut load = BulkLoad::start(db, target).await?;
    for ((peptide, proteins), number) in peptides.iter().zip(proteins).zip(0_i32..) {
        let (row, forms) = (load.row().await?, peptide.peptidoforms.iter());
        row.field(build_id)
            .field(number)
            .field(peptide.sequence.as_str())
            .field(peptide.q_value)
            .field(peptide.spectra);
        row.array(proteins.iter().copied());
        row.array(peptide.runs.iter().map(|run| run.0)).array(peptide.runs.iter().map(|run| run.1));
        row.array(forms.clone().map(|form| form.0.as_str())).array(forms.clone().map(|form| form.1.map(i32::from)));
        row.array(forms.map(|form| form.2));
    }
    load.finish().await
}

#[derive(Debug, Clone, Default)]
pub struct PeptideFilter {
    /// Part of a sequence, in upper case. I matches L.
    pub part: Option<String>,
    pub mapped: Option<bool>,
}

/// In alphabetical order.
pub async fn list(db: &mut Db, build_id: i64, filter: &PeptideFilter, window: Window) -> Result<Vec<PeptideRow>> {
    query_as(
        "SELECT number, sequence, spectra, q_value,
                ARRAY(SELECT identifier FROM proteins p
                      WHERE p.build_id = $1 AND p.number = ANY (peptides.proteins) ORDER BY p.number) AS proteins
         FROM peptides
         WHERE build_id = $1 AND number > $2
           AND ($4::text IS NULL OR strpos(replace(sequence, 'I', 'L'), replace($4, 'I', 'L')) > 0)
           AND ($5::boolean IS NULL OR (cardinality(proteins) > 0) = $5)
         ORDER BY number LIMIT $3",
    )
    .bind(build_id)
    .bind(window.after)
    .bind(window.limit)
    .bind(&filter.part)
    .bind(filter.mapped)
    .fetch_all(db)
    .await
}

pub async fn find(db: &mut Db, build_id: i64, sequence: &str) -> Result<Option<PeptideRecord>> {
    query_as("SELECT * FROM peptides WHERE build_id = $1 AND sequence = $2")
        .bind(build_id)
        .bind(sequence)
        .fetch_optional(db)
        .await
}

/// In the order of their numbers.
pub async fn counts(db: &mut Db, build_id: i64, numbers: &[i32]) -> Result<Vec<PeptideCounts>> {
    query_as(
        "SELECT number, sequence, spectra, q_value, runs, run_spectra FROM peptides
         WHERE build_id = $1 AND number = ANY ($2) ORDER BY number",
    )
    .bind(build_id)
    .bind(numbers)
    .fetch_all(db)
    .await
}
