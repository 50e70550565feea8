//! Zip archives of `.npy` files, from `scipy.sparse.save_npz` or `numpy.savez`.

use std::io::{Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use super::binary::{Numbers, for_each_compressed};
use super::entries::{Entries, Symmetry};
use super::fault::Fault;
use super::limits::Memory;
use super::npy::{self, Array, Header};
use super::number::quote;
use super::variable::{self, Variable};

/// The name of a layout has three letters, of four bytes each at most.
const LONGEST_LAYOUT: u64 = 12;

/// The entries, and words for what was read.
pub fn read_matrix(
    source: impl Read,
    wanted: Option<&str>,
    mut memory: Memory,
) -> Result<(Entries, String), Fault> {
    // A zip archive has its directory at the end, and standard input cannot seek.
    let mut bytes = Vec::new();
    source.take(memory.0.saturating_add(1)).read_to_end(&mut bytes)?;
    memory.spend(bytes.len() as u64)?;
    let mut archive = Archive { zip: ZipArchive::new(Cursor::new(bytes)).map_err(fault)?, memory };
    if archive.has("format") && archive.has("data") && wanted.is_none() {
        let layout = archive.layout()?;
        Ok((archive.sparse(&layout)?, format!("SciPy .npz, {layout}")))
    } else {
        archive.dense(wanted)
    }
}

fn fault(error: ZipError) -> Fault {
    match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            Fault::File(format!("the zip archive cannot be read ({error}); unpack it first"))
        }
        _ => Fault::damaged(error),
    }
}

struct Archive {
    zip: ZipArchive<Cursor<Vec<u8>>>,
    memory: Memory,
}

impl Archive {
    fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    fn member(&mut self, name: &str) -> Result<impl Read + use<'_>, Fault> {
        self.zip.by_name(&format!("{name}.npy")).map_err(|error| match error {
            ZipError::FileNotFound => Fault::damaged(format!("it has no array `{name}`")),
            error => fault(error),
        })
    }

    fn array(&mut self, name: &str) -> Result<Array, Fault> {
        let mut memory = self.memory;
        let mut member = self.member(name)?;
        let array = Header::read(&mut member)?.read_array(&mut member, &mut memory)?;
        drop(member);
        self.memory = memory;
        Ok(array)
    }

    fn numbers(&mut self, name: &str) -> Result<Numbers, Fault> {
        Ok(self.array(name)?.numbers)
    }

    /// It is a string of bytes or of UTF-32 characters.
    fn layout(&mut self) -> Result<String, Fault> {
        let (mut member, mut bytes) = (self.member("format")?, Vec::new());
        Header::read(&mut member)?;
        member.take(LONGEST_LAYOUT + 1).read_to_end(&mut bytes)?;
        Ok(bytes.into_iter().filter(|&byte| byte != 0).map(char::from).collect())
    }

    fn sparse(&mut self, layout: &str) -> Result<Entries, Fault> {
        let shape = self.numbers("shape")?;
        if shape.len() != 2 {
            return Err(Fault::File(format!("the array has {} dimensions", shape.len())));
        }
        let n = self.memory.order(shape.shape()?, 0).map_err(Fault::File)?;
        let mut entries = Entries::new(n, Symmetry::General, self.memory);
        let data = self.array("data")?;
        entries.is_complex = data.is_complex;
        let mut push = |place, value| entries.push_unless_zero(place, value);
        let sizes: Vec<usize> = data.header.shape.iter().map(|&size| size as usize).collect();
        match (layout, &sizes[..]) {
            ("csr" | "csc", &[count]) => {
                let arrays = [&self.numbers("indptr")?, &self.numbers("indices")?];
                for_each_compressed(arrays, [n, n], count, |slice, index, at| {
                    let place = if layout == "csr" { [slice, index] } else { [index, slice] };
                    push(place, data.get([at]))
                })?;
            }
            ("bsr", &[count, height @ (1..), width @ (1..)])
                if n % height == 0 && n % width == 0 =>
            {
                let arrays = [&self.numbers("indptr")?, &self.numbers("indices")?];
                for_each_compressed(arrays, [n / height, n / width], count, |row, column, at| {
                    (0..height).flat_map(|i| (0..width).map(move |j| (i, j))).try_for_each(
                        |(i, j)| push([row * height + i, column * width + j], data.get([at, i, j])),
                    )
                })?;
            }
            ("coo", &[count]) if self.has("coords") => {
                let places = self.array("coords")?;
                fits(places.header.shape == [2, count as u64])?;
                for at in 0..count {
                    let index = |axis| places.numbers.index(places.offset([axis, at]), n);
                    push([index(0)?, index(1)?], data.get([at]))?;
                }
            }
            ("coo", &[count]) => {
                let (rows, columns) = (self.numbers("row")?, self.numbers("col")?);
                fits(rows.len() == count && columns.len() == count)?;
                for at in 0..count {
                    push([rows.index(at, n)?, columns.index(at, n)?], data.get([at]))?;
                }
            }
            ("dia", &[count, length]) => {
                let offsets = self.numbers("offsets")?;
                fits(offsets.len() == count)?;
                for diagonal in 0..count {
                    let offset = offsets.get(diagonal);
                    fits(offset.fract() == 0.0)?;
                    // A value lies in its own column; those beyond the matrix are padding.
                    for column in 0..length.min(n) {
                        let row = column as f64 - offset;
                        if (0.0..n as f64).contains(&row) {
                            push([row as usize, column], data.get([diagonal, column]))?;
                        }
                    }
                }
            }
            ("csr" | "csc" | "bsr" | "coo" | "dia", _) => fits(false)?,
            _ => {
                return Err(Fault::File(format!("the sparse layout {} is unknown", quote(layout))));
            }
        }
        Ok(entries)
    }

    fn dense(&mut self, wanted: Option<&str>) -> Result<(Entries, String), Fault> {
        let arrays = self.zip.file_names().filter_map(|name| name.strip_suffix(".npy"));
        let names: Vec<String> = arrays.map(String::from).collect();
        let is_workbook =
            self.zip.file_names().any(|name| ["xl/workbook.xml", "content.xml"].contains(&name));
        let refusal = match () {
            _ if is_workbook => Some("a workbook; save the sheet as CSV"),
            _ if names.is_empty() => Some("a zip archive; unpack it first"),
            _ if wanted.is_none() && self.has("indptr") => {
                Some("silent on its layout; save the matrix with scipy.sparse.save_npz")
            }
            _ => None,
        };
        if let Some(what) = refusal {
            return Err(Fault::File(format!("the file is {what}")));
        }
        let mut variables = Vec::new();
        for name in names {
            if let Ok(shape) = Header::read(&mut self.member(&name)?)?.matrix_shape() {
                variables.push(Variable { name, shape, is_sparse: false, contents: () });
            }
        }
        let (name, memory) = (variable::choose(variables, wanted)?.name, self.memory);
        let entries = npy::read_matrix(&mut self.member(&name)?, memory)?;
        Ok((entries, format!("NumPy .npz, array {}", quote(&name))))
    }
}

fn fits(do_fit: bool) -> Result<(), Fault> {
    if do_fit { Ok(()) } else { Err(Fault::damaged("its arrays do not fit one another")) }
}
