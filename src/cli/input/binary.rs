//! Arrays of numbers as NumPy and MATLAB store them.

use std::io::Read;

use super::fault::Fault;
use super::limits::Memory;

/// The type of a number.
#[derive(Clone, Copy, PartialEq)]
pub enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }
}

/// The next `N` bytes.
pub fn bytes<const N: usize>(source: &mut (impl Read + ?Sized)) -> Result<[u8; N], Fault> {
    let mut bytes = [0; N];
    source.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// The next `count` bytes, which are taken out of `memory`.
pub fn many_bytes(source: impl Read, count: u64, memory: &mut Memory) -> Result<Vec<u8>, Fault> {
    memory.spend(count)?;
    let mut bytes = Vec::new();
    match source.take(count).read_to_end(&mut bytes)? as u64 {
        found if found == count => Ok(bytes),
        found => Err(Fault::damaged(format!("an array has {found} of its {count} bytes"))),
    }
}

/// Numbers that are converted as they are used.
pub struct Numbers {
    pub scalar: Scalar,
    pub is_big_endian: bool,
    pub bytes: Vec<u8>,
}

impl Numbers {
    pub fn len(&self) -> usize {
        self.bytes.len() / self.scalar.size()
    }

    #[inline]
    pub fn get(&self, at: usize) -> f64 {
        match self.scalar {
            Scalar::I8 => i8::from_le_bytes(self.little_endian(at)).into(),
            Scalar::U8 => u8::from_le_bytes(self.little_endian(at)).into(),
            Scalar::I16 => i16::from_le_bytes(self.little_endian(at)).into(),
            Scalar::U16 => u16::from_le_bytes(self.little_endian(at)).into(),
            Scalar::I32 => i32::from_le_bytes(self.little_endian(at)).into(),
            Scalar::U32 => u32::from_le_bytes(self.little_endian(at)).into(),
            Scalar::I64 => i64::from_le_bytes(self.little_endian(at)) as f64,
            Scalar::U64 => u64::from_le_bytes(self.little_endian(at)) as f64,
            Scalar::F32 => f32::from_le_bytes(self.little_endian(at)).into(),
            Scalar::F64 => f64::from_le_bytes(self.little_endian(at)),
        }
    }

    #[inline]
    fn little_endian<const N: usize>(&self, at: usize) -> [u8; N] {
        let mut bytes = self.bytes.as_chunks().0[at];
        if self.is_big_endian {
            bytes.reverse();
        }
        bytes
    }

    /// The number at `at`, which must exist and be a whole number from 0 to below `bound`.
    #[inline]
    pub fn index(&self, at: usize, bound: usize) -> Result<usize, Fault> {
        if at >= self.len() {
            return Err(Fault::damaged("it has too few indices"));
        }
        let value = self.get(at);
        match value as usize {
            index if index as f64 == value && index < bound => Ok(index),
            _ => Err(Fault::damaged(format!("an index or size is {value:e}, out of range"))),
        }
    }

    /// The two sizes of a matrix.
    pub fn shape(&self) -> Result<[u64; 2], Fault> {
        Ok([self.index(0, usize::MAX)? as u64, self.index(1, usize::MAX)? as u64])
    }
}

/// Calls `visit(slice, index, at)` for the entries of `slices` compressed rows or columns, whose
/// indices are below `bound`. There is a value for each `at` below `values`.
pub fn for_each_compressed(
    [starts, indices]: [&Numbers; 2],
    [slices, bound]: [usize; 2],
    values: usize,
    mut visit: impl FnMut(usize, usize, usize) -> Result<(), Fault>,
) -> Result<(), Fault> {
    if starts.len() != slices + 1 || starts.get(0) != 0.0 {
        return Err(Fault::damaged("its pointers do not fit its shape"));
    }
    let mut start = 0;
    for slice in 0..slices {
        let end = starts.index(slice + 1, values + 1)?;
        if end < start {
            return Err(Fault::damaged("its pointers do not ascend"));
        }
        (start..end).try_for_each(|at| visit(slice, indices.index(at, bound)?, at))?;
        start = end;
    }
    Ok(())
}
