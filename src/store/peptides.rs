//! A build's accepted peptides.

use chrono::{DateTime, Utc};
use serde::Serialize;
use sqlx::{FromRow, query_as, query_scalar};
use utoipa::ToSchema;

use super::copy::BulkLoad;
use super::{Db, Result};
use crate::model::accession::PeptideAccession;
use crate::model::atlas::Findings;
use crate::model::genomic_findings::PeptideLocus;

#[derive(Debug, Clone, FromRow, Serialize, ToSchema)]
pub struct PeptideRow {
    #[serde(skip)]
    pub number: i32,
    pub sequence: String,
    /// The same in every build and atlas.
    #[sqlx(try_from = "i64")]
    #[schema(value_type = String)]
    pub accession: PeptideAccession,
    /// The runs that saw it.
    pub runs: i32,
    /// Its spectra in the runs that the list was narrowed to.
    #[sqlx(skip)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectra_in_scope: Option<i64>,
    /// Its PSMs that pass the PSM threshold.
    pub spectra: i32,
    /// Null when it cannot be known.
    pub q_value: Option<f64>,
    /// Every protein that holds it, most spectra first. Empty if it is unmapped.
    pub proteins: Vec<String>,
    /// Whether only novel entries hold it. Its q-value is then among such peptides.
    pub novel: bool,
    /// Its distinct places on the genome. Null without a GTF or GFF3, as is `spans_junction`.
    pub loci: Option<i32>,
    /// Whether one of them does.
    pub spans_junction: Option<bool>,
}

/// A peptide's spectra, run by run.
#[derive(Debug, Clone, FromRow)]
pub struct PeptideCounts {
    pub number: i32,
    pub sequence: String,
    pub spectra: i32,
    pub q_value: Option<f64>,
    pub probability: Option<f64>,
    pub proteins: Vec<i32>,
    pub novel: bool,
    pub loci: Option<i32>,
    runs: Vec<i32>,
    run_spectra: Vec<i32>,
}

impl PeptideCounts {
    /// `(run number, spectra)`.
    pub fn by_run(&self) -> impl Iterator<Item = (usize, i32)> {
        self.runs.iter().map(|&run| run as usize).zip(self.run_spectra.iter().copied())
    }

    /// Forgets the spectra of other runs.
    pub fn narrow(&mut self, keeps: impl Fn(usize) -> bool) {
        (self.runs, self.run_spectra) =
            self.by_run().filter(|(run, _)| keeps(*run)).map(|(run, n)| (run as i32, n)).unzip();
        self.spectra = self.run_spectra.iter().sum();
    }
}

#[derive(Debug, Clone, FromRow)]
pub struct PeptideRecord {
    #[sqlx(flatten)]
    pub counts: PeptideCounts,
    pub peptidoforms: Vec<String>,
    pub peptidoform_charges: Vec<Option<i32>>,
    pub peptidoform_spectra: Vec<i32>,
}

/// `loci` are sorted by peptide.
pub async fn insert(db: &mut Db, build_id: i64, found: &Findings, mut loci: Option<&[PeptideLocus]>) -> Result<()> {
    let target = "peptides (build_id, number, sequence, accession, q_value, probability, spectra, proteins, runs,
                            run_spectra, peptidoforms, peptidoform_charges, peptidoform_spectra, novel, loci, junction)";
    let mut load = BulkLoad::start(db, target).await?;
    for ((peptide, proteins), number) in found.peptides.iter().zip(&found.holders).zip(0_i32..) {
        let (row, forms) = (load.row().await?, peptide.peptidoforms.iter());
        row.field(build_id)
            .field(number)
            .field(peptide.sequence.as_str())
            .field(PeptideAccession::of(&peptide.sequence).0);
        row.field(peptide.q_value).field(peptide.probability).field(peptide.spectra);
        row.array(proteins.iter().copied()).run_counts(&peptide.runs);
        row.array(forms.clone().map(|form| form.0.as_str())).array(forms.clone().map(|form| form.1.map(i32::from)));
        row.array(forms.map(|form| form.2)).field(peptide.novel);
        let own = loci
            .as_mut()
            .and_then(|rest| rest.split_off(..rest.partition_point(|placed| placed.peptide as i32 <= number)));
        row.field(own.map(|own| own.len() as u32))
            .field(own.map(|own| own.iter().any(|placed| placed.locus.spans_junction())));
    }
    load.finish().await
}

/// In alphabetical order, which is that of their numbers.
pub async fn numbered(db: &mut Db, build_id: i64, numbers: &[i32]) -> Result<Vec<PeptideRow>> {
    query_as(
        "SELECT number, sequence, accession, cardinality(runs) AS runs, spectra, q_value, novel, loci, junction AS spans_junction,
                ARRAY(SELECT identifier FROM proteins p
                      WHERE p.build_id = $1 AND p.number = ANY (peptides.proteins) ORDER BY p.number) AS proteins
         FROM peptides WHERE build_id = $1 AND number = ANY ($2) ORDER BY number",
    )
    .bind(build_id)
    .bind(numbers)
    .fetch_all(db)
    .await
}

