//! Bytes to numbered lines: the one place that knows of compression, encodings and line ends.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::read::MultiGzDecoder;

use super::Fault;

const BUFFER: usize = 1 << 16;
/// Far beyond any real line; it bounds the memory that a file without line ends can take.
const LONGEST_LINE: usize = 1 << 24;
/// A tar archive has the latest mark of the formats that are recognised.
const TAR_MARK: usize = 257;
const GZIP: &[u8] = b"\x1f\x8b";
const OTHER_FORMATS: [(&[u8], &str); 10] = [
    (b"PK\x03\x04", "a zip archive; unpack it first"),
    (b"BZh", "compressed by bzip2; pipe it in through bzcat"),
    (b"\xfd7zXZ", "compressed by xz; pipe it in through xzcat"),
    (b"\x28\xb5\x2f\xfd", "compressed by zstd; pipe it in through zstdcat"),
    (GZIP, "compressed twice; pipe it in through zcat"),
    (b"\x93NUMPY", "a NumPy array; save it with scipy.io.mmwrite"),
    (b"MATLAB ", "a MATLAB file; save it as Matrix Market"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the file that it stands for"),
];

/// The first bytes of `source`, and a reader that still starts with them.
pub fn peek<R: Read>(mut source: R) -> io::Result<(Vec<u8>, impl Read)> {
    let mut start = Vec::new();
    source.by_ref().take(2 * TAR_MARK as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(source)))
}

/// A cursor over the lines that are not blank.
pub struct Text<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    line: String,
    number: u64,
    after_return: bool,
}

impl<'a> Text<'a> {
    pub fn new(source: impl Read + 'a) -> Result<Self, Fault> {
        let (start, source) = peek(source)?;
        let source: Box<dyn Read + 'a> = if start.starts_with(GZIP) {
            Box::new(MultiGzDecoder::new(source))
        } else {
            Box::new(source)
        };
        let (start, source) = peek(source).map_err(damaged)?;
        refuse_other_formats(&start)?;
        // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
        let source: Box<dyn Read + 'a> = match start[..] {
            [0xff, 0xfe, ..] | [1..=127, 0, ..] => Box::new(Utf16::new(source, u16::from_le_bytes)),
            [0xfe, 0xff, ..] | [0, 1..=127, ..] => Box::new(Utf16::new(source, u16::from_be_bytes)),
            _ => Box::new(source),
        };
        Ok(Self {
            source: BufReader::with_capacity(BUFFER, source),
            line: String::new(),
            number: 0,
            after_return: false,
        })
    }

    pub fn line(&self) -> &str {
        self.line.trim_ascii()
    }

    /// The line, without a comment at its end. A comment starts a word: `1.#INF` is not 1.
    pub fn data(&self) -> &str {
        let bytes = self.line.as_bytes();
        let starts_comment = |&at: &usize| {
            matches!(bytes[at], b'%' | b'#') && (at == 0 || bytes[at - 1].is_ascii_whitespace())
        };
        let end = (0..bytes.len()).find(starts_comment);
        self.line[..end.unwrap_or(bytes.len())].trim_ascii()
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn fault(&self, cause: impl Display) -> Fault {
        Fault::Line(self.number, cause.to_string())
    }

    /// Moves to the next line that is not blank, if there is one.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        while self.read_line()? {
            if !self.line().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves to the next line that is neither blank nor a comment, if there is one.
    pub fn advance_to_data(&mut self) -> Result<bool, Fault> {
        while self.advance()? {
            if !self.line().starts_with(['%', '#']) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_line(&mut self) -> Result<bool, Fault> {
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        bytes.clear();
        loop {
            let buffer = self.source.fill_buf().map_err(damaged)?;
            if buffer.is_empty() && bytes.is_empty() {
                return Ok(false);
            }
            if std::mem::take(&mut self.after_return) && buffer.first() == Some(&b'\n') {
                self.source.consume(1);
                continue;
            }
            let end = buffer.iter().position(|&byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(buffer.len());
            bytes.extend_from_slice(&buffer[..length]);
            if bytes.len() > LONGEST_LINE {
                return Err(Fault::Line(
                    self.number + 1,
                    "the line never ends; is this text?".into(),
                ));
            }
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.source.consume(length + usize::from(end.is_some()));
            if end.is_some() || length == 0 {
                break;
            }
        }
        self.number += 1;
        self.line = decode(bytes);
        Ok(true)
    }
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
        c if c.is_whitespace() => Some(' '),
        c => Some(c),
    };
    line.chars().filter_map(plain).collect()
}

fn refuse_other_formats(start: &[u8]) -> Result<(), Fault> {
    let is_tar =
        start.get(TAR_MARK..).is_some_and(|rest| rest.starts_with(b"ustar") && start.contains(&0));
    let tar = is_tar.then_some("a tar archive; unpack it and give the .mtx file inside");
    let other = OTHER_FORMATS.iter().find(|(mark, _)| start.starts_with(mark));
    match tar.or(other.map(|&(_, what)| what)) {
        Some(what) => Err(Fault::File(format!("the file is {what}"))),
        None => Ok(()),
    }
}

fn damaged(error: io::Error) -> Fault {
    use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    match error.kind() {
        UnexpectedEof | InvalidInput | InvalidData => {
            Fault::File(format!("the file is cut short or damaged ({error})"))
        }
        _ => error.into(),
    }
}

/// Reads UTF-16 as UTF-8. Characters beyond one unit can only be in comments, and are replaced.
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
