use kajo_gpu::{
    Draw, GpuError, Image, Load, MeshBuffer, Queue, RasterState, SamplerDesc, TextureSet, VertexLayout,
};

use super::*;

type Build = fn(&mut Graph, &mut ImageHandle);

/// Each builds a pass called "bad", given an image that an earlier pass wrote.
const BAD_PASSES: &[(&str, Build)] = &[
    ("which no earlier pass writes", |g, image| {
        let unwritten = g.create_image("unwritten", FLOATS);
        halve(g).read("first", &unwritten).write("result", image).dispatch([1; 3]);
    }),
    ("mip 1 of 'chain'", |g, image| {
        let mut chain = g.create_image("chain", FLOATS.mips(2));
        pattern(g, &mut chain, 0.0);
        halve(g).read("first", &chain).write("result", image).dispatch([1; 3]);
    }),
    ("needs 'first', which is not bound", |g, image| halve(g).write("result", image).dispatch([1; 3])),
    ("'frist', which GRAPH_HALVE does not declare", |g, image| {
        halve(g).read("frist", image).dispatch([1; 3])
    }),
    ("binds 'first' twice", |g, image| halve(g).read("first", image).read("first", image).dispatch([1; 3])),
    ("also uses it another way", |g, image| {
        halve(g).read("first", image).write("result", image).dispatch([1; 3])
    }),
    ("has no mip 3", |g, image| halve(g).read_mip("first", image, 3).dispatch([1; 3])),
    ("it is bound for writing", |g, image| halve(g).write("first", image).dispatch([1; 3])),
    ("its format is R16_SFLOAT", |g, image| {
        let mut halves = g.create_image("halves", ImageDesc::new(vk::Format::R16_SFLOAT, SIZE));
        halve(g).read("first", image).write("result", &mut halves).dispatch([1; 3]);
    }),
    ("it is a buffer", |g, _| {
        let buffer = g.upload("buffer", &[0]);
        halve(g).read("first", &buffer).dispatch([1; 3]);
    }),
    ("needs 12 bytes of constants, not 4", |g, _| halve(g).constants(0_u32).dispatch([1; 3])),
    ("another graph", |g, _| {
        halve(g).read("first", &Graph::new().create_image("far", FLOATS)).dispatch([1; 3])
    }),
    ("cannot run on the Transfer queue", |g, _| halve(g.on(Queue::Transfer)).dispatch([1; 3])),
    ("cannot run on the Compute queue", |g, image| {
        g.on(Queue::Compute).raster("bad").color(image, Load::Keep).draw(vec![])
    }),
    ("no target", |g, _| g.raster("bad").draw(vec![])),
    ("cannot be a depth target", |g, image| g.raster("bad").depth(image, Load::Keep).draw(vec![])),
    ("differ in size", |g, image| {
        let mut small = g.create_image("small", ImageDesc::new(FLOATS.format, [1, 1]));
        g.raster("bad").color(image, Load::Keep).color(&mut small, Load::DontCare).draw(vec![]);
    }),
    ("has no texture set", |g, image| {
        g.raster("bad").color(image, Load::Keep).draw(vec![Draw::new(&shaders::GRAPH_MESH)])
    }),
    ("writes depth", |g, image| {
        let state = RasterState { depth_write: true, ..Default::default() };
        g.raster("bad")
            .color(image, Load::Keep)
            .draw(vec![Draw { state, ..Draw::new(&shaders::GRAPH_SHOW_DEPTH) }]);
    }),
    ("up to byte 12 of a buffer of 8", |g, _| {
        let mut buffer = g.create_buffer("buffer", 8);
        g.update_buffer("bad", &mut buffer, 8, &[0; 4]);
    }),
    ("writes the upload", |g, _| {
        let mut buffer = g.upload("buffer", &[0]);
        g.fill_buffer("bad", &mut buffer, 0);
    }),
];

fn halve(g: &mut Graph) -> kajo_gpu::ComputePass<'_> {
    g.compute("bad", &shaders::GRAPH_HALVE).constants(GraphConstants::default())
}

#[test]
fn a_bad_pass_is_named_and_the_next_frame_runs() {
    let (_device, mut executor) = start();
    for (expected_cause, build) in BAD_PASSES {
        let mut g = Graph::new();
        let mut image = new_pattern(&mut g, 0.0);
        build(&mut g, &mut image);
        let lost = g.read_back(&image);
        let error = executor.execute(g).expect_err(expected_cause);
        assert!(
            matches!(&error, GpuError::Pass { pass, cause } if pass == "bad" && cause.contains(expected_cause)),
            "{error}"
        );
        assert!(executor.wait_for(lost).is_err());
    }
    let mut g = Graph::new();
    let image = new_pattern(&mut g, 3.0);
    let result = g.read_back(&image);
    executor.execute(g).unwrap();
    assert_eq!(fetch::<f32>(&executor, result), expected(1.0, 3.0));
}

#[test]
fn a_bad_resource_is_named() {
    let (device, mut executor) = start();
    let names = |error: GpuError| assert!(error.to_string().contains("'odd'"), "{error}");
    let sized = |size| ImageDesc::new(FLOATS.format, size);
    for desc in [
        sized([0, 4]),
        sized([60_000, 4]),
        FLOATS.mips(6),
        FLOATS.samples(3),
        FLOATS.cube(),
        ImageDesc::new(vk::Format::UNDEFINED, SIZE),
    ] {
        names(Image::new(&device, "odd", desc).unwrap_err());
        let mut g = Graph::new();
        let mut image = g.create_image("odd", desc);
        g.raster("clear").color(&mut image, Load::DontCare).draw(vec![]);
        drop(g.read_back(&image));
        names(executor.execute(g).unwrap_err());
    }
    names(Image::with_data(&device, "odd", FLOATS, &[&[0; 4]]).unwrap_err());
    names(
        MeshBuffer::new(&device, "odd", &[0; 8], &VertexLayout { stride: 4, attributes: &[] }, &[0, 1, 2])
            .unwrap_err(),
    );

    let texture = Image::with_data(&device, "odd", sized([1, 1]), &[&[0; 4]]).unwrap();
    TextureSet::new(&device, "set", &[(&texture, SamplerDesc::default()); 4]).unwrap();
    let mut g = Graph::new();
    let mut texture = g.import_image(&texture);
    pattern(&mut g, &mut texture, 0.0);
    names(executor.execute(g).unwrap_err());
}
