//! Tests of files as tools and people make them: compressed, misnamed or oddly saved.

use glam::{Vec2, Vec3};
use serde_json::{Value, json};

use super::tests::{SQUARE, data_uri, document};
use crate::Scene;
use crate::import::{Imported, load_gltf, read_gltf};

pub(super) fn read(file: &Value) -> Imported {
    read_gltf(file.to_string().as_bytes()).unwrap()
}

/// Each triangle's corners from its lowest, in order.
fn triangles(scene: &Scene) -> Vec<[[i32; 3]; 3]> {
    let mesh = &scene.meshes[0];
    let triangle = |corners: &[u32; 3]| {
        let mut corners =
            corners.map(|index| mesh.vertices[index as usize].position.round().as_ivec3().to_array());
        let lowest = (0..3).min_by_key(|&corner| corners[corner]).unwrap();
        corners.rotate_left(lowest);
        corners
    };
    let mut all = Vec::from_iter(mesh.indices.as_chunks().0.iter().map(triangle));
    all.sort();
    all
}

#[test]
fn meshopt_and_draco_give_the_plain_files_triangles() {
    let (plain, mut file, mut packed) = (read(&document()).scene, document(), vec![0; 1024]);
    let length =
        optimesh::vertexcodec::encode_vertex_buffer(&mut packed, bytemuck::cast_slice(&SQUARE), 4, 20);
    file["buffers"] = json!([{"byteLength": length, "uri": data_uri(&packed[..length])}, {"byteLength": 80}]);
    file["bufferViews"][0] = json!({"buffer": 1, "byteLength": 80, "byteStride": 20, "extensions": {
        "EXT_meshopt_compression": {"buffer": 0, "byteLength": length, "byteStride": 20, "count": 4, "mode": "ATTRIBUTES"}}});
    assert_eq!(read(&file).scene, plain);

    let (mut mesh, mut positions) = (draco_core::Mesh::new(), draco_core::PointAttribute::new());
    positions.init(draco_core::GeometryAttributeType::Position, 3, draco_core::DataType::Float32, false, 4);
    positions.buffer_mut().write(0, bytemuck::cast_slice(&SQUARE.map(|[x, y, z, ..]| [x, y, z])));
    mesh.set_num_points(4);
    mesh.add_attribute(positions);
    mesh.set_num_faces(2);
    mesh.set_faces_from_flat_indices(&[0, 1, 2, 1, 3, 2]);
    let (mut encoder, mut packed) = (draco_core::MeshEncoder::new(), draco_core::EncoderBuffer::new());
    encoder.set_mesh(mesh);
    encoder.encode(&draco_core::EncoderOptions::new(), &mut packed).unwrap();
    file["buffers"] = json!([{"byteLength": packed.data().len(), "uri": data_uri(packed.data())}]);
    file["bufferViews"][0] = json!({"buffer": 0, "byteLength": packed.data().len()});
    file["meshes"][0]["primitives"][0] = json!({"attributes": {"POSITION": 0}, "extensions": {
        "KHR_draco_mesh_compression": {"bufferView": 0, "attributes": {"POSITION": 0}}}});
    assert_eq!(triangles(&read(&file).scene), triangles(&plain));
    file["bufferViews"][0]["byteLength"] = json!(20);
    assert!(read_gltf(file.to_string().as_bytes()).unwrap_err().to_string().contains("Draco data is broken"));
}

/// A KTX2 file of one UASTC block, in the mode that holds a single colour.
fn ktx2([red, green, blue, alpha]: [u8; 4]) -> Vec<u8> {
    let header: [u32; 23] = [0, 1, 4, 4, 0, 0, 1, 1, 0, 104, 44, 0, 0, 0, 0, 0, 0, 160, 0, 16, 0, 16, 0];
    let format: [u32; 14] = [
        44,
        0,
        2 | 40 << 16,
        166 | 1 << 8 | 1 << 16,
        3 | 3 << 8,
        16,
        0,
        127 << 16 | 3 << 24,
        0,
        0,
        u32::MAX,
        0,
        0,
        0,
    ];
    let block = 0x17 | u128::from(u32::from_le_bytes([red, green, blue, alpha])) << 5;
    [
        &b"\xABKTX 20\xBB\r\n\x1A\n"[..],
        bytemuck::cast_slice(&header),
        bytemuck::cast_slice(&format),
        &block.to_le_bytes(),
    ]
    .concat()
}

