//! Links a FASTA entry to the transcripts that code for it, and its residues to their bases.
//!
//! An entry is linked by name, and only if its length is what the transcript codes for. Positions in another
//! isoform or release would land on the wrong bases.

use foldhash::HashMap;

use crate::model::genome::{Locus, Span, Strand, Transcript, bases};
use crate::model::protein::{ProteinEntry, accession, is_contaminant, without_copy_number, without_version};
use crate::model::provenance::{Anchor, Origin};

/// How an entry's residues lie along one transcript.
#[derive(Debug, Clone)]
pub struct Reading {
    pub transcript: u32,
    /// From 5′ to 3′.
    path: Vec<Span>,
    /// The path's bases before the first residue. Negative where that is Ensembl's X for an incomplete codon.
    offset: i64,
    anchors: Vec<Anchor>,
}

#[derive(Debug, Clone)]
pub enum Link {
    Linked(Vec<Reading>),
    LengthDisagrees { codons: u32 },
    Unlinked,
}

impl Link {
    pub fn readings(&self) -> &[Reading] {
        if let Self::Linked(readings) = self { readings } else { &[] }
    }
}

impl Reading {
    /// The reference base that stands at a base of the entry. Inserted bases have that which follows them.
    fn reference_base(&self, base: i64) -> (i64, bool) {
        let next = self.anchors.partition_point(|anchor| i64::from(anchor[0]) <= base);
        let [own, reference] = next.checked_sub(1).map_or([0, 0], |last| self.anchors[last].map(i64::from));
        let (unhindered, limit) =
            (reference + base - own, self.anchors.get(next).map_or(i64::MAX, |anchor| anchor[1].into()));
        (unhindered.min(limit), unhindered >= limit)
    }

    /// The path's bases for some residues, counted from 1: the first, and one past the last.
    fn stretch(&self, first: u32, last: u32) -> (i64, i64) {
        let (end, is_inserted) = self.reference_base(self.offset + 3 * i64::from(last) - 1);
        (self.reference_base(self.offset + 3 * (i64::from(first) - 1)).0, end + i64::from(!is_inserted))
    }

    fn blocks(&self, strand: Strand, (from, to): (i64, i64)) -> Vec<Span> {
        let (mut blocks, mut before) = (Vec::<Span>::new(), 0);
        for &[start, end] in &self.path {
            let length = i64::from(end - start + 1);
            let (skipped, taken) = ((from - before).max(0), (to - before).min(length));
            if skipped < taken {
                blocks.push(match strand {
                    Strand::Forward => [start + skipped as u32, start + taken as u32 - 1],
                    Strand::Reverse => [end + 1 - taken as u32, end - skipped as u32],
                });
            }
            before += length;
        }
        strand.ordered(blocks)
    }

    /// `None` if one of the codons is incomplete, or if all are inserted.
    pub fn locus(&self, transcript: &Transcript, first: u32, last: u32) -> Option<Locus> {
        let (from, to) = self.stretch(first, last);
        let blocks = self.blocks(transcript.strand, (from, to));
        (from < to && i64::from(bases(&blocks)) == to - from).then(|| Locus {
            chrom: transcript.chrom.clone(),
            blocks,
            strand: transcript.strand,
        })
    }

    /// Of an entry of so many residues, as far as the transcript has bases for them.
    pub fn coding_blocks(&self, transcript: &Transcript, residues: usize) -> Vec<Span> {
        self.blocks(transcript.strand, self.stretch(1, residues as u32))
    }
}

/// A reading that an entry's name suggests.
struct Trial {
    reading: Reading,
    codons: u32,
    /// Whether the entry's length agrees.
    fits: bool,
}

pub struct Linker {
    pub transcripts: Vec<Transcript>,
    /// By the ids of transcripts and proteins, as they are and without versions.
    exact: HashMap<String, Vec<u32>>,
    unversioned: HashMap<String, Vec<u32>>,
}

