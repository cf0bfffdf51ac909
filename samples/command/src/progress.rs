//! A progress bar on the terminal, and lines for a log. The bar draws nothing when standard error is no terminal.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use kajo_bake::BakeProgress;

const STEPS: f32 = 1000.0;

/// A log gets a line for each tenth, and this often in between.
const LINE_INTERVAL: Duration = Duration::from_secs(30);

/// As [`with_bar`], and with lines on standard output if that is no terminal.
pub(crate) fn with_lines<T>(verb: &'static str, work: impl FnOnce(&(dyn Fn(f32) + Sync)) -> T) -> T {
    let (start, is_piped) = (Instant::now(), !std::io::stdout().is_terminal());
    let printed = Mutex::new((0, start));
    let print = |share: f32| {
        let (mut printed, tenths) = (printed.lock().ok()?, (10.0 * share) as u32);
        (is_piped && (tenths > printed.0 || printed.1.elapsed() > LINE_INTERVAL)).then_some(())?;
        *printed = (tenths, Instant::now());
        let remaining = BakeProgress::new(share, start.elapsed()).remaining;
        let left = remaining.map_or(String::new(), |time| format!(", {} s left", time.as_secs()));
        // A reader that has gone must not end the work.
        writeln!(std::io::stdout(), "{verb}: {}%{left}", (100.0 * share) as u32).ok()
    };
    with_bar(verb, |report| {
        work(&|share| {
            report(share);
            print(share);
        })
    })
}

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
