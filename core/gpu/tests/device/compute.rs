use kajo_gpu::{Buffer, History, Image, Queue, Submit};

use super::shaders::{GraphPoint, GraphTransform};
use super::*;

#[test]
fn queues_and_aliasing_do_not_change_the_result() {
    let (_device, mut executor) = start();
    let mut results = Vec::new();
    for frame in 0..12 {
        executor.set_async_compute(frame / 2 % 2 == 0);
        executor.set_aliasing(frame < 8);
        let mut g = Graph::new();
        let shared = new_pattern(&mut g, frame as f32);
        let mut sides = [Queue::Compute, Queue::Graphics].map(|queue| sum(g.on(queue), &shared, &shared));
        for _ in 0..4 {
            sides = [
                sum(g.on(Queue::Compute), &sides[0], &shared),
                sum(g.on(Queue::Graphics), &sides[1], &shared),
            ];
        }
        let total = sum(&mut g, &sides[0], &sides[1]);
        results.push(g.read_back(&total));
        executor.execute(g).unwrap();
        let memory = executor.memory();
        assert_eq!(memory.transient_bytes < memory.unaliased_bytes, frame < 8, "{memory:?}");
    }
    for (frame, result) in results.into_iter().enumerate() {
        assert_eq!(fetch::<f32>(&executor, result), expected(12.0, 12.0 * frame as f32));
    }
}

#[test]
fn a_mip_chain_is_built_across_queues() {
    let (_device, mut executor) = start();
    let mut g = Graph::new();
    let mut chain = g.create_image("chain", FLOATS.mips(2));
    let mut last = g.create_image("last", ImageDesc::new(FLOATS.format, [5, 3]));
    pattern(&mut g, &mut chain, 0.0);
    g.on(Queue::Compute)
        .compute("halve", &shaders::GRAPH_HALVE)
        .read_mip("first", &chain, 0)
        .write_mip("result", &mut chain, 1)
        .constants(GraphConstants { size: [10, 6], amount: 0.0 })
        .dispatch([10, 6, 1]);
    g.on(Queue::Graphics)
        .compute("halve again", &shaders::GRAPH_HALVE)
        .read_mip("first", &chain, 1)
        .write("result", &mut last)
        .constants(GraphConstants { size: [5, 3], amount: 0.0 })
        .dispatch([5, 3, 1]);
    let result = g.read_back(&last);
    executor.execute(g).unwrap();
    let block_sums = (0..15).map(|block| 16.0 * ((block % 5 * 4 + block / 5 * 80) as f32 + 1.5 + 30.0));
    assert_eq!(fetch::<f32>(&executor, result), Vec::from_iter(block_sums));
}

#[test]
fn a_history_starts_at_zero_and_follows_its_queue() {
    let (_device, mut executor) = start();
    let (mut history, mut frames_summed) = (History::default(), 0.0);
    for frame in 0..9 {
        if frame == 6 {
            history.reset();
            frames_summed = 0.0;
        }
        let mut g = Graph::new();
        let (previous, mut current) = g.history_image(&mut history, "total", FLOATS);
        let step = new_pattern(&mut g, 1.0);
        add(
            g.on([Queue::Compute, Queue::Graphics, Queue::Compute][frame % 3]),
            &previous,
            &step,
            &mut current,
        );
        let result = (frame % 4 == 0).then(|| g.read_back(&current));
        executor.execute(g).unwrap();
        frames_summed += 1.0;
        if let Some(result) = result {
            assert_eq!(fetch::<f32>(&executor, result), expected(frames_summed, frames_summed));
        }
    }
}

