//! Finds the winner among each spectrum's hits.
//!
//! Whether a hit is a decoy may rest on tags that are known only at the end of the file, and a decoy
//! wins a tie. A spectrum's hits may also lie far apart. So hits are sorted by spectrum on disk, and
//! settled at the end.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::io;

use foldhash::fast::FixedState;
use itertools::Itertools;

use super::best_hits::Results;
use super::packed::Contender;
use super::sorter::Sorter;
use crate::model::psm::{Agreement, Direction, Psm, precursors_agree};

/// Hits of one spectrum can be rounded differently.
const TIME_SLACK_S: f32 = 2.0;

/// What only the whole file shows.
#[derive(Debug, Default)]
pub struct Rules {
    /// The file has a row for each protein, and its decoy flag speaks of that protein alone.
    pub flags_are_per_protein: bool,
    /// Tags decide, although the file has flags.
    pub flags_are_wrong: bool,
    pub concatenated: bool,
    /// Many programs flag every hit as passing, which then says nothing.
    pub any_hit_failed: bool,
}

/// How well hits that carry the same spectrum id agree.
#[derive(Default)]
pub struct Namesakes {
    pub precursors: Agreement,
    pub times: Agreement,
}

impl Namesakes {
    fn compare<Text>(&mut self, leader: &Psm<Text>, other: &Psm<&str>) {
        self.precursors
            .record(precursors_agree((other.precursor_mz, other.charge), (leader.precursor_mz, other.charge)));
        self.times
            .record(leader.retention_time_s.zip(other.retention_time_s).map(|(a, b)| (a - b).abs() <= TIME_SLACK_S));
    }
}

#[derive(Default)]
pub struct Contest {
    contenders: Sorter,
    /// The search and numbers of the last to enter, and its native id.
    last: Option<(u32, Psm<()>)>,
    last_id: String,
    namesakes: Namesakes,
}

impl Contest {
    /// Most files list a spectrum's hits together and best first, so most losers need go no further.
    pub fn has_lost(&mut self, search: u32, psm: &Psm<&str>, direction: Direction) -> bool {
        let beats_it = |(own_search, last): &&(u32, Psm<()>)| {
            direction.merit(psm.score) < direction.merit(last.score)
                && (*own_search, &*self.last_id) == (search, psm.native_id)
                && (last.scan == psm.scan || !psm.native_id.is_empty())
        };
        self.last.as_ref().filter(beats_it).map(|(_, last)| self.namesakes.compare(last, psm)).is_some()
    }

    pub fn enter(&mut self, contender: &Contender) -> io::Result<()> {
        let Contender { search, psm, .. } = *contender;
        psm.native_id.clone_into(&mut self.last_id);
        self.last = Some((search, psm.map_text(drop)));
        // A scan number names a spectrum only where there is no native id. Ids begin alike, and sort faster by a hash.
        let number = match psm.native_id {
            "" => psm.scan.unwrap_or_default(),
            id => FixedState::default().hash_one(id) as u32,
        };
        let lead = (u64::from(search) << 32 | u64::from(number)).to_be_bytes();
        self.contenders.push([&lead, psm.native_id.as_bytes()], |bytes| contender.pack(bytes))
    }

    /// Writes each search's winners to the results' tape, sorted by peptide.
    pub fn settle(mut self, results: &mut Results, rules: &Rules) -> io::Result<Namesakes> {
        let mut round =
            Round { results, rules, winners: Sorter::default(), search: 0, tied: Vec::new(), ends: Vec::new() };
        let mut spectrum = Vec::new();
        self.contenders.drain(|key, record| {
            if key != spectrum {
                round.end_spectrum()?;
                key.clone_into(&mut spectrum);
            } else if !round.challenge(record, &mut self.namesakes)? {
                return Ok(());
            }
            round.tied.extend_from_slice(record);
            round.ends.push(round.tied.len());
            Ok(())
        })?;
        round.end_spectrum()?;
        round.end_search()?;
        Ok(self.namesakes)
    }
}

struct Round<'a> {
    results: &'a mut Results,
    rules: &'a Rules,
    /// Those of `search` so far.
    winners: Sorter,
    search: usize,
    /// The packed leaders of the open spectrum, and where each ends.
    tied: Vec<u8>,
    ends: Vec<usize>,
}