pub async fn find(db: &mut Db, build_id: i64, accession: PeptideAccession) -> Result<Option<PeptideRecord>> {
    query_as("SELECT * FROM peptides WHERE build_id = $1 AND accession = $2")
        .bind(build_id)
        .bind(accession.0)
        .fetch_optional(db)
        .await
}

/// The numbers of those that have one of the accessions or sequences. These come with L for I.
pub async fn matching(db: &mut Db, build_id: i64, sequences: &[String], accessions: &[i64]) -> Result<Vec<i32>> {
    query_scalar(
        "SELECT number FROM peptides WHERE build_id = $1 AND replace(sequence, 'I', 'L') IN (SELECT unnest($2::text[]))
         UNION SELECT number FROM peptides WHERE build_id = $1 AND accession = ANY ($3)",
    )
    .bind(build_id)
    .bind(sequences)
    .bind(accessions)
    .fetch_all(db)
    .await
}

/// A peptide in an atlas's latest build.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct AtlasCount {
    pub atlas: String,
    pub build: i32,
    pub spectra: i32,
    pub q_value: Option<f64>,
}

#[derive(Debug, Clone, FromRow)]
pub struct InAtlas {
    pub atlas: String,
    pub atlas_id: i64,
    pub public: bool,
    pub build: i32,
    pub build_id: i64,
    pub built_at: DateTime<Utc>,
    #[sqlx(try_from = "i64")]
    pub accession: PeptideAccession,
    #[sqlx(flatten)]
    pub record: PeptideRecord,
}

/// Each in the latest build of every atlas that has it, private ones included.
pub async fn in_atlases(db: &mut Db, accessions: &[i64]) -> Result<Vec<InAtlas>> {
    query_as(
        "SELECT name AS atlas, atlases.id AS atlas_id, public, build.number AS build, built_at, peptide.*
         FROM atlases,
             LATERAL (SELECT id, number, built_at FROM builds WHERE atlas_id = atlases.id ORDER BY number DESC LIMIT 1) build,
             LATERAL (SELECT * FROM peptides WHERE build_id = build.id AND accession = ANY ($1) OFFSET 0) peptide",
    )
    .bind(accessions)
    .fetch_all(db)
    .await
}

/// Most spectra first: their numbers, and a line for each with its sequence between tabs and L for I.
pub async fn search_text(db: &mut Db, build_id: i64) -> Result<(Vec<i32>, String)> {
    query_as(
        r"SELECT coalesce(array_agg(number ORDER BY spectra DESC, number), '{}'),
                 coalesce(string_agg(E'\t' || replace(sequence, 'I', 'L') || E'\t', E'\n' ORDER BY spectra DESC, number), '')
          FROM peptides WHERE build_id = $1",
    )
    .bind(build_id)
    .fetch_one(db)
    .await
}

/// In the order of their numbers.
pub async fn counts(db: &mut Db, build_id: i64, numbers: &[i32]) -> Result<Vec<PeptideCounts>> {
    query_as(
        "SELECT number, sequence, spectra, q_value, probability, proteins, novel, loci, runs, run_spectra FROM peptides
         WHERE build_id = $1 AND number = ANY ($2) ORDER BY number",
    )
    .bind(build_id)
    .bind(numbers)
    .fetch_all(db)
    .await
}

/// By sequence: the proteins that hold each peptide, and those of them that head an accepted group.
pub async fn holders(db: &mut Db, build_id: i64) -> Result<foldhash::HashMap<String, [Vec<String>; 2]>> {
    let proteins: Vec<(String, bool)> = query_as(
        "SELECT identifier, coalesce(accepted, false) FROM proteins p
         LEFT JOIN protein_groups g ON g.build_id = $1 AND g.protein = p.number WHERE p.build_id = $1 ORDER BY number",
    )
    .bind(build_id)
    .fetch_all(&mut *db)
    .await?;
    let peptides: Vec<(String, Vec<i32>)> =
        query_as("SELECT sequence, proteins FROM peptides WHERE build_id = $1").bind(build_id).fetch_all(db).await?;
    let names = |numbers: &[i32], of_groups: bool| {
        let own = numbers.iter().map(|&number| &proteins[number as usize]);
        own.filter(|(_, is_accepted)| *is_accepted || !of_groups).map(|(name, _)| name.clone()).collect()
    };
    Ok(peptides.into_iter().map(|(sequence, own)| (sequence, [names(&own, false), names(&own, true)])).collect())
}
