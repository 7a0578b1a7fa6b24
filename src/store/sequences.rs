//! Protein databases, in blocks: a build reads them whole, and keeps only the entries that match.

use futures_util::stream::BoxStream;
use itertools::izip;
use sqlx::{FromRow, query_as};

use super::copy::BulkLoad;
use super::{Db, Result};
use crate::model::protein::ProteinEntry;
use crate::model::scan::split_at;

const BLOCK_ENTRIES: usize = 2048;

/// Stores the entries of one file.
pub struct SequenceLoad<'a> {
    load: BulkLoad<'a>,
    file_id: i64,
    entries: usize,
    /// The open block's identifiers, headers and sequences, a line for each entry.
    texts: [String; 3],
}

impl<'a> SequenceLoad<'a> {
    pub async fn start(db: &'a mut Db, file_id: i64) -> Result<Self> {
        let load = BulkLoad::start(db, "sequence_blocks").await?;
        Ok(Self { load, file_id, entries: 0, texts: Default::default() })
    }

    /// An identifier, the rest of its header, and its sequence.
    pub async fn push(&mut self, entry: [&str; 3]) -> Result<()> {
        self.texts.iter_mut().zip(entry).for_each(|(text, line)| text.extend([line, "\n"]));
        self.entries += 1;
        if self.entries.is_multiple_of(BLOCK_ENTRIES) { self.end_block().await } else { Ok(()) }
    }

    async fn end_block(&mut self) -> Result<()> {
        let row = self.load.row().await?.field(self.file_id).field(((self.entries - 1) / BLOCK_ENTRIES) as i32);
        for text in &mut self.texts {
            row.field(&text[..text.len() - 1]);
            text.clear();
        }
        Ok(())
    }

    pub async fn finish(mut self) -> Result<()> {
        if !self.entries.is_multiple_of(BLOCK_ENTRIES) {
            self.end_block().await?;
        }
        self.load.finish().await
    }

    /// Leaves the connection fit for use.
    pub async fn abort(self) {
        self.load.abort().await;
    }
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
