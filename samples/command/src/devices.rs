//! `kajo devices`.

use std::io::Write;

use kajo_gpu::{DeviceOptions, ListedDevice};

use crate::Result;

/// One for each device, in the order that `--device` counts.
pub(crate) fn lines() -> Result<Vec<String>> {
    let line = |(index, ListedDevice { name, kind, lacks, .. }): (usize, &ListedDevice)| {
        let verdict = if lacks.is_empty() { "will do".into() } else { format!("lacks {}", lacks.join(", ")) };
        format!("{index}: {name} ({}) {verdict}", format!("{kind:?}").to_lowercase().replace('_', " "))
    };
    Ok(ListedDevice::all(&DeviceOptions::default())?.iter().enumerate().map(line).collect())
}

pub(crate) fn run() -> Result<()> {
    match lines()? {
        none if none.is_empty() => Err("the Vulkan drivers list no device".into()),
        lines => Ok(writeln!(std::io::stdout(), "{}", lines.join("\n"))?),
    }
}
