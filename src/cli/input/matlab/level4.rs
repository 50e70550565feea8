//! Level 4: each variable is five integers, a name and a dense array.

use std::io::BufRead;

use super::stored::{Stored, Values};
use crate::input::binary::{Numbers, Scalar, bytes, many_bytes};
use crate::input::fault::Fault;
use crate::input::limits::{Memory, push};
use crate::input::variable::Variable;

const HEADER: usize = 20;
/// MATLAB's names have up to 63 characters, and other writers allow more.
const LONGEST_NAME: u32 = 255;
const SCALARS: [Scalar; 6] =
    [Scalar::F64, Scalar::F32, Scalar::I32, Scalar::I16, Scalar::U16, Scalar::U8];
const DENSE: u32 = 0;
const SPARSE: u32 = 2;

struct Header {
    is_big_endian: bool,
    scalar: Scalar,
    class: u32,
    shape: [u64; 2],
    is_complex: bool,
    name_length: usize,
}

impl Header {
    fn parse(bytes: &[u8; HEADER]) -> Option<Self> {
        [false, true].into_iter().find_map(|is_big_endian| {
            let word = if is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
            let [kind, rows, columns, complex, name] =
                std::array::from_fn(|i| word(bytes.as_chunks().0[i]));
            // The decimal digits of `kind` are the byte order, 0, the scalar and the class.
            let is_valid = kind / 100 == 10 * u32::from(is_big_endian)
                && kind % 10 <= SPARSE
                && complex <= 1
                && (1..=LONGEST_NAME).contains(&name);
            is_valid.then_some(Self {
                is_big_endian,
                scalar: *SCALARS.get(kind as usize / 10 % 10)?,
                class: kind % 10,
                shape: [rows.into(), columns.into()],
                is_complex: complex == 1,
                name_length: name as usize,
            })
        })
    }
}

/// There is no mark, but text does not have the zero bytes of a valid header.
pub fn is_start(start: &[u8]) -> bool {
    let header = start.first_chunk().and_then(Header::parse);
    header.is_some_and(|header| start.get(HEADER + header.name_length - 1) == Some(&0))
}

pub fn read(source: &mut impl BufRead, mut memory: Memory) -> Result<Vec<Variable<Stored>>, Fault> {
    let mut variables = Vec::new();
    while !source.fill_buf()?.is_empty() {
        let Header { is_big_endian, scalar, class, shape, is_complex, name_length } =
            Header::parse(&bytes(source)?).ok_or_else(|| Fault::damaged("a variable's header"))?;
        memory.spend(size_of::<Variable<Stored>>() as u64)?;
        let name = many_bytes(&mut *source, name_length as u64, &mut memory)?;
        let name = String::from_utf8_lossy(&name).trim_end_matches('\0').to_owned();
        let mut array = || {
            let count = (shape[0] * shape[1]).saturating_mul(scalar.size() as u64);
            let bytes = many_bytes(&mut *source, count, &mut memory)?;
            Ok::<_, Fault>(Numbers { scalar, is_big_endian, bytes })
        };
        let real = array()?;
        let imaginary = (is_complex && class != SPARSE).then(array).transpose()?;
        let (shape, contents) = match (class, shape) {
            (DENSE, _) => (shape, Stored::Dense(Values { real, imaginary })),
            (SPARSE, [height @ (1..), 3 | 4]) => {
                let height = height as usize;
                let size = |column: usize| real.index(column * height - 1, usize::MAX);
                ([size(1)? as u64, size(2)? as u64], Stored::Triplets { table: real, height })
            }
            (SPARSE, _) => return Err(Fault::damaged("a sparse variable's shape")),
            _ => continue,
        };
        push(&mut variables, Variable { name, shape, is_sparse: class == SPARSE, contents })?;
    }
    Ok(variables)
}
