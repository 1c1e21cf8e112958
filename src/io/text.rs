//! A text file read once, in numbered lines: one by one for headers, in parallel blocks for rows.

use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::commas::Commas;
use super::decode::{self, Decoded};
use crate::error::{Error, Result};
use crate::parallel::pipeline;

/// Small enough to be parsed from the cache that it was read into.
const BLOCK: usize = 256 << 10;
const MAX_LINE: usize = 64 << 20;

#[derive(Clone)]
pub struct Line {
    pub number: u64,
    pub text: Vec<u8>,
}

impl Line {
    pub fn error(&self, cause: impl Into<String>) -> Error {
        Error::new(cause).at_line(self.number, &self.text)
    }
}

pub fn is_blank_or_comment(line: &[u8]) -> bool {
    line.trim_ascii_start().first().is_none_or(|&byte| byte == b'#')
}

/// Whole lines, each ended by `\n`.
#[derive(Default)]
pub struct Block {
    /// The lines, then at least `PADDING` bytes of no meaning.
    bytes: Vec<u8>,
    len: usize,
    first_line: u64,
}

impl Block {
    /// Lets a parser load whole words at the end of the last line.
    pub const PADDING: usize = 80;

    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub fn padded(&self) -> &[u8] {
        &self.bytes
    }

    /// The error for the line that starts at this offset.
    pub fn error_at(&self, offset: usize, cause: String) -> Error {
        let (before, rest) = self.text().split_at(offset);
        let number = self.first_line + memchr::memchr_iter(b'\n', before).count() as u64;
        Error::new(cause).at_line(number, &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())])
    }

    /// Parses each line that is not blank or a comment, given with its number.
    pub fn each_row(&self, mut parse: impl FnMut(u64, &[u8]) -> std::result::Result<(), String>) -> Result<()> {
        let mut start = 0;
        for (number, end) in (self.first_line..).zip(memchr::memchr_iter(b'\n', self.text())) {
            let line = &self.bytes[start..end];
            if !is_blank_or_comment(line) {
                parse(number, line).map_err(|cause| Error::new(cause).at_line(number, line))?;
            }
            start = end + 1;
        }
        Ok(())
    }
}

pub struct Text {
    path: PathBuf,
    input: Decoded,
    /// `pending[taken..]` has been read from the input but not handed out.
    pending: Vec<u8>,
    taken: usize,
    next_line: u64,
    exhausted: bool,
    /// In a file of sections: whether a comment starts the next, and so ends the rows.
    starts_section: Option<fn(&[u8]) -> bool>,
    last_byte: u8,
    lacks_final_newline: bool,
    /// Whether values may have decimal commas, and the first line in which one has.
    takes_commas: bool,
    first_comma: Option<u64>,
}

