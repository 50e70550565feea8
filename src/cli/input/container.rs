//! What a file is, by its first bytes and whatever its name. gzip is undone on the way.

use std::io::{Cursor, Read};

use flate2::read::MultiGzDecoder;

use super::fault::Fault;
use super::text::Text;
use super::{matlab, npy};

/// A tar archive has the latest mark of the formats that are recognised.
const TAR_MARK: usize = 257;
const GZIP: &[u8] = b"\x1f\x8b";
const OTHER_FORMATS: [(&[u8], &str); 11] = [
    (b"BZh", "compressed by bzip2; pipe it in through bzcat"),
    (b"\xfd7zXZ", "compressed by xz; pipe it in through xzcat"),
    (b"\x28\xb5\x2f\xfd", "compressed by zstd; pipe it in through zstdcat"),
    (GZIP, "compressed twice; pipe it in through zcat"),
    (b"MATLAB 7.3", "in MATLAB's version 7.3, which is HDF5; save it with -v7"),
    (b"\x89HDF", "HDF5; save the matrix as Matrix Market, or with -v7 from MATLAB or Octave"),
    (b"Octave-1-", "in Octave's own binary format; save it with -v7"),
    (b"\xd0\xcf\x11\xe0", "a workbook; save the sheet as CSV"),
    (b"\xff\xfe\0\0", "UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text; save it as UTF-8"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the file that it stands for"),
];

type Bytes<'a> = Box<dyn Read + 'a>;

pub enum Container<'a> {
    Text(Text<'a>),
    Npy(Bytes<'a>),
    Zip(Bytes<'a>),
    Matlab(matlab::Version, Bytes<'a>),
}

pub fn open<'a>(source: impl Read + 'a) -> Result<Container<'a>, Fault> {
    let (mut start, mut source) = peek(source)?;
    if start.starts_with(GZIP) {
        (start, source) = peek(MultiGzDecoder::new(source))?;
    }
    refuse_other_formats(&start)?;
    Ok(match matlab::Version::of(&start) {
        _ if start.starts_with(npy::MAGIC) => Container::Npy(source),
        _ if start.starts_with(b"PK\x03\x04") => Container::Zip(source),
        Some(version) => Container::Matlab(version, source),
        None => Container::Text(Text::new(&start, source)),
    })
}

/// The first bytes of `source`, and a reader that still starts with them.
fn peek<'a>(mut source: impl Read + 'a) -> Result<(Vec<u8>, Bytes<'a>), Fault> {
    let mut start = Vec::new();
    source.by_ref().take(2 * TAR_MARK as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
}

fn refuse_other_formats(start: &[u8]) -> Result<(), Fault> {
    let is_tar =
        start.get(TAR_MARK..).is_some_and(|rest| rest.starts_with(b"ustar") && start.contains(&0));
    let tar = is_tar.then_some("a tar archive; unpack it and give the matrix file inside");
    let other = OTHER_FORMATS.iter().find(|(mark, _)| start.starts_with(mark));
    match tar.or(other.map(|&(_, what)| what)) {
        Some(what) => Err(Fault::File(format!("the file is {what}"))),
        None => Ok(()),
    }
}
