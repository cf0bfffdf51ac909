//! Files of each released format version, which every later Kajo must open whole. They are never made anew.

use kajo_scene::{Exposure, LightShape};

use super::*;

const FIRST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/1");
/// The bakes had these flags, and `--quality 0.05`.
const SHOT: &str = "room.gltf --scale 0.125 --sky-nits 1";

#[test]
fn a_scene_file_of_version_1_is_read_whole() {
    let imported = kajo_scene::import::load_gltf(format!("{FIRST}/room.gltf")).unwrap();
    let (scene, look, gi) = (&imported.scene, &imported.look, &imported.scene.gi);
    assert_eq!(imported.warnings, [""; 0]);
    assert_eq!(look.exposure.as_ref().and_then(Exposure::fixed_ev100), Some(4.0));
    assert!((kajo_scene::luminance(scene.sun.unwrap().lux) - 50.0).abs() < 0.01);
    assert_eq!(
        [scene.fog.unwrap().falloff_m, scene.zones[1].ev100, scene.materials[0].coat],
        [6.0, 7.0, 0.5]
    );
    assert!(matches!(scene.lights[2].shape, LightShape::Projector { .. }));
    assert_eq!(
        scene.close_up.as_ref().map(|close_up| (&close_up.instances[..], close_up.lights.len())),
        Some((&[4][..], 1))
    );
    let counts = [
        scene.fog_volumes.len(),
        scene.ev_decals.len(),
        gi.hints.len(),
        gi.portals.len(),
        gi.reflection_probes.len(),
    ];
    // A hint's table makes one for each of its effects.
    assert_eq!(counts, [1, 1, 2, 1, 1]);
    assert_eq!(Vec::from_iter(gi.volumes[0].hulls.iter().map(|hull| hull.faces.len())), [7, 6]);
}

#[test]
fn bakes_of_version_1_still_light_their_scene_as_the_path_tracer_does() {
    let folder = Folder::new();
    for entry in fs::read_dir(FIRST).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
    }
    let picture =
        |words: &str| {
            let [_, warnings] = folder.run(&format!(
                "{words} {SHOT} --eye=0.25,0.2,0.15 --look-at=-0.15,0.2,-0.3 --size 48x32 -o a.exr"
            ));
            assert_eq!(warnings, "");
            let whole = image::open(folder.path("a.exr")).unwrap().into_rgb32f();
            let block_sums =
                (0..24).flat_map(|block| (0..3).map(move |channel| (block % 6 * 8, block / 6 * 8, channel)));
            Vec::from_iter(block_sums.map(|(x, y, channel)| {
                (0..64).map(|at| whole[(x + at % 8, y + at / 8)][channel]).sum::<f32>()
            }))
        };
    let truth = picture("reference --spp 64");
    let error = |flags: &str| {
        let ours = picture(&format!("render --frames 5 {flags}"));
        ours.iter().zip(&truth).map(|(ours, truth)| (ours / truth - 1.0).abs()).sum::<f32>()
            / truth.len() as f32
    };
    let errors =
        ["tree", "octree", "volumes"].map(|method| error(&format!("--gi {method} --baked {method}.kgi")));
    let unbaked = error("--gi off");
    assert!(
        errors.iter().all(|&error| error < 0.15) && unbaked > 0.3,
        "{errors:?}, and {unbaked} with no bake"
    );
}