impl Text {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self::new(path, decode::open(path).map_err(|error| Error::unreadable(path, &error))?))
    }

    pub fn new(path: &Path, input: Decoded) -> Self {
        Self {
            path: path.to_owned(),
            input,
            pending: Vec::new(),
            taken: 0,
            next_line: 1,
            exhausted: false,
            starts_section: None,
            last_byte: b'\n',
            lacks_final_newline: false,
            takes_commas: false,
            first_comma: None,
        }
    }

    pub fn split_into_sections(&mut self, starts_section: fn(&[u8]) -> bool) {
        self.starts_section = Some(starts_section);
    }

    /// Lets `read` take decimal commas in the rows that it parses, and gives a warning if it meets one. Every field that
    /// is a number with a comma must then be a value, or else wrong.
    pub fn with_commas<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, Option<String>)> {
        self.takes_commas = true;
        let outcome = read(self);
        self.takes_commas = false;
        let warning =
            |line| format!("{}:{line}: values have decimal commas, which are read as points", self.path.display());
        Ok((outcome?, self.first_comma.take().map(warning)))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The number of the last line handed out.
    pub fn last_line(&self) -> u64 {
        self.next_line - 1
    }

    /// Whether everything has been handed out, and the last line had no line end.
    pub fn ended_abruptly(&self) -> bool {
        self.lacks_final_newline && self.taken == self.pending.len()
    }

    /// Reads into a buffer that is not empty. A missing final newline is supplied.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        while !self.exhausted {
            match self.input.read(buffer) {
                Ok(0) => {
                    self.exhausted = true;
                    self.lacks_final_newline = self.last_byte != b'\n';
                    buffer[0] = b'\n';
                    return Ok(usize::from(self.lacks_final_newline));
                }
                Ok(count) => {
                    self.last_byte = buffer[count - 1];
                    return Ok(count);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::unreadable(&self.path, &error)),
            }
        }
        Ok(0)
    }

    fn too_long(&self, start: &[u8]) -> Error {
        Error::of(
            crate::error::ErrorKind::TooLarge,
            format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20),
        )
        .at_line(self.next_line, start)
    }

    /// The next line that is not blank. It stays in place until `skip`.
    pub fn peek(&mut self) -> Result<Option<Line>> {
        let mut searched = 0;
        loop {
            let rest = &self.pending[self.taken..];
            if let Some(end) = memchr::memchr(b'\n', &rest[searched..]).map(|end| searched + end) {
                if !rest[..end].trim_ascii().is_empty() {
                    return Ok(Some(Line { number: self.next_line, text: rest[..end].to_vec() }));
                }
                self.taken += end + 1;
                self.next_line += 1;
                searched = 0;
            } else if rest.len() > MAX_LINE {
                return Err(self.too_long(rest));
            } else {
                searched = rest.len();
                let mut more = [0; 4096];
                let count = self.read(&mut more)?;
                if count == 0 {
                    return Ok(None);
                }
                self.pending.drain(..std::mem::take(&mut self.taken));
                self.pending.extend_from_slice(&more[..count]);
            }
        }
    }

    /// Moves past the line that `peek` gave.
    pub fn skip(&mut self, line: &Line) {
        self.taken += line.text.len() + 1;
        self.next_line += 1;
    }

    /// The next line of this section that is not a comment. It stays in place until `skip`.
    pub fn peek_row(&mut self) -> Result<Option<Line>> {
        while let Some(line) = self.peek()? {
            if !is_blank_or_comment(&line.text) {
                return Ok(Some(line));
            }
            if self.starts_section.is_some_and(|starts_section| starts_section(&line.text)) {
                break;
            }
            self.skip(&line);
        }
        Ok(None)
    }

    /// Takes the next row, which must be there.
    pub fn expect_row(&mut self, what: &str) -> Result<Line> {
        let missing = |text: &Self| Error::new(format!("the file ends before {what}")).at_line(text.next_line, b"");
        let line = self.peek_row()?.ok_or_else(|| missing(self))?;
        self.skip(&line);
        Ok(line)
    }

    fn next_block(&mut self, block: &mut Block) -> Result<bool> {
        let carried = &self.pending[self.taken..];
        let mut filled = carried.len();
        let mut capacity = BLOCK.max(filled);
        let grow = |bytes: &mut Vec<u8>, len: usize| bytes.resize(bytes.len().max(len + Block::PADDING), 0);
        grow(&mut block.bytes, capacity);
        block.bytes[..filled].copy_from_slice(carried);
        block.len = loop {
            while filled < capacity && !self.exhausted {
                filled += self.read(&mut block.bytes[filled..capacity])?;
            }
            match memchr::memrchr(b'\n', &block.bytes[..filled]) {
                Some(end) => break end + 1,
                None if self.exhausted => break 0,
                None if filled >= MAX_LINE => return Err(self.too_long(&block.bytes)),
                None => capacity = MAX_LINE.min(2 * capacity),
            }
            grow(&mut block.bytes, capacity);
        };
        if let Some(starts_section) = self.starts_section {
            block.len = first_section(block.text(), starts_section).unwrap_or(block.len);
        }
        self.pending.clear();
        self.pending.extend_from_slice(&block.bytes[block.len..filled]);
        self.taken = 0;
        block.first_line = self.next_line;
        self.next_line += memchr::memchr_iter(b'\n', block.text()).count() as u64;
        Ok(block.len > 0)
    }

    /// Parses the rest of the section in parallel, and hands the results to `merge` in file order.
    /// Each `Parsed` is reused for later blocks.
    pub fn parse_blocks<Parsed: Default + Send>(
        &mut self,
        parse: impl Fn(&Block, &mut Parsed) -> Result<()> + Sync,
        mut merge: impl FnMut(&mut Parsed) -> Result<()> + Send,
    ) -> Result<()> {
        let takes_commas = self.takes_commas;
        let parse = |(block, parsed, commas): &mut (Block, Parsed, Commas)| match parse(block, parsed) {
            Err(first) if takes_commas => {
                *commas = Commas::mend(&mut block.bytes[..block.len], block.first_line);
                if commas.is_empty() {
                    return Err(first);
                }
                *parsed = Parsed::default();
                // If points do not mend that line, its comma was something else.
                parse(block, parsed).map_err(|second| if second.line() == first.line() { first } else { second })
            }
            outcome => outcome,
        };
        let mut all = Commas::default();
        let merge = |(_, parsed, commas): &mut (Block, Parsed, Commas)| {
            all.absorb(std::mem::take(commas));
            merge(parsed)
        };
        pipeline(|(block, ..): &mut (Block, Parsed, Commas)| self.next_block(block), parse, merge)?;
        self.first_comma = self.first_comma.or(all.verdict()?);
        Ok(())
    }

    /// Parses the rest of the section into a list. `parse` appends what one row holds.
    pub fn parse_rows<T: Send>(
        &mut self,
        parse: impl Fn(u64, &[u8], &mut Vec<T>) -> std::result::Result<(), String> + Sync,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        let merge = |items: &mut Vec<T>| {
            all.try_reserve(items.len()).map_err(Error::out_of_memory)?;
            all.append(items);
            Ok(())
        };
        self.parse_blocks(|block, items| block.each_row(|number, line| parse(number, line, items)), merge)?;
        Ok(all)
    }

    pub fn skip_section(&mut self) -> Result<()> {
        self.parse_blocks(|_, _: &mut ()| Ok(()), |_| Ok(()))
    }

    /// An error at the first row that `wanted` accepts, for faults that show only once all rows are in.
    /// The file is read again to find it.
    pub fn error_where(&self, cause: String, mut wanted: impl FnMut(&Line) -> bool) -> Error {
        let mut search = || {
            // Opening a pipe a second time would block.
            let mut again = self.path.is_file().then(|| Self::open(&self.path).ok())??;
            std::iter::from_fn(|| again.expect_row("").ok()).find(|line| wanted(line))
        };
        search().map_or_else(|| Error::new(cause.clone()), |line| line.error(cause.clone()))
    }
}

fn first_section(text: &[u8], starts_section: fn(&[u8]) -> bool) -> Option<usize> {
    memchr::memchr_iter(b'#', text).find_map(|hash| {
        let start = hash - text[..hash].iter().rev().take_while(|&&byte| byte == b' ' || byte == b'\t').count();
        let end = (start == 0 || text[start - 1] == b'\n').then(|| memchr::memchr(b'\n', &text[hash..]))??;
        starts_section(&text[hash..hash + end]).then_some(start)
    })
}