/// GENCODE's `ENST01.5_PAR_Y` is another transcript than `ENST01.5`.
fn unversioned(id: &str) -> String {
    id.strip_suffix("_PAR_Y")
        .map_or_else(|| without_version(id).to_owned(), |bare| format!("{}_PAR_Y", without_version(bare)))
}

/// UCSC calls a transcript's second place `NM_01_dup1` or `NM_01.3_2`.
fn copied_from(id: &str) -> Option<&str> {
    let (original, mark) = id.rsplit_once('_')?;
    let is_refseq = ["NM_", "XM_"].iter().any(|prefix| original.starts_with(prefix));
    mark.strip_prefix("dup").or(is_refseq.then_some(mark))?.parse::<u32>().ok().map(|_| original)
}

/// GENCODE's have the transcript second. It comes first here, since two transcripts may share a protein's id.
fn names_in(identifier: &str) -> impl Iterator<Item = &str> + Clone {
    [identifier]
        .into_iter()
        .chain(identifier.split('|').nth(1))
        .chain([accession(identifier)])
        .chain(identifier.split('|').next())
}

impl Linker {
    pub fn new(transcripts: Vec<Transcript>) -> Self {
        let (mut exact, mut bare) = (HashMap::<_, Vec<u32>>::default(), HashMap::<_, Vec<u32>>::default());
        for (transcript, number) in transcripts.iter().zip(0..) {
            let protein = transcript.protein.as_deref().filter(|protein| *protein != transcript.id);
            for id in protein.into_iter().chain([&*transcript.id]).chain(copied_from(&transcript.id)) {
                exact.entry(id.to_owned()).or_default().push(number);
                bare.entry(unversioned(id)).or_default().push(number);
            }
        }
        Self { transcripts, exact, unversioned: bare }
    }

