//! The progress bar. It is drawn on standard error, and only if that is a terminal.

use std::io::{self, Write};
use std::time::Duration;

use hier_eig::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const REDRAW: Duration = Duration::from_millis(120);

/// Clears itself when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(activity: &'static str) -> Self {
        let bar = ProgressBar::no_length()
            .with_style(style("{spinner} {msg:9} {elapsed}"))
            .with_message(activity)
            .with_finish(ProgressFinish::AndClear);
        // A factorisation reports nothing for seconds, and the clock should run meanwhile.
        if !bar.is_hidden() {
            bar.enable_steady_tick(REDRAW);
        }
        Self(bar)
    }

    pub fn announce(&self, activity: &'static str) {
        self.0.set_message(activity);
    }

    pub fn warn(&self, warning: &str) {
        // If standard error is closed, there is nobody to tell.
        let _ = self.0.suspend(|| writeln!(io::stderr(), "warning: {warning}"));
    }

    pub fn show(&self, progress: &Progress) {
        if progress.wanted > 0 && self.0.length() != Some(progress.wanted as u64) {
            self.0.set_length(progress.wanted as u64);
            self.0.set_style(style("{spinner} {msg:9} {elapsed:>3} [{bar:36}] {pos}/{len} pairs"));
        }
        self.0.set_position(progress.converged as u64);
        self.announce(progress.phase.name());
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .expect("the templates are constants")
        .progress_chars("=> ")
}
