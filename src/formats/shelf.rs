//! Keeps the hits of many files that wait to be stored in one temporary file, so that they hold no memory or descriptor each.

use std::io;
use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock};

use super::best_hits::Results;
use super::tape::Tape;

/// The temporary folder may be in memory.
const CAPACITY_BYTES: u64 = 1 << 30;

#[derive(Debug)]
struct Stock {
    tape: Tape,
    capacity: u64,
}

#[derive(Debug, Clone)]
pub struct Shelf(Arc<RwLock<Stock>>);

/// Where one file's hits are.
#[derive(Debug)]
pub struct Ticket(Shelf, Range<u64>);

impl Default for Shelf {
    fn default() -> Self {
        Self::of(CAPACITY_BYTES)
    }
}

impl Shelf {
    fn of(capacity: u64) -> Self {
        Self(Arc::new(RwLock::new(Stock { tape: Tape::default(), capacity })))
    }

    /// Takes the hits out of the results. `None` if it or its disk is full.
    pub fn put(&self, results: &mut Results) -> Option<Ticket> {
        let mut stock = self.0.write().ok()?;
        let (start, length) = (stock.tape.end(), results.tape.end());
        if start + length > stock.capacity {
            return None;
        }
        // What a failed write leaves behind would shift all that follows.
        stock.tape.append(&results.tape, 0..length).inspect_err(|_| stock.capacity = 0).ok()?;
        results.tape = Tape::default();
        Some(Ticket(self.clone(), start..start + length))
    }
}

impl Ticket {
    /// Gives the hits back to the results that they were taken from.
    pub fn redeem(self, results: &mut Results) -> io::Result<()> {
        results.tape.append(&self.0.0.read().unwrap_or_else(PoisonError::into_inner).tape, self.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn results(byte: u8) -> Results {
        let mut results = Results::default();
        (0..400).for_each(|length| results.tape.push(&vec![byte; length * 10]).unwrap());
        results
    }

    fn records(results: &Results) -> Vec<Vec<u8>> {
        let mut player = results.tape.play(0..results.tape.end(), 100);
        std::iter::from_fn(|| player.advance().unwrap().map(<[u8]>::to_vec)).collect()
    }

    #[test]
    fn each_file_gets_its_own_hits_back_and_one_that_does_not_fit_keeps_them() {
        let mut files = [1, 2, 3].map(results);
        let shelf = Shelf::of(files[0].tape.end() * 2);
        let [first, second, third] = files.each_mut().map(|file| shelf.put(file));
        assert!(third.is_none() && records(&files[0]).is_empty());
        second.unwrap().redeem(&mut files[1]).unwrap();
        first.unwrap().redeem(&mut files[0]).unwrap();
        assert!(files.each_ref().map(records) == [1, 2, 3].map(|byte| records(&results(byte))));
    }
}
