//! Protein databases, in blocks: a build reads them whole, and keeps only the entries that match.

use futures_util::stream::BoxStream;
use itertools::izip;
use sqlx::{FromRow, query, query_as};

use super::{Db, Result};
use crate::model::protein::ProteinEntry;
use crate::model::scan::split_at;

pub const BLOCK_ENTRIES: usize = 2048;

pub async fn insert_block(db: &mut Db, file_id: i64, block: i32, entries: &[ProteinEntry]) -> Result<()> {
    let joined = |field: fn(&ProteinEntry) -> &str| entries.iter().map(field).collect::<Vec<_>>().join("\n");
    query("INSERT INTO sequence_blocks VALUES ($1, $2, $3, $4, $5)")
        .bind(file_id)
        .bind(block)
        .bind(joined(|entry| &entry.identifier))
        .bind(joined(|entry| &entry.header))
        .bind(joined(|entry| &entry.sequence))
        .execute(db)
        .await
        .map(drop)
}

/// Each has a line for every entry.
#[derive(FromRow)]
pub struct Block {
    pub identifiers: String,
    pub headers: String,
    pub sequences: String,
}

impl Block {
    pub fn entries(&self) -> Vec<ProteinEntry> {
        let [identifiers, headers, sequences] =
            [&self.identifiers, &self.headers, &self.sequences].map(|text| split_at(b'\n', text));
        izip!(identifiers, headers, sequences)
            .map(|(name, header, residues)| ProteinEntry::new(name, header, residues))
            .collect()
    }
}

/// In order, from one query that PostgreSQL works on while they are used.
pub fn blocks(db: &mut Db, file_id: i64) -> BoxStream<'_, Result<Block>> {
    query_as("SELECT identifiers, headers, sequences FROM sequence_blocks WHERE file_id = $1 ORDER BY block")
        .bind(file_id)
        .fetch(db)
}

/// Blocks are numbered from 0; `None` is past the last.
pub async fn block(db: &mut Db, file_id: i64, block: i32) -> Result<Option<Block>> {
    query_as("SELECT identifiers, headers, sequences FROM sequence_blocks WHERE file_id = $1 AND block = $2")
        .bind(file_id)
        .bind(block)
        .fetch_optional(db)
        .await
}
