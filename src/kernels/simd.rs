//! One cache line of numbers as a value, and the choice of instruction set at run time.

use bytemuck::{Pod, Zeroable};
use pulp::Simd;

/// The columns in a panel.
pub(crate) const LANES: usize = 8;

/// Evaluates the expression with the name bound to the best instruction set of this processor.
/// Only code that is inlined into the expression is compiled for that set.
macro_rules! vectorized {
    ($simd:ident => $body:expr) => {
        match $crate::kernels::simd::arch() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V4($simd) => pulp::Simd::vectorize(
                $simd,
                $crate::kernels::simd::once(
                    #[inline(always)]
                    || $body,
                ),
            ),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            pulp::Arch::V3($simd) => pulp::Simd::vectorize(
                $simd,
                $crate::kernels::simd::once(
                    #[inline(always)]
                    || $body,
                ),
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => pulp::Simd::vectorize(
                $simd,
                $crate::kernels::simd::once(
                    #[inline(always)]
                    || $body,
                ),
            ),
            _ => {
                let $simd = pulp::Scalar;
                $body
            }
        }
    };
}

/// Sets each item of a slice to the expression, which sees the row index and the old item. Rows
/// are spread over threads; the second argument is the work in all, in multiply-adds on lines.
macro_rules! update_rows {
    ($rows:expr, $work:expr, |$simd:ident, $i:ident, $old:pat_param| $body:expr) => {
        $crate::kernels::threads::fill($rows, $work, |first, piece| {
            vectorized!($simd => for (offset, item) in piece.iter_mut().enumerate() {
                let ($i, $old) = (first + offset, *item);
                *item = $body;
            })
        })
    };
}

/// Makes a closure `FnOnce` alone. Any other kind is called through a shim, and a large shim is
/// not inlined, which leaves the body without its instruction set.
#[inline(always)]
pub(crate) fn once<T, F: FnOnce() -> T>(work: F) -> F {
    work
}

#[cfg(test)]
thread_local! {
    pub(crate) static FORCED: std::cell::Cell<Option<pulp::Arch>> = const { std::cell::Cell::new(None) };
}

#[inline]
pub(crate) fn arch() -> pulp::Arch {
    #[cfg(test)]
    if let Some(arch) = FORCED.get() {
        return arch;
    }
    pulp::Arch::new()
}

/// A row of a panel, in either precision.
pub(crate) trait Lanes: Pod + Send + Sync {
    type Scalar: Pod + Default + Send + Sync + Into<f64>;
    /// The line of this precision for a single panel.
    type Narrow: Lanes<Scalar = Self::Scalar>;
    const COUNT: usize;

    fn narrow(value: f64) -> Self::Scalar;
    fn splat(value: Self::Scalar) -> Self;
    fn lanes(&self) -> &[Self::Scalar];
    fn lanes_mut(&mut self) -> &mut [Self::Scalar];
    /// `self * b + c`, lane by lane.
    fn mul_add<S: Simd>(self, simd: S, b: Self, c: Self) -> Self;
    /// `c - self * b`, lane by lane.
    fn neg_mul_add<S: Simd>(self, simd: S, b: Self, c: Self) -> Self;
    fn mul<S: Simd>(self, simd: S, b: Self) -> Self;
    fn add<S: Simd>(self, simd: S, b: Self) -> Self;
    fn sub<S: Simd>(self, simd: S, b: Self) -> Self;

    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> f64) -> Self {
        let mut line = Self::zeroed();
        for (j, value) in line.lanes_mut().iter_mut().enumerate() {
            *value = Self::narrow(lane(j));
        }
        line
    }
}

macro_rules! lanewise {
    ($read:ident, $write:ident, $name:ident => $op:ident($($arg:ident),*)) => {
        #[inline(always)]
        fn $name<S: Simd>(mut self, simd: S, $($arg: Self),*) -> Self {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            if const { size_of::<S::f64s>() > size_of::<Self>() } {
                // SAFETY: only AVX-512 has registers that wide, and it includes AVX2.
                return self.$name(unsafe { pulp::x86::V3::new_unchecked() }, $($arg),*);
            }
            for (r, register) in S::$write(&mut self.0).0.iter_mut().enumerate() {
                *register = simd.$op(*register, $(S::$read(&$arg.0).0[r]),*);
            }
            self
        }
    };
}

macro_rules! line {
    ($(#[$meta:meta])* $line:ident, [f64; $count:expr], $narrow:ty) => {
        line!($(#[$meta])* $line, [f64; $count], $narrow, as_simd_f64s, as_mut_simd_f64s,
            mul_add => mul_add_e_f64s(b, c), neg_mul_add => negate_mul_add_e_f64s(b, c),
            mul => mul_f64s(b), add => add_f64s(b), sub => sub_f64s(b));
    };
    ($(#[$meta:meta])* $line:ident, [f32; $count:expr], $narrow:ty) => {
        line!($(#[$meta])* $line, [f32; $count], $narrow, as_simd_f32s, as_mut_simd_f32s,
            mul_add => mul_add_e_f32s(b, c), neg_mul_add => negate_mul_add_e_f32s(b, c),
            mul => mul_f32s(b), add => add_f32s(b), sub => sub_f32s(b));
    };
    ($(#[$meta:meta])* $line:ident, [$scalar:ty; $count:expr], $narrow:ty, $read:ident, $write:ident,
     $($name:ident => $op:ident $args:tt),*) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) struct $line(pub(crate) [$scalar; $count]);

        // SAFETY: an array of floats that fills its alignment exactly has no padding, and any
        // bit pattern is valid for it.
        unsafe impl Zeroable for $line {}
        // SAFETY: as above.
        unsafe impl Pod for $line {}

        impl Lanes for $line {
            type Scalar = $scalar;
            type Narrow = $narrow;
            const COUNT: usize = $count;

            #[inline(always)]
            fn narrow(value: f64) -> $scalar {
                value as $scalar
            }
            #[inline(always)]
            fn splat(value: $scalar) -> Self {
                Self([value; $count])
            }
            #[inline(always)]
            fn lanes(&self) -> &[$scalar] {
                &self.0
            }
            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [$scalar] {
                &mut self.0
            }
            $(lanewise!($read, $write, $name => $op $args);)*
        }
    };
}

line!(
    /// Eight columns in double precision.
    #[repr(C, align(64))]
    Line, [f64; LANES], Line
);
line!(
    /// Sixteen columns in single precision, for corrections that need only a few digits.
    #[repr(C, align(64))]
    ShortLine, [f32; 2 * LANES], HalfLine
);
line!(
    /// Eight columns in single precision.
    #[repr(C, align(32))]
    HalfLine, [f32; LANES], HalfLine
);

/// Asks for the line at `address`, which need not be valid, in the second-level cache.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    prefetch_to::<T, 2>(address);
}

/// The same for the first-level cache.
#[inline(always)]
pub(crate) fn prefetch_near<T>(address: *const T) {
    prefetch_to::<T, 3>(address);
}

#[inline(always)]
fn prefetch_to<T, const LOCALITY: i32>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<LOCALITY>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
