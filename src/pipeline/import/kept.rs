//! Results that were read to be compared with others, and need not be read again to be stored.

use std::sync::Mutex;

use crate::formats::Result;
use crate::formats::shelf::{Shelf, Ticket};
use crate::pipeline::reading::{Data, ReadFile};

#[derive(Default)]
pub(super) struct Kept(Mutex<Option<Shelved>>);

pub(super) struct Shelved(ReadFile, Ticket);

impl Kept {
    /// Does nothing if the shelf is full.
    pub fn put(&self, mut read: ReadFile, shelf: &Shelf) {
        if let Data::Results(results) = &mut read.data
            && let Some(ticket) = shelf.put(results)
            && let Ok(mut kept) = self.0.lock()
        {
            *kept = Some(Shelved(read, ticket));
        }
    }

    pub fn is_empty(&self) -> bool {
        !self.0.lock().is_ok_and(|kept| kept.is_some())
    }

    pub fn take(&self) -> Option<Shelved> {
        self.0.lock().ok()?.take()
    }
}

impl Shelved {
    pub fn restore(self) -> Result<ReadFile> {
        let Self(mut read, ticket) = self;
        if let Data::Results(results) = &mut read.data {
            ticket.redeem(results)?;
        }
        Ok(read)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::super::planning::plan;
    use super::super::read_ahead::ReadAhead;
    use super::super::{expand, recognise_all, unpack_archives};
    use super::*;
    use crate::pipeline::options::ImportOptions;
    use crate::pipeline::progress::Progress;

    #[tokio::test]
    async fn results_that_were_compared_are_not_read_again() {
        let folder = tempfile::tempdir().unwrap();
        let mokapot = "SpecId\tLabel\tScanNr\tPeptide\tmokapot score\tProteins\na_1_2_1\tTrue\t1\tK.AAAAAK.A\t2\tP\n";
        let percolator = "PSMId\tscore\tq-value\tpeptide\tproteinIds\nb_7_2_1\t3\t0.01\tK.CCCCCK.A\tQ\n";
        fs::write(folder.path().join("a.txt"), mokapot).unwrap();
        fs::write(folder.path().join("b.txt"), percolator).unwrap();
        let unpacked = unpack_archives(&expand(&[folder.path().to_owned()], &[]).unwrap(), folder.path(), None);
        let (options, progress) = (ImportOptions::default(), Progress::default());
        let files = recognise_all(&unpacked, &options, &progress).unwrap();
        folder.close().unwrap();

        let plans = plan(&Vec::from_iter(&files), &files, &options, &progress).unwrap();
        let mut reads = ReadAhead::new(&plans);
        for sequence in ["AAAAAK", "CCCCCK"] {
            let Data::Results(results) = reads.next().await.unwrap().unwrap().data else { panic!("no results") };
            assert_eq!(&*results.load(&results.searches[0]).unwrap().psms[0].sequence, sequence);
        }
    }
}
