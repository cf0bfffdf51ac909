use base64::Engine;
use glam::Vec3;
use serde_json::{Value, json};

use crate::import::{Imported, load_gltf};
use crate::{LightShape, SceneError};

pub(super) fn data_uri(bytes: &[u8]) -> String {
    format!(
        "data:application/octet-stream;base64,{}",
        base64::engine::general_purpose::STANDARD.encode(bytes)
    )
}

/// A unit square in XY as a strip, with V running down, and no normals.
pub(super) const SQUARE: [[f32; 5]; 4] =
    [[0., 0., 0., 0., 1.], [1., 0., 0., 1., 1.], [0., 1., 0., 0., 0.], [1., 1., 0., 1., 0.]];

pub(super) fn document() -> Value {
    let mut png = std::io::Cursor::new(Vec::new());
    let picture = image::RgbaImage::from_pixel(2, 1, image::Rgba([128, 128, 255, 255]));
    picture.write_to(&mut png, image::ImageFormat::Png).unwrap();
    json!({
        "asset": {"version": "2.0"},
        "extensions": {"KHR_lights_punctual": {"lights": [
            {"type": "directional", "intensity": 500.0},
            {"type": "spot", "intensity": 20.0, "spot": {"outerConeAngle": 0.5}}]}},
        "buffers": [{"byteLength": 80, "uri": data_uri(bytemuck::cast_slice(&SQUARE))}],
        "bufferViews": [{"buffer": 0, "byteLength": 80, "byteStride": 20}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"},
            {"bufferView": 0, "byteOffset": 12, "componentType": 5126, "count": 4, "type": "VEC2"},
            {"bufferView": 0, "byteOffset": 4, "componentType": 5126, "count": 4, "type": "SCALAR"}],
        "images": [{"uri": data_uri(png.get_ref())}, {"uri": "absent.png"}],
        "textures": [{"source": 0}, {"source": 1}],
        "materials": [{
            "normalTexture": {"index": 0, "extensions": {"KHR_texture_transform": {"offset": [0.5, 0.0]}}},
            "emissiveTexture": {"index": 1},
            "emissiveFactor": [1.0, 0.5, 0.0],
            "extensions": {
                "KHR_materials_emissive_strength": {"emissiveStrength": 10.0},
                "KHR_materials_specular": {"specularFactor": 0.0},
                "KHR_materials_diffuse_transmission": {"diffuseTransmissionFactor": 0.25}}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "mode": 5, "material": 0}]}],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 1.0, "znear": 0.1}}],
        "animations": [{"channels": [{"sampler": 0, "target": {"node": 1, "path": "scale"}}],
                        "samplers": [{"input": 2, "output": 0}]}],
        "nodes": [
            {"mesh": 0, "children": [1], "translation": [1.0, 2.0, 3.0], "camera": 0},
            {"mesh": 0, "scale": [-1.0, 1.0, 1.0], "extensions": {"KHR_lights_punctual": {"light": 1}}},
            {"extensions": {"KHR_lights_punctual": {"light": 0}}}],
        "scenes": [{"nodes": [0, 2]}],
    })
}

fn load_bytes(bytes: &[u8]) -> Result<Imported, SceneError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("scene"), bytes).unwrap();
    load_gltf(folder.path().join("scene"))
}

fn glb() -> Vec<u8> {
    let mut document = document();
    document["buffers"] = json!([{"byteLength": 80}]);
    let header = gltf::binary::Header { magic: *b"glTF", version: 2, length: 0 };
    let bin = Some(bytemuck::cast_slice(&SQUARE).into());
    gltf::Glb { header, json: document.to_string().into_bytes().into(), bin }.to_vec().unwrap()
}

#[test]
fn reads_every_part_of_a_scene() {
    let Imported { scene, warnings, .. } = load_bytes(document().to_string().as_bytes()).unwrap();
    assert_eq!((scene.meshes.len(), scene.meshes[0].indices.len()), (1, 6));
    for vertex in &scene.meshes[0].vertices {
        assert_eq!((vertex.normal, vertex.tangent), (Vec3::Z, [1.0, 0.0, 0.0, 1.0]));
    }
    let [still, mirrored] = &scene.instances[..] else { panic!("{:?}", scene.instances) };
    assert!(!still.dynamic && mirrored.dynamic);
    assert_eq!(mirrored.object_to_world.transform_point3(Vec3::X), Vec3::new(0.0, 2.0, 3.0));

    let material = &scene.materials[still.material];
    assert_eq!(material.emissive_nits, Vec3::new(10.0, 5.0, 0.0));
    assert_eq!((material.specular, material.specular_color, material.translucency), (0.0, Vec3::ONE, 0.25));
    assert_eq!(material.normal_texture.unwrap().uv_transform.translation.x, 0.5);
    assert_eq!((scene.textures[0].size, scene.textures[0].srgb), ([2, 1], false));
    assert!(material.emissive_texture.is_none() && warnings[0].contains("absent.png"), "{warnings:?}");

    assert_eq!(scene.sun, Some(crate::Sun::new(Vec3::Z, Vec3::splat(500.0))));
    assert_eq!(
        scene.lights[0].shape,
        LightShape::Spot { direction: Vec3::NEG_Z, inner_rad: 0.0, outer_rad: 0.5 }
    );
    assert_eq!(scene.cameras[0].position, Vec3::new(1.0, 2.0, 3.0));
    assert_eq!(load_bytes(&glb()).unwrap().scene, scene);
}

