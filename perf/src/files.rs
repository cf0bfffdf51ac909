//! Reading the files that the flags name.

use std::path::Path;

use kajo_command::Result;

pub(crate) fn read<T>(path: &Path, parse: impl Fn(&str) -> Result<T>) -> Result<T> {
    let failed = |cause: &dyn std::fmt::Display| format!("cannot load {}: {cause}", path.display());
    let text = std::fs::read_to_string(path).map_err(|error| failed(&error))?;
    Ok(parse(text.trim_start_matches('\u{feff}')).map_err(|error| failed(&error))?)
}

pub(crate) fn parse_toml<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    Ok(toml::from_str(text).map_err(|error| {
        let line = error.span().map_or(1, |span| text[..span.start].matches('\n').count() + 1);
        format!("line {line}: {}", error.message())
    })?)
}
