//! Bytes to numbered lines: the one place that knows of encodings and line ends.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use super::fault::Fault;

const BUFFER: usize = 1 << 16;
/// Far beyond any real line; it bounds the memory that a file without line ends can take.
const LONGEST_LINE: usize = 1 << 24;
/// Far beyond any real preamble; it bounds the memory that a look ahead can take.
const MOST_LINES_AHEAD: usize = 1 << 20;

/// A cursor over the lines that are not blank.
pub struct Text<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    line: String,
    number: u64,
    lines_read: u64,
    after_return: bool,
    /// Lines to give again after a look ahead, with their numbers.
    replay: VecDeque<(u64, String)>,
    /// During a look ahead, the lines that it has passed and their total length.
    passed: Option<(Vec<(u64, String)>, usize)>,
}

impl<'a> Text<'a> {
    /// `start` is a copy of the first bytes of `source`.
    pub fn new(start: &[u8], source: Box<dyn Read + 'a>) -> Self {
        // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
        let source: Box<dyn Read + 'a> = match start {
            [0xff, 0xfe, ..] | [1..=127, 0, ..] => Box::new(Utf16::new(source, u16::from_le_bytes)),
            [0xfe, 0xff, ..] | [0, 1..=127, ..] => Box::new(Utf16::new(source, u16::from_be_bytes)),
            _ => source,
        };
        Self {
            source: BufReader::with_capacity(BUFFER, source),
            line: String::new(),
            number: 0,
            lines_read: 0,
            after_return: false,
            replay: VecDeque::new(),
            passed: None,
        }
    }

    /// The line with its leading blanks, which count in fixed columns and between tabs.
    pub fn untrimmed(&self) -> &str {
        &self.line
    }

    pub fn line(&self) -> &str {
        self.line.trim_ascii()
    }

    /// The line, without a comment at its end.
    pub fn data(&self) -> &str {
        uncommented(&self.line).trim_ascii()
    }

    pub fn is_comment(&self) -> bool {
        self.line().starts_with(['%', '#'])
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn fault(&self, cause: impl Display) -> Fault {
        Fault::at(self.number, cause)
    }

    /// Runs `look`, and then goes back so that the next line is the same as it was.
    pub fn look_ahead<T>(
        &mut self,
        look: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.passed = Some(Default::default());
        let seen = look(self);
        let (passed, _) = self.passed.take().unwrap_or_default();
        passed.into_iter().rev().for_each(|line| self.replay.push_front(line));
        seen
    }

    /// Moves to the next line that is not blank or a Markdown fence, if there is one.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        let is_full = |(lines, bytes): &(Vec<_>, usize)| {
            lines.len() > MOST_LINES_AHEAD || *bytes > LONGEST_LINE
        };
        if self.passed.as_ref().is_some_and(is_full) {
            return Ok(false);
        }
        match self.replay.pop_front() {
            Some(line) => (self.number, self.line) = line,
            None => loop {
                let found = self.read_line()?;
                self.number = self.lines_read;
                if !found {
                    return Ok(false);
                } else if !self.line().is_empty() && !self.line.starts_with("```") {
                    break;
                }
            },
        }
        if let Some((lines, bytes)) = &mut self.passed {
            lines.push((self.number, self.line.clone()));
            *bytes += self.line.len();
        }
        Ok(true)
    }

    /// Moves to the next line that is neither blank nor a comment, if there is one.
    pub fn advance_to_data(&mut self) -> Result<bool, Fault> {
        while self.advance()? {
            if !self.is_comment() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves past each line that `take` gives the length of, with its end. It is shown the bytes
    /// that are at hand from the start of the line on, and the line's number.
    #[inline]
    pub fn take_lines(
        &mut self,
        mut take: impl FnMut(&[u8], u64) -> Result<Option<usize>, Fault>,
    ) -> Result<(), Fault> {
        if !self.replay.is_empty() || self.passed.is_some() {
            return Ok(());
        }
        let (bytes, mut taken) = (self.source.buffer(), 0);
        if self.after_return && !bytes.is_empty() {
            (self.after_return, taken) = (false, usize::from(bytes[0] == b'\n'));
        }
        while let Some(length) = take(&bytes[taken..], self.lines_read + 1)? {
            taken += length;
            self.lines_read += 1;
        }
        self.source.consume(taken);
        Ok(())
    }

    fn read_line(&mut self) -> Result<bool, Fault> {
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        bytes.clear();
        loop {
            let buffer = self.source.fill_buf()?;
            if buffer.is_empty() && bytes.is_empty() {
                return Ok(false);
            }
            if std::mem::take(&mut self.after_return) && buffer.first() == Some(&b'\n') {
                self.source.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            bytes.extend_from_slice(&buffer[..length]);
            if bytes.len() > LONGEST_LINE {
                return Err(Fault::at(self.lines_read + 1, "the line never ends; is this text?"));
            }
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.source.consume(length + usize::from(end.is_some()));
            if end.is_some() || length == 0 {
                break;
            }
        }
        self.lines_read += 1;
        self.line = decode(bytes);
        Ok(true)
    }
}

/// `line` up to its comment, if any. A comment starts a word: `1.#INF` is not 1.
pub fn uncommented(line: &str) -> &str {
    let bytes = line.as_bytes();
    let mut marks = memchr::memchr2_iter(b'%', b'#', bytes);
    marks.find(|&at| at == 0 || bytes[at - 1].is_ascii_whitespace()).map_or(line, |at| &line[..at])
}

/// UTF-8 or else Latin-1, with the marks that editors and word processors leave made plain.
fn decode(bytes: Vec<u8>) -> String {
    const DOS_END_OF_FILE: char = '\x1a';
    let line = String::from_utf8(bytes)
        .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect());
    if line.is_ascii() && !line.ends_with(DOS_END_OF_FILE) {
        return line;
    }
    let plain = |c: char| match c {
        '\u{feff}' | '\u{200b}' | DOS_END_OF_FILE => None,
        '\u{2212}' => Some('-'),
        c if c.is_whitespace() && c != '\t' => Some(' '),
        c => Some(c),
    };
    line.chars().filter_map(plain).collect()
}

/// Reads UTF-16 as UTF-8.
struct Utf16<R> {
    source: R,
    unit: fn([u8; 2]) -> u16,
    decoded: Cursor<String>,
}

impl<R> Utf16<R> {
    fn new(source: R, unit: fn([u8; 2]) -> u16) -> Self {
        Self { source, unit, decoded: Cursor::default() }
    }
}

impl<R: Read> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.fill_buf()?.is_empty() {
            let mut bytes = Vec::new();
            self.source.by_ref().take(BUFFER as u64).read_to_end(&mut bytes)?;
            let is_half = |unit: &[u8; 2]| (0xd800..0xdc00).contains(&(self.unit)(*unit));
            if bytes.last_chunk().is_some_and(is_half) {
                self.source.by_ref().take(2).read_to_end(&mut bytes)?;
            }
            let (pairs, []) = bytes.as_chunks() else {
                return Err(io::Error::new(
                    io::ErrorKind::UnexpectedEof,
                    "half a UTF-16 character",
                ));
            };
            let units: Vec<u16> = pairs.iter().copied().map(self.unit).collect();
            self.decoded = Cursor::new(String::from_utf16_lossy(&units));
        }
        self.decoded.read(buffer)
    }
}
