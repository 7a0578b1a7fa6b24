//! An append-only store of records: in memory while it is small, and in a temporary file beyond that.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

const MEMORY_BYTES: usize = 1 << 19;
const LENGTH_BYTES: usize = 4;

#[derive(Debug, Default)]
pub struct Tape {
    file: Option<File>,
    bytes_in_file: u64,
    /// The records that follow those in the file.
    tail: Vec<u8>,
}

impl Tape {
    /// Where the next record will start.
    pub fn end(&self) -> u64 {
        self.bytes_in_file + self.tail.len() as u64
    }

    pub fn push(&mut self, record: &[u8]) -> io::Result<()> {
        self.make_room()?;
        self.tail.extend((record.len() as u32).to_le_bytes());
        self.tail.extend_from_slice(record);
        Ok(())
    }

    /// Copies the records between two [`end`](Self::end)s of another tape.
    pub fn append(&mut self, other: &Self, span: Range<u64>) -> io::Result<()> {
        let mut player = other.play(span, MEMORY_BYTES);
        while let Some(record) = player.advance()? {
            self.push(record)?;
        }
        Ok(())
    }

    fn make_room(&mut self) -> io::Result<()> {
        if self.tail.len() < MEMORY_BYTES {
            return Ok(());
        }
        self.flush().map_err(|error| {
            let folder = std::env::temp_dir();
            io::Error::other(format!("cannot write a temporary file in {}: {error}", folder.display()))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all(&self.tail)?;
        self.bytes_in_file += self.tail.len() as u64;
        self.tail.clear();
        Ok(())
    }

    /// The records between two [`end`](Self::end)s.
    pub fn play(&self, span: Range<u64>, buffer_bytes: usize) -> Player<'_> {
        Player { tape: self, left: span, record: 0..0, buffer: Vec::new(), buffered_from: 0, buffer_bytes }
    }
}

/// Lends one record at a time.
pub struct Player<'a> {
    tape: &'a Tape,
    left: Range<u64>,
    record: Range<u64>,
    /// A stretch of the file. No record lies partly in the file and partly in the tail.
    buffer: Vec<u8>,
    buffered_from: u64,
    buffer_bytes: usize,
}

impl Player<'_> {
    #[inline]
    pub fn advance(&mut self) -> io::Result<Option<&[u8]>> {
        if self.left.is_empty() {
            return Ok(None);
        }
        self.take(LENGTH_BYTES)?;
        self.take(self.record().try_into().map_or(0, u32::from_le_bytes) as usize)?;
        Ok(Some(self.record()))
    }

    /// The one that was last lent.
    #[inline]
    pub fn record(&self) -> &[u8] {
        let (bytes, from) = match self.record.start < self.tape.bytes_in_file {
            true => (&self.buffer, self.buffered_from),
            false => (&self.tape.tail, self.tape.bytes_in_file),
        };
        bytes.get((self.record.start - from) as usize..(self.record.end - from) as usize).unwrap_or_default()
    }

    #[inline]
    fn take(&mut self, count: usize) -> io::Result<()> {
        let Range { start, end } = self.left.start..self.left.start + count as u64;
        if let Some(file) = self.tape.file.as_ref().filter(|_| start < self.tape.bytes_in_file)
            && end > self.buffered_from + self.buffer.len() as u64
        {
            let most = self.left.end.min(self.tape.bytes_in_file) - start;
            self.buffer.resize(most.min(self.buffer_bytes.max(count) as u64) as usize, 0);
            file.read_exact_at(&mut self.buffer, start)?;
            self.buffered_from = start;
        }
        (self.record, self.left.start) = (start..end, end);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_from_memory_and_from_disk() {
        let mut tape = Tape::default();
        let record = |number: usize| vec![number as u8; number % 4 * MEMORY_BYTES / 10];
        let starts: Vec<u64> = (0..27).map(|number| (tape.end(), tape.push(&record(number)).unwrap()).0).collect();
        assert!(tape.bytes_in_file > starts[3] && tape.bytes_in_file < starts[25]);
        for buffer_bytes in [1, 100, MEMORY_BYTES] {
            let mut player = tape.play(starts[3]..starts[26], buffer_bytes);
            let found = std::iter::from_fn(|| player.advance().unwrap().map(<[u8]>::to_vec));
            assert!(found.eq((3..26).map(record)));
        }
    }
}
