//! Which passes matter, and whether each has something to read.

use crate::error::{GpuError, Result};
use crate::graph::{Graph, Mode, Resource, Source, Transfer, Work};

/// A flag for each mip of each resource.
fn flags(graph: &Graph, value: impl Fn(&Resource) -> bool) -> Vec<Vec<bool>> {
    graph.resources.iter().map(|resource| vec![value(resource); resource.shape.mips() as usize]).collect()
}

fn lasts(resource: &Resource) -> bool {
    !matches!(resource.source, Source::Transient)
}

pub(super) fn check_reads(graph: &Graph) -> Result<()> {
    let mut written = flags(graph, lasts);
    for pass in &graph.passes {
        for used in &pass.uses {
            let written = &mut written[used.resource][used.mip as usize];
            if !*written && used.how.mode != Mode::Write {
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
    let (mut needed, mut live) = (flags(graph, lasts), Vec::new());
    for (index, pass) in graph.passes.iter().enumerate().rev() {
        let mut writes = pass.uses.iter().filter(|used| used.how.mode != Mode::Read);
        if writes.any(|used| needed[used.resource][used.mip as usize])
            || matches!(pass.work, Work::Transfer(Transfer::ReadBack { .. }) | Work::HandBack)
        {
            for used in &pass.uses {
                needed[used.resource][used.mip as usize] =
                    used.how.mode != Mode::Write || lasts(&graph.resources[used.resource]);
            }
            live.push(index);
        }
    }
    live.reverse();
    live
}
