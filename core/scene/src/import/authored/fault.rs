//! Errors that point at a line, and that suggest the name that was meant.

use std::error::Error;

use toml::Spanned;

/// The outcome of applying one table.
pub(super) type Applied<T = ()> = Result<T, Box<dyn Error>>;

pub(super) struct Fault {
    /// Where in the text the value, or its table, starts.
    offset: usize,
    cause: String,
}

impl Fault {
    pub(super) fn new(offset: usize, cause: impl ToString) -> Self {
        Self { offset, cause: cause.to_string() }
    }

    pub(super) fn describe(&self, text: &str) -> String {
        let first =
            text.as_bytes()[..self.offset.min(text.len())].iter().filter(|&&byte| byte == b'\n').count();
        // A range is checked once the whole table is read. The cause then names the key, whose line is better.
        let is_named = |line: &str| {
            let (key, value) = line.split_once('=').unwrap_or_default();
            let mut words = self.cause.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            match self.cause.strip_prefix("there is no ").and_then(|rest| rest.split('\'').nth(1)) {
                Some(name) => value.split(['"', '\'']).any(|quoted| quoted == name),
                None => words.any(|word| !word.is_empty() && word == key.trim()),
            }
        };
        let is_header = |line: &str| line.trim_start().starts_with('[');
        let mut lines = text.lines().skip(first);
        let within = lines
            .next()
            .filter(|line| is_header(line))
            .and_then(|_| lines.take_while(|line| !is_header(line)).position(is_named));
        format!("line {}: {}", first + 1 + within.map_or(0, |lines| lines + 1), self.cause)
    }
}

impl From<toml::de::Error> for Fault {
    fn from(error: toml::de::Error) -> Self {
        // Serde lists the wrong name and then the valid ones, each in backticks.
        let (message, mut names) = (error.message(), error.message().split('`').skip(1).step_by(2));
        let cause = match (message.split(' ').take(2).collect::<Vec<_>>().as_slice(), names.next()) {
            (["unknown", "field"], Some(name)) => unknown("key", name, names).to_string(),
            (["unknown", "variant"], Some(name)) => unknown("choice", name, names).to_string(),
            _ => message
                .replace("missing field", "this table needs")
                .replace("f32", "a number")
                .replace("u32", "a whole number"),
        };
        Self::new(error.span().map_or(0, |span| span.start), cause)
    }
}

pub(super) fn unknown<'n>(kind: &str, name: &str, known: impl Iterator<Item = &'n str>) -> Box<dyn Error> {
    let likeness = |other: &str| strsim::jaro_winkler(&name.to_lowercase(), &other.to_lowercase());
    match known.filter(|known| !known.is_empty()).max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => format!("there is no {kind} '{name}'; the nearest is '{nearest}'").into(),
        None => format!("there is no {kind} '{name}'").into(),
    }
}

pub(super) fn each<'t, T: 't>(
    tables: impl IntoIterator<Item = &'t Spanned<T>>,
    mut apply: impl FnMut(&T) -> Applied,
) -> Result<(), Fault> {
    tables
        .into_iter()
        .try_for_each(|table| apply(table.get_ref()).map_err(|cause| Fault::new(table.span().start, cause)))
}
