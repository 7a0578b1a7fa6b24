//! Turns bytes into UTF-8 text, whatever their encoding and line endings.

use std::cell::{Cell, RefCell};
use std::io::{self, BufRead, Cursor, Read};
use std::rc::Rc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use sha2::{Digest, Sha256};

use super::expansion::Copies;
use super::{ReadError, Result};
use crate::model::limits::LINE;
use crate::model::text::hex;

pub(super) const CHUNK_BYTES: usize = 64 * 1024;

/// Shows a function everything that is read through it.
pub(super) struct Tap<R, F>(pub R, pub F);

impl<R: Read, F: FnMut(&[u8]) -> io::Result<()>> Read for Tap<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        (self.1)(&buffer[..count])?;
        Ok(count)
    }
}

/// The encoding that a byte order mark declares, and its length. UTF-16 without one shows by its zeros.
fn encoding_of(start: &[u8]) -> (&'static Encoding, usize) {
    let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    Encoding::for_bom(start).unwrap_or_else(|| match start {
        [a, 0, b, 0, ..] if is_text(a) && is_text(b) => (UTF_16LE, 0),
        [0, a, 0, b, ..] if is_text(a) && is_text(b) => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

pub(super) fn decode_head(head: &[u8]) -> String {
    let text = encoding_of(head).0.decode(head).0;
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    }
}

/// Valid UTF-8 that knows its line number and its checksum. Bytes that are not UTF-8 are read as
/// Windows-1252, which is what lab software and spreadsheets write when they write anything else.
pub struct Input {
    bytes: Box<dyn Read>,
    digest: Rc<RefCell<Sha256>>,
    /// The start of a character whose end is in the next chunk.
    unfinished: Vec<u8>,
    text: String,
    consumed: usize,
    /// A place in `text`, and the lines before it. They are counted only when asked for.
    counted: Cell<(usize, u64)>,
    max_line_bytes: u64,
    /// Whether lines end in a lone carriage return, as in old Mac files. The first line ending decides.
    carriage_returns: Option<bool>,
    copies: Copies,
}

impl Input {
    pub fn new(stream: impl Read + 'static) -> Result<Self> {
        let digest = Rc::new(RefCell::new(Sha256::new()));
        let hasher = Rc::clone(&digest);
        let mut stream = Tap(stream, move |bytes: &[u8]| {
            hasher.borrow_mut().update(bytes);
            Ok(())
        });
        let mut start = Vec::new();
        stream.by_ref().take(4).read_to_end(&mut start)?;
        let (encoding, mark_length) = encoding_of(&start);
        let stream = Cursor::new(start.split_off(mark_length)).chain(stream);
        let bytes: Box<dyn Read> = match encoding == UTF_8 {
            true => Box::new(stream),
            false => Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(stream)),
        };
        let (unfinished, text) = (Vec::new(), String::new());
        Ok(Self {
            bytes,
            digest,
            unfinished,
            text,
            consumed: 0,
            counted: Cell::default(),
            max_line_bytes: LINE.get(),
            carriage_returns: None,
            copies: Copies::default(),
        })
    }

    pub(super) fn checksum_of(mut bytes: impl Read) -> Result<Sha256> {
        let mut digest = Sha256::new();
        let hash = |chunk: &[u8]| {
            digest.update(chunk);
            Ok(())
        };
        io::copy(&mut Tap(&mut bytes, hash), &mut io::sink())?;
        Ok(digest)
    }

    /// Reports this checksum in place of the text's own.
    pub(super) fn with_checksum(self, digest: Sha256) -> Self {
        Self { digest: Rc::new(RefCell::new(digest)), ..self }
    }

    /// It grows as more is read.
    pub(super) fn copies(&self) -> Copies {
        self.copies.clone()
    }

    /// The line that the next byte is on.
    pub fn line(&self) -> u64 {
        let (from, before) = self.counted.get();
        let lines = before + memchr::memchr_iter(b'\n', &self.text.as_bytes()[from..self.consumed]).count() as u64;
        self.counted.set((self.consumed, lines));
        lines + 1
    }

    /// The text that has been read ahead. It may end anywhere.
    pub(super) fn at_hand(&self) -> &str {
        self.text.get(self.consumed..).unwrap_or_default()
    }

    /// Reads a line, with its ending, and returns its number.
    pub fn next_line(&mut self, line: &mut String) -> Result<Option<u64>> {
        let number = self.line();
        line.clear();
        // Most lines lie within the chunk, which is known to be text.
        if let Some(rest) = self.text.get(self.consumed..)
            && let Some(end) = memchr::memchr(b'\n', rest.as_bytes()).filter(|&end| (end as u64) < self.max_line_bytes)
        {
            line.push_str(&rest[..=end]);
            self.consumed += end + 1;
            self.counted.set((self.consumed, number));
            return Ok(Some(number));
        }
        let most = self.max_line_bytes;
        match self.take(most + 1).read_line(line).map_err(|error| ReadError::from(error).or_at(number))? {
            0 => Ok(None),
            length if length as u64 > most => {
                Err(ReadError::from(LINE.passed("the line is longer than")).or_at(number))
            }
            _ => Ok(Some(number)),
        }
    }

    /// Reads to the end, which checks a compressed file's integrity, and returns the content's SHA-256.
    pub fn finish(mut self) -> Result<String> {
        io::copy(&mut self, &mut io::sink()).map_err(|error| ReadError::from(error).or_at(self.line()))?;
        Ok(hex(&self.digest.take().finalize()))
    }

    /// Returns false at the end of the file.
    fn refill(&mut self) -> io::Result<bool> {
        (self.counted, self.consumed) = (Cell::new((0, self.line() - 1)), 0);
        let mut raw = std::mem::take(&mut self.text).into_bytes();
        // What it held before is overwritten, and only what it lacks is zeroed.
        let kept = self.unfinished.len();
        raw.resize(kept + CHUNK_BYTES, 0);
        raw[..kept].copy_from_slice(&std::mem::take(&mut self.unfinished));
        let (mut filled, mut at_end) = (kept, false);
        while filled < raw.len() {
            match self.bytes.read(&mut raw[filled..]) {
                Ok(0) => {
                    at_end = filled == kept;
                    break;
                }
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if filled == 0 => return Err(error),
                // The text before a fault is handed on first, so that the error names the right line.
                Err(error) => {
                    self.bytes = Box::new(Failing(error));
                    break;
                }
            }
        }
        raw.truncate(filled);
        self.copies.allow_for(raw.len());
        self.text = String::from_utf8(raw).unwrap_or_else(|fault| self.mend(fault.as_bytes(), at_end));
        if self.carriage_returns.is_none() {
            let first = memchr::memchr2(b'\r', b'\n', self.text.as_bytes());
            self.carriage_returns = first.map(|at| !self.text[at..].trim_start_matches('\r').starts_with('\n'));
        }
        if self.carriage_returns == Some(true) {
            self.text = self.text.replace('\r', "\n");
        }
        Ok(!at_end)
    }

    /// The text of a chunk that is not all UTF-8.
    fn mend(&mut self, raw: &[u8], at_end: bool) -> String {
        let (mut text, mut chunks) = (String::with_capacity(raw.len()), raw.utf8_chunks().peekable());
        while let Some(chunk) = chunks.next() {
            text.push_str(chunk.valid());
            let is_unfinished = || str::from_utf8(chunk.invalid()).is_err_and(|fault| fault.error_len().is_none());
            if !at_end && chunks.peek().is_none() && is_unfinished() {
                self.unfinished = chunk.invalid().to_vec();
            } else {
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
            }
        }
        text
    }
}

struct Failing(io::Error);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0.kind(), self.0.to_string()))
    }
}

impl BufRead for Input {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.len() && self.refill()? {}
        Ok(&self.text.as_bytes()[self.consumed..])
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text_of(bytes: Vec<u8>) -> String {
        io::read_to_string(Input::new(Cursor::new(bytes)).unwrap()).unwrap()
    }

    #[test]
    fn encodings_and_line_endings_give_the_same_text() {
        let utf_16 = "\u{feff}5 µg\nb".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let unmarked = "5 µg\nb".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [utf_16, unmarked, b"5 \xb5g\nb".to_vec(), "\u{feff}5 µg\rb".into()] {
            assert_eq!(text_of(bytes), "5 µg\nb");
        }
    }

    #[test]
    fn a_character_may_straddle_two_chunks() {
        let text = format!("{}µ", "a".repeat(CHUNK_BYTES - 1));
        assert_eq!(text_of(text.clone().into()), text);
    }
}
