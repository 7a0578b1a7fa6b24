//! What a result file holds once it has been read: each spectrum's best hit.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Result;
use super::packed::Contender;
use super::sorter::Sorter;
use super::tape::{Player, Tape};
use crate::model::decoy::DecoyTags;
use crate::model::import::{ExampleHit, ResultCounts};
use crate::model::peptidoform::proforma;
use crate::model::psm::{Psm, ScoreKind, Search};

const BUFFER_BYTES: usize = 1 << 15;

/// One run under one kind of score.
#[derive(Debug)]
pub struct SearchOutline {
    /// Empty when the file names none.
    pub run: String,
    pub kind: ScoreKind,
    /// Whether decoys took part, even if none won a spectrum.
    pub has_decoys: bool,
    pub(super) span: Range<u64>,
}

#[derive(Debug, Default)]
pub struct Results {
    /// By run and kind of score. A run without hits has one search without PSMs.
    pub searches: Vec<SearchOutline>,
    pub tags: DecoyTags,
    pub spectra_without_hits: usize,
    pub all_decoys: bool,
    /// The file's names for runs or spectra are not the instrument's, so they match no other file's.
    pub anonymous: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub(super) tape: Tape,
}

/// Lends a search's PSMs one at a time.
pub struct Psms<'a>(Player<'a>);

impl Psms<'_> {
    #[inline]
    pub fn advance(&mut self) -> Result<Option<Psm<&str>>> {
        Ok(self.0.advance()?.map(Contender::unpack).transpose()?.map(|winner| winner.psm))
    }
}

impl Results {
    /// Each spectrum's best hit, sorted by peptide.
    pub fn psms(&self, search: &SearchOutline) -> Psms<'_> {
        Psms(self.tape.play(search.span.clone(), BUFFER_BYTES))
    }

    pub fn load(&self, search: &SearchOutline) -> Result<Search> {
        let (mut lent, mut psms) = (self.psms(search), Vec::new());
        while let Some(psm) = lent.advance()? {
            psms.push(psm.map_text(Box::from));
        }
        Ok(Search { run: search.run.clone(), kind: search.kind.clone(), has_decoys: search.has_decoys, psms })
    }

    pub fn count(&self) -> Result<ResultCounts> {
        let mut counts = ResultCounts { spectra_without_hits: self.spectra_without_hits, ..ResultCounts::default() };
        let mut kinds = BTreeMap::<&ScoreKind, usize>::new();
        let (mut peptides, mut spectra, mut lowest_scan) = (Sorter::default(), Sorter::default(), None);
        for of_run in self.searches.chunk_by(|a, b| a.run == b.run) {
            for (search, place) in of_run.iter().zip(0_u32..) {
                let (mut psms, mut count, mut sequence) = (self.psms(search), 0, String::new());
                while let Some(psm) = psms.advance()? {
                    count += 1;
                    if psm.sequence != sequence {
                        psm.sequence.clone_into(&mut sequence);
                        match self.searches.len() {
                            1 => counts.peptides += 1,
                            _ => peptides.push([sequence.as_bytes()], |_| ())?,
                        }
                    }
                    match of_run.len() {
                        1 => add_spectrum(&mut counts, psm.decoy),
                        _ => spectra.push([psm.spectrum_id().as_bytes()], |bytes| {
                            bytes.extend((place << 1 | u32::from(psm.decoy)).to_le_bytes())
                        })?,
                    }
                    let scan = psm.scan.unwrap_or(u32::MAX);
                    if lowest_scan.is_none_or(|(run, lowest)| scan < lowest && run == &search.run) {
                        (lowest_scan, counts.example) = (Some((&search.run, scan)), Some(example(search, &psm)));
                    }
                }
                if count > 0 {
                    *kinds.entry(&search.kind).or_default() += count;
                }
            }
            // Only a build can say which of two kinds of score wins a spectrum; here the first counts.
            let (mut last_id, mut first_place) = (Vec::new(), 0);
            spectra.drain(|id, value| {
                let value = value.try_into().map_or(0, u32::from_le_bytes);
                let (place, decoy) = (value >> 1, value & 1 == 1);
                if last_id != id || first_place == place {
                    add_spectrum(&mut counts, decoy);
                    id.clone_into(&mut last_id);
                    first_place = place;
                }
                Ok(())
            })?;
        }
        let mut last = Vec::new();
        peptides.drain(|sequence, _| {
            counts.peptides += usize::from(last != sequence);
            sequence.clone_into(&mut last);
            Ok(())
        })?;
        let main = kinds.into_iter().max_by_key(|(_, psms)| *psms).map(|(kind, _)| kind);
        (counts.score, counts.score_direction) = (main.map(|kind| kind.name.clone()), main.map(|kind| kind.direction));
        Ok(counts)
    }
}

fn add_spectrum(counts: &mut ResultCounts, decoy: bool) {
    counts.spectra += 1;
    counts.decoy_spectra += usize::from(decoy);
}

fn example(search: &SearchOutline, psm: &Psm<&str>) -> ExampleHit {
    ExampleHit {
        run: Some(search.run.clone()).filter(|run| !run.is_empty()),
        spectrum: psm.spectrum_id(),
        charge: psm.charge,
        peptidoform: proforma(psm.sequence, psm.modifications),
    }
}