#[test]
fn webp_and_ktx2_textures_are_decoded() {
    let (texel, mut webp) = ([10, 200, 30, 128], std::io::Cursor::new(Vec::new()));
    image::RgbaImage::from_pixel(4, 4, texel.into()).write_to(&mut webp, image::ImageFormat::WebP).unwrap();
    for (extension, bytes) in [("EXT_texture_webp", webp.into_inner()), ("KHR_texture_basisu", ktx2(texel))] {
        let mut file = document();
        (file["images"][0], file["textures"][0]) =
            (json!({"uri": data_uri(&bytes)}), json!({"extensions": {extension: {"source": 0}}}));
        file["extensionsRequired"] = json!([extension]);
        let Imported { scene, warnings, .. } = read(&file);
        assert!(scene.textures.first().is_some_and(|texture| texture.texels == [texel; 16]), "{warnings:?}");
        let blocks = scene.textures[0].compressed.as_ref().map(|blocks| blocks.decode(0).unwrap().texels[5]);
        assert_eq!(blocks, (extension == "KHR_texture_basisu").then_some(texel));
    }
}

#[test]
fn an_orthographic_camera_shows_a_point_in_one_place_at_any_depth() {
    let mut file = document();
    file["cameras"][0] =
        json!({"type": "orthographic", "orthographic": {"xmag": 2, "ymag": 2, "znear": 0.5, "zfar": 9}});
    let camera = &read(&file).scene.cameras[0];
    for depth_m in [0.5, 4.0] {
        let seen =
            camera.view_to_clip(1.0).project_point3(Vec3::new(2.0, 3.0, 3.0 - depth_m) - camera.position);
        assert!(
            seen.truncate().abs_diff_eq(Vec2::splat(0.5), 1e-6)
                && (depth_m > 0.5 || (seen.z - 1.0).abs() < 1e-5),
            "{seen}"
        );
    }
}

#[test]
fn windows_encodings_and_paths_give_the_same_scene() {
    let (clean, folder, mut file) = (read(&document()).scene, tempfile::tempdir().unwrap(), document());
    for name in ["Data Files", "models"] {
        std::fs::create_dir(folder.path().join(name)).unwrap();
    }
    std::fs::write(folder.path().join("Data Files/Ünit%20.BIN"), bytemuck::cast_slice(&SQUARE)).unwrap();
    std::fs::write(folder.path().join("models/scene.KAJO.toml"), "[exposure]\nev100 = 3").unwrap();
    for uri in ["../Data%20Files/%C3%9Cnit%2520.BIN", "..\\data files\\ünit%20.bin"] {
        file["buffers"][0]["uri"] = json!(uri);
        let text = format!("\u{feff}{file:#}").replace('\n', "\r\n");
        for bytes in [Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)), text.into_bytes()] {
            std::fs::write(folder.path().join("models/Scene.GLTF"), bytes).unwrap();
            let Imported { scene, look, .. } = load_gltf(folder.path().join("models/Scene.GLTF")).unwrap();
            assert!(scene == clean && look.exposure.is_some());
        }
    }
    for (uri, cause) in [
        ("https://example.invalid/a.bin", "only paths"),
        ("\\\\server\\a.bin", "only paths"),
        ("../models", "regular file"),
    ] {
        file["buffers"][0]["uri"] = json!(uri);
        std::fs::write(folder.path().join("models/a.gltf"), file.to_string()).unwrap();
        assert!(
            load_gltf(folder.path().join("models/a.gltf")).unwrap_err().to_string().contains(cause),
            "{uri}"
        );
    }
}

