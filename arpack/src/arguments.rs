//! The arguments that describe a problem, ARPACK's codes for bad ones, and the layout of `workl`.

use hier_eig::internal::Which;

use crate::Int;

/// `info` when the iteration limit was reached.
pub const LIMIT_REACHED: Int = 1;
/// `info` when `ncv` is not above `nev`, or is above the order.
pub const BAD_BASIS: Int = -3;
/// `info` when the start vector is zero or not finite.
pub const BAD_START: Int = -9;
/// `info` when the solve could not go on.
pub const FAILED: Int = -9999;

/// The scalar arguments as the caller gave them.
#[derive(Clone, Copy)]
pub struct Arguments {
    /// `I` or `G`.
    pub bmat: u8,
    /// The rows.
    pub n: Int,
    /// The part of the spectrum.
    pub which: [u8; 2],
    /// The pairs wanted.
    pub nev: Int,
    /// The columns of `v`.
    pub ncv: Int,
    /// Its leading dimension.
    pub ldv: Int,
    /// The length of `workl`.
    pub lworkl: Int,
    /// `iparam(7)`.
    pub mode: Int,
    /// Whether `n` counts only the rows of one rank.
    pub distributed: bool,
}

/// The same, once they have passed ARPACK's checks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    /// The rows.
    pub n: usize,
    /// The pairs wanted.
    pub nev: usize,
    /// The columns of `v`.
    pub ncv: usize,
    /// Its leading dimension.
    pub ldv: usize,
    /// The part of the spectrum.
    pub which: Which,
    /// Whether the caller applies B.
    pub weighted: bool,
    /// From 1 to 5.
    pub mode: Int,
}

/// The meaning of a `which` string.
pub fn which(letters: [u8; 2]) -> Option<Which> {
    match &letters {
        b"LA" => Some(Which::Largest),
        b"SA" => Some(Which::Smallest),
        b"LM" => Some(Which::LargestMagnitude),
        b"SM" => Some(Which::SmallestMagnitude),
        b"BE" => Some(Which::BothEnds),
        _ => None,
    }
}

impl Arguments {
    /// The checks of `saupd`, in ARPACK's order, given `iparam(1)` and `iparam(3)`.
    pub fn for_iteration(self, shifts: Int, limit: Int) -> Result<Shape, Int> {
        self.first_fault(&[
            (!(1..=5).contains(&self.mode), -10),
            (self.mode == 1 && self.bmat == b'G', -11),
            (!(0..=1).contains(&shifts), -12),
            (self.nev == 1 && &self.which == b"BE", -13),
            (self.short_of_room(), -7),
            (!b"IG".contains(&self.bmat), -6),
            (which(self.which).is_none(), -5),
            (limit <= 0, -4),
            (self.lacks_rows(), -1),
            (self.nev <= 0, -2),
            (self.misfits_basis(), BAD_BASIS),
        ])
    }

    /// The checks of `seupd`, in ARPACK's order. `howmny` is absent if no vectors are wanted.
    pub fn for_extraction(self, howmny: Option<u8>, converged: Int) -> Result<Shape, Int> {
        self.first_fault(&[
            (self.nev == 1 && &self.which == b"BE", -12),
            (self.mode == 1 && self.bmat == b'G', -11),
            (!(1..=5).contains(&self.mode), -10),
            (howmny.is_some() && self.short_of_room(), -7),
            (howmny == Some(b'S'), -16),
            (howmny.is_some_and(|request| !b"AP".contains(&request)), -15),
            (!b"IG".contains(&self.bmat), -6),
            (which(self.which).is_none(), -5),
            (self.misfits_basis(), BAD_BASIS),
            (self.nev <= 0, -2),
            (self.lacks_rows(), -1),
            (converged < 0, -14),
            // ARPACK does not check this without vectors, and reads past the end.
            (self.short_of_room(), -7),
        ])
    }

    fn lacks_rows(self) -> bool {
        self.n < Int::from(!self.distributed)
    }

    fn misfits_basis(self) -> bool {
        self.ncv <= self.nev || (self.ncv > self.n && !self.distributed)
    }

    fn short_of_room(self) -> bool {
        i128::from(self.lworkl) < i128::from(self.ncv) * (i128::from(self.ncv) + 8)
    }

    fn first_fault(self, faults: &[(bool, Int)]) -> Result<Shape, Int> {
        match (faults.iter().find(|fault| fault.0), which(self.which)) {
            (Some(&(_, code)), _) => Err(code),
            // ARPACK has no code for these, and would overwrite memory.
            (None, _) if self.ldv < self.n || self.n > Int::MAX / 3 => Err(FAILED),
            (None, which) => Ok(Shape {
                n: self.n as usize,
                nev: self.nev as usize,
                ncv: self.ncv as usize,
                ldv: self.ldv as usize,
                which: which.ok_or(FAILED)?,
                weighted: self.bmat == b'G',
                mode: self.mode,
            }),
        }
    }
}

/// The parts of `workl`, each `ncv` long, by their offsets in units of `ncv`.
#[derive(Clone, Copy)]
pub enum Part {
    /// The eigenvalues θ of OP; `ipntr(6)`.
    Ritz = 2,
    /// Their error estimates; `ipntr(7)`.
    Bounds = 3,
    /// The eigenvalues λ; `ipntr(8)`.
    Values = 4,
    /// Their error estimates; `ipntr(9)`.
    Errors = 5,
    /// Where ARPACK keeps its small eigenvectors; `ipntr(10)`.
    Vectors = 6,
}

impl Shape {
    /// The entries of `workl` that ARPACK uses.
    pub fn workl_len(self) -> usize {
        self.ncv * (self.ncv + 8)
    }

    /// The entries of a block of `cols` columns with leading dimension `ld`.
    pub fn span(self, cols: usize, ld: usize) -> usize {
        cols.checked_sub(1).map_or(0, |last| last * ld + self.n)
    }

    /// Where a part starts, counting from 0.
    pub fn offset(self, part: Part) -> usize {
        part as usize * self.ncv
    }

    /// Where a part starts, as `ipntr` says it.
    pub fn pointer(self, part: Part) -> Int {
        self.offset(part) as Int + 1
    }
}
