//! Which passes matter, and whether each has something to read.

use super::{Graph, Mode, Resource, Source, Transfer, Work};
use crate::error::{GpuError, Result};

/// A flag for each mip of each resource.
fn flags(graph: &Graph, value: impl Fn(&Resource) -> bool) -> Vec<Vec<bool>> {
    graph.resources.iter().map(|resource| vec![value(resource); resource.shape.mips() as usize]).collect()
}

fn is_persistent(resource: &Resource) -> bool {
    !matches!(resource.source, Source::Transient)
}

pub(crate) fn check_reads(graph: &Graph) -> Result<()> {
    let mut written = flags(graph, is_persistent);
    for pass in &graph.passes {
        for used in &pass.uses {
            let written = &mut written[used.resource][used.mip as usize];
            if !*written && used.access_type.mode != Mode::Write {
                let Resource { name, shape, .. } = &graph.resources[used.resource];
                let part = if shape.mips() > 1 { format!("mip {} of ", used.mip) } else { String::new() };
                let cause = format!("it reads {part}'{name}', which no earlier pass writes");
                return Err(GpuError::Pass { pass: pass.name.to_string(), cause });
            }
            *written = true;
        }
    }
    Ok(())
}

/// The passes whose results outlast the frame, or reach one that does, in order.
pub(crate) fn live_passes(graph: &Graph) -> Vec<usize> {
    let (mut needed, mut live) = (flags(graph, is_persistent), Vec::new());
    for (index, pass) in graph.passes.iter().enumerate().rev() {
        let mut writes = pass.uses.iter().filter(|used| used.access_type.mode != Mode::Read);
        if writes.any(|used| needed[used.resource][used.mip as usize])
            || matches!(pass.work, Work::Transfer(Transfer::ReadBack { .. }) | Work::ReleaseExternal)
        {
            for used in &pass.uses {
                needed[used.resource][used.mip as usize] =
                    used.access_type.mode != Mode::Write || is_persistent(&graph.resources[used.resource]);
            }
            live.push(index);
        }
    }
    live.reverse();
    live
}
