//! The viewer on a virtual display of its own, driven by xdotool.

use std::collections::HashSet;

use super::desktop::{Desktop, SCREEN};
use super::*;

const SMALL: &str = "--size 64x64 --gi off";
/// Large enough for the panels. The picture is then the 238x240 pixels at the top right.
const WITH_PANELS: &str = "--size 512x332 --render-scale 0.25";
/// With a sun and a sky that have sliders of their own.
const EV100_SLIDER_Y: u32 = 247;
const GI_METHODS_Y: u32 = 310;
/// With the panel scrolled to its end.
const LIGHT_SHAPES_Y: u32 = 112;
const EMISSION_SLIDER_Y: u32 = 238;

#[test]
fn a_key_takes_a_capture() {
    let folder = Folder::new();
    let (desktop, mut viewer) = Desktop::open(&folder, &format!("{SMALL} --capture wall.rdc"));
    desktop.until(&mut viewer, "the wall shows", &|| desktop.is_red(32, 48));
    desktop.xdotool("search --name Kajo windowfocus key c");
    desktop.until(&mut viewer, "it captures", &|| desktop.log().contains("captured wall.rdc"));
    assert!(fs::read(folder.path("wall.rdc")).unwrap().starts_with(b"RDOC"));
}

/// It needs `KAJO_SHADER_COMPILER`.
#[cfg(feature = "reload")]
#[test]
fn edited_shaders_are_reloaded_and_a_broken_one_is_survived() {
    let (folder, hlsl) = (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/../../hlsl"));
    assert!(Command::new("cp").args(["-r", hlsl]).arg(folder.0.path()).status().unwrap().success());
    let (desktop, mut viewer) = Desktop::open(&folder, &format!("{SMALL} --watch hlsl --disable temporal"));
    desktop.until(&mut viewer, "the wall shows", &|| desktop.is_red(32, 48) && !desktop.is_red(32, 16));
    let path = folder.path("hlsl/debug/show.hlsl");
    let source = fs::read_to_string(&path).unwrap();
    fs::write(&path, source.replace("input.uv", "nonsense")).unwrap();
    desktop.until(&mut viewer, "the error is shown", &|| desktop.log().contains("nonsense"));
    assert!(desktop.is_red(32, 48));
    fs::write(&path, source.replace("input.uv", "1.0 - input.uv")).unwrap();
    desktop
        .until(&mut viewer, "the picture turns over", &|| desktop.is_red(32, 16) && !desktop.is_red(32, 48));
}

#[test]
fn the_window_draws_follows_its_size_flies_and_quits() {
    draw_resize_fly_and_quit(SMALL);
}

#[test]
fn the_window_does_all_that_with_a_picture_that_stays_on_its_device() {
    draw_resize_fly_and_quit(&format!("{SMALL} --one-device"));
}

fn draw_resize_fly_and_quit(flags: &str) {
    let folder = Folder::new();
    let (desktop, mut viewer) = Desktop::open(&folder, flags);
    let (xdotool, is_red) = (|words| desktop.xdotool(words), |x, y| desktop.is_red(x, y));
    let mut until = |what, holds: &dyn Fn() -> bool| desktop.until(&mut viewer, what, holds);
    until("the wall fills the lower half", &|| is_red(32, 48) && !is_red(32, 16));
    xdotool("search --name Kajo windowfocus key F12");
    until("a screenshot is saved", &|| folder.path("kajo-001.png").exists());
    let [red, green, _] = image::open(folder.path("kajo-001.png")).unwrap().to_rgb8()[(32, 48)].0;
    assert!(red > 150 && green < 120);
    xdotool("search --name Kajo windowsize 128 128 windowfocus");
    until("the picture follows the window", &|| is_red(100, 100) && !is_red(32, 48));
    desktop.set_minimized(true);
    until("the window is gone", &|| !is_red(100, 100));
    desktop.set_minimized(false);
    until("the window is restored", &|| is_red(100, 100));
    xdotool("search --name Kajo windowunmap --sync windowsize 1 1 windowmap --sync");
    until("the window is all but gone", &|| !is_red(100, 100));
    xdotool("search --name Kajo windowsize 128 128 windowfocus");
    until("the picture comes back", &|| is_red(100, 100) && !is_red(32, 48));
    xdotool("mousemove 64 10 mousedown 1 mousemove 64 110 mouseup 1");
    until("dragging looks down", &|| is_red(64, 40));
    xdotool("keydown shift keydown d");
    until("the camera flies past the wall", &|| !is_red(64, 100));
    xdotool("keyup d keyup shift key Escape");
    assert_eq!(viewer.exit_code(), Some(0));
}

#[test]
fn a_bake_holds_up_neither_the_picture_nor_another_file_nor_quitting() {
    let folder = Folder::new();
    let wall = fs::read_to_string(folder.path("wall.gltf")).unwrap();
    fs::write(folder.path("grün wall.gltf"), wall.replace("[1, 0, 0]", "[0, 1, 0]")).unwrap();
    fs::write(folder.path("broken.gltf"), &wall[..100]).unwrap();
    // A floor 100 m wide, whose bake at this quality takes far longer than the test.
    let floor = r#"[{"mesh": 0}, {"mesh": 0, "scale": [50, 50, 50], "rotation": [-0.707, 0, 0, 0.707], "translation": [0, -3, 0]}]"#;
    let vast = wall.replace(r#"[{"mesh": 0}]"#, floor).replace(r#""nodes": [0]"#, r#""nodes": [0, 1]"#);
    fs::write(folder.path("wall.gltf"), &vast).unwrap();
    fs::write(folder.path("vast.gltf"), &vast).unwrap();
    let (desktop, mut viewer) = Desktop::open(&folder, &format!("{WITH_PANELS} --quality 16"));
    let mut until = |what, holds: &dyn Fn() -> bool| desktop.until(&mut viewer, what, holds);
    let open = |name: &str| {
        desktop.xdotool("search --name Kajo windowfocus key o");
        desktop.xdotool(&format!("type {name}\r"));
    };
    until("the wall shows", &|| desktop.is_red(500, 130));
    open("broken.gltf");
    until("the error is told", &|| desktop.log().contains("cannot load broken.gltf"));
    desktop.xdotool("key F12");
    until("the screenshot is saved", &|| desktop.log().contains("saved kajo-001.png"));
    let shot = image::open(folder.path("kajo-001.png")).unwrap().into_rgb8();
    assert_eq!(shot.dimensions(), (238, 240));
    assert!(shot[(120, 200)][0] > 150 && shot[(120, 40)][0] < 20);
    desktop.drop_uri(&format!("file://{}/gr%C3%BCn%20wall.gltf", folder.0.path().display()));
    until("the dropped file shows", &|| {
        matches!(desktop.screen()[110 * SCREEN[0] + 392], [0..160, 180..=255, 0..160, _])
    });
    open("vast.gltf");
    until("the third file is open", &|| desktop.log().contains("opened vast.gltf"));
    desktop.xdotool("key F1 Escape key F12");
    until("Escape has closed the help, and no more", &|| desktop.log().contains("saved kajo-002.png"));
    desktop.xdotool("key Escape");
    assert_eq!(viewer.exit_code(), Some(0));
    let log = desktop.log();
    assert!(!log[log.find("opened vast").unwrap()..].contains("bake is ready"), "{log}");
}

#[test]
fn a_file_that_changes_on_disk_is_read_and_baked_again() {
    let folder = Folder::new();
    let (desktop, mut viewer) = Desktop::open(&folder, &format!("{WITH_PANELS} --quality 0.01"));
    let mut until = |what, holds: &dyn Fn() -> bool| desktop.until(&mut viewer, what, holds);
    let bakes = || desktop.log().matches("bake is ready").count();
    until("the wall shows, baked", &|| desktop.is_red(500, 130) && bakes() == 1);
    let wall = fs::read_to_string(folder.path("wall.gltf")).unwrap();
    fs::write(folder.path("wall.gltf"), wall.replace("[1, 0, 0]", "[0, 1, 0]")).unwrap();
    until("the edited wall shows, baked", &|| {
        bakes() == 2 && matches!(desktop.screen()[130 * SCREEN[0] + 500], [0..160, 180..=255, 0..160, _])
    });
}

#[test]
fn the_panels_change_the_frame_and_the_timeline_shows_its_passes() {
    let folder = Folder::new();
    let (desktop, mut viewer) =
        Desktop::open(&folder, "--size 512x480 --render-scale 0.25 --gi off --quality 0.01");
    let mut until = |what, holds: &dyn Fn() -> bool| desktop.until(&mut viewer, what, holds);
    let click = |x: u32, y: u32| desktop.xdotool(&format!("mousemove {x} {y} click 1"));
    let bar_colors = |y: usize| {
        let row = desktop.screen()[y * SCREEN[0]..][350..500].to_vec();
        HashSet::<[u8; 4]>::from_iter(
            row.into_iter().filter(|&[blue, green, red, _]| blue != green || green != red),
        )
    };
    until("the wall shows", &|| desktop.is_red(392, 260));
    until("the graphics queue has passes", &|| bar_colors(424).len() > 3);
    click(104, EV100_SLIDER_Y);
    until("a high EV100 darkens the wall", &|| desktop.screen()[260 * SCREEN[0] + 392][2] < 20);
    click(54, EV100_SLIDER_Y);
    until("a low one brings it back", &|| desktop.is_red(392, 260));
    click(70, GI_METHODS_Y);
    until("choosing the octree bakes it", &|| desktop.log().contains("octree bake is ready"));
}

#[test]
fn the_panels_dim_a_material_and_turn_a_lamp_into_an_area_light() {
    let folder = Folder::new();
    // Behind the wall's plane as a point, it lights nothing. Half of a disc around that place is in front.
    fs::write(
        folder.path("wall.kajo.toml"),
        "[[light]]\ntype = \"point\"\nposition = [0, 0.2, -0.02]\ncandela = 30000\ncasts_shadows = false\n",
    )
    .unwrap();
    let (desktop, mut viewer) = Desktop::open(&folder, "--size 512x480 --render-scale 0.25 --gi off");
    let mut until = |what, holds: &dyn Fn() -> bool| desktop.until(&mut viewer, what, holds);
    let wall = || desktop.screen()[215 * SCREEN[0] + 392];
    until("the wall shows", &|| desktop.is_red(392, 215));
    desktop.xdotool("mousemove 260 90 sleep 0.5 mousedown 1 sleep 0.3 mousemove 260 479 sleep 0.3 mouseup 1");
    until("the panel's end shows, with the first shape chosen", &|| {
        matches!(desktop.screen()[LIGHT_SHAPES_Y as usize * SCREEN[0] + 10], [100..=255, _, 0..30, _])
    });
    desktop.xdotool(&format!("mousemove 9 {EMISSION_SLIDER_Y} click 1"));
    until("the wall goes dark", &|| wall()[2] < 20);
    desktop.xdotool(&format!("mousemove 180 {LIGHT_SHAPES_Y} click 1"));
    until("the disc lights it white", &|| wall()[..3].iter().all(|&channel| channel > 100));
}

#[test]
fn the_reference_is_exposed_like_the_frame_and_follows_the_camera() {
    let folder = Folder::new();
    // The frame shows no wall in this view, so any red is the reference's.
    let (desktop, mut viewer) = Desktop::open(&folder, "--size 256x128 --gi off --view offsets");
    let mut until = |what, holds: &dyn Fn() -> bool| desktop.until(&mut viewer, what, holds);
    folder.run("render wall.gltf --size 16x16 --eye=0,0,1 --look-at=0,0,0 --sun-lux 0 --sky-nits 0 --ev100 6 --gi off --frames 2 -o a.png");
    let [red, green, blue] = image::open(folder.path("a.png")).unwrap().into_rgb8()[(8, 13)].0;
    until("the scene is open", &|| desktop.log().contains("opened wall.gltf"));
    desktop.xdotool("search --name Kajo windowfocus key r");
    until("the reference has the colour that the renderer gives the wall", &|| {
        desktop.screen()[100 * SCREEN[0] + 160]
            .iter()
            .zip([blue, green, red])
            .all(|(a, b)| a.abs_diff(b) <= 2)
    });
    assert!(!desktop.is_red(100, 100) && !desktop.is_red(160, 50));
    desktop.xdotool("mousemove 30 10 mousedown 1 mousemove 30 110 mouseup 1");
    until("the reference looks down", &|| desktop.is_red(160, 50));
    desktop.xdotool("mousemove 128 64 mousedown 1 mousemove 60 64 mouseup 1");
    until("the divider moves", &|| desktop.is_red(100, 100));
}

#[test]
fn a_volume_is_dragged_by_its_face_baked_again_and_saved() {
    let folder = Folder::new();
    let before =
        "# Mine.\n[[gi_volume]]\n[[gi_volume.hull]]\ncenter = [0, 0, -1] # kept\nsize_m = [1, 1, 1]\n";
    fs::write(folder.path("wall.kajo.toml"), before).unwrap();
    let (desktop, mut viewer) = Desktop::open(&folder, "--size 200x200 --gi volumes --quality 0.01");
    let mut until = |what, holds: &dyn Fn() -> bool| desktop.until(&mut viewer, what, holds);
    let bakes = || desktop.log().matches("volumes bake is ready").count();
    until("it is baked", &|| bakes() == 1 && desktop.is_red(100, 180));
    // At 2 m, a metre is 50 / tan 30° = 86.6 pixels.
    desktop.xdotool("search --name Kajo windowfocus key v");
    until("the right face has a handle", &|| desktop.is_yellow(143, 100));
    desktop.xdotool("mousemove 143 100 mousedown 1 mousemove 186 100 mouseup 1 mousemove 10 10");
    until("the face follows, and is baked", &|| desktop.is_yellow(186, 100) && bakes() == 2);
    desktop.xdotool("key b Escape");
    until("quitting is held up", &|| desktop.log().contains("not saved"));
    desktop.xdotool("key ctrl+s Escape");
    assert_eq!(viewer.exit_code(), Some(0));

    let after = fs::read_to_string(folder.path("wall.kajo.toml")).unwrap();
    assert!(after.starts_with("# Mine.\n") && after.contains("] # kept\n"), "{after}");
    let volumes = kajo_scene::import::load_gltf(folder.path("wall.gltf")).unwrap().scene.gi.volumes;
    let [right, left] = [0, 1].map(|face| volumes[0].hulls[0].faces[face].point.x);
    assert!(volumes.len() == 2 && (right - 1.0).abs() < 0.02 && (left + 0.5).abs() < 1e-3, "{after}");
}

#[test]
fn a_bad_first_file_exits_1() {
    let folder = Folder::new();
    fs::write(folder.path("wall.gltf"), "{").unwrap();
    let (desktop, mut viewer) = Desktop::open(&folder, SMALL);
    assert_eq!(viewer.exit_code(), Some(1));
    assert!(desktop.log().contains("kajo: cannot load wall.gltf"), "{}", desktop.log());
}
