use serde_json::json;

use super::*;

/// The wall fills the lower half of the picture, and the sky the upper.
const HALVES: &str = "wall.gltf --size 16x16 --eye=0,0,1 --look-at=0,0,0 --sun-lux 0";
const QUICK: &str = "--gi off --frames 2";

fn assert_near(found: [f32; 3], expected: [f32; 3], tolerance: f32) {
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= tolerance),
        "{found:?}, not {expected:?}"
    );
}

#[test]
fn exr_and_pfm_hold_luminance_the_right_way_up() {
    let folder = Folder::new();
    for command in [format!("render {QUICK}"), "reference --spp 1".to_owned()] {
        folder.run(&format!("{command} {HALVES} --sky-nits 0 -o a.exr"));
        let exr = image::open(folder.path("a.exr")).unwrap().into_rgb32f();
        assert_near(exr[(8, 13)].0, [100.0, 0.0, 0.0], 1.0);
        assert_near(exr[(8, 2)].0, [0.0; 3], 0.01);

        folder.run(&format!("{command} {HALVES} --sky-nits 0 -o a.pfm"));
        let pfm = fs::read(folder.path("a.pfm")).unwrap();
        let pixels: Vec<[f32; 3]> =
            bytemuck::pod_collect_to_vec(pfm.strip_prefix(b"PF\n16 16\n-1.0\n").unwrap());
        assert!(pixels.chunks(16).rev().flatten().eq(exr.pixels().map(|pixel| &pixel.0)));
    }
}

#[test]
fn the_renderer_and_the_reference_meter_and_tone_map_alike() {
    let folder = Folder::new();
    let sky_alone = "wall.gltf --size 16x16 --eye=0,0,1 --look-at=0,0,2 --sun-lux 0 --sky-nits 700";
    let shots = [
        format!("{HALVES} --sky-nits 0 --ev100 5"),
        format!("{HALVES} --sky-nits 0 --ev100 9"),
        sky_alone.to_owned(),
    ];
    for shot in shots {
        let [rendered, traced] = [format!("render {QUICK}"), "reference --spp 1".to_owned()].map(|command| {
            folder.run(&format!("{command} {shot} -o a.png"));
            image::open(folder.path("a.png")).unwrap().into_rgb8()[(8, 13)].0.map(f32::from)
        });
        assert!(traced[0] > 30.0, "{traced:?}");
        assert_near(rendered, traced, 2.0);
    }
}

#[test]
fn a_scene_with_no_camera_or_light_is_shown_whole_and_sunlit() {
    let folder = Folder::new();
    folder.run("reference wall.gltf --size 64x36 --spp 1 --sky-nits 0 -o a.exr");
    let picture = image::open(folder.path("a.exr")).unwrap().into_rgb32f();
    let wall = Vec::from_iter(picture.enumerate_pixels().filter(|(.., pixel)| pixel[0] > 0.0));
    assert!(
        wall.len() > 64 * 36 / 5 && wall.iter().all(|(x, ..)| (1..63).contains(x)),
        "{} pixels",
        wall.len()
    );
    assert!(picture[(32, 18)][1] > 1000.0, "{:?}", picture[(32, 18)]);
}

#[test]
fn a_scene_kilometres_wide_is_shown_with_a_hint_though_a_whole_bake_is_refused() {
    let folder = Folder::new();
    let [_, warnings] = folder.run(
        "render wall.gltf --scale 20000 --eye=0,0,20 --look-at=0,0,0 --sun-lux 0 --sky-nits 0 --quality 0.01 \
         --size 16x16 --frames 2 -o a.exr",
    );
    assert!(warnings.contains("--scale 20") && warnings.contains("around the camera"), "{warnings}");
    let picture = image::open(folder.path("a.exr")).unwrap().into_rgb32f();
    assert_near(picture[(8, 13)].0, [100.0, 0.0, 0.0], 5.0);
    let refused = folder.kajo("bake wall.gltf --scale 20000 -o a.kgi").output().unwrap();
    assert!(
        refused.status.code() == Some(1) && String::from_utf8_lossy(&refused.stderr).contains("4096 cells")
    );
}

