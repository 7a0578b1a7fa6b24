//! The proteins that hold a build's peptides.

use serde::Serialize;
use sqlx::{FromRow, query_as};
use utoipa::ToSchema;

use super::copy::BulkLoad;
use super::{Db, Result, Window};
use crate::model::atlas::Assembly;
use crate::model::protein::{Role, accession, annotation, is_contaminant};

#[derive(Debug, Clone, FromRow, Serialize, ToSchema)]
pub struct ProteinRow {
    #[serde(skip)]
    pub number: i32,
    /// The first word of its FASTA header, or its name in the results.
    pub identifier: String,
    pub accession: String,
    pub gene: Option<String>,
    pub description: Option<String>,
    pub organism: Option<String>,
    pub contaminant: bool,
    /// Accepted peptides that it holds, shared ones included.
    pub peptides: i32,
    /// The spectra of those peptides.
    pub spectra: i64,
    /// Null without a FASTA, as are `covered` and `coverage`.
    pub length: Option<i32>,
    /// Residues under at least one peptide.
    pub covered: Option<i32>,
    /// `covered` as a share of `length`.
    pub coverage: Option<f64>,
    #[sqlx(try_from = "String")]
    pub role: Role,
    /// The member of the covering set that heads its group. Null if it takes several to explain its peptides.
    pub group: Option<String>,
    /// Whether that group passes the protein threshold.
    pub accepted: bool,
    /// That group's q-value.
    pub q_value: Option<f64>,
    /// That group's probability, for results that have probabilities but no decoys.
    pub probability: Option<f64>,
}

/// Where a protein's peptides lie.
#[derive(Debug, Clone, FromRow)]
pub struct ProteinMap {
    pub sequence: Option<String>,
    pub peptides: Vec<i32>,
    pub site_peptides: Vec<i32>,
    pub site_starts: Vec<i32>,
    pub explained_by: Vec<i32>,
}

/// Selects [`ProteinRow`]s of the build `$1`.
macro_rules! select_proteins {
    ($rest:literal) => {
        concat!(
            r#"SELECT p.number, p.identifier, p.accession, p.gene, p.description, p.organism, p.contaminant, p.spectra,
                      cardinality(p.peptides) AS peptides, length(p.sequence) AS length, p.covered, p.role,
                      p.covered::float8 / length(p.sequence) AS coverage,
                      (SELECT identifier FROM proteins WHERE build_id = $1 AND number = g.protein) AS "group",
                      coalesce(g.accepted, false) AS accepted, g.q_value, g.probability
               FROM proteins p
               LEFT JOIN LATERAL (SELECT * FROM protein_groups WHERE build_id = $1 AND protein = p.explained_by[1] LIMIT 1) g
                      ON p.role <> 'shared'
               WHERE p.build_id = $1 AND "#,
            $rest
        )
    };
}

pub async fn insert(db: &mut Db, build_id: i64, assembly: &Assembly) -> Result<()> {
    let target =
        "proteins (build_id, number, identifier, accession, gene, description, organism, contaminant, sequence,
                            covered, spectra, peptides, site_peptides, site_starts, role, explained_by)";
    let mut load = BulkLoad::start(db, target).await?;
    for ((protein, standing), number) in assembly.proteins.iter().zip(&assembly.standings).zip(0_i32..) {
        let (row, entry) = (load.row().await?, &protein.entry);
        let about = annotation(&entry.identifier, &entry.header);
        row.field(build_id).field(number).field(entry.identifier.as_str()).field(accession(&entry.identifier));
        row.field(about.gene.as_deref()).field(about.description.as_deref()).field(about.organism.as_deref());
        row.field(is_contaminant(&entry.identifier)).field(protein.covered.map(|_| entry.sequence.as_str()));
        row.field(protein.covered).field(protein.spectra as i64).array(protein.peptides.iter().copied());
        row.array(protein.sites.iter().map(|site| site.peptide)).array(protein.sites.iter().map(|site| site.start));
        row.field(standing.role.name());
        row.array(standing.explained_by.iter().map(|&member| assembly.members[member as usize].protein));
    }
    load.finish().await
}

/// Most spectra first. Each of `words` must occur in the identifier, gene or description.
pub async fn list(
    db: &mut Db,
    build_id: i64,
    words: &[&str],
    members_only: bool,
    window: Window,
) -> Result<Vec<ProteinRow>> {
    query_as(select_proteins!(
        "p.number > $2 AND (p.role = 'member' OR NOT $5) AND NOT EXISTS (
             SELECT FROM unnest($4::text[]) AS word
             WHERE strpos(lower(concat_ws(' ', p.identifier, p.gene, p.description) COLLATE \"C\"), lower(word COLLATE \"C\")) = 0
         )
         ORDER BY p.number LIMIT $3"
    ))
    .bind(build_id)
    .bind(window.after)
    .bind(window.limit)
    .bind(words)
    .bind(members_only)
    .fetch_all(db)
    .await
}

/// The protein with this identifier first, then those with this accession.
pub async fn named(db: &mut Db, build_id: i64, name: &str) -> Result<Vec<ProteinRow>> {
    query_as(select_proteins!(
        "(p.identifier = $2 OR p.accession = $2) ORDER BY p.identifier <> $2, p.contaminant, p.number"
    ))
    .bind(build_id)
    .bind(name)
    .fetch_all(db)
    .await
}

/// In the order of their numbers.
pub async fn numbered(db: &mut Db, build_id: i64, numbers: &[i32]) -> Result<Vec<ProteinRow>> {
    query_as(select_proteins!("p.number = ANY ($2) ORDER BY p.number")).bind(build_id).bind(numbers).fetch_all(db).await
}

/// In the order of their numbers.
pub async fn maps(db: &mut Db, build_id: i64, numbers: &[i32]) -> Result<Vec<ProteinMap>> {
    query_as(
        "SELECT sequence, peptides, site_peptides, site_starts, explained_by FROM proteins
         WHERE build_id = $1 AND number = ANY ($2) ORDER BY number",
    )
    .bind(build_id)
    .bind(numbers)
    .fetch_all(db)
    .await
}
