//! The controls of the paper's method.

use super::error::{Error, Result};

/// Each level at least halves the order of a matrix that it suits, so more are a mistake.
pub(crate) const MOST_LEVELS: usize = 32;

/// The controls of the paper's decomposition and of its Algorithm 6, in the units of the problem.
///
/// With any of them set, a solve builds that decomposition and runs Algorithm 6 on it. Unless it is
/// told to stop at a level, it then finishes on the matrix itself with the usual guarantee.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Hierarchy {
    /// ε₁ > 0, the compression error of level 1 in units of 1/λ. By default it follows from the
    /// diagonal of the matrix and the number of pairs.
    pub epsilon: Option<f64>,
    /// η = ε_k/ε_(k+1), between 0 and 1; the default is 0.1.
    pub eta: Option<f64>,
    /// K, the number of coarse levels, from 1 to 32. By default they go on until one is small.
    pub levels: Option<usize>,
    /// c > 0: patches merge only while their error factor times their condition factor is at most
    /// this. The default is 20.
    pub condition_bound: Option<f64>,
    /// α > 1 + β: refinement on level k keeps the pairs with 1/λ ≥ α·ε_(k+1). The default is
    /// 1.5·(1 + β).
    pub alpha: Option<f64>,
    /// β > 0: extension on level k goes on to 1/λ = β·ε_k. The default is 1.
    pub beta: Option<f64>,
    /// d ≥ 1, the pairs that an extension adds at a time while it looks for its threshold. The
    /// default is a tenth of the pairs wanted or of the level's size, whichever is less.
    pub search_step: Option<usize>,
    /// Return the pairs of this level, from 1 to K, with the guarantee of [`crate::Approximation`] in
    /// place of the usual one.
    pub stop_at_level: Option<usize>,
}

impl Hierarchy {
    pub(crate) fn is_set(&self) -> bool {
        *self != Self::default()
    }

    /// α and β, defaults included.
    pub(crate) fn thresholds(&self) -> (f64, f64) {
        let beta = self.beta.unwrap_or(1.0);
        (self.alpha.unwrap_or(1.5 * (1.0 + beta)), beta)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::InvalidArgument(message));
        for (name, value) in [
            ("epsilon", self.epsilon),
            ("condition_bound", self.condition_bound),
            ("alpha", self.alpha),
            ("beta", self.beta),
        ] {
            if let Some(value) = value.filter(|value| !(value.is_finite() && *value > 0.0)) {
                return refuse(format!("{name} = {value} must be positive and finite"));
            }
        }
        if let Some(eta) = self.eta.filter(|&eta| !(eta > 0.0 && eta < 1.0)) {
            return refuse(format!("eta = {eta} must be above 0 and below 1"));
        }
        let (alpha, beta) = self.thresholds();
        if alpha <= 1.0 + beta {
            return refuse(format!(
                "alpha = {alpha} must exceed 1 + beta = {}: refinement converges at the rate \
                 (1 + beta)/alpha, which has to be below 1",
                1.0 + beta
            ));
        }
        if let Some(levels) = self.levels.filter(|levels| !(1..=MOST_LEVELS).contains(levels)) {
            return refuse(format!("levels = {levels} must be from 1 to {MOST_LEVELS}"));
        }
        let last = self.levels.unwrap_or(MOST_LEVELS);
        if let Some(level) = self.stop_at_level.filter(|level| !(1..=last).contains(level)) {
            return refuse(format!(
                "stop_at_level = {level} must be from 1 to {last}, the number of levels"
            ));
        }
        if self.search_step == Some(0) {
            return refuse("search_step = 0 must be at least 1".into());
        }
        Ok(())
    }
}
