use chrono::{DateTime, Utc};
use serde::Serialize;
use sqlx::types::Json;
use sqlx::{FromRow, query, query_as, query_scalar};
use utoipa::ToSchema;

use super::{Db, Result};
use crate::model::access::Sight;
use crate::model::summary::BuildSummary;

#[derive(Debug, Clone, FromRow, Serialize, ToSchema)]
pub struct Build {
    #[serde(skip)]
    pub id: i64,
    #[serde(rename = "build")]
    pub number: i32,
    pub program_version: String,
    pub built_at: DateTime<Utc>,
    #[sqlx(json)]
    #[serde(flatten)]
    pub summary: BuildSummary,
}

pub async fn insert(db: &mut Db, atlas_id: i64, summary: &BuildSummary, file_ids: &[i64]) -> Result<Build> {
    let build: Build = query_as(
        "WITH next AS (UPDATE atlases SET last_build_number = last_build_number + 1 WHERE id = $1 RETURNING last_build_number)
         INSERT INTO builds (atlas_id, number, program_version, summary)
         SELECT $1, last_build_number, $2, $3 FROM next RETURNING *",
    )
    .bind(atlas_id)
    .bind(env!("CARGO_PKG_VERSION"))
    .bind(Json(summary))
    .fetch_one(&mut *db)
    .await?;
    query("INSERT INTO build_files SELECT $1, unnest($2::bigint[])").bind(build.id).bind(file_ids).execute(db).await?;
    Ok(build)
}

/// Within the transaction that makes the build.
pub async fn complete_summary(db: &mut Db, build_id: i64, summary: &BuildSummary) -> Result<()> {
    query("UPDATE builds SET summary = $2 WHERE id = $1").bind(build_id).bind(Json(summary)).execute(db).await.map(drop)
}

/// Without statistics on the new build, the planner takes it for a single row and scans it for every look-up.
pub async fn update_statistics(db: &mut Db) -> Result<()> {
    query("ANALYZE (SKIP_LOCKED) peptides (build_id, number), proteins (build_id, number), protein_groups (build_id, protein),
               loci (build_id, peptide), coding_spans (build_id, protein)")
        .execute(db)
        .await
        .map(drop)
}

/// The numbered build, or the latest.
pub async fn find(db: &mut Db, atlas_id: i64, number: Option<i32>) -> Result<Option<Build>> {
    query_as("SELECT * FROM builds WHERE atlas_id = $1 AND number = coalesce($2, number) ORDER BY number DESC LIMIT 1")
        .bind(atlas_id)
        .bind(number)
        .fetch_optional(db)
        .await
}

/// Newest first.
pub async fn list(db: &mut Db, atlas_id: i64) -> Result<Vec<Build>> {
    query_as("SELECT * FROM builds WHERE atlas_id = $1 ORDER BY number DESC").bind(atlas_id).fetch_all(db).await
}

/// Whether the atlas's files are other than those of the build, or of no build.
pub async fn is_out_of_date(db: &mut Db, atlas_id: i64, build_id: Option<i64>) -> Result<bool> {
    query_scalar(
        "SELECT ARRAY(SELECT id FROM files WHERE atlas_id = $1 AND NOT withdrawn ORDER BY id)
             <> ARRAY(SELECT file_id FROM build_files WHERE build_id = $2 ORDER BY file_id)",
    )
    .bind(atlas_id)
    .bind(build_id)
    .fetch_one(db)
    .await
}

pub async fn delete(db: &mut Db, build_id: i64) -> Result<()> {
    query(
        "WITH runs AS (DELETE FROM build_runs WHERE build_id = $1),
              terms AS (DELETE FROM build_terms WHERE build_id = $1),
              psms AS (DELETE FROM build_psms WHERE build_id = $1),
              peptides AS (DELETE FROM peptides WHERE build_id = $1),
              proteins AS (DELETE FROM proteins WHERE build_id = $1),
              loci AS (DELETE FROM loci WHERE build_id = $1),
              spans AS (DELETE FROM coding_spans WHERE build_id = $1),
              groups AS (DELETE FROM protein_groups WHERE build_id = $1)
         DELETE FROM builds WHERE id = $1",
    )
    .bind(build_id)
    .execute(db)
    .await
    .map(drop)
}

/// Each built atlas with the number of its latest build, by name.
pub async fn latest(db: &mut Db, sight: Sight) -> Result<Vec<(String, Option<i32>)>> {
    query_as(
        r#"SELECT name, max(number) FROM atlases JOIN builds ON atlas_id = atlases.id
           WHERE public OR $1::bigint[] IS NULL OR atlas_id = ANY($1) GROUP BY name ORDER BY name COLLATE "C""#,
    )
    .bind(sight.atlas_ids())
    .fetch_all(db)
    .await
}
