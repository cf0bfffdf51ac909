use std::f32::consts::PI;

use super::*;

fn set_material(folder: &Folder, material: serde_json::Value) {
    let mut file: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.path("wall.gltf")).unwrap()).unwrap();
    file["materials"][0] = material;
    fs::write(folder.path("wall.gltf"), file.to_string()).unwrap();
}

fn matte(albedo: f32) -> serde_json::Value {
    serde_json::json!({"name": "paint", "extensions": {"KHR_materials_specular": {"specularFactor": 0}},
        "pbrMetallicRoughness": {"metallicFactor": 0, "baseColorFactor": [albedo, albedo, albedo, 1]}})
}

#[test]
fn check_names_a_material_that_is_out_of_range_and_passes_one_that_is_not() {
    let folder = Folder::new();
    set_material(&folder, matte(0.5));
    assert_eq!(folder.run("check wall.gltf")[0], "Every material is within range.\n");
    set_material(&folder, matte(0.005));
    let output = folder.kajo("check wall.gltf").output().unwrap();
    let listed = String::from_utf8(output.stdout).unwrap();
    assert!(listed.starts_with("material 0 \"paint\"") && listed.contains("100% of its area"), "{listed}");
    assert_eq!((output.status.code(), listed.lines().count()), (Some(1), 1));
}

#[test]
fn the_black_room_gives_its_stated_light_and_exposure_by_flag_or_by_file() {
    let folder = Folder::new();
    set_material(&folder, matte(0.5));
    let meter = "render wall.gltf --size 64x64 --gi off --frames 2 --spot-meter 0.5,0.5 -o a.png";
    let [by_flag, _] = folder.run(&format!("{meter} --stage black-room"));
    // The key and the fill bulb, each by its cosine. The rim bulb is behind the wall.
    let expected = 0.5 / PI * (400.0 * 0.7 / 1.1 + 100.0 * 0.6 / 1.04_f32.sqrt());
    let nits: f32 = by_flag.split(' ').next().unwrap().parse().unwrap();
    assert!((nits / expected - 1.0).abs() < 0.03 && by_flag.ends_with("EV100 7.00\n"), "{by_flag}");
    fs::write(folder.path("wall.kajo.toml"), "stage = 'black-room'").unwrap();
    assert_eq!(folder.run(meter)[0], by_flag);
}

#[test]
fn faint_emission_shows_unless_a_flag_asks_for_daylight() {
    let folder = Folder::new();
    let mut material = matte(0.2);
    material["emissiveFactor"] = serde_json::json!([1, 0, 0]);
    set_material(&folder, material);
    let red_over_green = |flags: &str| {
        let [_, warnings] = folder.run(&format!("reference wall.gltf --size 16x9 --spp 4 -o a.exr {flags}"));
        assert!(warnings.contains("does not show in daylight"), "{warnings}");
        let [red, green, _] = image::open(folder.path("a.exr")).unwrap().into_rgb32f()[(8, 4)].0;
        assert!(green > 0.02, "the wall is still lit");
        red / green
    };
    assert!(red_over_green("") > 3.0 && red_over_green("--sun-dir=0,1,1") < 1.5);
}
