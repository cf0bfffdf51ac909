use std::path::PathBuf;

use super::*;

/// A folder of sources, removed when dropped.
struct Folder(PathBuf);

impl Folder {
    fn new(name: &str, files: &[(&str, &str)]) -> Self {
        let folder = Self(std::env::temp_dir().join(format!("kajo-shaders-{name}-{}", std::process::id())));
        fs::create_dir_all(&folder.0).unwrap();
        files.iter().for_each(|(path, text)| folder.write(path, text));
        folder
    }

    fn write(&self, path: &str, text: &str) {
        fs::write(self.0.join(path), text).unwrap();
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.0).unwrap();
    }
}

const FILL: &str = "// program FILL: compute=main
#include \"item.hlsli\"
RWStructuredBuffer<Item> items;
[numthreads(8, 1, 1)] void main() { items[0].a = 1; }
";

#[test]
fn an_edited_include_is_stale_but_line_endings_are_not() {
    let folder = Folder::new("stale", &[("a.hlsl", FILL), ("item.hlsli", "struct Item { float a; };\n")]);
    update(&folder.0, Mode::Changed).unwrap();
    check(&folder.0).unwrap();
    folder.write("item.hlsli", "struct Item { float a; };\r\n");
    assert!(stamp::fresh_files(&folder.0, "a.hlsl").is_some());
    folder.write("item.hlsli", "struct Item { uint a; };\n");
    assert!(stamp::fresh_files(&folder.0, "a.hlsl").is_none());
    assert!(check(&folder.0).unwrap_err().contains("fill.compute.spv"));
    update(&folder.0, Mode::Changed).unwrap();
    check(&folder.0).unwrap();
}

#[test]
fn implicit_padding_is_refused_by_name() {
    let folder =
        Folder::new("padding", &[("a.hlsl", FILL), ("item.hlsli", "struct Item { float a; float4 b; };")]);
    let error = update(&folder.0, Mode::Changed).unwrap_err();
    assert!(error.contains("Item.b is at byte 16, not 4"), "{error}");
}

#[test]
fn every_failing_file_is_reported_with_its_line() {
    let broken = "// program A: compute=main\n[numthreads(1, 1, 1)] void main() { missing(); }\n";
    let no_entry = "// program C: compute=absent\nvoid main() {}\n";
    let folder = Folder::new(
        "errors",
        &[("a.hlsl", broken), ("b.hlsl", &format!("\n{broken}")), ("c.hlsl", no_entry)],
    );
    let error = update(&folder.0, Mode::Changed).unwrap_err();
    assert!(["a.hlsl:2:", "b.hlsl:3:", "c.hlsl"].iter().all(|place| error.contains(place)), "{error}");
}

#[test]
fn source_and_lines_are_kept_until_a_plain_run() {
    const OP_LINE: [u8; 4] = [8, 0, 4, 0];
    let folder = Folder::new("source", &[("a.hlsl", FILL), ("item.hlsli", "struct Item { float a; };")]);
    for mode in [Mode::Changed, Mode::KeepSource, Mode::Changed] {
        update(&folder.0, mode).unwrap();
        let spirv = fs::read(folder.0.join("spirv/fill.compute.spv")).unwrap();
        let kept = [
            String::from_utf8_lossy(&spirv).contains("items[0].a = 1;"),
            spirv.as_chunks().0.contains(&OP_LINE),
        ];
        assert_eq!(kept, [mode == Mode::KeepSource; 2]);
        assert_eq!(check(&folder.0).is_err(), mode == Mode::KeepSource);
    }
}
