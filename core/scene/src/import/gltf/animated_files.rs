//! Files with KHR_animation_pointer, KHR_node_visibility and clips that move nothing.

use glam::{Quat, Vec3, Vec4};
use serde_json::{Value, json};

use super::tests::{data_uri, document};
use crate::import::{Imported, load_gltf, read_gltf};
use crate::{LightShape, Projection, Scene};

const SUN: &str = "/extensions/KHR_lights_punctual/lights/0";
const SPOT: &str = "/extensions/KHR_lights_punctual/lights/1";
const STRENGTH: &str = "/materials/0/extensions/KHR_materials_emissive_strength/emissiveStrength";

/// Node 0 has a square and the camera, its child a square and the spot light, and node 2 the sun.
struct File(Value);

impl File {
    fn new() -> Self {
        let mut file = document();
        file["extensionsRequired"] = json!(["KHR_animation_pointer", "KHR_node_visibility"]);
        (file["animations"], file["textures"][1]) = (json!([]), json!({"source": 0}));
        Self(file)
    }

    fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.0.pointer_mut(list).unwrap().as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    fn accessor<const N: usize>(&mut self, values: &[[f32; N]]) -> usize {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        let buffer = self.push("/buffers", json!({"byteLength": bytes.len(), "uri": data_uri(bytes)}));
        let view = self.push("/bufferViews", json!({"buffer": buffer, "byteLength": bytes.len()}));
        let kind = ["SCALAR", "VEC2", "VEC3", "VEC4"][N - 1];
        self.push(
            "/accessors",
            json!({"bufferView": view, "componentType": 5126, "count": values.len(), "type": kind}),
        )
    }

    fn new_clip(mut self) -> Self {
        self.push("/animations", json!({"channels": [], "samplers": []}));
        self
    }

    /// Adds a channel to the last clip, with keys at 0 s and 2 s.
    fn channel<const N: usize>(mut self, target: Value, interpolation: &str, values: &[[f32; N]]) -> Self {
        let (input, output) = (self.accessor(&[[0.0], [2.0]]), self.accessor(values));
        let clip = format!("/animations/{}", self.0["animations"].as_array().unwrap().len() - 1);
        let sampler = json!({"input": input, "output": output, "interpolation": interpolation});
        let sampler = self.push(&format!("{clip}/samplers"), sampler);
        self.push(&format!("{clip}/channels"), json!({"sampler": sampler, "target": target}));
        self
    }

    fn linear<const N: usize>(self, to: &str, values: [[f32; N]; 2]) -> Self {
        self.channel(pointer(to), "LINEAR", &values)
    }

    fn hide(mut self, node: usize) -> Self {
        self.0["nodes"][node]["extensions"]["KHR_node_visibility"] = json!({"visible": false});
        self
    }

    fn read(&self) -> Imported {
        read_gltf(self.0.to_string().as_bytes()).unwrap()
    }

    fn at(&self, time_s: f32) -> Scene {
        let Imported { mut scene, warnings, .. } = self.read();
        assert!(warnings.is_empty(), "{warnings:?}");
        scene.animate(0, time_s).unwrap();
        scene.validate().unwrap();
        scene
    }
}

fn pointer(to: &str) -> Value {
    json!({"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": to}}})
}

fn visibility(node: usize) -> Value {
    pointer(&format!("/nodes/{node}/extensions/KHR_node_visibility/visible"))
}

fn dynamic(scene: &Scene) -> Vec<bool> {
    scene.instances.iter().map(|instance| instance.dynamic).collect()
}

