//! NumPy's `.npy` format, as `numpy.lib.format` describes it.

use std::io::Read;

use super::binary::{Numbers, Scalar, bytes, many_bytes};
use super::dense::Dense;
use super::entries::{Entries, Symmetry};
use super::fault::Fault;
use super::limits::Memory;
use super::number::{Complex, quote};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// A plain array's header has about a hundred bytes.
const LONGEST_HEADER: u32 = 1 << 16;

pub struct Header {
    /// Such as `<f8`.
    dtype: String,
    by_columns: bool,
    pub shape: Vec<u64>,
}

impl Header {
    pub fn read(source: &mut impl Read) -> Result<Self, Fault> {
        let damaged = || Fault::File("the .npy header is damaged".into());
        let start = bytes::<8>(source)?;
        let length = match start.strip_prefix(MAGIC).ok_or_else(damaged)? {
            [1, _] => u16::from_le_bytes(bytes(source)?).into(),
            _ => u32::from_le_bytes(bytes(source)?),
        };
        let mut header = vec![0; length.min(LONGEST_HEADER) as usize];
        source.read_exact(&mut header)?;
        let header = String::from_utf8_lossy(&header).replace(' ', "").replace('"', "'");
        let between = |before: &str, after: char| {
            header.split_once(before).and_then(|(_, rest)| Some(rest.split_once(after)?.0))
        };
        let dtype = between("'descr':'", '\'').or(between("'descr':[", ']')).ok_or_else(damaged)?;
        let by_columns = match between("'fortran_order':", 'e') {
            Some("Tru") => true,
            Some("Fals") => false,
            _ => return Err(damaged()),
        };
        let sizes = between("'shape':(", ')').ok_or_else(damaged)?.split_terminator(',');
        // Python 2 ended long integers with an L.
        let shape: Result<_, _> = sizes.map(|size| size.trim_end_matches('L').parse()).collect();
        Ok(Self { dtype: dtype.into(), by_columns, shape: shape.map_err(|_| damaged())? })
    }

    /// The type of each number, and whether an item is a complex pair of them.
    fn scalar(&self) -> Result<(Scalar, bool), Fault> {
        let code = self.dtype.trim_start_matches(['<', '>', '|', '=']);
        let scalar = match code {
            "f8" | "c16" => Scalar::F64,
            "f4" | "c8" => Scalar::F32,
            "i8" => Scalar::I64,
            "u8" => Scalar::U64,
            "i4" => Scalar::I32,
            "u4" => Scalar::U32,
            "i2" => Scalar::I16,
            "u2" => Scalar::U16,
            "i1" => Scalar::I8,
            "u1" | "b1" => Scalar::U8,
            _ => {
                let remedy = match code {
                    "O" => "save a sparse matrix with scipy.sparse.save_npz",
                    _ => "save it as float64 or complex128",
                };
                let cause = format!("the array's type is {}; {remedy}", quote(&self.dtype));
                return Err(Fault::File(cause));
            }
        };
        Ok((scalar, code.starts_with('c')))
    }

    /// Reads the rest of `source`, to its end so that a checksum is verified.
    pub fn read_array(self, source: &mut impl Read, memory: &mut Memory) -> Result<Array, Fault> {
        let (scalar, is_complex) = self.scalar()?;
        let item = (scalar.size() as u64) << u8::from(is_complex);
        let count = self.shape.iter().fold(item, |count, &size| count.saturating_mul(size));
        let bytes = many_bytes(&mut *source, count, memory)?;
        if source.read(&mut [0])? > 0 {
            return Err(Fault::File("the file holds more than its array's shape".into()));
        }
        let numbers = Numbers { scalar, is_big_endian: self.dtype.starts_with('>'), bytes };
        Ok(Array { header: self, is_complex, numbers })
    }

    /// The rows and columns. A vector is a column.
    pub fn matrix_shape(&self) -> Result<[u64; 2], Fault> {
        match self.shape[..] {
            [rows] => Ok([rows, 1]),
            [rows, columns] => Ok([rows, columns]),
            _ => {
                self.scalar()?;
                Err(Fault::File(format!("the array has {} dimensions", self.shape.len())))
            }
        }
    }
}

pub struct Array {
    pub header: Header,
    pub is_complex: bool,
    pub numbers: Numbers,
}

impl Array {
    /// Where the item with these indices is stored.
    #[inline]
    pub fn offset<const N: usize>(&self, indices: [usize; N]) -> usize {
        let axes = indices.into_iter().zip(&self.header.shape);
        let step = |offset: usize, (index, &size): (usize, &u64)| offset * size as usize + index;
        if self.header.by_columns { axes.rev().fold(0, step) } else { axes.fold(0, step) }
    }

    /// Each index must be within the shape.
    #[inline]
    pub fn get<const N: usize>(&self, indices: [usize; N]) -> Complex {
        match (self.offset(indices), self.is_complex) {
            (at, true) => Complex::new(self.numbers.get(2 * at), self.numbers.get(2 * at + 1)),
            (at, false) => self.numbers.get(at).into(),
        }
    }
}

pub fn read_dense(source: &mut impl Read, mut memory: Memory) -> Result<Dense, Fault> {
    let header = Header::read(source)?;
    let mut dense = Dense::new(header.matrix_shape()?, header.scalar()?.1, memory)?;
    let (array, rows) = (header.read_array(source, &mut memory)?, dense.rows);
    (0..rows * dense.columns).try_for_each(|at| dense.push(array.get([at % rows, at / rows])))?;
    Ok(dense)
}

/// A dense square array.
pub fn read_matrix(source: &mut impl Read, mut memory: Memory) -> Result<Entries, Fault> {
    let header = Header::read(source)?;
    let n = memory.order(header.matrix_shape()?, 0).map_err(Fault::File)?;
    let mut entries = Entries::new(n, Symmetry::General, memory);
    let array = header.read_array(source, &mut memory)?;
    entries.is_complex = array.is_complex;
    for place in (0..n).flat_map(|i| (0..n).map(move |j| [i, j])) {
        entries.push_unless_zero(place, array.get(place))?;
    }
    Ok(entries)
}
