//! Playing clips, and the one bake that serves all their moments.

use glam::Vec3;
use serde_json::{Value, json};

use super::*;

const FIRST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/1");
const SMALL: &str = "--size 8x8 --disable temporal";

fn pointer(to: &str) -> Value {
    json!({"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": to}}})
}

impl Folder {
    /// Writes `clip.gltf`: the wall, a camera that it fills, a dark lamp and a dark sun that face it, and one
    /// linear channel with keys at 0 s and 1 s.
    fn write_clip(&self, target: Value, values: &[f32]) {
        let mut file: Value = serde_json::from_slice(&fs::read(self.path("wall.gltf")).unwrap()).unwrap();
        let numbers = [&[0.0, 1.0], values].concat();
        fs::write(self.path("clip.bin"), bytemuck::cast_slice(&numbers)).unwrap();
        let mut add = |list: &str, item: Value| file[list].as_array_mut().unwrap().push(item);
        add("buffers", json!({"uri": "clip.bin", "byteLength": 4 * numbers.len()}));
        add("bufferViews", json!({"buffer": 1, "byteLength": 4 * numbers.len()}));
        for (offset, kind) in [(0, "SCALAR"), (8, if values.len() == 2 { "SCALAR" } else { "VEC3" })] {
            add(
                "accessors",
                json!({"bufferView": 1, "byteOffset": offset, "componentType": 5126, "count": 2, "type": kind}),
            );
        }
        add("nodes", json!({"camera": 0, "translation": [0, -1, 1]}));
        for light in 0..2 {
            add(
                "nodes",
                json!({"translation": [0, -1, 1], "extensions": {"KHR_lights_punctual": {"light": light}}}),
            );
        }
        file["scenes"][0]["nodes"] = json!([0, 1, 2, 3]);
        file["cameras"] = json!([{"type": "perspective", "perspective": {"yfov": 0.2, "znear": 0.1}}]);
        file["extensions"]["KHR_lights_punctual"]["lights"] =
            json!([{"type": "point", "intensity": 0}, {"type": "directional", "intensity": 0}]);
        file["materials"][0]["extensions"]["KHR_materials_specular"] = json!({"specularFactor": 0});
        file["extensionsRequired"] = json!(["KHR_animation_pointer", "KHR_node_visibility"]);
        file["animations"] = json!([{"channels": [{"sampler": 0, "target": target}], "samplers": [{"input": 1, "output": 2}]}]);
        fs::write(self.path("clip.gltf"), file.to_string()).unwrap();
    }

    #[track_caller]
    fn assert_shows(&self, name: &str, nits: [f32; 3]) {
        let found = Vec3::from(image::open(self.path(name)).unwrap().into_rgb32f()[(4, 4)].0);
        assert!(found.abs_diff_eq(nits.into(), 1.5), "{name} shows {found}, not {nits:?}");
    }
}

#[test]
fn each_frame_of_a_clip_shows_its_own_moment_as_the_reference_does() {
    let folder = Folder::new();
    let lux = 100.0 * std::f32::consts::PI;
    let strength = "/materials/0/extensions/KHR_materials_emissive_strength/emissiveStrength";
    // What the frames at 0.5 s, 0.75 s and 1 s show.
    let (red, white) = (|nits| [nits, 0.0, 0.0], |nits| [100.0 + nits, nits, nits]);
    for (target, values, shown) in [
        (pointer(strength), &[0.0, 40.0][..], [20.0, 30.0, 40.0].map(red)),
        (
            pointer("/extensions/KHR_lights_punctual/lights/0/intensity"),
            &[0.0, lux],
            [50.0, 75.0, 100.0].map(white),
        ),
        (
            pointer("/extensions/KHR_lights_punctual/lights/1/intensity"),
            &[lux, 0.0],
            [50.0, 25.0, 0.0].map(white),
        ),
        (
            pointer("/nodes/0/extensions/KHR_node_visibility/visible"),
            &[1.0, 0.0],
            [100.0, 100.0, 0.0].map(red),
        ),
        (
            json!({"node": 1, "path": "translation"}),
            &[-4.0, -1.0, 1.0, 0.0, -1.0, 1.0],
            [0.0, 0.0, 100.0].map(red),
        ),
    ] {
        folder.write_clip(target, values);
        let flags = format!("{SMALL} --gi off --fps 4 --frames 3 --time 1");
        assert_eq!(folder.run(&format!("render clip.gltf {flags} -o a-%02d.exr"))[1], "");
        for (frame, nits) in shown.into_iter().enumerate() {
            let name = format!("a-0{frame}.exr");
            // The camera passes the wall's edge in the middle frame.
            if values.len() == 2 || frame != 1 {
                folder.assert_shows(&name, nits);
            }
            fs::remove_file(folder.path(&name)).unwrap();
        }
        assert!(!folder.path("a-03.exr").exists());
        folder.run("reference clip.gltf --size 8x8 --spp 4 --time 1 -o b.exr");
        folder.assert_shows("b.exr", shown[2]);
    }
}