#[test]
fn generated_structs_match_the_shader_and_updates_arrive_from_the_transfer_queue() {
    let (device, mut executor) = start();
    let points = [GraphPoint { position: [1.0, 2.0, 3.0], label: 1 }; 2];
    let mut g = Graph::new();
    let mut points =
        g.import_buffer(&Buffer::with_data(&device, "points", bytemuck::bytes_of(&points)).unwrap());
    let second = GraphPoint { position: [0.0, 1.0, 0.0], label: 2 };
    g.on(Queue::Transfer).update_buffer("second point", &mut points, 16, bytemuck::bytes_of(&second));
    // A quarter turn about Z and then a shift, a column at a time.
    let columns =
        [[0.0, 1.0, 0.0, 0.0], [-1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0], [10.0, 20.0, 30.0, 1.0_f32]];
    let offsets = [100, 200].map(|label| GraphPoint { label, ..Default::default() });
    let placement =
        g.upload("placement", &[GraphTransform { object_to_world: bytemuck::cast(columns), offsets }]);
    let (nothing, mut moved) = (g.upload::<u32>("nothing", &[]), g.create_buffer("moved", 32));
    g.on(Queue::Compute)
        .compute("transform", &shaders::GRAPH_TRANSFORM)
        .read("placement", &placement)
        .read("points", &points)
        .read("first", &nothing)
        .write("moved", &mut moved)
        .dispatch([2, 1, 1]);
    let result = g.read_back(&moved);
    executor.execute(g).unwrap();
    let moved = [
        GraphPoint { position: [8.0, 21.0, 33.0], label: 201 },
        GraphPoint { position: [9.0, 20.0, 30.0], label: 202 },
    ];
    assert_eq!(fetch::<GraphPoint>(&executor, result), moved);
}

#[test]
fn an_uploaded_cube_has_its_faces_in_order() {
    let (device, mut executor) = start();
    let faces = [1.0_f32, 2.0, 3.0, 4.0, 5.0, 6.0];
    let cube = Image::with_data(
        &device,
        "cube",
        ImageDesc::new(FLOATS.format, [1, 1]).cube(),
        &[bytemuck::bytes_of(&faces)],
    );
    let axes = Vec::from_iter((0..6).map(|face| GraphPoint {
        position: [0, 1, 2].map(|axis| if axis == face / 2 { [1.0, -1.0][face % 2] } else { 0.0 }),
        label: 0,
    }));
    let mut g = Graph::new();
    let (cube, axes) = (g.import_image(&cube.unwrap()), g.upload("axes", &axes));
    let mut seen = g.create_image("seen", ImageDesc::new(FLOATS.format, [6, 1]));
    g.on(Queue::Compute)
        .compute("sample", &shaders::GRAPH_SAMPLE_CUBE)
        .read("cube", &cube)
        .read("points", &axes)
        .write("result", &mut seen)
        .dispatch([6, 1, 1]);
    let result = g.read_back(&seen);
    executor.execute(g).unwrap();
    assert_eq!(fetch::<f32>(&executor, result), faces);
}

#[test]
#[allow(unsafe_code)]
fn an_external_image_is_handed_over_with_semaphores() {
    let (device, mut executor) = start();
    let image = Image::new(&device, "the host's", FLOATS).unwrap();
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    // SAFETY: timeline semaphores are enabled.
    let turn = unsafe {
        device.raw().create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None)
    }
    .unwrap();
    let (mut g, [first, second]) = (Graph::new(), [1, 2].map(|value| [(turn, value)]));
    // SAFETY: any image may be taken as undefined.
    let mut target =
        unsafe { g.import_external(&image, [vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL]) };
    pattern(g.on(Queue::Compute), &mut target, 5.0);
    // SAFETY: the semaphore outlives both frames.
    executor.execute_part(g, unsafe { Submit::to_queues(&[], &first) }).unwrap();

    let mut g = Graph::new();
    // SAFETY: the first frame left it in that layout.
    let source =
        unsafe { g.import_external(&image, [vk::ImageLayout::GENERAL, vk::ImageLayout::READ_ONLY_OPTIMAL]) };
    let doubled = sum(g.on(Queue::Compute), &source, &source);
    let result = g.read_back(&doubled);
    // SAFETY: as above.
    executor.execute_part(g, unsafe { Submit::to_queues(&first, &second) }).unwrap();
    assert_eq!(fetch::<f32>(&executor, result), expected(2.0, 10.0));
    device.wait_idle().unwrap();
    // SAFETY: the device is idle.
    unsafe {
        assert_eq!(device.raw().get_semaphore_counter_value(turn), Ok(2));
        device.raw().destroy_semaphore(turn, None);
    }
}

