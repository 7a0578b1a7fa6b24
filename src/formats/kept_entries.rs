//! A FASTA's entries between reading and storing: which of them are decoys is known only at its end.

use std::io;

use itertools::Itertools;

use super::Result;
use super::tape::{Player, Tape};
use crate::model::protein::ProteinEntry;

const BUFFER_BYTES: usize = 1 << 18;

#[derive(Debug, Default)]
pub struct KeptEntries {
    tape: Tape,
    /// The last one, kept for its memory.
    record: String,
}

/// Lends them one at a time.
pub struct Entries<'a>(Player<'a>);

impl KeptEntries {
    pub fn push(&mut self, entry: &ProteinEntry) -> Result<()> {
        self.record.clear();
        self.record.extend([&entry.identifier, "\n", &entry.header, "\n", &entry.sequence]);
        Ok(self.tape.push(self.record.as_bytes())?)
    }

    pub fn entries(&self) -> Entries<'_> {
        Entries(self.tape.play(0..self.tape.end(), BUFFER_BYTES))
    }
}

impl Entries<'_> {
    /// An identifier, the rest of its header, and its sequence.
    pub fn advance(&mut self) -> Result<Option<[&str; 3]>> {
        let Some(record) = self.0.advance()? else { return Ok(None) };
        let fields = simdutf8::basic::from_utf8(record).ok().and_then(|text| text.splitn(3, '\n').collect_array());
        Ok(Some(fields.ok_or_else(|| io::Error::other("a temporary file is damaged"))?))
    }
}