#[test]
fn whole_numbers_may_have_a_point_or_an_exponent() {
    let text = document()
        .to_string()
        .replace("\"count\":4", "\"count\":0.4e1")
        .replace("\"mesh\":0", "\"mesh\":0.0");
    assert!(text.contains("0.4e1") && read_gltf(text.as_bytes()).unwrap().scene == read(&document()).scene);
}

#[test]
fn harmless_departures_load_with_a_warning() {
    let mut file = document();
    for key in ["asset", "scenes"] {
        file.as_object_mut().unwrap().remove(key);
    }
    file["animations"][0]["channels"]
        .as_array_mut()
        .unwrap()
        .push(json!({"sampler": 0, "target": {"path": "pointer"}}));
    let Imported { scene, warnings, .. } = read(&file);
    assert!(scene == read(&document()).scene && warnings.len() == 4, "{warnings:?}");
}

#[test]
fn clear_glass_lets_light_through_and_keeps_its_reflection() {
    let mut file = document();
    file["extensionsUsed"] = json!(["KHR_materials_transmission"]);
    file["materials"][0] = json!({"name": "pane", "pbrMetallicRoughness": {"metallicFactor": 0},
        "extensions": {"KHR_materials_transmission": {"transmissionFactor": 1}}});
    let Imported { scene, warnings, .. } = read(&file);
    assert!(
        scene.materials[0].is_glass() && !scene.materials[0].is_volume() && warnings.is_empty(),
        "{warnings:?}"
    );
    // As version 1 bakes hashed it.
    let pane = &scene.as_in_version_1().unwrap().materials[0];
    let cover = pane.base_color.w;
    assert!(pane.alpha_mode == crate::AlphaMode::Blend && pane.base_color.truncate() == Vec3::ZERO);
    assert!((cover - 0.08).abs() < 1e-5 && (cover * pane.specular_color.x - 1.0).abs() < 1e-5);
}

#[test]
fn the_brightest_directional_light_is_the_sun_and_the_rest_light_the_whole_scene() {
    let mut file = document();
    file["extensions"]["KHR_lights_punctual"]["lights"][1] =
        json!({"type": "directional", "intensity": 20.0});
    // The dim one comes first, and the clip scales its node.
    file["nodes"][1]["rotation"] = json!([-0.5_f32.sqrt(), 0, 0, 0.5_f32.sqrt()]);
    let mut scene = read(&file).scene;
    assert_eq!((scene.sun.unwrap().lux, scene.lights.len()), (Vec3::splat(500.0), 1));
    let corners = [scene.bounds().min, scene.bounds().max];
    let assert_lit = |scene: &Scene, scale: f32, towards: Vec3| {
        for corner in corners.map(|corner| corner * scale) {
            assert!(scene.lights[0].lux_at(corner).abs_diff_eq(Vec3::splat(20.0), 0.1));
            assert!(scene.lights[0].way_from(corner).0.abs_diff_eq(towards, 1e-5));
        }
    };
    assert_lit(&scene, 1.0, Vec3::Y);
    scene.scale(10.0);
    // With no depth left, the node looks along -Z.
    scene.animate(0, 0.5).unwrap();
    assert_lit(&scene, 10.0, Vec3::Z);
}

