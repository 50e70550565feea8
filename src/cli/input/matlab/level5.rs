//! Level 5: nested elements, each with its type and length, and perhaps compressed.

use std::io::{self, BufRead, Read};

use flate2::read::ZlibDecoder;

use super::stored::{Stored, Values};
use crate::input::binary::{Numbers, Scalar, bytes, many_bytes};
use crate::input::fault::Fault;
use crate::input::limits::{Memory, push};
use crate::input::variable::Variable;

/// The header ends with the version, 0x0100, and `MI` as a number, in the file's byte order.
const HEADER: usize = 128;
const LITTLE_ENDIAN: &[u8] = b"\x00\x01IM";
const BIG_ENDIAN: &[u8] = b"\x01\x00MI";
/// Structures are searched this deep, which bounds the recursion.
const DEEPEST: usize = 8;

// The types of elements that are not numbers.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
// The classes of arrays, and their flags.
const STRUCTURE: usize = 2;
const SPARSE: usize = 5;
const LAST_NUMERIC: usize = 15;
const CLASS: usize = 0xff;
const LOGICAL: usize = 0x200;
const COMPLEX: usize = 0x800;

pub fn is_start(start: &[u8]) -> bool {
    start.get(HEADER - 4..HEADER).is_some_and(|end| end == LITTLE_ENDIAN || end == BIG_ENDIAN)
}

/// The numeric matrices, with those in structures named like `model.K`.
pub fn read(
    source: &mut impl BufRead,
    wanted: Option<&str>,
    memory: Memory,
) -> Result<Vec<Variable<Stored>>, Fault> {
    let is_big_endian = bytes::<HEADER>(source)?.ends_with(BIG_ENDIAN);
    let mut parser = Parser { is_big_endian, wanted, memory, variables: Vec::new() };
    while !source.fill_buf()?.is_empty() {
        parser.variable(source, &[])?;
    }
    Ok(parser.variables)
}

struct Parser<'a> {
    is_big_endian: bool,
    wanted: Option<&'a str>,
    memory: Memory,
    variables: Vec<Variable<Stored>>,
}

impl Parser<'_> {
    fn word(&self, source: &mut dyn Read) -> Result<u32, Fault> {
        bytes(source).map(if self.is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes })
    }

    /// Reads one whole element. `path` names it, if it is a field of a structure.
    fn variable(&mut self, source: &mut dyn Read, path: &[&str]) -> Result<(), Fault> {
        let (kind, length) = (self.word(source)?, self.word(source)?);
        let mut element = source.take(length.into());
        match kind {
            MATRIX if length == 0 => {}
            MATRIX => self.array(&mut element, path)?,
            COMPRESSED if path.is_empty() => {
                let mut inflated = ZlibDecoder::new(&mut element);
                if let (MATRIX, 1..) = (self.word(&mut inflated)?, self.word(&mut inflated)?) {
                    self.array(&mut inflated, path)?;
                }
                // The checksum is at the end.
                io::copy(&mut inflated, &mut io::sink())?;
            }
            _ => return Err(Fault::damaged(format!("a variable has the type {kind}"))),
        }
        io::copy(&mut element, &mut io::sink())?;
        match element.limit() {
            0 => Ok(()),
            missing => Err(Fault::damaged(format!("a variable lacks {missing} bytes"))),
        }
    }

    /// Reads as much of an array as is needed.
    fn array(&mut self, source: &mut dyn Read, path: &[&str]) -> Result<(), Fault> {
        let flags = self.numbers(source)?.index(0, usize::MAX)?;
        let class = flags & CLASS;
        if class != STRUCTURE && !(SPARSE..=LAST_NUMERIC).contains(&class) {
            return Ok(());
        }
        let (sizes, own_name) = (self.numbers(source)?, text(&self.numbers(source)?.bytes));
        let (shape, own_path) = (sizes.shape()?, [own_name.as_str()]);
        let path = if path.is_empty() { &own_path } else { path };
        let name = path.join(".");
        // MATLAB keeps its objects in an array without a name.
        if sizes.len() > 2 || name.is_empty() {
            return Ok(());
        } else if class == STRUCTURE {
            let is_searched = shape == [1, 1] && path.len() < DEEPEST;
            return if is_searched { self.fields(source, path) } else { Ok(()) };
        }
        let is_needed = shape[0] == shape[1] && self.wanted.is_none_or(|it| it == name);
        let contents = if is_needed { self.contents(source, flags)? } else { Stored::Skipped };
        let is_sparse = class == SPARSE || matches!(contents, Stored::Sparse { .. });
        self.memory.spend((size_of::<Variable<Stored>>() + name.len()) as u64)?;
        push(&mut self.variables, Variable { name, shape, is_sparse, contents })
    }

    fn contents(&mut self, source: &mut dyn Read, flags: usize) -> Result<Stored, Fault> {
        let (first, is_logical) = (self.numbers(source)?, flags & LOGICAL != 0);
        // Octave gives a sparse logical array the class of a dense one. Its indices tell.
        if flags & CLASS != SPARSE && !(is_logical && first.scalar == Scalar::I32) {
            return self.values(first, source, flags).map(Stored::Dense);
        }
        let (starts, real) = (self.numbers(source)?, self.numbers(source)?);
        let mut values = self.values(real, source, flags)?;
        // MATLAB writes a byte for each logical value, and may still call them doubles.
        let count = starts.index(starts.len().saturating_sub(1), usize::MAX)?;
        if is_logical && values.real.len() < count {
            values.real.scalar = Scalar::U8;
        }
        Ok(Stored::Sparse { starts, rows: first, values })
    }

    fn fields(&mut self, source: &mut dyn Read, path: &[&str]) -> Result<(), Fault> {
        let length = self.numbers(source)?.index(0, usize::MAX)?;
        for name in self.numbers(source)?.bytes.chunks(length.max(1)) {
            self.variable(source, &[path, &[&text(name)]].concat())?;
        }
        Ok(())
    }

    fn values(
        &mut self,
        real: Numbers,
        source: &mut dyn Read,
        flags: usize,
    ) -> Result<Values, Fault> {
        let imaginary = (flags & COMPLEX != 0).then(|| self.numbers(source)).transpose()?;
        Ok(Values { real, imaginary })
    }

    fn numbers(&mut self, source: &mut dyn Read) -> Result<Numbers, Fault> {
        let tag = self.word(source)?;
        // Up to four bytes share eight with their type and length. Others are padded to eight.
        let (length, padding) = match tag >> 16 {
            0 => self.word(source).map(|length| (length, length.wrapping_neg() % 8))?,
            length @ 1..=4 => (length, 4 - length),
            _ => return Err(Fault::damaged("an element's length")),
        };
        let scalar = match tag & 0xffff {
            1 => Scalar::I8,
            2 | 16 => Scalar::U8,
            3 => Scalar::I16,
            4 => Scalar::U16,
            5 => Scalar::I32,
            6 => Scalar::U32,
            7 => Scalar::F32,
            9 => Scalar::F64,
            12 => Scalar::I64,
            13 => Scalar::U64,
            kind => return Err(Fault::damaged(format!("an element has the type {kind}"))),
        };
        let bytes = many_bytes(&mut *source, length.into(), &mut self.memory)?;
        io::copy(&mut source.take(padding.into()), &mut io::sink())?;
        Ok(Numbers { scalar, is_big_endian: self.is_big_endian, bytes })
    }
}

/// A name, which ends at a zero byte if there is one.
fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into()
}
