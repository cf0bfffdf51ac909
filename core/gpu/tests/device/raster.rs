use kajo_gpu::{
    Blend, Buffer, Draw, Image, Load, MeshBuffer, Queue, RasterState, SamplerDesc, TextureSet, VertexLayout,
};

use super::*;

const COLOR: ImageDesc = ImageDesc::new(vk::Format::R8G8B8A8_UNORM, [4, 2]);
static POSITIONS: VertexLayout =
    VertexLayout { stride: 12, attributes: &[(0, vk::Format::R32G32B32_SFLOAT, 0)] };

/// A draw of a quad over the left half of the viewport, at depth 0.
fn left_half(device: &Arc<Device>) -> Draw {
    let corners = [[-1.0_f32, -1.0, 0.0], [0.0, -1.0, 0.0], [0.0, 1.0, 0.0], [-1.0, 1.0, 0.0]];
    let mesh = MeshBuffer::new(device, "quad", bytemuck::bytes_of(&corners), &POSITIONS, &[0, 1, 2, 0, 2, 3])
        .unwrap();
    let [black, yellow] = [[0; 4], [255, 255, 0, 255]].map(|texel| {
        Image::with_data(device, "texel", ImageDesc::new(COLOR.format, [1, 1]), &[&texel]).unwrap()
    });
    let textures = [0, 1, 2, 3, 4, 5, 6, 7]
        .map(|slot| (if slot == 7 { &yellow } else { &black }, SamplerDesc::default()));
    let textures = TextureSet::new(device, "textures", &textures).unwrap();
    let state =
        RasterState { depth_compare: vk::CompareOp::GREATER, depth_write: true, ..Default::default() };
    Draw { mesh: Some(mesh), textures: Some(textures), state, ..Draw::new(&shaders::GRAPH_MESH) }
}

#[test]
fn draws_use_depth_textures_constants_instances_viewports_and_blending() {
    let (device, mut executor) = start();
    let quad = left_half(&device);
    let mut g = Graph::new();
    let shifts = g.upload("shifts", &[[0.0_f32, 0.0, 0.5, 0.0], [0.5, 0.0, 0.25, 0.0], [0.0, 0.0, 1.0, 0.0]]);
    let colors = g.upload("colors", &[[1.0_f32, 0.0, 1.0, 1.0], [0.0, 1.0, 1.0, 1.0], [0.2, 0.0, 0.0, 0.2]]);
    let mut color = g.create_image("color", COLOR);
    let mut depth = g.create_image("depth", ImageDesc::new(vk::Format::D32_SFLOAT, COLOR.size));
    let behind = Draw { constants: [1, 0, 0, 0], instances: 1..2, ..quad.clone() };
    let state = RasterState { blend: Blend::Premultiplied, ..quad.state };
    let veil = Draw {
        constants: [2, 0, 0, 0],
        instances: 2..3,
        viewport: Some([2, 1, 2, 1]),
        state,
        ..quad.clone()
    };
    g.raster("quads")
        .color(&mut color, Load::Clear([0.0, 0.0, 1.0, 1.0]))
        .depth(&mut depth, Load::Clear([0.0; 4]))
        .read("shifts", &shifts)
        .read("colors", &colors)
        .draw(vec![quad, behind, veil]);
    let (result, depths) = (g.read_back(&color), g.read_back(&depth));
    executor.execute(g).unwrap();
    let (red, green, blue) = ([255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255]);
    assert_eq!(
        fetch::<[u8; 4]>(&executor, result),
        [red, red, green, blue, red, red, [51, 204, 0, 255], blue]
    );
    assert_eq!(fetch::<f32>(&executor, depths), [0.5, 0.5, 0.25, 0.0, 0.5, 0.5, 1.0, 0.0]);
}

#[test]
fn multisampled_depth_is_tested_and_sampled_in_one_pass() {
    let (device, mut executor) = start();
    let quad = Draw { program: &shaders::GRAPH_MESH_DEPTH, ..left_half(&device) };
    let mut g = Graph::new();
    let shifts = g.upload("shifts", &[[0.0_f32, 0.0, 0.5, 0.0]]);
    let mut depth = g.create_image("depth", ImageDesc::new(vk::Format::D32_SFLOAT, COLOR.size).samples(4));
    g.raster("depth").depth(&mut depth, Load::Clear([0.25; 4])).read("shifts", &shifts).draw(vec![quad]);
    let mut copy = g.create_image("copy", ImageDesc::new(FLOATS.format, COLOR.size).samples(4));
    let mut first_sample = g.create_image("first sample", copy.desc().samples(1));
    let state = RasterState { depth_compare: vk::CompareOp::GREATER, ..Default::default() };
    g.raster("copy depth")
        .color(&mut copy, Load::DontCare)
        .depth_read_only(&depth)
        .read("depth", &depth)
        .draw(vec![Draw { state, ..Draw::new(&shaders::GRAPH_SHOW_DEPTH) }]);
    g.raster("resolve")
        .color(&mut first_sample, Load::DontCare)
        .read("depth", &copy)
        .draw(vec![Draw::new(&shaders::GRAPH_SHOW_DEPTH)]);
    let result = g.read_back(&first_sample);
    executor.execute(g).unwrap();
    assert_eq!(fetch::<f32>(&executor, result), [0.5, 0.5, 0.25, 0.25].repeat(2));
}

#[test]
fn an_integer_target_is_cleared_to_whole_numbers() {
    let (_device, mut executor) = start();
    let mut g = Graph::new();
    let mut ids = g.create_image("ids", ImageDesc::new(vk::Format::R16G16_UINT, [1, 1]));
    g.raster("clear").color(&mut ids, Load::Clear([7.0, 65535.0, 0.0, 0.0])).draw(Vec::new());
    let result = g.read_back(&ids);
    executor.execute(g).unwrap();
    assert_eq!(fetch::<u16>(&executor, result), [7, 65535]);
}

#[test]
fn a_draw_takes_the_vertices_that_another_queue_has_just_written() {
    let (device, mut executor) = start();
    let (quad, vertices) = (left_half(&device), Buffer::new(&device, "vertices", 48).unwrap());
    let rest = quad.mesh.clone().unwrap();
    assert!(rest.with_vertices(&Buffer::new(&device, "short", 47).unwrap()).is_err());
    let mesh = Some(rest.with_vertices(&vertices).unwrap());
    let results = [1, 3, 4].map(|columns| {
        let mut g = Graph::new();
        let mut coordinates = g.import_buffer(&vertices);
        g.on(Queue::Compute)
            .compute("place", &shaders::GRAPH_PLACE_VERTICES)
            .write("coordinates", &mut coordinates)
            .constants(GraphConstants { size: SIZE, amount: columns as f32 / 2.0 - 1.0 })
            .dispatch([4, 1, 1]);
        let shifts = g.upload("shifts", &[[0.0_f32, 0.0, 0.5, 0.0]]);
        let mut depth = g.create_image("depth", ImageDesc::new(vk::Format::D32_SFLOAT, [4, 1]));
        g.on(Queue::Graphics)
            .raster("depth")
            .depth(&mut depth, Load::Clear([0.0; 4]))
            .read("shifts", &shifts)
            .draw(vec![Draw { program: &shaders::GRAPH_MESH_DEPTH, mesh: mesh.clone(), ..quad.clone() }]);
        let result = g.read_back(&depth);
        executor.execute(g).unwrap();
        result
    });
    let depths = results.map(|result| fetch::<f32>(&executor, result));
    assert_eq!(depths, [[0.5, 0.0, 0.0, 0.0], [0.5, 0.5, 0.5, 0.0], [0.5; 4]]);
}
