use super::*;

pub(crate) fn assert_fails(mut command: Command, code: i32, cause: &str) {
    let output = command.output().unwrap();
    let text = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(code), "{command:?}: {text}");
    assert!(
        text.lines().count() == 1 && text.starts_with("kajo: ") && text.contains(cause),
        "{command:?}: {text}"
    );
}

#[test]
fn bad_input_exits_1_with_its_cause_and_leaves_the_output_alone() {
    let folder = Folder::new();
    fs::write(folder.path("broken.gltf"), "{\"asset\": ").unwrap();
    fs::write(folder.path("old.png"), "an earlier picture").unwrap();
    for (name, placing) in
        [("overflowing", r#""scale": [3e38, 3e38, 1]"#), ("far", r#""translation": [5e6, 0, 0]"#)]
    {
        let wall = fs::read_to_string(folder.path("wall.gltf")).unwrap();
        let placed = wall.replace(r#""mesh": 0"#, &format!(r#""mesh": 0, {placing}"#));
        fs::write(folder.path(&format!("{name}.gltf")), placed).unwrap();
    }
    fs::create_dir(folder.path("folder.png")).unwrap();
    let files = || fs::read_dir(folder.0.path()).unwrap().count();
    let before = files();
    for (words, cause) in [
        ("render missing.gltf -o old.png", "cannot load missing.gltf"),
        ("render broken.gltf -o old.png", "cannot load broken.gltf"),
        ("reference broken.gltf -o old.png", "cannot load broken.gltf"),
        ("bake broken.gltf -o new.kgi", "cannot load broken.gltf"),
        ("render wall.gltf -o absent/new.png", "cannot write absent/new.png"),
        ("render wall.gltf -o folder.png", "cannot write folder.png"),
        ("render wall.gltf -o wall.bin/new.png", "cannot write wall.bin/new.png"),
        // The output is checked first, before any slow work.
        ("bake missing.gltf -o absent/new.kgi", "cannot write absent/new.kgi"),
        ("render wall.gltf --baked wall.bin -o old.png", "cannot load wall.bin"),
        ("render wall.gltf --sky wall.bin -o old.png", "cannot load wall.bin"),
        ("render wall.gltf --camera 2 -o old.png", "no camera '2'"),
        ("render wall.gltf --eye=1,2,3 --look-at=1,2,3 -o old.png", "its own position"),
        ("render overflowing.gltf -o old.png", "too large for floats"),
        ("render far.gltf -o old.png", "limited to 1000000 m from the origin"),
        ("merge old.png -o new.kgi", "cannot load old.png"),
    ] {
        assert_fails(folder.kajo(words), 1, cause);
    }
    assert_eq!(fs::read_to_string(folder.path("old.png")).unwrap(), "an earlier picture");
    assert_eq!(files(), before);
}

#[test]
#[cfg(target_os = "linux")]
fn no_device_and_no_display_exit_1() {
    let folder = Folder::new();
    let mut command = folder.kajo("render wall.gltf -o new.png");
    let no_driver = folder.path("no-driver.json");
    command.env("VK_DRIVER_FILES", &no_driver).env("VK_ICD_FILENAMES", &no_driver);
    assert_fails(command, 1, "no usable Vulkan device");
    assert_fails(folder.kajo("view wall.gltf"), 1, "cannot open a window");
}

#[test]
fn bad_usage_exits_2_with_its_cause() {
    let folder = Folder::new();
    for (words, cause) in [
        ("paint", "'paint'"),
        ("render", "--output"),
        ("render -o a.jpg", ".png, .exr or .pfm"),
        ("render -o a.png --size 0x10", "WIDTHxHEIGHT"),
        ("render -o a.png --frames 0", "--frames"),
        ("render -o a.png --sun-dir=0,0,0", "cannot be zero"),
        ("render -o a.png --eye=1,nan,0", "three numbers"),
        ("render -o a.png --sun-lux -1", "--sun-lux"),
        ("render -o a.png --disable ao,smog", "'smog'"),
        ("render -o a.png --view fog", "possible values: final"),
    ] {
        assert_fails(folder.kajo(words), 2, cause);
    }
}