#[test]
fn a_vast_or_tiny_scene_is_lit_as_a_model_with_the_same_luminances() {
    let folder = Folder::new();
    let wall = fs::read_to_string(folder.path("wall.gltf")).unwrap();
    // 314 lux at the wall's middle show as 100 cd/m². The last lamp is made for a wall in metres.
    let with_lamp = |size: f32, candela: f32| {
        let mut file: serde_json::Value = serde_json::from_str(&wall).unwrap();
        file["extensions"] =
            json!({"KHR_lights_punctual": {"lights": [{"type": "point", "intensity": candela}]}});
        let lamp = json!({"translation": [0, -1, 1], "extensions": {"KHR_lights_punctual": {"light": 0}}});
        file["nodes"] = json!([{"mesh": 0, "scale": vec![size; 3], "children": [1]}, lamp]);
        file["materials"][0]["extensions"] = json!({"KHR_materials_specular": {"specularFactor": 0}});
        file["materials"][0]["emissiveFactor"] = json!([0, 0, 0]);
        fs::write(folder.path("sized.gltf"), file.to_string()).unwrap();
    };
    for (size, candela, factor) in
        [(3e4, 314.0 * 9e8, "0.0001"), (3e-3, 314.0 * 9e-6, "1000"), (3e3, 314.0 * 0.9, "0.001")]
    {
        with_lamp(size, candela);
        let [_, warnings] = folder.run(&format!(
            "render sized.gltf --eye=0,-{size},{size} --look-at=0,-{size},0 --quality 0.01 --size 33x33 --frames 4 -o a.exr"
        ));
        assert!(
            warnings.contains(&format!("a model {factor} times")) && warnings.contains("--scale"),
            "{warnings}"
        );
        let green = image::open(folder.path("a.exr")).unwrap().into_rgb32f()[(16, 16)][1];
        let expected = if size == 3e3 { 10.0 } else { 100.0 };
        assert!((green / expected - 1.0).abs() < 0.05, "{green} at {size}");
    }
}

#[test]
fn a_bake_is_cached_and_equals_its_cells_merged() {
    let folder = Folder::new();
    let render = format!("render {HALVES} --frames 1 -o a.pfm");
    folder.run(&format!("{render} --quality 0.01"));
    let entries = Vec::from_iter(
        fs::read_dir(folder.path("cache/kajo/bakes")).unwrap().map(|entry| entry.unwrap().path()),
    );
    let [entry] = &entries[..] else { panic!("the cache holds {entries:?}") };
    let (whole, written) = (fs::read(entry).unwrap(), entry.metadata().unwrap().modified().unwrap());
    folder.run(&format!("{render} --quality 0.01 --sky-nits 5"));
    assert_eq!(entry.metadata().unwrap().modified().unwrap(), written);
    fs::write(entry, &whole[..whole.len() / 2]).unwrap();
    folder.run(&format!("{render} --quality 0.01"));
    assert_eq!(fs::read(entry).unwrap(), whole);

    let [cells, _] = folder.run("bake wall.gltf --list-cells");
    let parts = Vec::from_iter(cells.lines().map(|cell| format!("part{cell}.kgi")));
    for (cell, part) in cells.lines().zip(&parts) {
        folder.run(&format!("bake wall.gltf --quality 0.01 --cell={cell} -o {part}"));
    }
    folder.run(&format!("merge {} -o merged.kgi", parts.join(" ")));
    assert_eq!(fs::read(folder.path("merged.kgi")).unwrap(), whole);

    assert!(!folder.run(&format!("{render} --baked merged.kgi"))[1].contains("different scene"));
    assert!(folder.run(&format!("{render} --baked merged.kgi --scale 2"))[1].contains("different scene"));
}