#[test]
fn pointers_change_lights_materials_cameras_and_nodes_in_the_scene_s_unit() {
    let file = (File::new().new_clip())
        .linear(&format!("{SPOT}/intensity"), [[0.0], [40.0]])
        .linear(&format!("{SPOT}/color"), [[1.0; 3], [1.0, 0.0, 0.5]])
        .linear(&format!("{SPOT}/range"), [[2.0], [4.0]])
        .linear(&format!("{SPOT}/spot/innerConeAngle"), [[0.0], [0.5]])
        .linear(&format!("{SPOT}/spot/outerConeAngle"), [[0.5], [1.0]])
        .linear(&format!("{SUN}/intensity"), [[100.0], [300.0]])
        .linear(STRENGTH, [[2.0], [6.0]])
        .linear("/materials/0/emissiveFactor", [[0.0; 3], [1.0, 0.0, 0.5]])
        .linear("/materials/0/pbrMetallicRoughness/baseColorFactor", [[1.0; 4], [0.0, 0.5, 1.0, 1.0]])
        .linear("/cameras/0/perspective/yfov", [[0.5], [1.0]])
        .linear("/cameras/0/perspective/znear", [[0.25], [0.75]])
        .linear("/nodes/1/translation", [[0.0; 3], [2.0, 0.0, 0.0]]);
    let mut scene = file.read().scene;
    scene.scale(2.0);
    scene.animate(0, 1.0).unwrap();
    let (light, material, camera) = (&scene.lights[0], &scene.materials[0], &scene.cameras[0]);
    assert_eq!((light.candela, light.range_m), (Vec3::new(20.0, 10.0, 15.0), Some(6.0)));
    assert_eq!(light.shape, LightShape::Spot { direction: Vec3::NEG_Z, inner_rad: 0.25, outer_rad: 0.75 });
    assert_eq!((light.position, scene.sun.unwrap().lux), (Vec3::new(4.0, 4.0, 6.0), Vec3::splat(200.0)));
    assert_eq!(material.emissive_nits, Vec3::new(2.0, 0.0, 1.0));
    assert_eq!(material.base_color, Vec4::new(0.5, 0.75, 1.0, 1.0));
    assert_eq!((camera.projection, camera.near_m), (Projection::Perspective { y_fov_rad: 0.75 }, 1.0));
    assert_eq!(
        (dynamic(&scene), Vec::from_iter(scene.animation.animated_materials())),
        (vec![false, true], vec![0])
    );

    let mut file = (File::new().new_clip())
        .linear("/cameras/0/orthographic/ymag", [[1.0], [3.0]])
        .linear("/cameras/0/orthographic/xmag", [[1.0], [3.0]]);
    file.0["cameras"][0] =
        json!({"type": "orthographic", "orthographic": {"xmag": 1, "ymag": 1, "znear": 0, "zfar": 9}});
    assert_eq!(file.at(1.0).cameras[0].projection, Projection::Orthographic { half_height_m: 2.0 });
}

#[test]
fn every_interpolation_applies_and_an_overshoot_stays_valid() {
    let candela = |interpolation, values: &[[f32; 1]]| {
        let file =
            File::new().new_clip().channel(pointer(&format!("{SPOT}/intensity")), interpolation, values);
        file.at(1.0).lights[0].candela.x
    };
    assert_eq!(candela("STEP", &[[3.0], [9.0]]), 3.0);
    // The values and slopes of t³.
    assert_eq!(candela("CUBICSPLINE", &[[0.0], [0.0], [0.0], [12.0], [8.0], [12.0]]), 1.0);
    assert_eq!(candela("CUBICSPLINE", &[[0.0], [0.0], [-50.0], [50.0], [0.0], [0.0]]), 0.0);
}

