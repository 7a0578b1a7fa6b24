//! Unpacks zip and tar archives. Members are written under numbers, so their names are never paths.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::source::{Container, is_opaque, watch};
use super::{ReadError, Result, Source};

/// Search results shrink about twenty times. An archive that claims far more would only fill the disk.
const MAX_EXPANSION: u64 = 200;
const ALWAYS_ALLOWED_BYTES: u64 = 1 << 30;
const MAX_MEMBERS: usize = 100_000;
const HEAD_BYTES: u64 = 4096;

pub struct Member {
    pub name: String,
    pub path: PathBuf,
}

struct Unpacker<'a> {
    source: &'a Source,
    folder: &'a Path,
    bytes_left: u64,
    members: Vec<Member>,
}

/// Writes the regular, visible files of an archive into an empty folder. A damaged archive gives none.
pub fn unpack(source: &Source, container: Container, folder: &Path) -> Result<Vec<Member>> {
    let bytes_left = (source.path.metadata()?.len() * MAX_EXPANSION).max(ALWAYS_ALLOWED_BYTES);
    let mut unpacker = Unpacker { source, folder, bytes_left, members: Vec::new() };
    let unpacked = if container == Container::Zip { unpacker.zip() } else { unpacker.tar() };
    unpacked.map_err(|error| {
        let place = unpacker.members.last().map(|member| format!(" at or after {}", member.name)).unwrap_or_default();
        ReadError::new(format!("the archive cannot be unpacked{place}; it may be damaged or cut off ({error})"))
    })?;
    Ok(unpacker.members)
}

impl Unpacker<'_> {
    fn zip(&mut self) -> io::Result<()> {
        let mut archive = zip::ZipArchive::new(io::BufReader::new(self.source.seekable()?))?;
        for index in 0..archive.len() {
            let member = archive.by_index(index)?;
            if member.is_file() {
                self.save(member.name()?.into_owned(), member)?;
            }
        }
        Ok(())
    }

    fn tar(&mut self) -> io::Result<()> {
        let mut archive = tar::Archive::new(self.source.decompressed()?);
        for member in archive.entries()? {
            let member = member?;
            if member.header().entry_type().is_file() {
                self.save(String::from_utf8_lossy(&member.path_bytes()).into_owned(), member)?;
            }
        }
        // A whole archive ends in two empty blocks. Without this, a cut between members would go unnoticed.
        match io::copy(&mut archive.into_inner().take(ALWAYS_ALLOWED_BYTES), &mut io::sink())? {
            0 => Err(io::Error::other("its end is missing")),
            _ => Ok(()),
        }
    }

    fn save(&mut self, name: String, mut content: impl Read) -> io::Result<()> {
        let name = name.trim_start_matches("./").replace(char::is_control, " ");
        if name.split(['/', '\\']).any(|part| (part.starts_with('.') && part != "..") || part == "__MACOSX") {
            return Ok(());
        }
        if self.members.len() == MAX_MEMBERS {
            return Err(io::Error::other(format!("it has more than {MAX_MEMBERS} files")));
        }
        let path = self.folder.join(self.members.len().to_string());
        let mut file = File::create(&path)?;
        self.members.push(Member { name, path });
        let mut chunk = Vec::new();
        content.by_ref().take(HEAD_BYTES).read_to_end(&mut chunk)?;
        // The start of a raw file is enough to say why it is skipped.
        if is_opaque(&chunk) {
            return file.write_all(&chunk);
        }
        while !chunk.is_empty() {
            let too_large = || io::Error::other(format!("it expands to more than {MAX_EXPANSION} times its size"));
            self.bytes_left = self.bytes_left.checked_sub(chunk.len() as u64).ok_or_else(too_large)?;
            watch(self.source.watcher.as_ref(), 0)?;
            file.write_all(&chunk)?;
            chunk.clear();
            content.by_ref().take(1 << 20).read_to_end(&mut chunk)?;
        }
        Ok(())
    }
}
