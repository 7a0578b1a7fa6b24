//! What a result file holds once it has been read: each spectrum's leading hits, settled on demand.

use serde::{Deserialize, Serialize};

use super::Result;
use super::spill::{Address, Spill};
use crate::model::decoy::DecoyTags;
use crate::model::psm::{Direction, Psm, ScoreKind, Search};

/// A hit that led its spectrum, or tied with the leader, when it was read.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Contender {
    pub psm: Psm,
    /// The file's own decoy flag.
    pub flag: Option<bool>,
    /// The contender before it with the same score.
    pub tied_with: Option<Address>,
}

/// One run under one kind of score.
#[derive(Debug)]
pub struct SearchOutline {
    /// Empty when the file names none.
    pub run: String,
    pub kind: ScoreKind,
    pub(super) saw_decoy: bool,
    pub(super) leaders: Vec<Address>,
}

#[derive(Debug, Default)]
pub struct Results {
    /// By run and kind of score. A run without hits has one search without PSMs.
    pub searches: Vec<SearchOutline>,
    pub tags: DecoyTags,
    pub spectra_without_hits: usize,
    pub all_decoys: bool,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub(super) spill: Spill,
    /// The file has a row for each protein, and its decoy flag speaks of that protein alone.
    pub(super) flags_are_per_protein: bool,
    /// Tags decide, although the file has flags.
    pub(super) flags_are_wrong: bool,
    pub(super) concatenated: bool,
    /// Many programs flag every hit as passing, which then says nothing.
    pub(super) any_hit_failed: bool,
}

impl Results {
    /// Each spectrum's best hit, in the order in which the spectra first occur.
    pub fn psms(&self, search: &SearchOutline) -> impl Iterator<Item = Result<Psm>> {
        search.leaders.iter().map(|&leader| {
            let mut rivals: Vec<Contender> = vec![self.spill.get(leader)?];
            while let Some(earlier) = rivals.last().and_then(|rival| rival.tied_with) {
                rivals.push(self.spill.get(earlier)?);
            }
            let mut psm = self.settle(rivals, search.kind.direction);
            psm.decoy |= self.all_decoys;
            psm.stated.passed = psm.stated.passed.filter(|_| self.any_hit_failed);
            if self.concatenated {
                // Each part's q-values hold for that part only.
                (psm.stated.peptide_q, psm.stated.protein_q) = (None, None);
            }
            Ok(psm)
        })
    }

    /// A search with its PSMs sorted by peptide.
    pub fn load(&self, search: &SearchOutline) -> Result<Search> {
        let mut psms = self.psms(search).collect::<Result<Vec<_>>>()?;
        psms.sort_unstable_by(|a, b| (&a.sequence, a.scan, &a.native_id).cmp(&(&b.sequence, b.scan, &b.native_id)));
        let has_decoys = search.saw_decoy || psms.iter().any(|psm| psm.decoy);
        Ok(Search { run: search.run.clone(), kind: search.kind.clone(), has_decoys, psms })
    }

    /// The winner among tied hits. Rows of one sequence are one hit, listed under several proteins.
    fn settle(&self, mut rivals: Vec<Contender>, direction: Direction) -> Psm {
        // A flag on the hit keeps a decoy apart from a target of the same sequence.
        for rival in &mut rivals {
            rival.psm.decoy = rival.flag == Some(true) && !self.flags_are_per_protein;
        }
        rivals.sort_by(|a, b| a.psm.rivalry(&b.psm, direction));
        let is_decoy = |row: &Contender| {
            let mut names = row.psm.protein_names().peekable();
            row.flag
                .filter(|_| !self.flags_are_wrong)
                .unwrap_or_else(|| names.peek().is_some() && names.all(|name| self.tags.marks(name)))
        };
        let hits =
            rivals.chunk_by_mut(|a, b| a.psm.sequence == b.psm.sequence && a.psm.decoy == b.psm.decoy).map(|rows| {
                let decoy = rows.iter().all(is_decoy);
                // A flagged protein may have no tag by which to leave it out later.
                let listed = rows.iter().filter(|row| decoy || row.flag != Some(true));
                let mut names: Vec<&str> = listed.flat_map(|row| row.psm.protein_names()).collect();
                names.sort_unstable();
                names.dedup();
                Psm { proteins: names.join("\t").into(), decoy, ..std::mem::take(&mut rows[0].psm) }
            });
        hits.min_by(|a, b| a.rivalry(b, direction)).unwrap_or_default()
    }
}
