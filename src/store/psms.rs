//! Which PSMs a build accepted. They point into the evidence, which is not stored twice.

use futures_util::TryStreamExt;
use sqlx::types::Json;
use sqlx::{Row, query};

use super::copy::BulkLoad;
use super::psm_blocks::{BLOCK_PSMS, Block};
use super::{Db, Result};
use crate::model::psm::{Psm, ScoreKind};

pub struct NewPsm {
    pub run: u32,
    pub search_id: i64,
    /// Its place among the search's PSMs.
    pub position: u32,
    /// NaN if it is unknown, which takes less memory than an option.
    pub q_value: f64,
}

pub struct AcceptedPsm {
    pub psm: Psm,
    pub score_name: String,
    pub q_value: Option<f64>,
}

pub async fn insert(db: &mut Db, build_id: i64, mut psms: Vec<NewPsm>) -> Result<()> {
    const BLOCK: u32 = BLOCK_PSMS as u32;
    psms.sort_unstable_by_key(|psm| (psm.run, psm.search_id, psm.position));
    let mut load = BulkLoad::start(db, "build_psms (build_id, run, search_id, block, positions, q_values)").await?;
    for block in psms.chunk_by(|a, b| (a.search_id, a.position / BLOCK) == (b.search_id, b.position / BLOCK)) {
        let row = load.row().await?;
        row.field(build_id).field(block[0].run).field(block[0].search_id).field(block[0].position / BLOCK);
        row.packed(block.iter().map(|psm| ((psm.position % BLOCK) as u16).to_be_bytes()));
        row.packed(block.iter().map(|psm| psm.q_value.to_be_bytes()));
    }
    load.finish().await
}

/// All, or those of one peptide, in the order of their spectra.
pub async fn of_run(db: &mut Db, build_id: i64, run: i32, peptide: Option<&str>) -> Result<Vec<AcceptedPsm>> {
    let mut rows = query(
        "SELECT psm_blocks.*, positions, q_values, score_kind
         FROM build_psms JOIN psm_blocks USING (search_id, block) JOIN searches ON searches.id = search_id
         WHERE build_id = $1 AND build_psms.run = $2 AND ($3::text IS NULL OR $3 BETWEEN first_peptide AND last_peptide)",
    )
    .bind(build_id)
    .bind(run)
    .bind(peptide)
    .fetch(db);
    let mut accepted = Vec::new();
    while let Some(row) = rows.try_next().await? {
        let Json::<ScoreKind>(kind) = row.try_get("score_kind")?;
        let (positions, q_values): (Vec<u8>, Vec<u8>) = (row.try_get("positions")?, row.try_get("q_values")?);
        let (block, mut psms) = (Block::new(row)?, Vec::with_capacity(BLOCK_PSMS));
        block.decode(&mut psms)?;
        for (&position, &q_value) in positions.as_chunks().0.iter().zip(q_values.as_chunks().0) {
            let psm = psms[usize::from(u16::from_be_bytes(position))];
            let q_value = Some(f64::from_be_bytes(q_value)).filter(|q_value| !q_value.is_nan());
            if peptide.is_none_or(|peptide| peptide == psm.sequence) {
                accepted.push(AcceptedPsm { psm: psm.map_text(Box::from), score_name: kind.name.clone(), q_value });
            }
        }
    }
    accepted.sort_unstable_by(|a, b| (a.psm.scan, &a.psm.native_id).cmp(&(b.psm.scan, &b.psm.native_id)));
    Ok(accepted)
}