#[test]
fn specular_and_diffuse_transmission_textures_keep_each_its_own_channels() {
    let mut file = document();
    for (index, texel) in [[10, 20, 30, 40], [50, 60, 70, 80]].into_iter().enumerate() {
        file["images"][index] = json!({"uri": data_uri(&ktx2(texel))});
    }
    file["materials"][0] = json!({"extensions": {
        "KHR_materials_specular": {"specularColorTexture": {"index": 0}, "specularTexture": {"index": 1}},
        "KHR_materials_diffuse_transmission": {"diffuseTransmissionFactor": 1, "diffuseTransmissionTexture": {"index": 0}},
        "KHR_materials_clearcoat": {"clearcoatNormalTexture": {"index": 1, "scale": 0.25}}}});
    let Imported { scene, warnings, .. } = read(&file);
    let material = &scene.materials[0];
    let [specular, finish] = [material.specular_texture, material.metallic_roughness_texture]
        .map(|used| &scene.textures[used.unwrap().texture]);
    assert_eq!(
        (specular.texels[0], specular.srgb, finish.texels[0]),
        ([10, 20, 30, 80], true, [255, 255, 255, 40])
    );
    assert_eq!((material.has_translucency_map, material.coat_normal_scale), (true, 0.25));
    assert_eq!((scene.textures.len(), warnings.len()), (3, 0), "{warnings:?}");

    file["materials"][0]["extensions"]["KHR_materials_specular"]["specularTexture"].take();
    let scene = read(&file).scene;
    assert_eq!(
        scene.textures[scene.materials[0].specular_texture.unwrap().texture].texels[0],
        [10, 20, 30, 255]
    );
}

#[test]
fn what_is_not_read_is_named() {
    let mut file = document();
    file["materials"][0]["occlusionTexture"] = json!({"index": 0});
    file["materials"][0]["extensions"]["KHR_materials_dispersion"] = json!({});
    file["meshes"][0]["primitives"][0]["targets"] = json!([{"TEXCOORD_0": 1}]);
    let warnings = read(&file).warnings.concat();
    for name in ["occlusionTexture", "KHR_materials_dispersion", "TEXCOORD_0"] {
        assert!(warnings.contains(name), "{name}: {warnings}");
    }
}

#[test]
fn a_second_set_of_joints_counts_and_flat_normals_turn_with_a_morph_target() {
    let for_each_vertex =
        [[0.0, 1.0, 2.0, 3.0], [0.05, 0.1, 0.05, 0.2], [4.0, 5.0, 0.0, 0.0], [0.4, 0.2, 0.0, 0.0]];
    // The target lifts the square's side at x = 1 by one along Z.
    let lifts = SQUARE.map(|[x, ..]| [0.0, 0.0, x, 0.0]);
    let numbers = [for_each_vertex.map(|set| [set; 4]).concat(), lifts.into()].concat();
    let mut file = document();
    let mut add = |list: &str, item: Value| file[list].as_array_mut().unwrap().push(item);
    add("buffers", json!({"byteLength": 320, "uri": data_uri(bytemuck::cast_slice(&numbers))}));
    add("bufferViews", json!({"buffer": 1, "byteLength": 320, "byteStride": 16}));
    for (index, kind) in ["VEC4", "VEC4", "VEC4", "VEC4", "VEC3"].into_iter().enumerate() {
        add(
            "accessors",
            json!({"bufferView": 1, "byteOffset": 64 * index, "componentType": 5126, "count": 4, "type": kind}),
        );
    }
    file["meshes"][0]["primitives"][0] = json!({"mode": 5, "targets": [{"POSITION": 7}],
        "attributes": {"POSITION": 0, "JOINTS_0": 3, "WEIGHTS_0": 4, "JOINTS_1": 5, "WEIGHTS_1": 6}});
    let Imported { scene, warnings, .. } = read(&file);
    let (mesh, skin) = (&scene.meshes[0], scene.meshes[0].skin[0]);
    assert!(skin.joints == [4, 3, 5, 1] && (skin.weights[0] - 0.4 / 0.9).abs() < 1e-6, "{skin:?}");
    assert!(warnings.concat().contains("more than four joints"));
    let posed = mesh.posed(&crate::Pose::new(Vec::new(), vec![1.0]));
    assert!(
        posed
            .vertices
            .iter()
            .all(|vertex| vertex.normal.normalize().abs_diff_eq((Vec3::Z - Vec3::X).normalize(), 1e-5))
    );
}

