//! No input, earlier bake or cell is lost, and what people type is understood.

use std::os::unix::fs::{PermissionsExt, symlink};

use kajo_gi::BakedGi;

use super::failures::assert_fails;
use super::*;

const BAKE: &str = "bake walls.gltf --quality 0.01";
const RENDER: &str = "render --size 16x16 --frames 1 --quality 0.01";

/// With `walls.gltf`: a wall in each of the cells -2,0,0 and 0,0,0.
fn two_cells() -> Folder {
    let folder = Folder::new();
    let walls = fs::read_to_string(folder.path("wall.gltf")).unwrap().replace(
        r#"[0]}], "nodes": [{"mesh": 0}]"#,
        r#"[0, 1]}], "nodes": [{"mesh": 0}, {"mesh": 0, "translation": [256, 0, 0]}]"#,
    );
    fs::write(folder.path("walls.gltf"), walls).unwrap();
    folder
}

fn same(folder: &Folder, names: [&str; 2]) -> bool {
    let [first, second] = names.map(|name| fs::read(folder.path(name)).unwrap());
    first == second
}

#[test]
fn a_merge_needs_every_cell_of_one_bake_and_a_cell_joins_the_others() {
    let folder = two_cells();
    assert!(folder.run(&format!("{BAKE} -o whole.kgi"))[0].contains("baking: "));
    folder.run(&format!("{BAKE} --cell=0,0,0 -o a.kgi"));
    assert_fails(folder.kajo("merge a.kgi -o b.kgi"), 1, "lack 1 of the scene's cells: -2,0,0");
    folder.run("merge a.kgi --partial -o b.kgi");
    folder.run("bake walls.gltf --quality 0.02 --cell=-2,0,0 -o c.kgi");
    assert_fails(folder.kajo("merge a.kgi c.kgi -o d.kgi"), 1, "qualities");
    folder.run("bake wall.gltf --quality 0.01 -o other.kgi");
    assert_fails(folder.kajo("merge a.kgi other.kgi -o d.kgi"), 1, "different scenes");
    folder.run(&format!("{BAKE} --cell=-2,0,0 -o a.kgi"));
    assert!(same(&folder, ["a.kgi", "whole.kgi"]));
}

#[test]
fn the_written_jobs_make_the_local_bake_without_the_scene() {
    let folder = two_cells();
    folder.run(&format!("{BAKE} -o local.kgi"));
    folder.run(&format!("{BAKE} --write-jobs jobs.json -o farm.kgi"));
    fs::remove_file(folder.path("wall.bin")).unwrap();
    let list: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.path("jobs.json")).unwrap()).unwrap();
    let jobs = list["jobs"].as_array().unwrap();
    assert_eq!(jobs.len(), 2);
    for job in jobs.iter().chain([&list["merge"]]) {
        let words =
            Vec::from_iter(job["command"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()));
        assert!(Command::new(words[0]).args(&words[1..]).output().unwrap().status.success(), "{words:?}");
    }
    assert!(same(&folder, ["farm.kgi", "local.kgi"]));
}

#[test]
fn no_output_replaces_an_input() {
    let folder = Folder::new();
    folder.run("bake wall.gltf --quality 0.01 -o wall.kgi");
    symlink("wall.gltf", folder.path("link.kgi")).unwrap();
    let read = || ["wall.gltf", "wall.bin", "wall.kgi"].map(|name| fs::read(folder.path(name)).unwrap());
    let before = read();
    for output in ["wall.gltf", "./wall.bin", "link.kgi"] {
        assert_fails(folder.kajo(&format!("bake wall.gltf --quality 0.01 -o {output}")), 1, "cannot write");
    }
    assert_fails(folder.kajo("merge wall.kgi -o wall.kgi"), 1, "cannot write");
    assert!(read() == before);
}

