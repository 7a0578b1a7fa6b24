//! A file on disk, and the text inside whatever wraps it: gzip, zstd, Parquet or a workbook.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flate2::bufread::MultiGzDecoder;

use super::expansion::Room;
use super::input::{CHUNK_BYTES, Input, Tap};
use super::parquet::ParquetText;
use super::{ReadError, Result, workbook};

const GZIP: &[u8] = &[0x1f, 0x8b];
const ZSTD: &[u8] = &[0x28, 0xb5, 0x2f, 0xfd];
/// Parallel zstd begins with a frame that decoders skip.
const ZSTD_SKIPPABLE: &[u8] = &[0x50, 0x2a, 0x4d, 0x18];
const ZIP: &[u8] = b"PK\x03\x04";
const PARQUET: &[u8] = b"PAR1";
/// Enough of a file's start to tell what wraps it.
const SIGNATURE_BYTES: usize = 1024;

/// Told of every read from disk. Returning false stops the reading.
pub type Watcher = Arc<dyn Fn(u64) -> bool + Send + Sync>;

#[derive(Clone)]
pub struct Source {
    pub path: PathBuf,
    pub watcher: Option<Watcher>,
}

pub(super) struct Head {
    pub bytes: Vec<u8>,
    /// What ended it early. Where the format is known, that is left to the reader, who can name the line.
    pub fault: Option<ReadError>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Container {
    Zip,
    Tar,
    Workbook,
    Parquet,
}

impl Container {
    pub fn is_archive(self) -> bool {
        matches!(self, Self::Zip | Self::Tar)
    }
}

fn is_compressed(start: &[u8]) -> bool {
    [GZIP, ZSTD, ZSTD_SKIPPABLE].iter().any(|magic| start.starts_with(magic))
}

fn is_tar(start: &[u8]) -> bool {
    start.get(257..262) == Some(b"ustar")
}

/// Whether a file that starts like this is binary data of no kind that could hold an input.
pub(super) fn is_opaque(start: &[u8]) -> bool {
    let wraps = is_compressed(start) || is_tar(start) || start.starts_with(ZIP) || start.starts_with(PARQUET);
    !wraps && super::input::decode_head(start).contains('\0')
}

impl Source {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), watcher: None }
    }

    pub fn open(&self) -> Result<Input> {
        match self.converted()? {
            // The checksum is the file's, not that of the text made from it.
            Some(text) => Ok(Input::new(text)?.with_checksum(Input::checksum_of(self.decompressed()?)?)),
            None => Input::new(self.decompressed()?),
        }
    }

    /// The start of the text.
    pub(super) fn head(&self) -> Result<Head> {
        self.converted()?.map_or_else(|| self.raw_head(CHUNK_BYTES), |text| start_of(text, CHUNK_BYTES))
    }

    fn raw_head(&self, bytes: usize) -> Result<Head> {
        let metadata = self.path.metadata()?;
        if !metadata.is_file() {
            let what = if metadata.is_dir() { "a folder" } else { "a pipe or device, which can be read only once" };
            return Err(ReadError::new(format!("this is {what}; expected a file")));
        }
        start_of(Self::new(&self.path).decompressed()?, bytes)
    }

    pub fn container(&self) -> Result<Option<Container>> {
        let start = self.raw_head(SIGNATURE_BYTES)?.bytes;
        Ok(match () {
            () if start.starts_with(PARQUET) => Some(Container::Parquet),
            () if is_tar(&start) => Some(Container::Tar),
            () if start.starts_with(ZIP) => {
                let has = |name: &str| {
                    self.seekable()
                        .ok()
                        .and_then(|file| zip::ZipArchive::new(file).ok())
                        .is_some_and(|zip| zip.index_for_name(name).is_some())
                };
                // Other Office documents are zip files too, but hold nothing to import.
                if has("xl/workbook.xml") {
                    Some(Container::Workbook)
                } else {
                    (!has("[Content_Types].xml") && !has("mimetype")).then_some(Container::Zip)
                }
            }
            () => None,
        })
    }

    fn converted(&self) -> Result<Option<Box<dyn Read>>> {
        Ok(match self.container()? {
            Some(Container::Parquet) => {
                let watcher = self.watcher.clone();
                Some(Box::new(Tap(ParquetText::new(self.seekable()?)?, move |_: &[u8]| watch(watcher.as_ref(), 0))))
            }
            Some(Container::Workbook) => Some(Box::new(Cursor::new(workbook::text(self.seekable()?)?))),
            _ => None,
        })
    }

    /// The decompressed content as a file, for formats that are read from their end.
    pub(super) fn seekable(&self) -> io::Result<File> {
        if !is_compressed(BufReader::new(File::open(&self.path)?).fill_buf()?) {
            return File::open(&self.path);
        }
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut Self::new(&self.path).decompressed()?, &mut copy)?;
        copy.rewind().map(|()| copy)
    }

    pub(super) fn decompressed(&self) -> io::Result<Box<dyn Read>> {
        let watcher = self.watcher.clone();
        let watched = Tap(File::open(&self.path)?, move |bytes: &[u8]| watch(watcher.as_ref(), bytes.len()));
        // Larger reads pass by its buffer.
        let mut stream = BufReader::with_capacity(SIGNATURE_BYTES, watched);
        if !is_compressed(stream.fill_buf()?) {
            return Ok(Box::new(stream));
        }
        let mut stream: Box<dyn BufRead> = Box::new(BufReader::with_capacity(CHUNK_BYTES, stream));
        // Browsers and download scripts sometimes compress a compressed file again.
        for _ in 0..2 {
            let start = stream.fill_buf()?;
            if start.starts_with(GZIP) {
                stream = Box::new(BufReader::with_capacity(CHUNK_BYTES, MultiGzDecoder::new(stream)));
            } else if is_compressed(start) {
                let mut decoder = zstd::Decoder::with_buffer(stream)?;
                // `zstd --long=30` needs a larger window than the default allows.
                decoder.window_log_max(30)?;
                stream = Box::new(BufReader::with_capacity(CHUNK_BYTES, decoder));
            }
        }
        let mut room = Room::for_file(self.path.metadata()?.len());
        Ok(Box::new(Tap(stream, move |bytes: &[u8]| room.fill(bytes.len()))))
    }
}

pub(super) fn watch(watcher: Option<&Watcher>, bytes: usize) -> io::Result<()> {
    if watcher.is_none_or(|watcher| watcher(bytes as u64)) { Ok(()) } else { Err(io::Error::other("cancelled")) }
}

fn start_of(stream: impl Read, bytes: usize) -> Result<Head> {
    let mut head = Vec::with_capacity(bytes);
    match stream.take(bytes as u64).read_to_end(&mut head) {
        Err(error) if head.len() < SIGNATURE_BYTES => Err(error.into()),
        read => Ok(Head { bytes: head, fault: read.err().map(ReadError::from) }),
    }
}
