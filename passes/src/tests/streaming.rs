//! Cells that come and go, and the coarse levels that stand in for them.

use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, RwLock};

use glam::{Affine3A, Quat, Vec3};
use kajo_bake::{BakeSettings, bake};
use kajo_gi::GiFile;
use kajo_scene::{Instance, Sky, Sun};

use super::gi::{indoors, quick_bake, room};
use super::rig::Rig;
use super::shapes::{floor, grey};
use crate::{Exposure, FrameInput};

/// A disk that answers only while nobody holds its lock.
struct SlowDisk(Cursor<Vec<u8>>, Arc<RwLock<()>>);

impl Read for SlowDisk {
    fn read(&mut self, into: &mut [u8]) -> std::io::Result<usize> {
        let _turn = self.1.read();
        self.0.read(into)
    }
}

impl Seek for SlowDisk {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_room_has_about_its_own_light_before_its_cell_arrives_and_then_fades_to_it() {
    let mut scene = room(&grey(0.6), 2.0);
    let turn = Affine3A::from_quat(Quat::from_rotation_y(0.3));
    scene.instances.iter_mut().for_each(|wall| wall.object_to_world = turn);
    scene.add(floor(20.0), grey(0.3), Affine3A::from_translation(Vec3::Y * -0.05));
    let (mut bytes, lock) = (Vec::new(), Arc::new(RwLock::new(())));
    quick_bake(&scene).write_to(&mut bytes).unwrap();
    for sun in [Sun::NONE, Sun::new(Vec3::new(1.0, 0.6, -0.3), Vec3::splat(10_000.0))] {
        let mut rig = Rig::new(&scene, indoors(), [48, 32]).direct_only();
        rig.camera.position = Vec3::new(1.0, 1.4, 1.0);
        rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(1000.0))).unwrap();
        rig.renderer.world().set_sun(sun).unwrap();
        rig.renderer.settings.exposure = Exposure::Ev100(10.0);
        let open_sky = rig.frames(1).mean().y;
        let file = GiFile::from_reader(SlowDisk(Cursor::new(bytes.clone()), lock.clone()), "slow").unwrap();
        rig.renderer.stream_gi(file, 1 << 26).unwrap();

        let held = lock.write();
        let mut nits = vec![rig.frames(1).mean().y];
        assert_eq!(rig.renderer.gi_residency().resident_cells, 0);
        drop(held);
        while rig.renderer.gi_residency().pending_cells > 0 {
            nits.push(rig.frames(1).mean().y);
        }
        let (coarse, fine) = (nits[0], nits[nits.len() - 1]);
        assert!(open_sky > 3.0 * fine && (0.5..1.5).contains(&(coarse / fine)), "{open_sky}, then {nits:?}");
        let largest_step = nits.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
        assert!(largest_step < 0.02 * fine + 0.25 * (coarse - fine).abs(), "{nits:?}");
    }
}

#[test]
fn cells_stream_in_and_out_within_the_budget() {
    let mut scene = room(&grey(0.6), 1.2);
    let place = |room: usize| Vec3::X * 128.0 * room as f32;
    for room in 1..5 {
        scene
            .instances
            .extend((0..6).map(|wall| Instance::new(wall, wall, Affine3A::from_translation(place(room)))));
    }
    let mut settings = BakeSettings::default();
    settings.quality = 0.01;
    let baked = bake(&scene, &settings, |_| {}).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("street.kgi");
    baked.save(&path).unwrap();
    let budget = baked
        .cells()
        .iter()
        .map(|cell| 2 * (cell.size_bytes() + 70 * cell.probe_count()) as u64)
        .max()
        .unwrap();

    let [mut whole, mut streamed] = [(); 2].map(|()| {
        let mut rig = Rig::new(&scene, indoors(), [48, 32]).direct_only();
        rig.renderer.world().set_sky(Sky::Uniform(Vec3::splat(1000.0))).unwrap();
        rig.renderer.settings.exposure = Exposure::Ev100(10.0);
        rig
    });
    whole.renderer.set_gi(Some(&baked)).unwrap();
    assert!(
        streamed
            .renderer
            .stream_gi(GiFile::open(&path).unwrap(), 1000)
            .unwrap_err()
            .to_string()
            .contains("budget")
    );
    streamed.renderer.stream_gi(GiFile::open(&path).unwrap(), budget).unwrap();
    for room in [0, 1, 2, 3, 4, 0] {
        whole.camera.position = indoors().position + place(room);
        streamed.camera = whole.camera.clone();
        let has_loaded = (0..2000).any(|_| {
            streamed.frames(1);
            streamed.renderer.gi_residency().pending_cells == 0
        });
        let residency = streamed.renderer.gi_residency();
        assert!(
            has_loaded && residency.pool_bytes <= budget && residency.resident_cells < 5,
            "{residency:?}"
        );
        let expected = whole.frames(1);
        assert!(expected.mean().y < 300.0, "the room is not lit by the open sky");
        assert!(streamed.picture().largest_difference(&expected) < 0.003 * expected.brightest());
    }

    // A damaged cell is reported once, and frames go on.
    let mut bytes = std::fs::read(&path).unwrap();
    // In the first cell. The file ends with what only the baker reads.
    bytes[4096] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    streamed.renderer.stream_gi(GiFile::open(&path).unwrap(), 1 << 26).unwrap();
    let input = FrameInput::new(indoors());
    let error = (0..2000).find_map(|_| streamed.renderer.render(&input, &streamed.output).err()).unwrap();
    assert!(error.to_string().contains("checksum"), "{error}");
    streamed.frames(3);
}
