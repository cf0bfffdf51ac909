//! A schedule as a Graphviz picture.

use super::{Schedule, Step};
use crate::graph::{Graph, Mode, Resource, Source};
use crate::sync::Queue;

impl Schedule {
    /// Passes are boxes grouped by queue, and resources are ovals. Red edges are waits, and dashed
    /// ones join resources that share memory. Dropped passes are grey.
    pub(crate) fn to_dot(&self, graph: &Graph) -> String {
        let mut lines = vec!["digraph frame {".to_owned()];
        let steps = || self.batches.iter().flatten();
        let node = |step: &Step| format!("{:?}{}", step.queue, step.value);
        for queue in Queue::ALL {
            lines.push(format!("subgraph cluster_{queue:?} {{ label={queue:?};"));
            for step in steps().filter(|step| step.queue == queue) {
                let name = step.pass.map_or("release images", |pass| &graph.passes[pass].name);
                lines.push(format!("{} [shape=box, label={name:?}];", node(step)));
            }
            lines.push("}".into());
        }
        for (index, pass) in
            graph.passes.iter().enumerate().filter(|(index, _)| steps().all(|step| step.pass != Some(*index)))
        {
            lines.push(format!(
                "dropped{index} [shape=box, color=grey, fontcolor=grey, label={:?}];",
                pass.name
            ));
        }
        for step in steps() {
            for signaller in steps().filter(|other| step.waits[other.queue as usize] == other.value) {
                lines.push(format!("{} -> {} [color=red, label=wait];", node(signaller), node(step)));
            }
            let uses = step.pass.iter().flat_map(|&pass| &graph.passes[pass].uses);
            let mut edges = Vec::from_iter(uses.map(|used| (used.resource, used.access_type.mode)));
            edges.dedup();
            for (resource, mode) in edges {
                let Resource { name, source, .. } = &graph.resources[resource];
                let suffix = if matches!(source, Source::Upload(_)) { " (upload)" } else { "" };
                lines.push(format!("resource{resource} [label={:?}];", format!("{name}{suffix}")));
                lines.push(match mode {
                    Mode::Read => format!("resource{resource} -> {};", node(step)),
                    Mode::Write => format!("{} -> resource{resource};", node(step)),
                    Mode::Modify => format!("{} -> resource{resource} [dir=both];", node(step)),
                });
            }
        }
        for (count, later) in self.transients.iter().enumerate() {
            let earlier =
                self.transients[..count].iter().rfind(|earlier| earlier.placement.overlaps(&later.placement));
            lines.extend(earlier.map(|earlier| {
                format!(
                    "resource{} -> resource{} [style=dashed, constraint=false];",
                    earlier.resource, later.resource
                )
            }));
        }
        lines.join("\n") + "\n}\n"
    }
}