    /// Those of the first name that the annotation has exactly, or else of the first that it has in another version.
    fn named<'a>(
        &self,
        names: impl Iterator<Item = &'a str> + Clone,
        is_wanted: impl Fn(&Transcript) -> bool,
    ) -> Vec<(u32, &Transcript)> {
        let found = names
            .clone()
            .map(|name| self.exact.get(name))
            .chain(names.map(|name| self.unversioned.get(&unversioned(name))));
        let wanted = |numbers: &Vec<u32>| {
            let all = numbers.iter().map(|&number| (number, &self.transcripts[number as usize]));
            Some(all.filter(|(_, transcript)| is_wanted(transcript)).collect::<Vec<_>>()).filter(|all| !all.is_empty())
        };
        found.flatten().find_map(wanted).unwrap_or_default()
    }

    fn coding<'a>(&self, names: impl Iterator<Item = &'a str> + Clone) -> Vec<(u32, &Transcript)> {
        self.named(names, |transcript| !transcript.cds.is_empty())
    }

    fn along_cds(number: u32, transcript: &Transcript, has_leading_x: bool, anchors: Vec<Anchor>) -> Reading {
        let phase = i64::from(transcript.coding.phase);
        let offset = if has_leading_x && phase > 0 { phase - 3 } else { phase };
        Reading { transcript: number, path: transcript.strand.ordered(transcript.cds_and_tail()), offset, anchors }
    }

    fn along_exons(number: u32, transcript: &Transcript, offset: u32) -> Reading {
        Reading {
            transcript: number,
            path: transcript.strand.ordered(transcript.exons.clone()),
            offset: offset.into(),
            anchors: Vec::new(),
        }
    }

    /// For a protein whose sequence is not at hand, with the codons that it has. It is taken to be spelled as Ensembl would.
    pub fn link_name(&self, name: &str) -> Vec<(Reading, u32)> {
        let reading = |(number, transcript): (u32, &Transcript)| {
            let reading = Self::along_cds(number, transcript, true, Vec::new());
            let codons = (i64::from(bases(&transcript.cds)) - reading.offset) / 3;
            (reading, codons as u32)
        };
        self.coding([name].into_iter()).into_iter().map(reading).collect()
    }

    /// For a stretch that `translate` wrote.
    fn try_origin(&self, origin: Origin) -> Vec<Trial> {
        let trial = |(number, transcript): (u32, &Transcript)| Trial {
            reading: Self::along_exons(number, transcript, origin.offset),
            codons: bases(&transcript.exons) / 3,
            fits: bases(&transcript.exons) == origin.bases,
        };
        self.named([origin.transcript].into_iter(), |_| true).into_iter().map(trial).collect()
    }

    /// For a strain's form that `apply-variants` wrote.
    fn try_variant(&self, entry: &ProteinEntry, reference: &str) -> Vec<Trial> {
        let provenance = entry.provenance();
        let trial = |(number, transcript): (u32, &Transcript)| Trial {
            reading: Self::along_cds(number, transcript, entry.sequence.starts_with('X'), provenance.anchors()),
            codons: bases(&transcript.cds) / 3,
            fits: provenance.coding_bases() == Some(transcript.coding_bases()),
        };
        self.coding([reference].into_iter()).into_iter().map(trial).collect()
    }

    /// For a whole transcript in one frame.
    fn try_frame(&self, entry: &ProteinEntry, name: &str, frame: u32) -> Vec<Trial> {
        let trial = |(number, transcript): (u32, &Transcript)| {
            let codons = bases(&transcript.exons).saturating_sub(frame) / 3;
            let fits = codons == entry.sequence.len() as u32;
            Trial { reading: Self::along_exons(number, transcript, frame), codons, fits }
        };
        self.named([name].into_iter(), |_| true).into_iter().map(trial).collect()
    }

    fn try_reference(&self, entry: &ProteinEntry, identifier: &str) -> Vec<Trial> {
        let residues = entry.sequence.len() as u32;
        let trial = |(number, transcript): (u32, &Transcript)| {
            let reading = Self::along_cds(number, transcript, entry.sequence.starts_with('X'), Vec::new());
            let available = (i64::from(bases(&transcript.cds)) - reading.offset).max(0) as u32;
            let (codons, is_ragged) = (available / 3, !available.is_multiple_of(3));
            // The last codon may be the stop. An incomplete one may be spelled, as X or as what two bases settle.
            let fits = residues == codons
                || (is_ragged && residues == codons + 1)
                || (!is_ragged && !transcript.coding.stop_is_outside && residues + 1 == codons);
            Trial { reading, codons, fits }
        };
        let in_header = entry.header.split(' ').find_map(|word| word.strip_prefix("transcript:"));
        let copies = entry.provenance().copies().flat_map(|copy| self.coding(names_in(copy)));
        let own = self.coding(in_header.into_iter().chain(names_in(identifier)));
        own.into_iter().chain(copies).map(trial).collect()
    }

    pub fn link(&self, entry: &ProteinEntry) -> Link {
        let (identifier, provenance) = (without_copy_number(&entry.identifier), entry.provenance());
        let mut trials: Vec<Trial> = provenance.origins().flat_map(|origin| self.try_origin(origin)).collect();
        if let Some(reference) = provenance.variant_of() {
            trials.extend(self.try_variant(entry, reference));
        } else if let Some((name, frame @ 0..3)) =
            identifier.rsplit_once("_frame").and_then(|(name, frame)| Some((name, frame.parse().ok()?)))
        {
            trials.extend(self.try_frame(entry, name, frame));
        } else if !provenance.is_translated() && !is_contaminant(identifier) {
            trials.extend(self.try_reference(entry, identifier));
        }
        let Some(codons) = trials.first().map(|first| first.codons) else { return Link::Unlinked };
        let readings = Vec::from_iter(trials.into_iter().filter(|trial| trial.fits).map(|trial| trial.reading));
        if readings.is_empty() { Link::LengthDisagrees { codons } } else { Link::Linked(readings) }
    }

    pub fn transcript(&self, reading: &Reading) -> &Transcript {
        &self.transcripts[reading.transcript as usize]
    }

    pub fn gene_of(&self, entry: &ProteinEntry) -> Option<String> {
        self.link(entry).readings().first().map(|reading| self.transcript(reading).gene.clone())
    }
}
