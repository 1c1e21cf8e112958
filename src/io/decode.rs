//! Turns a file as it was saved into plain bytes, and those into UTF-8 with `\n` line ends.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use encoding_rs_io::DecodeReaderBytesBuilder;

/// A compressed file may expand to this many bytes whatever its size ...
pub const FREE_EXPANSION: u64 = 64 << 20;
/// ... and beyond that to this many times what has been read of it. Exports shrink 5 to 30 times.
pub const MAX_EXPANSION: u64 = 250;
/// The most memory that an xz file may ask for. `xz -9` needs 65 MiB.
const MAX_XZ_MEMORY: u64 = 256 << 20;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
const XZ_MAGIC: &[u8] = b"\xfd7zXZ\0";
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

pub type Decoded = Box<dyn Read + Send>;

/// Lets a compressed file expand further, by what its content has shown to be in proportion.
#[derive(Clone, Default)]
pub struct Allowance(Arc<AtomicU64>);

impl Allowance {
    pub fn grant(&self, bytes: u64) {
        self.0.fetch_max(bytes, Relaxed);
    }
}

/// Opens a text file. Compression and encoding are told from its first bytes, not from its name.
pub fn open(path: &Path) -> io::Result<Decoded> {
    to_text(unpack(path)?.0)
}

/// Opens a file of any kind, and undoes its compression.
pub fn unpack(path: &Path) -> io::Result<(Decoded, Allowance)> {
    let file = File::open(path)?;
    let consumed = Arc::new(AtomicU64::new(0));
    let allowance = Allowance::default();
    let len = file.metadata()?.len();
    let mut raw: Decoded = Box::new(Counted { inner: file, consumed: consumed.clone() });
    let start = peek(&mut raw, XZ_MAGIC.len())?;
    let buffered = |raw| BufReader::with_capacity(64 << 10, raw);
    let inner: Decoded = if start.starts_with(GZIP_MAGIC) {
        Box::new(flate2::bufread::MultiGzDecoder::new(buffered(raw)))
    } else if start.starts_with(XZ_MAGIC) {
        let stream = liblzma::stream::Stream::new_stream_decoder(MAX_XZ_MEMORY, liblzma::stream::CONCATENATED);
        Box::new(liblzma::bufread::XzDecoder::new_stream(buffered(raw), stream.map_err(|error| explain(error.into()))?))
    } else {
        return Ok((raw, allowance));
    };
    let mut expanded: Decoded =
        Box::new(Bounded { inner, consumed: consumed.clone(), allowance: allowance.clone(), produced: 0 });
    if starts_archive(&peek(&mut expanded, 512)?) {
        // An archive may start with a long array of zeros, so it is judged by its whole size.
        consumed.fetch_max(len, Relaxed);
    }
    Ok((expanded, allowance))
}

pub fn starts_archive(start: &[u8]) -> bool {
    start.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
}

/// The first `len` bytes, or all if there are fewer, however a pipe portions them. They stay in the stream.
pub fn peek(stream: &mut Decoded, len: usize) -> io::Result<Vec<u8>> {
    let mut start = Vec::with_capacity(len);
    stream.by_ref().take(len as u64).read_to_end(&mut start)?;
    *stream = Box::new(io::Cursor::new(start.clone()).chain(std::mem::replace(stream, Box::new(io::empty()))));
    Ok(start)
}

pub fn to_text(bytes: Decoded) -> io::Result<Decoded> {
    Ok(Box::new(UnixLines { inner: to_utf8(bytes)?, after_return: false }))
}

/// What a decompressor's error means to the user.
fn explain(error: io::Error) -> io::Error {
    io::Error::other(match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(liblzma::stream::Error::MemLimit) => format!(
            "unpacking it needs more than the limit of {} MiB of memory; unpack it first, with xz -d",
            MAX_XZ_MEMORY >> 20
        ),
        Some(liblzma::stream::Error::Mem) => "there is not enough memory to unpack it".into(),
        _ if error.raw_os_error().is_some() => return error,
        _ => format!("the compressed data is damaged or cut off ({error})"),
    })
}

fn to_utf8(mut input: Decoded) -> io::Result<Decoded> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    // Every format starts with ASCII, so a zero byte gives away UTF-16 that lacks its mark.
    let utf16_mark: Option<&[u8]> = match start[..] {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
            return Err(io::Error::other("the text is UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Some(b""),
        [1..=127, 0, 1..=127, 0] => Some(b"\xff\xfe"),
        [0, 1..=127, 0, 1..=127] => Some(b"\xfe\xff"),
        _ => None,
    };
    let start = start.strip_prefix(UTF8_MARK).unwrap_or(&start).to_vec();
    let whole = io::Cursor::new(start).chain(input);
    Ok(match utf16_mark {
        Some(mark) => Box::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(mark.chain(whole))),
        None => Box::new(whole),
    })
}

struct Counted {
    inner: File,
    consumed: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&count| _ = self.consumed.fetch_add(count as u64, Relaxed))
    }
}

/// Stops a compressed file that expands without end, long before its end.
struct Bounded<R> {
    inner: R,
    consumed: Arc<AtomicU64>,
    allowance: Allowance,
    produced: u64,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer).map_err(explain)?;
        self.produced += count as u64;
        if self.produced
            > FREE_EXPANSION.max(self.consumed.load(Relaxed) * MAX_EXPANSION) + self.allowance.0.load(Relaxed)
        {
            return Err(io::Error::other(format!(
                "it expands to more than the limit of {MAX_EXPANSION} times its size; if that is right, unpack it first"
            )));
        }
        Ok(count)
    }
}

/// Rewrites CRLF and CR as LF.
struct UnixLines {
    inner: Decoded,
    after_return: bool,
}

impl Read for UnixLines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.inner.read(buffer)?;
            if count == 0 || !self.after_return && memchr::memchr(b'\r', &buffer[..count]).is_none() {
                return Ok(count);
            }
            let mut kept = 0;
            for index in 0..count {
                let byte = buffer[index];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(!(self.after_return && byte == b'\n'));
                self.after_return = byte == b'\r';
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