#[test]
fn errors_name_their_cause() {
    let faults = [
        ("/nodes/0/children/0", json!(0), "own ancestor"),
        ("/accessors/0/count", json!(5), "accessor 0"),
        ("/accessors/1/count", json!(3), "accessor 1"),
        ("/bufferViews/0/byteLength", json!(81), "buffer view 0"),
        ("/buffers/0/uri", json!("absent.bin"), "absent.bin"),
        ("/meshes/0/primitives/0/material", json!(1), "material 1"),
        ("", json!({"asset": {"version": "2.0"}, "extensionsRequired": ["EXT_odd"]}), "EXT_odd"),
    ];
    for (pointer, value, cause) in faults {
        let mut broken = document();
        *broken.pointer_mut(pointer).unwrap() = value;
        let error = load_bytes(broken.to_string().as_bytes()).unwrap_err().to_string();
        assert!(error.contains(cause), "{pointer}: {error}");
    }
}

#[test]
fn no_truncation_or_changed_number_panics() {
    let glb = glb();
    assert!((0..glb.len()).step_by(5).all(|length| load_bytes(&glb[..length]).is_err()));

    let text = document().to_string();
    for (at, _) in text.match_indices(|letter: char| letter.is_ascii_digit()) {
        for number in ["0", "7", "4000000000"] {
            if let Ok(imported) = load_bytes(format!("{}{number}{}", &text[..at], &text[at + 1..]).as_bytes())
            {
                imported.scene.validate().unwrap();
            }
        }
    }
}

#[test]
fn a_clip_moves_a_joint_a_morph_target_and_a_light_and_loops() {
    // Two times, two translations, two weights, the skin of four vertices, and an inverse bind matrix.
    let bind = glam::Mat4::from_translation(Vec3::NEG_Y).to_cols_array();
    let numbers = [
        &[0.0, 2.0, 0.0, 1.0, 0.0, 4.0, 1.0, 0.0, 0.0, 1.0][..],
        &[0.0; 16],
        &[2.0, 0.0, 0.0, 0.0].repeat(4),
        &bind,
    ]
    .concat();
    let part = |first: u32, count: u32, kind: &str| json!({"bufferView": 1, "byteOffset": 4 * first, "componentType": 5126, "count": count, "type": kind});
    let mut file = document();
    let mut add = |list: &str, items: &[Value]| file[list].as_array_mut().unwrap().extend_from_slice(items);
    add("buffers", &[json!({"byteLength": 232, "uri": data_uri(bytemuck::cast_slice(&numbers))})]);
    add("bufferViews", &[json!({"buffer": 1, "byteLength": 232})]);
    add(
        "accessors",
        &[
            part(0, 2, "SCALAR"),
            part(2, 2, "VEC3"),
            part(8, 2, "SCALAR"),
            part(10, 4, "VEC4"),
            part(26, 4, "VEC4"),
            part(42, 1, "MAT4"),
        ],
    );
    file["meshes"][0]["primitives"][0] = json!({"attributes": {"POSITION": 0, "JOINTS_0": 6, "WEIGHTS_0": 7}, "mode": 5, "targets": [{"POSITION": 0}]});
    file["skins"] = json!([{"joints": [1], "inverseBindMatrices": 8}]);
    // A skinned mesh ignores its own node's transform.
    file["nodes"] = json!([
        {"mesh": 0, "skin": 0, "translation": [9, 9, 9]},
        {"translation": [0, 1, 0], "extensions": {"KHR_lights_punctual": {"light": 1}}}]);
    file["scenes"][0]["nodes"] = json!([0, 1]);
    file["animations"] = json!([{
        "name": "slide",
        "channels": [{"sampler": 0, "target": {"node": 1, "path": "translation"}}, {"sampler": 1, "target": {"node": 0, "path": "weights"}}],
        "samplers": [{"input": 3, "output": 4}, {"input": 3, "output": 5}]}]);

    let mut scene = load_bytes(file.to_string().as_bytes()).unwrap().scene;
    assert_eq!(
        (Vec::from_iter(scene.animation.clips()), scene.bounds().max),
        (vec![("slide", 2.0)], Vec3::new(1.0, 1.0, 0.0))
    );
    scene.scale(10.0);
    scene.animate(0, 4.5).unwrap();
    scene.validate().unwrap();
    assert_eq!((scene.bounds().min, scene.bounds().max), (Vec3::X * 10.0, Vec3::new(22.5, 12.5, 0.0)));
    assert_eq!(scene.lights[0].position, Vec3::new(10.0, 10.0, 0.0));
    assert!(scene.animate(1, 0.0).unwrap_err().to_string().contains("no animation 1"));
}
