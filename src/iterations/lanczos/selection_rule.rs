//! The selection rule of a Lanczos run: which Ritz pairs are wanted, and when they have converged.

/// Which eigenvalues θ of the transform are sought, and how accurately.
pub(crate) trait SelectionRule: Send + Sync {
    /// The indices of the ascending Ritz values, the most wanted first.
    fn rank(&self, values: &[f64]) -> Vec<usize> {
        (0..values.len()).rev().collect()
    }

    /// How many of the ranked values must converge. It may be more than there are.
    fn wanted(&self, ranked: &[f64]) -> usize;

    /// The basis before which the rule is unlikely to be met, for blocks of `width`. An earlier
    /// look at T would be wasted.
    fn first_look(&self, width: usize) -> usize {
        2 * (self.wanted(&[]) + width)
    }

    /// The further vectors before which so many `missing` pairs are unlikely to converge.
    fn next_look(&self, missing: usize) -> usize {
        missing
    }

    /// The largest ‖OP·x − θ·x‖_M that counts as converged.
    fn tolerance(&self, value: f64) -> f64;

    /// Departures from the recurrence up to this size are the transform's own errors. They are left
    /// out of T, where they would keep the estimates from falling below them.
    fn noise(&self) -> f64 {
        0.0
    }

    /// Whether a run may skip work that is negligible beside the typical θ. That suits an inverse,
    /// whose wanted θ are the large ones, and only pairs whose true residuals are measured later.
    fn bears_shortcuts(&self) -> bool {
        false
    }

    /// Whether the ranked values show that another transform would do better, so the run ends.
    fn misplaced(&self, _ranked: &[f64]) -> bool {
        false
    }
}