#[test]
fn a_bake_keeps_its_link_and_permissions_and_a_fifo_is_refused() {
    let folder = Folder::new();
    folder.run("bake wall.gltf --quality 0.02 -o real.kgi");
    let (real, old) = (folder.path("real.kgi"), fs::read(folder.path("real.kgi")).unwrap());
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real.kgi", folder.path("link.kgi")).unwrap();
    folder.run("bake wall.gltf --quality 0.01 -o link.kgi");
    assert!(folder.path("link.kgi").is_symlink() && fs::read(&real).unwrap() != old);
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);

    assert!(Command::new("mkfifo").arg(folder.path("pipe.kgi")).status().unwrap().success());
    for words in ["bake wall.gltf --quality 0.01 -o pipe.kgi", "render wall.gltf --baked pipe.kgi -o a.png"] {
        assert_fails(folder.kajo(words), 1, "pipe.kgi");
    }
}

#[test]
fn of_two_bakes_to_one_file_each_ends_whole_or_says_why_not() {
    let folder = two_cells();
    let bake =
        |quality| folder.kajo(&format!("bake walls.gltf --quality {quality} -o a.kgi")).output().unwrap();
    let outputs = std::thread::scope(|scope| {
        [0.01, 0.02].map(|quality| scope.spawn(move || bake(quality))).map(|bake| bake.join().unwrap())
    });
    for output in outputs {
        assert!(
            output.status.success() || String::from_utf8_lossy(&output.stderr).contains("another bake"),
            "{output:?}"
        );
    }
    assert_eq!(BakedGi::load(folder.path("a.kgi")).unwrap().missing_cells(), Some(Vec::new()));
}

#[test]
fn one_streamed_frame_has_its_cells() {
    let folder = Folder::new();
    folder.run("bake wall.gltf --quality 0.01 -o wall.kgi");
    folder.run(
        "render --size 16x16 --frames 1 wall.gltf --view gi --disable temporal --baked wall.kgi -o whole.pfm",
    );
    folder.run("render --size 16x16 --frames 1 wall.gltf --view gi --disable temporal --baked wall.kgi --stream-mb 64 -o streamed.pfm");
    assert!(same(&folder, ["whole.pfm", "streamed.pfm"]));
}

#[test]
fn the_cache_keeps_to_its_cap_and_can_be_cleared() {
    let folder = Folder::new();
    let count = || fs::read_dir(folder.path("cache/kajo/bakes")).map_or(0, Iterator::count);
    folder.run(&format!("{RENDER} wall.gltf -o a.png"));
    let older = fs::read_dir(folder.path("cache/kajo/bakes")).unwrap().next().unwrap().unwrap().path();
    fs::File::options().write(true).open(&older).unwrap().set_len(20_000_000).unwrap();
    let mut render = folder.kajo(&format!("{RENDER} wall.gltf --scale 2 -o a.png"));
    assert!(render.env("KAJO_CACHE_MB", "10").output().unwrap().status.success() && !older.exists());
    assert_eq!(count(), 1);
    assert!(folder.run("cache")[0].contains("cache/kajo"));
    folder.run("cache --clear");
    assert_eq!(count(), 0);
}

#[test]
fn values_are_taken_as_people_type_them() {
    let folder = Folder::new();
    let mut render =
        folder.kajo("render ~/wall.gltf --size 16X8 --frames 1 --quality 0.01 --gi Tree --output=~/a.png");
    let output = render.args(["--disable", "ao, fog"]).env("HOME", folder.0.path()).output().unwrap();
    assert!(output.status.success() && folder.path("a.png").exists(), "{output:?}");
}

#[test]
fn a_scenes_escape_codes_never_reach_the_terminal() {
    let folder = Folder::new();
    let wall = fs::read_to_string(folder.path("wall.gltf")).unwrap();
    for (old, new) in
        [("wall.bin", r"\u001b[2J.bin"), (r#""extensionsUsed": ["#, r#""extensionsUsed": ["\u001b[2J", "#)]
    {
        fs::write(folder.path("odd.gltf"), wall.replace(old, new)).unwrap();
        let output = folder.kajo("check odd.gltf").output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(text.contains("[2J") && !text.contains('\x1b'), "{text:?}");
    }
}
