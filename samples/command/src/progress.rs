//! A progress bar on the terminal. It draws nothing when standard error is no terminal.

use indicatif::{ProgressBar, ProgressStyle};

const STEPS: f32 = 1000.0;

/// `work` reports the share that it has done, from any thread.
pub(crate) fn with_bar<T>(verb: &'static str, work: impl FnOnce(&(dyn Fn(f32) + Sync)) -> T) -> T {
    let style = ProgressStyle::with_template("{msg} [{bar:40}] {percent}%, {eta} left")
        .expect("the template is valid");
    let bar = ProgressBar::new(STEPS as u64).with_style(style.progress_chars("=> ")).with_message(verb);
    bar.tick();
    let result = work(&|done| bar.set_position((done * STEPS) as u64));
    bar.finish_and_clear();
    result
}
