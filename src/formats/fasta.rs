//! Protein FASTA.

use std::borrow::Cow;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::kept_entries::KeptEntries;
use super::{Content, Format, Input, ReadError, Result};
use crate::model::decoy::DecoyTags;
use crate::model::decoy_census::TagCensus;
use crate::model::limits::FIELD;
use crate::model::protein::ProteinEntry;
use crate::model::scan::{all, among, count, within};
use crate::model::text::{counted, quoted, some_of};

/// Fewer letters than this could be a protein of alanine, cysteine, glycine and threonine.
const MIN_NUCLEOTIDES: usize = 60;
/// Longer identifiers would not fit PostgreSQL's index entries.
const MAX_IDENTIFIER_BYTES: usize = 2000;

pub const FORMAT: Format = Format {
    name: "fasta",
    recognise: |head| {
        head.lines().map(str::trim).find(|line| !is_remark(line)).is_some_and(|line| line.starts_with('>'))
    },
    content: Content::Sequences,
};

fn is_remark(line: &str) -> bool {
    line.is_empty() || line.starts_with([';', '#'])
}

pub struct Reader {
    pub input: Input,
    line: String,
    /// The entry whose header has been read.
    open: Option<ProteinEntry>,
    /// No limit unless the entries are proteins.
    max_residues: usize,
}

impl Reader {
    pub fn new(input: Input) -> Self {
        Self { input, line: String::new(), open: None, max_residues: usize::MAX }
    }

    /// Sequences come in upper case and without the stars at their ends.
    pub fn next_entry(&mut self) -> Result<Option<ProteinEntry>> {
        let mut finished = None;
        while finished.is_none() {
            let Some(number) = self.input.next_line(&mut self.line)? else {
                finished = self.open.take();
                break;
            };
            // Files that were joined together keep their byte order marks.
            let line = self.line.trim().trim_start_matches('\u{feff}');
            let step = match (line.strip_prefix('>'), &mut self.open) {
                (Some(header), _) => read_header(header).map(|entry| finished = self.open.replace(entry)),
                _ if is_remark(line) => Ok(()),
                (None, Some(entry)) if entry.sequence.len() > self.max_residues => {
                    Err(FIELD.passed("a sequence is longer than").into())
                }
                (None, Some(entry)) => append_residues(line, entry),
                (None, None) => Err(ReadError::new("a sequence comes before the first header")),
            };
            step.map_err(|error| error.or_at(number))?;
        }
        if let Some(ProteinEntry { sequence, .. }) = &mut finished {
            sequence.truncate(sequence.trim_end_matches('*').len());
            sequence.drain(..sequence.len() - sequence.trim_start_matches('*').len());
        }
        Ok(finished)
    }
}

fn read_header(header: &str) -> Result<ProteinEntry> {
    let is_plain = all(header, |bytes| within(bytes, b' ', b'~'));
    let header = if is_plain { Cow::Borrowed(header) } else { header.replace(char::is_control, " ").into() };
    let (identifier, rest) = header.trim().split_once(char::is_whitespace).unwrap_or((header.trim(), ""));
    match identifier.len() {
        0 => Err(ReadError::new("the header has no identifier")),
        1..=MAX_IDENTIFIER_BYTES => Ok(ProteinEntry::new(identifier, rest.trim(), "")),
        _ => Err(ReadError::new(format!(
            "the identifier {} is longer than {MAX_IDENTIFIER_BYTES} bytes",
            quoted(identifier)
        ))),
    }
}

fn append_residues(line: &str, entry: &mut ProteinEntry) -> Result<()> {
    if all(line, |bytes| within(bytes, b'A', b'Z')) {
        entry.sequence.push_str(line);
        return Ok(());
    }
    if line.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        entry.sequence.push_str(&line.to_ascii_uppercase());
        return Ok(());
    }
    for letter in line.chars().filter(|letter| !letter.is_whitespace() && *letter != '-') {
        if !letter.is_ascii_alphabetic() && letter != '*' {
            let identifier = quoted(&entry.identifier);
            return Err(ReadError::new(format!("the sequence of {identifier} holds {letter:?}, which is no residue")));
        }
        entry.sequence.push(letter.to_ascii_uppercase());
    }
    Ok(())
}

pub fn write(out: &mut impl std::io::Write, entry: &ProteinEntry) -> std::io::Result<()> {
    writeln!(out, "{}", format!(">{} {}", entry.identifier, entry.header.trim_start()).trim_end())?;
    entry.sequence.as_bytes().chunks(60).try_for_each(|line| out.write_all(line).and_then(|()| out.write_all(b"\n")))
}

