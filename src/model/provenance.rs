//! The words that our own FASTA headers end in, which say where an entry comes from.
//!
//! ```text
//! >T1_f2_302 Frame 2 of T1 Origins=T1:301:1800,T2:12:950
//! >P1_D2 Some protein Strain=D2 VariantOf=P1 Changes=S242P,K300del CodingBases=1500 Anchors=897:900
//! >P1 Some protein Copies=P7,P8
//! ```

use super::scan::split_at;

const FIRST_WORDS: [&str; 3] = ["Origins=", "Strain=", "Copies="];

/// A stretch that was translated from a transcript.
#[derive(Debug, Clone, PartialEq)]
pub struct Origin<'a> {
    pub transcript: &'a str,
    /// The transcript's bases before the first codon.
    pub offset: u32,
    /// Its length, by which another version of it shows.
    pub bases: u32,
}

/// From this base of a variant's coding sequence on, it follows the reference's from that base. Both count from 0.
pub type Anchor = [u32; 2];

#[derive(Debug, Clone, Copy)]
pub struct Provenance<'a>(&'a str);

/// A header's own text, and what we appended.
pub fn split(header: &str) -> (&str, Provenance<'_>) {
    let begins_word = |at: &usize| *at == 0 || header[..*at].ends_with(' ');
    // Most headers have few equals signs, and a search for each word would take longer.
    let last_of = |word: &str| {
        memchr::memrchr_iter(b'=', header.as_bytes()).find_map(|sign| Some(header[..=sign].strip_suffix(word)?.len()))
    };
    let at = FIRST_WORDS.iter().filter_map(|word| last_of(word).filter(begins_word)).min().unwrap_or(header.len());
    let is_ours = split_at(b' ', &header[at..]).all(|word| word.contains('='));
    if is_ours { (header[..at].trim_end(), Provenance(&header[at..])) } else { (header, Provenance("")) }
}

impl<'a> Provenance<'a> {
    fn value(self, key: &str) -> Option<&'a str> {
        split_at(b' ', self.0).find_map(|word| word.strip_prefix(key))
    }

    pub fn is_translated(self) -> bool {
        self.value("Origins=").is_some()
    }

    pub fn origins(self) -> impl Iterator<Item = Origin<'a>> {
        self.value("Origins=").into_iter().flat_map(|list| list.split(',')).filter_map(|origin| {
            let (rest, bases) = origin.rsplit_once(':')?;
            let (transcript, offset) = rest.rsplit_once(':')?;
            Some(Origin { transcript, offset: offset.parse().ok()?, bases: bases.parse().ok()? })
        })
    }

    pub fn strain(self) -> Option<&'a str> {
        self.value("Strain=")
    }

    /// The annotation's id of the protein, or else of the transcript, whose variant it is.
    pub fn variant_of(self) -> Option<&'a str> {
        self.value("VariantOf=")
    }

    /// Of the transcript that a variant was made from, by which another version of it shows.
    pub fn coding_bases(self) -> Option<u32> {
        self.value("CodingBases=")?.parse().ok()
    }

    /// The reference entries of the same sequence that were left out for this one.
    pub fn copies(self) -> impl Iterator<Item = &'a str> {
        self.value("Copies=").into_iter().flat_map(|list| list.split(','))
    }

    pub fn anchors(self) -> Vec<Anchor> {
        let anchor =
            |pair: &str| pair.split_once(':').and_then(|(own, other)| Some([own.parse().ok()?, other.parse().ok()?]));
        self.value("Anchors=").into_iter().flat_map(|list| list.split(',')).filter_map(anchor).collect()
    }
}

pub fn of_translation(origins: &[Origin]) -> String {
    let origin = |Origin { transcript, offset, bases }: &Origin| format!("{transcript}:{offset}:{bases}");
    format!("Origins={}", origins.iter().map(origin).collect::<Vec<_>>().join(","))
}

pub fn of_copies(identifiers: &[String]) -> String {
    format!("Copies={}", identifiers.join(","))
}

pub fn of_strain(strain: &str) -> String {
    format!("Strain={strain}")
}

pub fn of_variant(
    strain: &str,
    (reference, coding_bases): (&str, u32),
    changes: &[String],
    anchors: &[Anchor],
) -> String {
    let anchors: Vec<String> = anchors.iter().map(|[own, other]| format!("{own}:{other}")).collect();
    let anchors = if anchors.is_empty() { String::new() } else { format!(" Anchors={}", anchors.join(",")) };
    format!(
        "{} VariantOf={reference} Changes={} CodingBases={coding_bases}{anchors}",
        of_strain(strain),
        changes.join(",")
    )
}
