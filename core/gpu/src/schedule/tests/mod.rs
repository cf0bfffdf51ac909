//! Schedules, with no device: a few by hand, and many at random against the checker.

mod checker;
mod random;

use ash::vk::{AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};

use super::*;
use crate::desc::ImageDesc;
use crate::graph::{AccessType, Pass, Resource, Work};
use crate::sync::Queue::{Compute, Graphics};

const IMAGE: Shape = Shape::Image(ImageDesc::new(vk::Format::R32_SFLOAT, [8, 8]));

fn access_type(mode: Mode, stages: Stage, access: Access, layout: Layout) -> AccessType {
    AccessType { mode, scope: Scope { stages, access }, layout, usage: Default::default() }
}

/// One frame after another, with what an executor carries between them. The first resources of
/// each graph are the same persistent ones.
struct Run {
    queues: PerQueue<Queue>,
    aliasing: bool,
    progress: Progress,
    footprints: Vec<Footprint>,
    persistent: Vec<(Shape, Vec<State>)>,
    /// The persistent images that one queue owns at a time.
    exclusive: Vec<usize>,
}

impl Run {
    fn new(persistent: &[Shape], exclusive: &[usize]) -> Self {
        let persistent =
            persistent.iter().map(|&shape| (shape, vec![State::default(); shape.mips() as usize])).collect();
        let (progress, exclusive) = (Progress::default(), exclusive.to_vec());
        Self { queues: Queue::ALL, aliasing: true, progress, footprints: Vec::new(), persistent, exclusive }
    }

    fn graph(&self, transients: &[Shape]) -> Graph {
        let persistent =
            self.persistent.iter().map(|&(shape, _)| (shape, Source::History(Default::default(), 0)));
        let all = persistent.chain(transients.iter().map(|&shape| (shape, Source::Transient)));
        let mut graph = Graph::new();
        graph.resources.extend(all.map(|(shape, source)| Resource {
            name: "resource".into(),
            shape,
            source,
        }));
        graph
    }

    fn compile(&mut self, graph: &Graph) -> Schedule {
        let mut states = Vec::from_iter(
            graph.resources.iter().map(|resource| vec![State::default(); resource.shape.mips() as usize]),
        );
        states
            .iter_mut()
            .zip(&self.persistent)
            .for_each(|(states, persistent)| states.clone_from(&persistent.1));
        let shared = (0..states.len()).map(|resource| !self.exclusive.contains(&resource)).collect();
        let Self { queues, aliasing, progress, .. } = *self;
        let input = CompileInput { queues, aliasing, progress, footprints: &self.footprints, states, shared };
        let measure = |_: &str, spec| {
            let size = match spec {
                ResourceSpec::Image(spec) => spec.desc.mip_bytes(0),
                ResourceSpec::Buffer(size_bytes) => size_bytes,
            };
            Ok(vk::MemoryRequirements { size, alignment: 64, memory_type_bits: 1 })
        };
        let schedule = compile(graph, input, measure).unwrap();
        self.progress = schedule.progress;
        self.footprints.extend_from_slice(&schedule.footprints);
        self.persistent
            .iter_mut()
            .zip(&schedule.states)
            .for_each(|(persistent, states)| persistent.1.clone_from(states));
        schedule
    }
}

/// A pass that samples some images and writes one.
fn add(graph: &mut Graph, name: &'static str, queue: Queue, reads: &[usize], writes: usize) {
    let read = access_type(
        Mode::Read,
        Stage::COMPUTE_SHADER,
        Access::SHADER_SAMPLED_READ,
        Layout::READ_ONLY_OPTIMAL,
    );
    let write =
        access_type(Mode::Write, Stage::COMPUTE_SHADER, Access::SHADER_STORAGE_WRITE, Layout::GENERAL);
    let uses = reads.iter().map(|&resource| (resource, read)).chain([(writes, write)]);
    let uses = uses.map(|(resource, access_type)| Use { resource, mip: 0, access_type }).collect();
    graph.passes.push(Pass { name: name.into(), queue, uses, work: Work::AcquireExternal, signals: false });
}

