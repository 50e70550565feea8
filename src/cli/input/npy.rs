//! Vectors from NumPy's `.npy` format.

use std::io::{self, BufReader, Read};

use super::number::quote;
use super::{Columns, Fault, push};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// A plain array's header has about a hundred bytes.
const LONGEST_HEADER: u32 = 1 << 16;

pub fn read_columns(source: impl Read, n: usize) -> Result<Columns, Fault> {
    read(&mut BufReader::new(source), n).map_err(|fault| match fault {
        Fault::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Fault::File("the file is cut short".into())
        }
        fault => fault,
    })
}

fn read<R: Read>(source: &mut R, n: usize) -> Result<Columns, Fault> {
    let header = read_header(source)?;
    let damaged = || Fault::File("the .npy header is damaged".into());
    let between =
        |before: &str, after: char| Some(header.split_once(before)?.1.split_once(after)?.0);
    let value: fn(&mut R) -> io::Result<f64> =
        match between("'descr':'", '\'').ok_or_else(damaged)? {
            "<f8" => |source| bytes(source).map(f64::from_le_bytes),
            ">f8" => |source| bytes(source).map(f64::from_be_bytes),
            "<f4" => |source| bytes(source).map(|b| f32::from_le_bytes(b).into()),
            ">f4" => |source| bytes(source).map(|b| f32::from_be_bytes(b).into()),
            other => {
                return Err(Fault::File(format!(
                    "the array's type is {}; save it as float64",
                    quote(other)
                )));
            }
        };
    let by_columns = match between("'fortran_order':", 'e') {
        Some("Tru") => true,
        Some("Fals") => false,
        _ => return Err(damaged()),
    };
    let shape = between("'shape':(", ')').ok_or_else(damaged)?;
    let sizes: Result<Vec<usize>, _> = shape.split_terminator(',').map(str::parse).collect();
    let count = match sizes.map_err(|_| damaged())?[..] {
        [rows] if rows == n => 1,
        [rows, count] if rows == n => count,
        _ => {
            return Err(Fault::File(format!(
                "the array's shape is ({shape}), but the vectors must be its columns, with {n} rows"
            )));
        }
    };

    let mut values = Vec::new();
    for _ in 0..n.saturating_mul(count) {
        push(&mut values, value(source)?)?;
    }
    if source.read(&mut [0])? > 0 {
        return Err(Fault::File(format!("the file holds more than its shape ({shape})")));
    }
    if !by_columns {
        let by_rows = std::mem::take(&mut values);
        values.try_reserve_exact(by_rows.len())?;
        values.extend((0..count).flat_map(|j| by_rows[j..].iter().step_by(count)));
    }
    Ok(Columns { count, values })
}

/// The header's dictionary, without spaces and with one kind of quote.
fn read_header(source: &mut impl Read) -> Result<String, Fault> {
    let [.., major_version, _] = bytes::<8>(source)?;
    let length = match major_version {
        1 => u16::from_le_bytes(bytes(source)?).into(),
        _ => u32::from_le_bytes(bytes(source)?),
    };
    let mut header = vec![0; length.min(LONGEST_HEADER) as usize];
    source.read_exact(&mut header)?;
    Ok(String::from_utf8_lossy(&header).replace(' ', "").replace('"', "'"))
}

fn bytes<const N: usize>(source: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    source.read_exact(&mut bytes).map(|()| bytes)
}