#[test]
fn an_animated_material_is_converted_as_a_still_one_is() {
    let color = [0.25, 0.5, 0.75, 1.0];
    for extension in ["KHR_materials_transmission", "KHR_materials_unlit"] {
        let mut still = File::new();
        still.0["materials"][0]["extensions"][extension] = json!({"transmissionFactor": 0.5});
        still.0["materials"][0]["pbrMetallicRoughness"] = json!({"metallicFactor": 0});
        let animated = File(still.0.clone()).new_clip();
        let mut scene = animated
            .linear("/materials/0/pbrMetallicRoughness/baseColorFactor", [[0.0; 4], color])
            .read()
            .scene;
        still.0["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] = json!(color);
        [1.0, 2.0].into_iter().for_each(|time_s| scene.animate(0, time_s).unwrap());
        let (found, wanted) = (&scene.materials[0], &still.read().scene.materials[0]);
        assert_eq!((found.base_color, found.specular_color), (wanted.base_color, wanted.specular_color));
        assert!(found.emissive_nits.abs_diff_eq(wanted.emissive_nits, 1e-4), "{extension}");
    }
}

#[test]
fn any_other_pointer_is_named_in_a_warning() {
    for to in [
        "/materials/0/pbrMetallicRoughness/roughnessFactor",
        "/materials/1/emissiveFactor",
        "/extensions/KHR_lights_punctual/lights/2/intensity",
        "/cameras/0/orthographic/ymag",
        "/cameras/0/orthographic/xmag",
        "/nodes/7/scale",
        "/lights/0/intensity",
        "",
    ] {
        let warnings = File::new().new_clip().linear(to, [[0.0], [1.0]]).read().warnings;
        assert!(matches!(&warnings[..], [only] if only.contains(&format!("'{to}'"))), "{warnings:?}");
    }
}

#[test]
fn a_hidden_node_hides_its_descendants_and_their_lights() {
    let shown = |scene: &Scene| Vec::from_iter(scene.instances.iter().map(|instance| instance.visible));
    let scene = File::new().hide(1).hide(2).read().scene;
    assert_eq!((shown(&scene), dynamic(&scene)), (vec![true, false], vec![false, true]));
    assert_eq!((scene.lights[0].candela, scene.sun), (Vec3::ZERO, None));
    let rigid = scene.rigid();
    rigid.validate().unwrap();
    assert_eq!(rigid.meshes[rigid.instances[1].mesh].bounds().size(), Vec3::ZERO);

    let file = File::new().hide(0).new_clip().channel(visibility(0), "STEP", &[[0.0], [1.0]]);
    let file = file.channel(visibility(2), "LINEAR", &[[1.0], [0.0]]);
    for (time_s, is_shown, candela, lux) in [(1.9, false, 0.0, 500.0), (2.0, true, 20.0, 0.0)] {
        let scene = file.at(time_s);
        assert_eq!((shown(&scene), dynamic(&scene)), (vec![is_shown; 2], vec![true; 2]));
        assert_eq!((scene.lights[0].candela.x, scene.sun.unwrap().lux.x), (candela, lux));
    }
    let always_shown = File::new().hide(0).new_clip().channel(visibility(0), "STEP", &[[1.0], [1.0]]).at(1.0);
    assert_eq!((shown(&always_shown), dynamic(&always_shown)), (vec![true; 2], vec![false; 2]));
}

#[test]
fn a_node_that_every_clip_holds_still_is_static_at_the_keys_value() {
    let (target, place) = (json!({"node": 0, "path": "translation"}), [0.1, 0.7, 0.3]);
    let turn = Quat::from_rotation_y(1.0);
    let file = File::new().new_clip().channel(target.clone(), "LINEAR", &[place; 2]);
    let file = file.linear("/nodes/1/rotation", [turn.into(), (-turn).into()]);
    let rest = file.read().scene;
    assert_eq!((dynamic(&rest), rest.lights[0].position), (vec![false; 2], place.into()));
    assert_eq!(rest.instances[0].object_to_world.translation, place.into());
    assert_eq!((file.at(0.37).instances, file.at(0.37).lights), (rest.instances, rest.lights));

    // Another clip leaves node 0 at its own place, and a cubic curve with slopes moves between equal keys.
    let two_clips = file.new_clip();
    assert_eq!(dynamic(&two_clips.read().scene), [true; 2]);
    assert!((1..50).all(|step| two_clips.at(0.037 * step as f32).lights[0].position == place.into()));
    for (slope, moves) in [([0.0; 3], false), ([1.0; 3], true)] {
        let file =
            File::new().new_clip().channel(target.clone(), "CUBICSPLINE", &[slope, place, slope].repeat(2));
        assert_eq!(dynamic(&file.read().scene), [moves; 2]);
    }
}

#[test]
fn a_clip_dims_a_lamp_from_the_strength_that_the_scene_file_gives_it() {
    let mut file = File::new().new_clip().linear(&format!("{SPOT}/intensity"), [[20.0], [0.0]]);
    file.0["nodes"][1]["name"] = json!("spot");
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.gltf"), file.0.to_string()).unwrap();
    std::fs::write(folder.path().join("a.kajo.toml"), "[[light]]\nname = 'spot'\ncandela = 100\nrange_m = 7")
        .unwrap();
    let mut scene = load_gltf(folder.path().join("a.gltf")).unwrap().scene;
    scene.brighten_lamps(|_| 3.0);
    scene.animate(0, 1.0).unwrap();
    assert!(scene.lights[0].candela.abs_diff_eq(Vec3::splat(150.0), 1e-3), "{}", scene.lights[0].candela);
    assert_eq!(scene.lights[0].range_m, Some(7.0));
}

#[test]
fn the_clip_s_start_is_the_same_from_every_moment() {
    let file = (File::new().new_clip())
        .linear("/nodes/1/translation", [[0.5; 3], [2.0; 3]])
        .linear(STRENGTH, [[2.0], [6.0]]);
    for scene in [file.read().scene, file.at(0.0), file.at(1.3)] {
        assert_eq!(*scene.at_clip_start(), file.at(0.0));
    }
}

#[test]
fn a_fault_elsewhere_in_the_file_is_not_blamed_on_a_pointer() {
    let mut file = File::new().new_clip().linear(STRENGTH, [[2.0], [6.0]]);
    file.0["nodes"][0]["scale"] = json!("large");
    let error = read_gltf(file.0.to_string().as_bytes()).unwrap_err().to_string();
    assert!(error.contains("large"), "{error}");
}
