//! Bakes that are killed, meet a full disk, or race for the cache.

use std::os::unix::process::ExitStatusExt;

use super::*;

const BAKE: &str = "bake wall.gltf --quality 0.01 -o wall.kgi";

/// Runs the command after a line of shell.
fn after(setup: &str, command: &Command) -> std::process::Output {
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &format!("{setup}; exec \"$@\""), "sh"])
        .arg(command.get_program())
        .args(command.get_args());
    shell.current_dir(command.get_current_dir().unwrap()).output().unwrap()
}

#[test]
fn a_bake_that_is_killed_or_meets_a_full_disk_leaves_the_old_file_whole() {
    let folder = Folder::new();
    for method in ["tree", "octree"] {
        let bake = format!("{BAKE} --gi {method} --sun-lux 100");
        folder.run(&format!("{bake} --scale 2"));
        let old = fs::read(folder.path("wall.kgi")).unwrap();
        let names =
            || Vec::from_iter(fs::read_dir(folder.0.path()).unwrap().map(|entry| entry.unwrap().path()));
        let before = names();

        // Past this limit on a file's size, a write fails as on a full disk, or else its signal kills.
        let full = after("trap '' XFSZ; ulimit -f 1", &folder.kajo(&bake));
        let cause = String::from_utf8(full.stderr).unwrap();
        assert!(full.status.code() == Some(1) && cause.contains("cannot write wall.kgi"), "{cause}");
        assert_eq!(names(), before);
        let killed = after("ulimit -c 0; ulimit -f 1", &folder.kajo(&bake));
        assert!(killed.status.signal().is_some(), "{killed:?}");
        assert!(fs::read(folder.path("wall.kgi")).unwrap() == old);

        folder.run(&bake);
        assert!(kajo_gi::BakedGi::load(folder.path("wall.kgi")).is_ok());
        assert!(fs::read(folder.path("wall.kgi")).unwrap() != old);
    }
}

#[test]
fn processes_share_an_empty_cache() {
    let folder = Folder::new();
    let render = |name| format!("render wall.gltf --size 16x16 --frames 1 --quality 0.01 -o {name}");
    let (folder, names) = (&folder, ["a.pfm", "b.pfm", "c.pfm"]);
    std::thread::scope(|scope| {
        for name in &names[..2] {
            scope.spawn(move || assert!(!folder.run(&render(name))[1].contains("cache")));
        }
    });
    folder.run(&render(&names[2]));
    let [first, second, from_cache] = names.map(|name| fs::read(folder.path(name)).unwrap());
    assert!(first == second && first == from_cache);
    assert_eq!(fs::read_dir(folder.path("cache/kajo/bakes")).unwrap().count(), 1);
}
