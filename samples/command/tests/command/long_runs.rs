//! Many frames in one process.

use std::time::Duration;

use super::*;

/// The last peak that /proc showed before it ended.
fn peak_megabytes(folder: &Folder, flags: &str, frames: u32) -> u64 {
    let mut render =
        folder.kajo(&format!("render wall.gltf --gi off --size 32x18 --frames {frames} {flags} -o a.pfm"));
    let (mut child, mut kilobytes) = (render.spawn().unwrap(), 0);
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        kilobytes = peak.map_or(kilobytes, |peak| peak.trim().parse().unwrap());
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(child.wait().unwrap().success() && kilobytes > 0);
    kilobytes / 1024
}

#[test]
fn memory_stays_level_with_each_kind_of_last_pass() {
    let folder = Folder::new();
    for flags in ["", "--history four-frames", "--sharpness 0.5"] {
        // The first run also compiles shaders.
        let [_, short, long] = [2, 20, 140].map(|frames| peak_megabytes(&folder, flags, frames));
        assert!(long < short + 15, "{short} MB, and then {long} with '{flags}'");
    }
}
