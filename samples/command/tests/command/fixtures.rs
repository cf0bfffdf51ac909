//! Files of each released format version, which every later Kajo must open whole. They are never made anew.

use kajo_scene::{Exposure, LightShape};

use super::*;

const FIRST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/1");
const SECOND: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/2");
/// The first version's bakes had these flags, and `--quality 0.05`.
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

impl Folder {
    fn copy_of(fixtures: &str) -> Self {
        let folder = Self::new();
        for entry in fs::read_dir(fixtures).unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), folder.0.path().join(entry.file_name())).unwrap();
        }
        folder
    }

    /// The channels' sums over blocks of 8x8 pixels, and the warnings.
    fn blocks(&self, words: &str) -> (Vec<f32>, String) {
        let [_, warnings] = self.run(&format!("{words} --size 48x32 -o a.exr"));
        let whole = image::open(self.path("a.exr")).unwrap().into_rgb32f();
        let blocks =
            (0..24).flat_map(|block| (0..3).map(move |channel| (block % 6 * 8, block / 6 * 8, channel)));
        let sums =
            blocks.map(|(x, y, channel)| (0..64).map(|at| whole[(x + at % 8, y + at / 8)][channel]).sum());
        (sums.collect(), warnings)
    }
}

fn mean_error(ours: &[f32], truth: &[f32]) -> f32 {
    ours.iter().zip(truth).map(|(ours, truth)| (ours / truth - 1.0).abs()).sum::<f32>() / truth.len() as f32
}

#[test]
fn bakes_of_version_1_still_light_their_scene_as_the_path_tracer_does() {
    let folder = Folder::copy_of(FIRST);
    let picture = |words: &str| {
        let (blocks, warnings) =
            folder.blocks(&format!("{words} {SHOT} --eye=0.25,0.2,0.15 --look-at=-0.15,0.2,-0.3"));
        assert_eq!(warnings, "");
        blocks
    };
    let truth = picture("reference --spp 64");
    let error = |flags: &str| mean_error(&picture(&format!("render --frames 5 {flags}")), &truth);
    let errors =
        ["tree", "octree", "volumes"].map(|method| error(&format!("--gi {method} --baked {method}.kgi")));
    let unbaked = error("--gi off");
    assert!(
        errors.iter().all(|&error| error < 0.15) && unbaked > 0.3,
        "{errors:?}, and {unbaked} with no bake"
    );
}

/// In the shed's clip the door shuts and the lamp turns red. The bakes had `--quality 0.02`. The octree's two sets had
/// no sun and no sky, and `--time` 0 and 1.
#[test]
fn bakes_of_version_2_keep_their_live_light_and_their_sets() {
    let folder = Folder::copy_of(SECOND);
    let shot = "shed.gltf --sun-lux 0 --eye=0.8,0.8,0.8 --look-at=-0.5,0.6,-1";
    let shut = format!("{shot} --time 1 --sky-nits 30");
    let (truth, _) = folder.blocks(&format!("reference {shut} --spp 128"));
    let [live, as_baked] = ["", "--disable live-gi"].map(|flags| {
        let (ours, warnings) = folder.blocks(&format!("render {shut} --frames 5 --baked tree.kgi {flags}"));
        assert_eq!(warnings, "");
        mean_error(&ours, &truth)
    });
    assert!(live < 0.15 && as_baked > 0.5, "{live}, and {as_baked} as baked");

    let open = format!("{shot} --time 0 --sky-nits 0");
    let (truth, _) = folder.blocks(&format!("reference {open} --spp 128"));
    let [white, red] = ["1,0", "0,1"].map(|weights| {
        let flags = format!("--gi octree --baked octree.kgi --gi-sets {weights}");
        mean_error(&folder.blocks(&format!("render {open} --frames 5 {flags}")).0, &truth)
    });
    assert!(white < 0.1 && red > white + 0.05, "{white} and {red}");
    let octree = kajo_gi::BakedGi::load(folder.path("octree.kgi")).unwrap();
    let [white, red] = [[1.0, 0.0], [0.0, 1.0]].map(|weights| {
        let capture = octree.cells()[0].blended_capture(0, &weights);
        capture.surfaces.iter().map(|surface| surface.own_light()).sum::<glam::Vec3>()
    });
    assert!((red / white).abs_diff_eq([1.0, 0.25, 0.125].into(), 0.01), "{red} and {white}");
}

/// Its bake had `--scale 0.25 --quality 0.01`.
#[test]
fn a_bake_of_version_2_keeps_its_plan_its_record_and_its_coarse_level() {
    let file = kajo_gi::GiFile::open(format!("{SECOND}/tree-with-records.kgi")).unwrap();
    let (baked, coarse) = (file.read_all().unwrap(), file.read_coarse_cells().unwrap());
    assert_eq!((baked.missing_cells(), baked.manifest().unwrap().quality), (Some(Vec::new()), 0.01));
    assert!(!baked.cells()[0].record.is_empty() && baked.is_live());
    // The coarse level stands in for the cell under any sky.
    let data = kajo_gi::GiData::Tree(coarse);
    let stand_in = kajo_gi::BakedGi::new(baked.scene_hash(), baked.origin(), data).unwrap();
    let above = kajo_gi::Receiver::new(glam::Vec3::Y * 3.0, glam::Vec3::Y);
    let light =
        stand_in.relight(glam::Vec3::Y, glam::Vec3::ZERO, |_| glam::Vec3::splat(100.0)).sample(&above);
    let nits = light.diffuse_nits.y + 100.0 * light.sky_share;
    assert!(light.sky_share < 0.9 && (nits - 100.0).abs() < 10.0, "{light:?}");
}
