//! The one place where the caller's pointers and sizes become references.
//!
//! Each function takes the argument's name in the header, for its message. The unsafe ones need
//! the caller's promise (see the parent module) for the pointer and the length that they are given.

use std::mem::MaybeUninit;

use nalgebra::{ComplexField, DMatrix};

use super::status::{Failure, HIER_EIG_NULL_POINTER, Outcome, invalid};
use crate::kernels::buffer::try_vec;

/// A size or count that C passed.
pub(super) fn size(name: &str, value: i64) -> Outcome<usize> {
    let rule = if value < 0 { "must not be negative" } else { "is too large for this machine" };
    usize::try_from(value).map_err(|_| invalid(format!("{name} = {value} {rule}")))
}

pub(super) fn null(name: &str) -> Failure {
    Failure { status: HIER_EIG_NULL_POINTER, message: format!("null pointer: {name} is NULL") }
}

/// Checks that `pointer` could be an array of `len` items.
fn check<T>(name: &str, pointer: *const T, len: usize) -> Outcome {
    if pointer.is_null() {
        return Err(null(name));
    }
    if !pointer.is_aligned() {
        return Err(invalid(format!("{name} is not aligned to {} bytes", align_of::<T>())));
    }
    let bytes = len.checked_mul(size_of::<T>()).filter(|&bytes| isize::try_from(bytes).is_ok());
    match bytes.and_then(|bytes| pointer.addr().checked_add(bytes)) {
        Some(_) => Ok(()),
        None => Err(invalid(format!("the size of {name} overflows the address space"))),
    }
}

/// The object behind a handle.
pub(super) unsafe fn object<'a, T>(name: &str, pointer: *const T) -> Outcome<&'a T> {
    check(name, pointer, 1)?;
    // SAFETY: not null and aligned, as checked; alive by the caller's promise.
    Ok(unsafe { &*pointer })
}

/// Hands an object over to C.
pub(super) fn give<T>(object: T) -> *mut T {
    Box::into_raw(Box::new(object))
}

/// Drops an object that came from [`give`].
pub(super) unsafe fn release<T>(pointer: *mut T) {
    // SAFETY: by the caller's promise it came from `give` and has not been released.
    drop(unsafe { Box::from_raw(pointer) });
}

/// An input array.
pub(super) unsafe fn input<'a, T>(name: &str, pointer: *const T, len: usize) -> Outcome<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check(name, pointer, len)?;
    // SAFETY: not null, aligned and of a possible size, as checked; readable by the promise.
    Ok(unsafe { std::slice::from_raw_parts(pointer, len) })
}

/// An output array, which need not be initialised.
pub(super) unsafe fn output<'a, T>(
    name: &str,
    pointer: *mut T,
    len: usize,
) -> Outcome<&'a mut [MaybeUninit<T>]> {
    if len == 0 {
        return Ok(&mut []);
    }
    check(name, pointer, len)?;
    // SAFETY: not null, aligned and of a possible size, as checked; ours to write by the promise.
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer.cast(), len) })
}

/// One output value, to be written once nothing can fail any more.
pub(super) unsafe fn slot<'a, T>(name: &str, pointer: *mut T) -> Outcome<&'a mut MaybeUninit<T>> {
    // SAFETY: the caller's promise.
    Ok(&mut unsafe { output(name, pointer, 1) }?[0])
}

/// Writes `items` to the front of an output array.
pub(super) fn fill<T>(output: &mut [MaybeUninit<T>], items: impl IntoIterator<Item = T>) {
    for (place, item) in output.iter_mut().zip(items) {
        place.write(item);
    }
}

/// A real number, or a complex one as two doubles.
pub(super) trait Number: ComplexField<RealField = f64> + Copy {}
impl<T: ComplexField<RealField = f64> + Copy> Number for T {}

/// The shape of a column-major block in the caller's memory.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    rows: usize,
    cols: usize,
    ld: usize,
}

impl Shape {
    pub(super) fn new(rows: usize, cols: usize, ld: i64) -> Outcome<Self> {
        match usize::try_from(ld) {
            Ok(ld) if ld >= rows => Ok(Self { rows, cols, ld }),
            _ if cols == 0 => Ok(Self { rows, cols, ld: rows }),
            _ => Err(invalid(format!("ld = {ld} must be at least n = {rows}"))),
        }
    }

    /// The items from the first entry to the last. Overflow saturates, which [`check`] refuses.
    fn span(self) -> usize {
        if self.rows == 0 || self.cols == 0 {
            return 0;
        }
        (self.cols - 1).saturating_mul(self.ld).saturating_add(self.rows)
    }
}

/// A copy of an input block. The padding between columns is never touched.
pub(super) unsafe fn read_block<T: Number>(
    name: &str,
    pointer: *const T,
    shape: Shape,
) -> Outcome<DMatrix<T>> {
    let Shape { rows, cols, ld } = shape;
    if shape.span() == 0 {
        return Ok(DMatrix::zeros(rows, cols));
    }
    check(name, pointer, shape.span())?;
    let mut values = try_vec(rows * cols)?;
    for j in 0..cols {
        // SAFETY: each column is inside the span, which the caller's promise covers.
        values.extend_from_slice(unsafe { input(name, pointer.add(j * ld), rows) }?);
    }
    Ok(DMatrix::from_vec(rows, cols, values))
}

/// An output block. The padding between columns is never touched.
pub(super) struct OutputBlock<T> {
    pointer: *mut T,
    shape: Shape,
}

impl<T: Number> OutputBlock<T> {
    /// The block must not be used after the entry point returns.
    pub(super) unsafe fn new(name: &str, pointer: *mut T, shape: Shape) -> Outcome<Self> {
        if shape.span() > 0 {
            check(name, pointer, shape.span())?;
        }
        Ok(Self { pointer, shape })
    }

    /// Copies the leading columns of `block`. Any that it lacks become NaN.
    pub(super) fn write(self, block: &DMatrix<T>) {
        let Shape { rows, cols, ld } = self.shape;
        for j in (0..cols).take_while(|_| rows > 0) {
            // SAFETY: each column is inside the span that `new` checked and was promised.
            let column =
                unsafe { std::slice::from_raw_parts_mut(self.pointer.add(j * ld).cast(), rows) };
            match j < block.ncols() {
                true => fill(column, block.column(j).iter().copied()),
                false => fill(column, std::iter::repeat(T::from_real(f64::NAN))),
            }
        }
    }
}