/// Each batch as its passes' names, after a `>` for each wait.
fn outline(graph: &Graph, schedule: &Schedule) -> Vec<String> {
    let describe = |batch: &Vec<Step>| {
        let names = Vec::from_iter(
            batch.iter().map(|step| step.pass.map_or("release", |pass| &graph.passes[pass].name)),
        );
        ">".repeat(batch[0].waits.iter().filter(|&&value| value > 0).count()) + &names.join(" ")
    };
    schedule.batches.iter().map(describe).collect()
}

/// Resource 0 is the persistent output.
fn overlapped_frame(run: &Run) -> Graph {
    let ([output, depth, shadows, ao, reflections, light, unread], mut graph) =
        ([0, 1, 2, 3, 4, 5, 6], run.graph(&[IMAGE; 6]));
    add(&mut graph, "prepass", Graphics, &[], depth);
    add(&mut graph, "ao", Compute, &[depth], ao);
    add(&mut graph, "shadows", Graphics, &[depth], shadows);
    add(&mut graph, "reflections", Compute, &[depth], reflections);
    add(&mut graph, "unread", Compute, &[shadows], unread);
    add(&mut graph, "light", Graphics, &[depth, shadows, ao, reflections], light);
    add(&mut graph, "show", Graphics, &[light, ao], output);
    graph
}

#[test]
fn authored_overlap_survives_with_one_wait_each_way_in_every_frame() {
    let mut run = Run::new(&[IMAGE], &[0]);
    for _ in 0..3 {
        let graph = overlapped_frame(&run);
        assert_eq!(
            outline(&graph, &run.compile(&graph)),
            ["prepass", "shadows", ">ao reflections", ">light show"]
        );
    }
}

#[test]
fn one_queue_runs_the_live_passes_in_order() {
    let mut run = Run { queues: [Graphics; 3], ..Run::new(&[IMAGE], &[0]) };
    let graph = overlapped_frame(&run);
    assert_eq!(outline(&graph, &run.compile(&graph)), ["prepass ao shadows reflections light show"]);
}

#[test]
fn only_an_image_that_two_queues_read_side_by_side_is_shared() {
    let mut run = Run::new(&[IMAGE], &[0]);
    let schedule = run.compile(&overlapped_frame(&run));
    let shared = schedule
        .transients
        .iter()
        .filter(|transient| matches!(transient.spec, ResourceSpec::Image(image) if image.shared));
    assert_eq!(Vec::from_iter(shared.map(|transient| transient.resource)), [1]);
}

#[test]
fn a_chain_needs_two_images_of_memory_but_queues_that_overlap_share_none() {
    let heap_images = |queues: [Queue; 2]| {
        let mut run = Run::new(&[IMAGE, IMAGE], &[]);
        let mut graph = run.graph(&[IMAGE; 6]);
        for (output, queue) in queues.into_iter().enumerate() {
            let first = 2 + 3 * output;
            add(&mut graph, "start", queue, &[], first);
            add(&mut graph, "next", queue, &[first], first + 1);
            add(&mut graph, "next", queue, &[first + 1], first + 2);
            add(&mut graph, "end", queue, &[first + 2], output);
        }
        run.compile(&graph).transients.iter().map(|transient| transient.placement.bytes.end / 256).max()
    };
    assert_eq!(heap_images([Graphics, Graphics]), Some(2));
    assert_eq!(heap_images([Graphics, Compute]), Some(4));
}

#[test]
fn last_frames_owner_releases_an_image_before_this_frames_passes() {
    let mut run = Run::new(&[IMAGE, IMAGE], &[0, 1]);
    let (mut first, mut second) = (run.graph(&[]), run.graph(&[]));
    add(&mut first, "write", Graphics, &[], 0);
    add(&mut second, "read", Compute, &[0], 1);
    run.compile(&first);
    assert_eq!(outline(&second, &run.compile(&second)), ["release", ">read"]);
}
