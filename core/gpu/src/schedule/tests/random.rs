//! Seeded random frames against the checker, and the checker against damaged schedules.

use fastrand::Rng;

use super::checker::Checker;
use super::*;

const FRAMES: usize = 3;
const LASTING: usize = 4;
const EXCLUSIVE: [usize; 2] = [0, 1];

fn random_shape(random: &mut Rng, is_image: bool) -> Shape {
    let desc = ImageDesc::new(vk::Format::R32_SFLOAT, [8, 4 * random.u32(1..4)]).mips(random.u32(1..3));
    if is_image { Shape::Image(desc) } else { Shape::Buffer(random.u64(1..300)) }
}

/// A use that `queue` can make.
fn random_how(random: &mut Rng, queue: Queue, mode: Mode) -> AccessType {
    let (reads, writes) = (
        [
            (Stage::ALL_TRANSFER, Access::TRANSFER_READ, Layout::TRANSFER_SRC_OPTIMAL),
            (Stage::COMPUTE_SHADER, Access::SHADER_STORAGE_READ, Layout::GENERAL),
            (Stage::COMPUTE_SHADER, Access::SHADER_SAMPLED_READ, Layout::READ_ONLY_OPTIMAL),
            (Stage::FRAGMENT_SHADER, Access::SHADER_SAMPLED_READ, Layout::READ_ONLY_OPTIMAL),
            (Stage::EARLY_FRAGMENT_TESTS, Access::DEPTH_STENCIL_ATTACHMENT_READ, Layout::READ_ONLY_OPTIMAL),
        ],
        [
            (Stage::ALL_TRANSFER, Access::TRANSFER_WRITE, Layout::TRANSFER_DST_OPTIMAL),
            (Stage::COMPUTE_SHADER, Access::SHADER_STORAGE_WRITE, Layout::GENERAL),
            (Stage::COLOR_ATTACHMENT_OUTPUT, Access::COLOR_ATTACHMENT_WRITE, Layout::ATTACHMENT_OPTIMAL),
        ],
    );
    let able = if mode == Mode::Read {
        &reads[..[5, 3, 1][queue as usize]]
    } else {
        &writes[..[3, 2, 1][queue as usize]]
    };
    let (stages, access, layout) = able[random.usize(..able.len())];
    access_type(mode, stages, access, layout)
}

/// `written` lists the persistent mips that hold something.
fn random_graph(random: &mut Rng, run: &Run, written: &mut Vec<(usize, u32)>) -> Graph {
    let transients =
        Vec::from_iter((0..random.usize(2..9)).map(|index| random_shape(random, index % 3 != 2)));
    let mut graph = run.graph(&transients);
    for _ in 0..random.usize(1..16) {
        let (queue, mut uses) = (Queue::ALL[[0, 0, 0, 1, 1, 2][random.usize(..6)]], Vec::<Use>::new());
        for index in 0..random.usize(1..5) {
            let resource = random.usize(..graph.resources.len());
            let shape = graph.resources[resource].shape;
            let part = (resource, random.u32(..shape.mips()));
            let mode = match written.contains(&part) {
                false => Mode::Write,
                true if index > 0 => Mode::Read,
                true => [Mode::Write, Mode::Modify][random.usize(..2)],
            };
            let mut access_type = random_how(random, queue, mode);
            if let Shape::Buffer(_) = shape {
                access_type.layout = Layout::UNDEFINED;
            }
            if uses.iter().all(|used| (used.resource, used.mip) != part) {
                uses.push(Use { resource, mip: part.1, access_type });
                written.push(part);
            }
        }
        graph.passes.push(Pass {
            name: "random".into(),
            queue,
            uses,
            work: Work::AcquireExternal,
            signals: false,
        });
    }
    written.retain(|part| part.0 < LASTING);
    graph
}