#[test]
fn glass_cloth_brushed_metal_and_films_are_read_whole_even_if_required() {
    let (mut file, mut png) = (document(), std::io::Cursor::new(Vec::new()));
    let texel = image::RgbaImage::from_raw(1, 1, vec![10, 20, 30, 40]).unwrap();
    texel.write_to(&mut png, image::ImageFormat::Png).unwrap();
    file["images"][0] = json!({"uri": data_uri(png.get_ref())});
    let (map, extensions) =
        (json!({"index": 0}), ["transmission", "volume", "sheen", "anisotropy", "iridescence"]);
    file["extensionsRequired"] = json!(extensions.map(|name| format!("KHR_materials_{name}")));
    file["materials"][0] = json!({"pbrMetallicRoughness": {"metallicFactor": 0}, "extensions": {
        "KHR_materials_ior": {"ior": 1.33},
        "KHR_materials_transmission": {"transmissionFactor": 0.9, "transmissionTexture": map},
        "KHR_materials_volume": {"thicknessFactor": 2, "attenuationDistance": 0.5, "attenuationColor": [1, 0.5, 0.25]},
        "KHR_materials_sheen": {"sheenColorFactor": [0.1, 0.2, 0.3], "sheenRoughnessFactor": 0.4, "sheenRoughnessTexture": map},
        "KHR_materials_anisotropy": {"anisotropyStrength": 0.6, "anisotropyRotation": 1.5},
        "KHR_materials_iridescence": {"iridescenceFactor": 0.7, "iridescenceIor": 1.8, "iridescenceThicknessMaximum": 900,
            "iridescenceThicknessTexture": map},
        "KHR_materials_diffuse_transmission": {"diffuseTransmissionFactor": 0.5, "diffuseTransmissionColorFactor": [1, 0, 0]}}});
    let Imported { scene, warnings, .. } = read(&file);
    let own = &scene.materials[0];
    assert!(warnings.is_empty() && own.is_volume(), "{warnings:?}");
    assert_eq!(
        [own.transmission, own.ior, own.thickness, own.sheen_color.z, own.sheen_roughness, own.anisotropy],
        [0.9, 1.33, 2.0, 0.3, 0.4, 0.6]
    );
    assert_eq!([own.anisotropy_rotation_rad, own.iridescence, own.iridescence_ior], [1.5, 0.7, 1.8]);
    assert_eq!((own.iridescence_thickness_nm, own.translucency_color), ([100.0, 900.0], Some(Vec3::X)));
    assert!((-0.5 * own.absorption_per_m).exp().abs_diff_eq(Vec3::new(1.0, 0.5, 0.25), 1e-6));
    // A channel that no texture gives is white.
    assert_eq!(
        [own.transmission_texture, own.sheen_texture, own.iridescence_texture]
            .map(|used| scene.textures[used.unwrap().texture].texels[0]),
        [[10, 255, 30, 40], [255, 255, 255, 40], [255, 20, 255, 255]]
    );
    assert!(scene.meshes[0].vertices.iter().all(|vertex| vertex.tangent != [0.0; 4]));
}

#[test]
fn a_scene_files_lamp_takes_the_shape_and_the_strength_of_its_ies_file() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("a.gltf", &document().to_string());
    write("Wash.IES", "TILT=NONE\n1 -1 1 2 1 1 2 0 0 0 1 1 9\n0 90\n0\n800 0");
    let lamp = "[[light]]\ntype = 'point'\nposition = [0, 0, 0]\nrotation_deg = [0, 0, 90]\nies = 'wash.ies'";
    write("a.kajo.toml", lamp);
    let light = load_gltf(folder.path().join("a.gltf")).unwrap().scene.lights.pop().unwrap();
    let lux = [Vec3::X, Vec3::new(1.0, 0.0, 1.0).normalize(), Vec3::NEG_X]
        .map(|point| light.lux_at(point).y.round());
    assert_eq!(lux, [800.0, 400.0, 0.0]);
    write("a.kajo.toml", &lamp.replace("wash", "absent"));
    assert!(
        load_gltf(folder.path().join("a.gltf"))
            .unwrap_err()
            .to_string()
            .contains("line 5: the ies file 'absent.ies'")
    );
}