#[test]
fn every_moment_shares_one_bake_of_the_tree() {
    let folder = Folder::new();
    folder.write_clip(pointer("/extensions/KHR_lights_punctual/lights/0/intensity"), &[5.0, 50.0]);
    for time_s in [0.3, 0.8] {
        folder.run(&format!("render clip.gltf {SMALL} --frames 1 --quality 0.01 --time {time_s} -o a.png"));
        folder.run(&format!("bake clip.gltf --quality 0.01 --time {time_s} -o {time_s}.kgi"));
    }
    assert_eq!(fs::read_dir(folder.path("cache/kajo/bakes")).unwrap().count(), 1);
    assert!(fs::read(folder.path("0.3.kgi")).unwrap() == fs::read(folder.path("0.8.kgi")).unwrap());
    let render = format!("render clip.gltf {SMALL} --frames 1 --time 0.6 -o a.png");
    assert_eq!(folder.run(&format!("{render} --baked 0.3.kgi"))[1], "");
    let [_, warnings] = folder.run(&format!("{render} --gi octree --quality 0.01"));
    assert!(warnings.lines().count() == 1 && warnings.contains("--gi octree is not live"), "{warnings}");
}

/// `clips.kgi` had the flags `--scale 0.7 --time 1.37`. Its scene has a still clip, a moving lamp, pointers and
/// hidden nodes, each of which now gives another hash.
#[test]
fn a_bake_of_version_1_is_still_taken_as_its_scene_s_and_is_said_not_to_be_live() {
    let folder = Folder::new();
    for name in ["clips.gltf", "clips.kgi"] {
        fs::copy(format!("{FIRST}/{name}"), folder.path(name)).unwrap();
    }
    let render = format!("render clips.gltf --baked clips.kgi {SMALL} --frames 2 -o a.png");
    let [_, warnings] = folder.run(&format!("{render} --scale 0.7 --time 1.37 --fps 5"));
    assert!(warnings.lines().count() == 1 && warnings.contains("version 1 bake is not live"), "{warnings}");
    assert!(folder.run(&format!("{render} --scale 0.8 --time 1.37"))[1].contains("a different scene"));
    assert!(folder.run("--help")[0].contains("bake them again"));
}

#[test]
fn bad_rates_and_patterns_are_refused_before_anything_is_written() {
    let folder = Folder::new();
    fs::create_dir(folder.path("b1.png")).unwrap();
    for (words, code, cause) in [
        ("--fps 0 -o a.png", 2, "--fps"),
        ("--fps -30 -o a.png", 2, "expected a number"),
        ("--fps nan -o a.png", 2, "expected a number"),
        ("--live-probes 255 -o a.png", 2, "--live-probes"),
        ("--fps 30 -o a%s.png", 1, "needs one %d"),
        ("--fps 30 -o a%2d.png", 1, "needs one %d"),
        ("--fps 30 -o a%d-%d.png", 1, "needs one %d"),
        ("--fps 30 -o absent/a%d.png", 1, "cannot write"),
        ("--fps 30 -o b%d.png", 1, "b1.png: it is not a file"),
    ] {
        failures::assert_fails(folder.kajo(&format!("render wall.gltf {words}")), code, cause);
    }
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 4);
}

#[test]
fn the_hall_s_fittings_change_its_light_and_not_its_bake() {
    let folder = Folder::new();
    let mean_nits = |flags: &str| {
        folder.run(&format!("render --size 32x18 --frames 2 --quality 0.01 {flags} -o a.exr"));
        let picture = image::open(folder.path("a.exr")).unwrap().into_rgb32f();
        picture.iter().sum::<f32>() / picture.len() as f32
    };
    let [day, lamplit, dark] =
        ["", "--door 0 --shutters 0", "--door 0 --shutters 0 --lamps 0"].map(mean_nits);
    let torchlit = mean_nits("--door 0 --shutters 0 --lamps 0 --flashlight");
    assert!(
        lamplit < 0.5 * day && dark < 0.02 * day && torchlit > 2.0 * dark,
        "{day} {lamplit} {dark} {torchlit}"
    );
    assert_eq!(fs::read_dir(folder.path("cache/kajo/bakes")).unwrap().count(), 1);
}
