//! Evidence: each run under each kind of score, and its PSMs.

use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::types::Json;
use sqlx::{FromRow, Row, query, query_as, query_scalar};

use super::psm_blocks::{BLOCK_PSMS, Block};
use super::{Db, Result};
use crate::model::psm::{ScoreKind, Search};

#[derive(Debug, Clone, FromRow)]
pub struct StoredSearch {
    pub id: i64,
    pub file_id: i64,
    pub file_name: String,
    /// The experiment given at import.
    pub experiment: Option<String>,
    pub run: String,
    #[sqlx(json)]
    pub score_kind: ScoreKind,
    pub has_decoys: bool,
}

#[derive(Serialize)]
pub struct NewSearch<'a> {
    pub file_id: i64,
    pub run: &'a str,
    pub score_kind: &'a ScoreKind,
    pub has_decoys: bool,
}

/// Returns the ids under which their blocks go, in order.
pub async fn insert(db: &mut Db, searches: &[NewSearch<'_>]) -> Result<Vec<i64>> {
    query_scalar(
        "WITH new AS (
             INSERT INTO searches (file_id, run, score_kind, has_decoys)
             SELECT file_id, run, score_kind, has_decoys FROM jsonb_populate_recordset(NULL::searches, $1) WITH ORDINALITY
             ORDER BY ordinality RETURNING id
         ) SELECT id FROM new ORDER BY id",
    )
    .bind(Json(searches))
    .fetch_all(db)
    .await
}

/// The searches of the files that are not withdrawn.
pub async fn current(db: &mut Db, atlas_id: i64) -> Result<Vec<StoredSearch>> {
    query_as(
        "SELECT searches.*, files.name AS file_name, files.experiment FROM searches JOIN files ON files.id = file_id
         WHERE atlas_id = $1 AND NOT withdrawn ORDER BY score_kind::text COLLATE \"C\", sha256, searches.id",
    )
    .bind(atlas_id)
    .fetch_all(db)
    .await
}

/// Those of the named runs. `OFFSET 0` keeps the planner, which knows nothing of a running import, from reading all files.
pub async fn of_runs(db: &mut Db, atlas_id: i64, runs: &[&str]) -> Result<Vec<StoredSearch>> {
    query_as(
        "SELECT searches.*, files.name AS file_name, files.experiment
         FROM searches, LATERAL (SELECT * FROM files WHERE id = file_id OFFSET 0) files
         WHERE run = ANY ($2) AND atlas_id = $1 AND NOT withdrawn ORDER BY searches.id",
    )
    .bind(atlas_id)
    .bind(runs)
    .fetch_all(db)
    .await
}

/// In the order of the ids.
pub async fn numbered(db: &mut Db, ids: &[i64]) -> Result<Vec<StoredSearch>> {
    query_as(
        "SELECT searches.*, files.name AS file_name, files.experiment FROM searches JOIN files ON files.id = file_id
         WHERE searches.id = ANY ($1) ORDER BY array_position($1, searches.id)",
    )
    .bind(ids)
    .fetch_all(db)
    .await
}

pub async fn runs_of_file(db: &mut Db, file_id: i64) -> Result<Vec<String>> {
    query_scalar("SELECT DISTINCT run FROM searches WHERE file_id = $1").bind(file_id).fetch_all(db).await
}

pub async fn load(db: &mut Db, search: &StoredSearch) -> Result<Search> {
    let rows =
        query("SELECT * FROM psm_blocks WHERE search_id = $1 ORDER BY block").bind(search.id).fetch_all(db).await?;
    let blocks = Blocks { search: search.clone(), blocks: rows.into_iter().map(Block::new).collect::<Result<_>>()? };
    let Search { run, kind, has_decoys, psms } = blocks.decode()?;
    Ok(Search { run, kind, has_decoys, psms: psms.into_iter().map(|psm| psm.map_text(Box::from)).collect() })
}

/// The blocks of many searches, as a build needs them, from one query that PostgreSQL works on while they are used.
pub struct BlockStream<'a> {
    rows: BoxStream<'a, Result<PgRow>>,
    next: Option<PgRow>,
}

impl<'a> BlockStream<'a> {
    /// Each with whether it shares its run. Only then does it matter which spectrum a hit is of. Where a FASTA `maps_targets`,
    /// the proteins that the results name for them only break ties in such a run.
    pub fn new(db: &'a mut Db, searches: &[(&StoredSearch, bool)], maps_targets: bool) -> Self {
        let (ids, shared): (Vec<i64>, Vec<bool>) =
            searches.iter().map(|&(search, shared)| (search.id, shared)).collect();
        let rows = query(
            "SELECT search_id, sequences, modifications, decoy_proteins, charges, decoys, scores, error_probabilities, expects,
                    psm_q_values, peptide_q_values, protein_q_values, passed,
                    CASE WHEN shared OR NOT $3 THEN target_proteins ELSE '' END AS target_proteins,
                    CASE WHEN shared THEN native_id_prefix END AS native_id_prefix,
                    CASE WHEN shared THEN native_ids ELSE '' END AS native_ids, CASE WHEN shared THEN scans ELSE '{}' END AS scans,
                    CASE WHEN shared THEN precursor_mzs ELSE '{}' END AS precursor_mzs,
                    CASE WHEN shared THEN retention_times_s ELSE '{}' END AS retention_times_s
             FROM unnest($1, $2) WITH ORDINALITY AS wanted (search_id, shared, place) JOIN psm_blocks USING (search_id)
             ORDER BY place, block",
        );
        Self { rows: rows.bind(ids).bind(shared).bind(maps_targets).fetch(db), next: None }
    }

    /// They must be taken in the order in which they were named.
    pub async fn take(&mut self, search: &StoredSearch) -> Result<Blocks> {
        let mut blocks = Vec::new();
        loop {
            if self.next.is_none() {
                self.next = self.rows.try_next().await?;
            }
            match self.next.take_if(|row| row.get::<i64, _>("search_id") == search.id) {
                Some(row) => blocks.push(Block::new(row)?),
                None => return Ok(Blocks { search: search.clone(), blocks }),
            }
        }
    }
}

/// Those of one search, not yet decoded.
pub struct Blocks {
    search: StoredSearch,
    blocks: Vec<Block>,
}

impl Blocks {
    pub fn decode(&self) -> Result<Search<&str>> {
        let mut psms = Vec::with_capacity(self.blocks.len() * BLOCK_PSMS);
        self.blocks.iter().try_for_each(|block| block.decode(&mut psms))?;
        let StoredSearch { run, score_kind, has_decoys, .. } = self.search.clone();
        Ok(Search { run, kind: score_kind, has_decoys, psms })
    }
}
