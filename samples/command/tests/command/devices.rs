//! Choosing a device, and testing it.

use super::*;

#[test]
fn a_device_is_listed_and_chosen_by_its_name_or_its_number() {
    let folder = Folder::new();
    let [listed, _] = folder.run("devices");
    let first = listed.lines().find(|line| line.ends_with("will do")).unwrap();
    let (number, rest) = first.split_once(": ").unwrap();
    let render = "render wall.gltf --size 16x16 --frames 1 --gi off -o wall.png --timings --device";
    let name = rest.split(' ').next().unwrap();
    for wanted in [number, &name.to_uppercase()] {
        assert!(folder.run(&format!("{render} {wanted}"))[1].contains(name));
    }
    let refused = folder.kajo(&format!("{render} abacus")).output().unwrap();
    let complaint = String::from_utf8(refused.stderr).unwrap();
    assert!(refused.status.code() == Some(1) && complaint.contains("'abacus'") && complaint.contains(name));
}

#[test]
fn a_selftest_that_finds_no_device_still_writes_its_report() {
    let folder = Folder::new();
    assert_eq!(folder.kajo("selftest --device abacus").output().unwrap().status.code(), Some(1));
    let report: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.path("kajo-selftest.json")).unwrap()).unwrap();
    assert!(report["failure"].as_str().unwrap().contains("abacus") && report["devices"][0].is_string());
}

#[cfg(target_os = "linux")]
#[test]
fn a_portability_driver_is_found() {
    let folder = Folder::new();
    let manifest = r#"{"file_format_version": "1.0.1",
        "ICD": {"library_path": "libvulkan_lvp.so", "api_version": "1.3.0", "is_portability_driver": true}}"#;
    let path = folder.path("portable.json");
    fs::write(&path, manifest).unwrap();
    let listed =
        folder.kajo("devices").env("VK_ICD_FILENAMES", &path).env("VK_DRIVER_FILES", &path).output().unwrap();
    assert!(String::from_utf8_lossy(&listed.stdout).contains("llvmpipe"), "{listed:?}");
}
