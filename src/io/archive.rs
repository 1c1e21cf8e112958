//! Tar archives as streams. Nothing in one is ever unpacked to disk, and a name is only a key.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use tar::{EntryType, Header, PaxExtensions};

use super::decode::{Decoded, starts_archive};
use super::sink::Sink;
use crate::error::Result;

const BLOCK: u64 = 512;
/// The most bytes in an entry that only names the next.
const MAX_EXTENSION: u64 = 64 << 10;

fn damaged(cause: &str) -> io::Error {
    io::Error::other(format!("the archive is {cause}"))
}

/// Reading it gives the content of the current file.
pub struct Archive {
    stream: Decoded,
    /// The file behind the stream, if that can be sought in.
    file: Option<File>,
    /// What is left of the current entry, and the padding after it.
    left: u64,
    padding: u64,
}

impl Archive {
    pub fn new(stream: Decoded) -> Self {
        Self { stream, file: None, left: 0, padding: 0 }
    }

    /// The file, if it is an archive as it lies on the disk, so that [`read_at`] can reach any part of it.
    pub fn open_plain(path: &Path) -> Option<File> {
        let (file, mut start) = (path.is_file().then(|| File::open(path).ok())??, [0; BLOCK as usize]);
        (read_at(&file, &mut start, 0).is_ok() && starts_archive(&start)).then_some(file)
    }

    /// For such a file. What is not read is then leapt over.
    pub fn seeking(mut file: &File) -> Option<Self> {
        file.rewind().ok()?;
        Some(Self { file: Some(file.try_clone().ok()?), ..Self::new(Box::new(file.try_clone().ok()?)) })
    }

    /// Where in such a file the rest of the current entry starts, if all of it is there.
    pub fn offset(&self) -> Option<u64> {
        let mut file = self.file.as_ref()?;
        let offset = file.stream_position().ok()?;
        (offset.checked_add(self.left)? <= file.metadata().ok()?.len()).then_some(offset)
    }

    /// Moves on to the next file, and gives its name and its size.
    pub fn next_file(&mut self) -> io::Result<Option<(String, u64)>> {
        let (mut long_name, mut long_size) = (None, None);
        while let Some(header) = self.next_header()? {
            let kind = header.entry_type();
            let size = long_size.take().map_or_else(|| header.entry_size(), Ok).map_err(|_| damaged("damaged"))?;
            (self.left, self.padding) = (size, size.wrapping_neg() % BLOCK);
            if kind.is_gnu_longname() || kind.is_pax_local_extensions() {
                let mut bytes = Vec::new();
                self.take(MAX_EXTENSION).read_to_end(&mut bytes)?;
                let field = |key: &str| {
                    let mut fields = PaxExtensions::new(&bytes).map_while(std::result::Result::ok);
                    Some(fields.find(|field| field.key() == Ok(key))?.value().ok()?.to_owned())
                };
                (long_name, long_size) = match kind {
                    EntryType::GNULongName => (Some(String::from_utf8_lossy(&bytes).replace('\0', "")), None),
                    _ => (field("path"), field("size").and_then(|size| size.parse().ok())),
                };
                continue;
            }
            let name = long_name.take().unwrap_or_else(|| String::from_utf8_lossy(&header.path_bytes()).into_owned());
            if kind.is_file() {
                return Ok(Some((name.trim_start_matches("./").trim_start_matches('/').to_owned(), size)));
            } else if !kind.is_dir() && !kind.is_pax_global_extensions() {
                return Err(io::Error::other(format!("the entry {name:?} of the archive is not a plain file")));
            }
        }
        // A decompressor compares its checksum only at the very end.
        io::copy(&mut self.stream, &mut io::sink())?;
        Ok(None)
    }

    fn next_header(&mut self) -> io::Result<Option<Header>> {
        match self.offset().zip(self.file.as_ref()) {
            Some((offset, mut file)) => file.seek(io::SeekFrom::Start(offset + self.left))?,
            None => io::copy(self, &mut io::sink())?,
        };
        self.left = std::mem::take(&mut self.padding) + BLOCK;
        let mut bytes = Vec::new();
        self.read_to_end(&mut bytes)?;
        let block = &bytes[bytes.len() - BLOCK as usize..];
        if block.iter().all(|&byte| byte == 0) {
            return Ok(None);
        }
        let header = Header::from_byte_slice(block).clone();
        let mut expected = header.clone();
        expected.set_cksum();
        if header.cksum().ok() != expected.cksum().ok() {
            return Err(damaged("damaged: the header of an entry fails its checksum"));
        }
        Ok(Some(header))
    }

    /// The content of an archive that holds one file.
    pub fn into_sole_file(mut self) -> io::Result<Decoded> {
        self.next_file()?.ok_or_else(|| damaged("empty"))?;
        Ok(Box::new(SoleFile(Some(self))))
    }
}

impl Read for Archive {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.left.min(buffer.len() as u64) as usize;
        let count = if wanted == 0 { 0 } else { self.stream.read(&mut buffer[..wanted])? };
        self.left -= count as u64;
        if count == 0 && wanted > 0 { Err(damaged("cut off")) } else { Ok(count) }
    }
}

/// Reads without moving the file's cursor, so that threads can share the file.
#[cfg(unix)]
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(not(unix))]
pub fn read_at(_: &File, _: &mut [u8], _: u64) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// `None` after the end.
struct SoleFile(Option<Archive>);

impl Read for SoleFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.take_if(|archive| archive.left == 0).map(|mut archive| archive.next_file()).transpose()? {
            Some(Some(_)) => Err(io::Error::other("the archive holds several files; unpack it first")),
            _ => self.0.as_mut().map_or(Ok(0), |archive| archive.read(buffer)),
        }
    }
}

/// Adds a file, for which `write` must give exactly `size` bytes. The name must be shorter than 100 bytes.
/// The header has no time and no owner, so that it is the same on every run.
pub fn add_file(sink: &mut Sink, name: &str, size: u64, write: impl FnOnce(&mut Sink) -> Result<()>) -> Result<()> {
    let mut header = Header::new_ustar();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.set_entry_type(EntryType::Regular);
    header.set_size(size);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(0);
    header.set_cksum();
    sink.bytes(header.as_bytes())?;
    write(sink)?;
    sink.bytes(&[0; BLOCK as usize][..(size.wrapping_neg() % BLOCK) as usize])
}

pub fn end(sink: &mut Sink) -> Result<()> {
    sink.bytes(&[0; 2 * BLOCK as usize])
}
