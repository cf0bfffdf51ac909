//! `kajo merge`.

use kajo_gi::{BakedGi, GiError, GiMethod};

use crate::Result;
use crate::arguments::{MergeArguments, cell_name};
use crate::output::{check_writable, protect};

/// More would not fit a line.
const MAX_NAMED_CELLS: usize = 12;

pub(crate) fn run(MergeArguments { parts: paths, output, partial }: &MergeArguments) -> Result<()> {
    protect(paths).and(check_writable(output))?;
    let parts = paths.iter().map(BakedGi::load).collect::<std::result::Result<Vec<_>, _>>()?;
    let clash =
        |[first, second]: [usize; 2]| match BakedGi::merge([first, second].map(|index| parts[index].clone()))
        {
            Err(GiError::Merge(cause)) => Some(format!(
                "cannot merge {} with {}: {cause}",
                paths[first].display(),
                paths[second].display()
            )),
            _ => None,
        };
    let whole = BakedGi::merge(parts.clone()).map_err(|error| {
        let mut pairs =
            (0..parts.len()).flat_map(|first| (first + 1..parts.len()).map(move |second| [first, second]));
        pairs.find_map(clash).unwrap_or_else(|| error.to_string())
    })?;
    match whole.missing_cells() {
        Some(missing) if !missing.is_empty() && !partial => {
            let names =
                Vec::from_iter(missing.iter().take(MAX_NAMED_CELLS).map(|&cell| cell_name(cell))).join(" ");
            let more = if missing.len() > MAX_NAMED_CELLS { " and more" } else { "" };
            return Err(format!(
                "the parts lack {} of the scene's cells: {names}{more}; --partial allows that",
                missing.len()
            )
            .into());
        }
        None if whole.method() == GiMethod::Tree && !partial => {
            eprintln!(
                "kajo: warning: the parts are from an older Kajo, and do not say whether any is missing"
            );
        }
        _ => {}
    }
    Ok(whole.save(output)?)
}
