//! Seeded random numbers that are a function of their position, so that any thread or rank can
//! make its own rows of a random block. It is SplitMix64 (Steele, Lea and Flood 2014) on a counter.

/// A stream of random blocks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Random(u64);

/// The SplitMix64 finaliser.
#[inline]
fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(mix(seed.wrapping_add(GOLDEN)))
    }

    /// A stream independent of this one and of every other fork.
    pub(crate) fn fork(&mut self) -> Self {
        self.0 = self.0.wrapping_add(GOLDEN);
        Self(mix(!self.0))
    }

    /// The number at `index`, uniform on (−1, 1).
    #[inline]
    pub(crate) fn at(self, index: usize) -> f64 {
        let bits = mix(self.0.wrapping_add(GOLDEN.wrapping_mul(index as u64)));
        ((bits as i64 >> 11) as f64 + 0.5) / (1u64 << 52) as f64
    }
}