impl Round<'_> {
    /// Whether it is now among the leaders.
    fn challenge(&mut self, record: &[u8], namesakes: &mut Namesakes) -> io::Result<bool> {
        let (leader, rival) = (Contender::unpack(&self.tied[..self.ends[0]])?, Contender::unpack(record)?);
        namesakes.compare(&leader.psm, &rival.psm);
        let direction = self.results.searches[leader.search as usize].kind.direction;
        let order = direction.merit(rival.psm.score).total_cmp(&direction.merit(leader.psm.score));
        if order == Ordering::Greater {
            self.tied.clear();
            self.ends.clear();
        }
        Ok(order.is_ge())
    }

    fn end_spectrum(&mut self) -> io::Result<()> {
        let mut tied = std::mem::take(&mut self.tied);
        match self.ends[..] {
            [] => {}
            [_] => self.crown(&mut [Contender::unpack(&tied)?])?,
            _ => {
                let records = [0].iter().chain(&self.ends).zip(&self.ends).map(|(&start, &end)| &tied[start..end]);
                self.crown(&mut records.map(Contender::unpack).collect::<io::Result<Vec<_>>>()?)?;
            }
        }
        tied.clear();
        self.ends.clear();
        self.tied = tied;
        Ok(())
    }

    fn crown(&mut self, leaders: &mut [Contender]) -> io::Result<()> {
        let search = leaders[0].search;
        if search as usize != self.search {
            self.end_search()?;
            self.search = search as usize;
        }
        let winner = match leaders {
            [_] => self.join(leaders),
            _ => self.winner(leaders),
        };
        let mut psm = with_proteins(&winner);
        psm.decoy |= self.results.all_decoys;
        psm.stated.passed = psm.stated.passed.filter(|_| self.rules.any_hit_failed);
        if self.rules.concatenated {
            // Each part's q-values hold for that part only.
            (psm.stated.peptide_q, psm.stated.protein_q) = (None, None);
        }
        self.results.searches[self.search].has_decoys |= psm.decoy;
        let scan = psm.scan.map_or(0, |scan| u64::from(scan) + 1).to_be_bytes();
        // The scan's first byte is zero, which puts a sequence before those that begin with it.
        let key = [psm.sequence.as_bytes(), &scan, psm.native_id.as_bytes()];
        self.winners.push(key, |bytes| Contender { search, psm, flag: None }.pack(bytes))
    }

    fn end_search(&mut self) -> io::Result<()> {
        let (start, tape) = (self.results.tape.end(), &mut self.results.tape);
        self.winners.drain(|_, winner| tape.push(winner))?;
        self.results.searches.get_mut(self.search).into_iter().for_each(|search| search.span = start..tape.end());
        Ok(())
    }

    /// The winner among tied hits. Rows of one sequence are one hit, listed under several proteins.
    fn winner<'a>(&self, rivals: &mut [Contender<'a>]) -> Joined<'a> {
        let direction = self.results.searches[self.search].kind.direction;
        // A flag on the hit keeps a decoy apart from a target of the same sequence.
        for rival in rivals.iter_mut() {
            rival.psm.decoy = rival.flag == Some(true) && !self.rules.flags_are_per_protein;
        }
        rivals.sort_by(|a, b| a.psm.rivalry(&b.psm, direction));
        let hits = rivals.chunk_by(|a, b| a.psm.sequence == b.psm.sequence && a.psm.decoy == b.psm.decoy);
        let order = |a: &Joined, b: &Joined| with_proteins(a).rivalry(&with_proteins(b), direction);
        hits.map(|rows| self.join(rows)).min_by(order).unwrap_or_default()
    }

    /// One hit from its rows.
    #[inline]
    fn join<'a>(&self, rows: &[Contender<'a>]) -> Joined<'a> {
        let is_decoy = |row: &Contender| {
            row.flag.filter(|_| !self.rules.flags_are_wrong).unwrap_or_else(|| {
                !row.psm.proteins.is_empty() && row.psm.protein_names().all(|name| self.results.tags.marks(name))
            })
        };
        let hit = Psm { decoy: rows.iter().all(is_decoy), ..rows[0].psm };
        // A flagged protein may have no tag by which to leave it out later.
        let is_listed = |row: &&Contender| hit.decoy || row.flag != Some(true);
        let is_in_order = rows.len() == 1 && is_listed(&&rows[0]) && hit.protein_names().is_sorted_by(|a, b| a < b);
        let names = rows.iter().filter(is_listed).flat_map(|row| row.psm.protein_names());
        (hit, (!is_in_order).then(|| names.sorted_unstable().dedup().join("\t")))
    }
}

/// A hit, and its proteins if they are other than those of its first row.
type Joined<'a> = (Psm<&'a str>, Option<String>);

#[inline]
fn with_proteins<'a>((psm, proteins): &'a Joined) -> Psm<&'a str> {
    Psm { proteins: proteins.as_deref().unwrap_or(psm.proteins), ..*psm }
}