/// What a pass over the whole file finds.
#[derive(Debug, Default)]
pub struct Survey {
    pub entries: usize,
    pub residues: usize,
    /// Those whose tag leaves no doubt.
    pub decoy_entries: usize,
    /// Those that `translate` wrote.
    pub translated_entries: usize,
    /// As `apply-variants` wrote it.
    pub strain: Option<String>,
    pub tags: DecoyTags,
    pub warnings: Vec<String>,
}

/// The entries that have a sequence are added to `kept`.
pub fn survey(reader: &mut Reader, decoy_tag: Option<&str>, mut kept: Option<&mut KeptEntries>) -> Result<Survey> {
    reader.max_residues = FIELD.count();
    let mut survey = Survey::default();
    let mut census = TagCensus::new(decoy_tag);
    // Hashes rather than text, since a database may hold millions of entries.
    let mut sequences = foldhash::HashMap::<u64, u64>::default();
    let hash = |text: &str| FixedState::default().hash_one(text);
    let (mut nucleotides, mut empty, mut repeated) = (0, Vec::new(), Vec::new());
    while let Some(entry) = reader.next_entry()? {
        survey.entries += 1;
        survey.residues += entry.sequence.len();
        nucleotides += count(&entry.sequence, |bytes| among(bytes, *b"ACGTUN"));
        survey.decoy_entries += usize::from(census.observe(&entry.identifier));
        let provenance = entry.provenance();
        survey.translated_entries += usize::from(provenance.is_translated());
        match (&survey.strain, provenance.strain()) {
            (Some(first), Some(other)) if first != other => {
                return Err(ReadError::new(format!(
                    "it has entries of the strains {first} and {other}; import each strain's file apart"
                )));
            }
            (None, strain) => survey.strain = strain.map(str::to_owned),
            _ => {}
        }
        if entry.sequence.is_empty() {
            empty.push(entry.identifier);
            continue;
        }
        kept.iter_mut().try_for_each(|kept| kept.push(&entry))?;
        let sequence = hash(&entry.sequence);
        if *sequences.entry(hash(&entry.identifier)).or_insert(sequence) != sequence {
            repeated.push(entry.identifier);
        }
    }
    if survey.residues == 0 {
        return Err(ReadError::new("there are headers but no sequences"));
    }
    if survey.residues >= MIN_NUCLEOTIDES && nucleotides * 100 >= survey.residues * 98 {
        return Err(ReadError::no_input("this looks like a FASTA of nucleotides; expected proteins, which `pepatlas translate` makes of transcripts".to_owned()));
    }
    // A tag meant for the results need not occur here: engines often make decoys of their own.
    survey.tags = census.finish_for_database(&mut survey.warnings);
    if !empty.is_empty() {
        survey.warnings.push(format!("{} without a sequence: {}", counted(empty.len(), "entry"), some_of(&empty)));
    }
    if !repeated.is_empty() {
        survey
            .warnings
            .push(format!("different sequences share an identifier, and are kept apart: {}", some_of(&repeated)));
    }
    Ok(survey)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn reader(text: &'static str) -> Reader {
        Reader::new(Input::new(Cursor::new(text)).unwrap())
    }

    fn entries(text: &'static str) -> Result<Vec<ProteinEntry>> {
        let mut reader = reader(text);
        std::iter::from_fn(|| reader.next_entry().transpose()).collect()
    }

    #[test]
    fn an_untidy_file_reads_like_a_clean_one() {
        let untidy = entries("\r\n>A1 | Symbols: NAC001\r\nmkux\r\n\r\nbr*\r\n>B\tsecond\r\n*PE PK").unwrap();
        assert_eq!(untidy, entries(">A1 | Symbols: NAC001\nMKUXBR\n>B second\nPEPK\n").unwrap());
        assert_eq!((&untidy[0].identifier[..], &untidy[0].sequence[..]), ("A1", "MKUXBR"));
    }

    #[test]
    fn a_stray_character_is_reported_with_its_line() {
        let error = entries(">A\nMK\nPE3K\n").unwrap_err();
        assert_eq!(error.to_string(), "line 3: the sequence of \"A\" holds '3', which is no residue");
    }

    #[test]
    fn one_identifier_with_two_sequences_is_reported() {
        let survey = survey(&mut reader(">A\nMK\n>A\nMK\n>B\nMR\n>B\nMW\n"), None, None).unwrap();
        assert_eq!(survey.warnings, ["different sequences share an identifier, and are kept apart: B"]);
    }
}