#[test]
fn live_passes_are_timed_and_drawn_and_memory_levels_off() {
    let (device, mut executor) = start();
    let output = Image::new(&device, "output", FLOATS).unwrap();
    let mut memory = Vec::new();
    for _ in 0..40 {
        let mut g = Graph::new();
        let (input, mut output) = (new_pattern(&mut g, 0.0), g.import_image(&output));
        let mut unread = g.create_buffer("unread", 1 << 40);
        g.fill_buffer("never needed", &mut unread, 0);
        add(g.on(Queue::Compute), &input, &input, &mut output);
        executor.execute(g).unwrap();
        memory.push((executor.memory().persistent_bytes, executor.memory().transient_bytes));
    }
    assert!(memory[3..].iter().all(|&later| later == memory[3]), "{memory:?}");
    device.wait_idle().unwrap();
    let times = executor.pass_times();
    let compute = if device.has_compute_queue() { Queue::Compute } else { Queue::Graphics };
    assert_eq!(
        Vec::from_iter(times.iter().map(|time| (&*time.name, time.queue))),
        [("pattern", Queue::Graphics), ("add", compute)]
    );
    assert!(times.iter().all(|time| time.start_ms <= time.end_ms), "{times:?}");
    let dot = executor.graphviz().unwrap();
    assert!(dot.contains("fontcolor=grey, label=\"never needed\""), "{dot}");
    assert_eq!(dot.contains("label=wait"), device.has_compute_queue(), "{dot}");
}

#[test]
fn a_volume_is_uploaded_filtered_between_slices_and_kept_as_history() {
    let (device, mut executor) = start();
    let desc = ImageDesc::new(FLOATS.format, [2, 2]).depth(4);
    let slices = [0.0_f32, 8.0, 16.0, 32.0].map(|value| [value; 4]);
    let (mip_0, mip_1) = (bytemuck::bytes_of(&slices), [0; 8]);
    let first = Image::with_data(&device, "first", desc.mips(2), &[mip_0, &mip_1]).unwrap();
    let grow = |g: &mut Graph, from: &ImageHandle, to: &mut ImageHandle| {
        let pass = g.compute("grow", &shaders::GRAPH_GROW_VOLUME);
        pass.read("volume", from).write("grown", to).dispatch([2, 2, 4]);
    };
    let mut history = History::default();
    let mut g = Graph::new();
    let (first, mut current) = (g.import_image(&first), g.history_image(&mut history, "volume", desc).1);
    grow(&mut g, &first, &mut current);
    executor.execute(g).unwrap();
    let mut g = Graph::new();
    let (previous, mut last) =
        (g.history_image(&mut history, "volume", desc).0, g.create_image("last", desc));
    grow(g.on(Queue::Compute), &previous, &mut last);
    let result = g.read_back(&last);
    executor.execute(g).unwrap();
    // The history holds 4, 13, 26 and 35, and the last slice is clamped.
    assert_eq!(fetch::<[f32; 4]>(&executor, result), [8.5, 20.5, 32.5, 38.0].map(|value| [value; 4]));
    assert!(Image::can_be_sampled(&device, ImageDesc::new(vk::Format::R16G16B16A16_SFLOAT, [4, 4]).depth(4)));
    assert!(!Image::can_be_sampled(&device, desc.depth(1 << 16)));
}

#[test]
fn a_steady_frame_with_a_readback_creates_nothing_and_the_pipeline_cache_moves_to_another_device() {
    let (device, mut executor) = start();
    let counts = [0, 1, 2, 3, 4, 5, 6].map(|frame| {
        let mut g = Graph::new();
        let image = new_pattern(&mut g, frame as f32);
        let result = g.read_back(&image);
        executor.execute(g).unwrap();
        assert_eq!(fetch::<f32>(&executor, result), expected(1.0, frame as f32));
        device.objects_made()
    });
    assert!(counts[0] < counts[1] && counts[1] == counts[6], "{counts:?}");
    let (bytes, other) = (device.pipeline_cache().unwrap(), start().0);
    assert!(other.load_pipeline_cache(&bytes).unwrap() && !other.load_pipeline_cache(&bytes[1..]).unwrap());
}
