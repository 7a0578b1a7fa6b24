//! Sorts any number of records by the bytes of their keys in a fixed amount of memory, by merging sorted batches from a tape.

use std::cmp::Ordering;
use std::collections::binary_heap::{BinaryHeap, PeekMut};
use std::io;
use std::ops::Range;

use super::tape::{Player, Tape};

const BATCH_BYTES: usize = 1 << 20;
const MERGE_BYTES: usize = 1 << 19;
const MIN_BUFFER_BYTES: usize = 512;

/// Records of equal keys stay in the order in which they came.
#[derive(Default)]
pub struct Sorter {
    /// The batch's records, each the length of its key, the key and the value.
    bytes: Vec<u8>,
    places: Vec<Place>,
    tape: Tape,
    batches: Vec<Range<u64>>,
}

struct Place {
    /// The key's first bytes, which settle most comparisons.
    lead: u64,
    record: Range<usize>,
}

fn key_and_value(record: &[u8]) -> (&[u8], &[u8]) {
    let (length, rest) = record.split_first_chunk().unwrap_or((&[0; 4], &[]));
    rest.split_at(rest.len().min(u32::from_le_bytes(*length) as usize))
}

fn lead_of(key: &[u8]) -> u64 {
    let padded = || std::array::from_fn(|at| key.get(at).copied().unwrap_or(0));
    u64::from_be_bytes(key.first_chunk().copied().unwrap_or_else(padded))
}

impl Sorter {
    /// The key is given in parts, and `write_value` appends the value.
    #[inline]
    pub fn push<const PARTS: usize>(
        &mut self,
        key: [&[u8]; PARTS],
        write_value: impl FnOnce(&mut Vec<u8>),
    ) -> io::Result<()> {
        if self.bytes.len() + size_of_val(&self.places[..]) >= BATCH_BYTES {
            self.write_batch()?;
        }
        let (start, length) = (self.bytes.len(), key.iter().map(|part| part.len()).sum::<usize>());
        self.bytes.extend((length as u32).to_le_bytes());
        key.iter().for_each(|part| self.bytes.extend_from_slice(part));
        write_value(&mut self.bytes);
        let lead = lead_of(&self.bytes[start + 4..][..length]);
        self.places.push(Place { lead, record: start..self.bytes.len() });
        Ok(())
    }

    fn sort_batch(&mut self) {
        let rest = |place: &Place| (key_and_value(&self.bytes[place.record.clone()]).0, place.record.start);
        self.places.sort_unstable_by(|a, b| a.lead.cmp(&b.lead).then_with(|| rest(a).cmp(&rest(b))));
    }

    fn write_batch(&mut self) -> io::Result<()> {
        self.sort_batch();
        let start = self.tape.end();
        self.places.drain(..).try_for_each(|place| self.tape.push(&self.bytes[place.record]))?;
        self.bytes.clear();
        self.batches.push(start..self.tape.end());
        Ok(())
    }

    /// Takes out all records in order, and shows each one's key and value.
    pub fn drain(&mut self, mut visit: impl FnMut(&[u8], &[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut visit = |record: &[u8]| {
            let (key, value) = key_and_value(record);
            visit(key, value)
        };
        if self.batches.is_empty() {
            self.sort_batch();
            self.places.drain(..).try_for_each(|place| visit(&self.bytes[place.record]))?;
            self.bytes.clear();
            return Ok(());
        }
        self.write_batch()?;
        let Self { tape, batches, .. } = std::mem::take(self);
        let buffer_bytes = (MERGE_BYTES / batches.len()).max(MIN_BUFFER_BYTES);
        let mut heap = BinaryHeap::new();
        for (number, span) in batches.into_iter().enumerate() {
            let mut batch = Batch { lead: 0, number, player: Box::new(tape.play(span, buffer_bytes)) };
            if batch.advance()? {
                heap.push(batch);
            }
        }
        while let Some(mut first) = heap.peek_mut() {
            visit(first.player.record())?;
            if !first.advance()? {
                PeekMut::pop(first);
            }
        }
        Ok(())
    }
}

/// One that is being merged. The greatest is the one whose record comes first.
struct Batch<'a> {
    lead: u64,
    number: usize,
    player: Box<Player<'a>>,
}

impl Batch<'_> {
    fn advance(&mut self) -> io::Result<bool> {
        Ok(self.player.advance()?.map(|record| self.lead = lead_of(key_and_value(record).0)).is_some())
    }

    fn rank(&self) -> (&[u8], usize) {
        (key_and_value(self.player.record()).0, self.number)
    }
}

impl Ord for Batch<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.lead.cmp(&self.lead).then_with(|| other.rank().cmp(&self.rank()))
    }
}

impl PartialOrd for Batch<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Batch<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Batch<'_> {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_are_sorted_across_batches_and_equal_ones_keep_their_order() {
        for count in [0, 1000, 100_000_u64] {
            let key_of = |number: u64| "k".repeat(number as usize % 11) + &(number * 7919 % 997).to_string();
            let mut expected =
                Vec::from_iter((0..count).map(|number| (key_of(number).into_bytes(), number.to_be_bytes().to_vec())));
            let (mut sorter, mut found) = (Sorter::default(), Vec::new());
            expected
                .iter()
                .for_each(|(key, number)| sorter.push([&key[..1], &key[1..]], |bytes| bytes.extend(number)).unwrap());
            assert_eq!(sorter.batches.is_empty(), count < 100_000);
            let keep = |key: &[u8], value: &[u8]| {
                found.push((key.to_vec(), value.to_vec()));
                Ok(())
            };
            sorter.drain(keep).unwrap();
            expected.sort();
            assert_eq!(found, expected);
        }
    }
}
