//! An append-only store of records: in memory while it is small, and in a temporary file beyond that.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use serde::Serialize;
use serde::de::DeserializeOwned;

const MEMORY_BYTES: usize = 8 << 20;

/// Where a record lies.
#[derive(Debug, Clone, Copy, Serialize, serde::Deserialize)]
pub struct Address {
    start: u64,
    length: u32,
}

#[derive(Debug, Default)]
pub struct Spill {
    file: Option<File>,
    bytes_in_file: u64,
    /// The records that follow those in the file.
    tail: Vec<u8>,
}

impl Spill {
    pub fn push(&mut self, record: &impl Serialize) -> io::Result<Address> {
        if self.tail.len() >= MEMORY_BYTES {
            self.flush().map_err(|error| {
                io::Error::other(format!(
                    "cannot write a temporary file in {}: {error}",
                    std::env::temp_dir().display()
                ))
            })?;
        }
        let before = self.tail.len();
        self.tail = postcard::to_extend(record, std::mem::take(&mut self.tail)).map_err(io::Error::other)?;
        Ok(Address { start: self.bytes_in_file + before as u64, length: (self.tail.len() - before) as u32 })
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

    pub fn get<T: DeserializeOwned>(&self, Address { start, length }: Address) -> io::Result<T> {
        match &self.file {
            Some(file) if start < self.bytes_in_file => {
                let mut bytes = vec![0; length as usize];
                file.read_exact_at(&mut bytes, start)?;
                postcard::from_bytes(&bytes)
            }
            _ => postcard::from_bytes(&self.tail[(start - self.bytes_in_file) as usize..]),
        }
        .map_err(io::Error::other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_from_memory_and_from_disk() {
        let mut spill = Spill::default();
        let record = |number: usize| (number, "x".repeat(MEMORY_BYTES / 10 + number));
        let addresses: Vec<Address> = (0..25).map(|number| spill.push(&record(number)).unwrap()).collect();
        assert!(spill.file.is_some() && spill.tail.len() < MEMORY_BYTES);
        assert!(
            addresses
                .into_iter()
                .enumerate()
                .all(|(number, address)| spill.get::<(usize, String)>(address).unwrap() == record(number))
        );
    }
}
