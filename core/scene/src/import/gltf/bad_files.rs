//! Tests of files that are wrong, empty or far too large.

use glam::Vec3;
use serde_json::{Value, json};

use super::real_files::read;
use super::tests::{SQUARE, data_uri, document};
use crate::import::{Imported, read_gltf};

fn refusal(file: &Value) -> String {
    read_gltf(file.to_string().as_bytes()).unwrap_err().to_string()
}

fn with_vertices(vertices: &[u8]) -> Value {
    let mut file = document();
    file["buffers"][0]["uri"] = json!(data_uri(vertices));
    file
}

#[test]
fn wrong_geometry_is_refused_by_name() {
    for bad in [f32::NAN, f32::INFINITY] {
        let mut square = SQUARE;
        square[2][1] = bad;
        assert!(
            refusal(&with_vertices(bytemuck::cast_slice(&square)))
                .contains("position or normal that is not finite")
        );
    }
    let whole: &[u8] = bytemuck::cast_slice(&SQUARE);
    assert!(refusal(&with_vertices(&whole[..79])).contains("runs past the end of buffer 0"));

    let mut file = document();
    let mut add = |list: &str, item| file[list].as_array_mut().unwrap().push(item);
    add("buffers", json!({"byteLength": 3, "uri": data_uri(&[0, 1, 4])}));
    add("bufferViews", json!({"buffer": 1, "byteLength": 3}));
    add("accessors", json!({"bufferView": 1, "componentType": 5121, "count": 3, "type": "SCALAR"}));
    file["meshes"][0]["primitives"][0]["indices"] = json!(3);
    assert!(refusal(&file).contains("uses vertex 4, but has only 4"));

    let mut file = document();
    file["nodes"][1]["children"] = json!([0]);
    assert!(refusal(&file).contains("own ancestor"));
}

#[test]
fn triangles_with_no_area_get_unit_normals_and_finite_tangents() {
    let line = SQUARE.map(|[x, y, ..]| [x + y, 0.0, 0.0, 0.0, 0.0]);
    for square in [line, [[1.0; 5]; 4]] {
        let scene = read(&with_vertices(bytemuck::cast_slice(&square))).scene;
        assert_eq!(scene.meshes[0].indices.len(), 6);
        for vertex in &scene.meshes[0].vertices {
            assert!(
                vertex.normal.is_normalized() && Vec3::from_slice(&vertex.tangent).is_finite(),
                "{vertex:?}"
            );
        }
    }
}

#[test]
fn an_empty_scene_a_flat_camera_and_a_vast_image_are_warned_of() {
    let Imported { scene, warnings, .. } = read(&json!({"asset": {"version": "2.0"}, "scenes": [{}]}));
    assert!(scene.instances.is_empty() && warnings == ["it has no triangles to show"], "{warnings:?}");

    let (mut file, mut png) = (document(), std::io::Cursor::new(Vec::new()));
    image::GrayImage::new(16_385, 1).write_to(&mut png, image::ImageFormat::Png).unwrap();
    file["images"][0]["uri"] = json!(data_uri(png.get_ref()));
    file["cameras"][0]["perspective"]["yfov"] = json!(0);
    let Imported { scene, warnings, .. } = read(&file);
    assert!(scene.cameras.is_empty() && scene.textures.is_empty() && scene.instances.len() == 2);
    for cause in ["camera 0 is left out", "16385 texels along an edge"] {
        assert!(warnings.iter().any(|warning| warning.contains(cause)), "{warnings:?}");
    }
}

#[test]
fn a_small_file_that_asks_for_too_much_is_refused_by_name() {
    let implicit = |count: u64, shape: &str| json!({"componentType": 5126, "count": count, "type": shape});
    let copies = json!({"EXT_mesh_gpu_instancing": {"attributes": {"SCALE": 3}}});
    let chain = Vec::from_iter((1..5000).map(|child| json!({"children": [child]})).chain([json!({})]));
    let lamp = json!({"extensions": {"KHR_lights_punctual": {"light": 1}}});
    type Spoil<'a> = &'a dyn Fn(&mut Value);
    let faults: [(Spoil, &str); 9] = [
        (&|file| file["accessors"][0] = implicit(60_000_000, "VEC3"), " MB"),
        (
            &|file| {
                file["accessors"][0] = implicit(1_000_000, "VEC3");
                file["meshes"][0]["primitives"][0] =
                    json!({"attributes": {"POSITION": 0}, "targets": vec![json!({}); 200]});
            },
            " MB",
        ),
        (
            &|file| {
                file["accessors"][3] = implicit(60_000_000, "SCALAR");
                file["animations"][0]["samplers"][0]["input"] = json!(3);
            },
            "few bytes",
        ),
        (
            &|file| {
                (file["accessors"][3], file["nodes"][0]["extensions"]) =
                    (implicit(900_000, "VEC3"), copies.clone());
                (file["skins"], file["nodes"][0]["skin"]) = (json!([{"joints": vec![1; 1000]}]), json!(0));
            },
            "few bytes",
        ),
        (&|file| file["accessors"][0] = implicit(1 << 40, "VEC3"), "elements"),
        (
            &|file| {
                (file["accessors"][3], file["nodes"][0]["extensions"]) =
                    (implicit(60_000_000, "VEC3"), copies.clone())
            },
            "instances",
        ),
        (
            &|file| {
                (file["accessors"][3], file["nodes"][0]["extensions"]) =
                    (implicit(100_000, "VEC3"), copies.clone());
                [file["accessors"][0], file["accessors"][1]] =
                    [implicit(3000, "VEC3"), implicit(3000, "VEC2")];
                file["materials"][0] = json!({});
            },
            "triangles",
        ),
        (&|file| (file["nodes"], file["scenes"][0]["nodes"]) = (json!(chain), json!([0])), "levels of nodes"),
        (&|file| (file["nodes"], file["scenes"]) = (json!(vec![lamp.clone(); 70_000]), json!([])), "lights"),
    ];
    for (spoil, cause) in faults {
        let mut file = document();
        file["accessors"].as_array_mut().unwrap().push(implicit(1, "VEC3"));
        spoil(&mut file);
        let error = refusal(&file);
        assert!(error.contains(&format!("{cause}, and the ")), "{error}");
    }
}