fn random_frames(seed: u64) -> Vec<(Graph, Schedule)> {
    let mut random = Rng::with_seed(seed);
    let persistent = [true, true, true, false].map(|is_image| random_shape(&mut random, is_image));
    let (mut run, mut written) = (Run::new(&persistent, &EXCLUSIVE), Vec::new());
    let frames = (0..FRAMES).map(|_| {
        run.queues = if random.u8(..6) == 0 { [Graphics; 3] } else { Queue::ALL };
        run.aliasing = random.u8(..6) != 0;
        let graph = random_graph(&mut random, &run, &mut written);
        let schedule = run.compile(&graph);
        (graph, schedule)
    });
    frames.collect()
}

fn check(frames: &[(Graph, Schedule)]) -> Result<(), String> {
    let mut checker = Checker::default();
    frames.iter().try_for_each(|(graph, schedule)| checker.replay(graph, schedule, &EXCLUSIVE))
}

/// Damages each step in turn, where `damage` says that it did, and counts the tries and the catches.
fn caught(damage: impl Fn(&mut Step) -> bool) -> [usize; 2] {
    let (mut tried, mut caught) = (0, 0);
    for seed in 0..60 {
        let mut frames = random_frames(seed);
        for frame in 0..FRAMES {
            let sound = frames[frame].1.clone();
            for place in 0..sound.batches.iter().flatten().count() {
                if frames[frame].1.batches.iter_mut().flatten().nth(place).is_some_and(&damage) {
                    tried += 1;
                    caught += usize::from(check(&frames).is_err());
                }
                frames[frame].1 = sound.clone();
            }
        }
    }
    assert!(tried > 100, "only {tried} steps could be damaged");
    [tried, caught]
}

#[test]
fn random_frames_have_no_hazard() {
    for seed in 0..3000 {
        assert_eq!(check(&random_frames(seed)), Ok(()), "seed {seed}");
    }
}

#[test]
fn exactly_the_passes_that_feed_a_lasting_resource_are_kept() {
    for (graph, schedule) in (0..300).flat_map(random_frames) {
        let kept = Vec::from_iter(schedule.batches.iter().flatten().filter_map(|step| step.pass));
        for (index, pass) in graph.passes.iter().enumerate() {
            let is_read = |write: &Use| {
                let later = (index + 1..graph.passes.len())
                    .filter(|later| kept.contains(later))
                    .flat_map(|later| &graph.passes[later].uses);
                let mut same = later.filter(|used| (used.resource, used.mip) == (write.resource, write.mip));
                same.next().is_some_and(|next| next.access_type.mode != Mode::Write)
            };
            let matters = pass.uses.iter().any(|used| {
                used.access_type.mode != Mode::Read && (used.resource < LASTING || is_read(used))
            });
            assert_eq!(kept.contains(&index), matters);
        }
    }
}

#[test]
fn the_checker_catches_every_missing_transition_and_release() {
    let is_transition = |barrier: &Barrier| {
        barrier.layouts[0] != Layout::UNDEFINED && barrier.layouts[0] != barrier.layouts[1]
    };
    let [tried, found] = caught(|step| {
        step.before.iter().position(is_transition).map(|index| step.before.remove(index)).is_some()
    });
    assert_eq!(found, tried);
    let [tried, found] = caught(|step| step.after.pop().is_some());
    assert_eq!(found, tried);
}

/// Not all: the tracker keeps a barrier that a semaphore or another resource's barrier has made
/// needless, and a wait for an earlier frame may be served by a later signal that it has seen.
#[test]
fn the_checker_catches_most_missing_barriers_and_waits() {
    let is_plain = |barrier: &Barrier| barrier.layouts[0] == barrier.layouts[1] && barrier.owners.is_none();
    let [tried, found] = caught(|step| step.before.extract_if(.., |barrier| is_plain(barrier)).count() > 0);
    assert!(2 * found > tried, "{found} of {tried} barriers");
    let [tried, found] = caught(|step| std::mem::take(&mut step.waits) != [0; 3]);
    assert!(10 * found > 8 * tried, "{found} of {tried} waits");
}
