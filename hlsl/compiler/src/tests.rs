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
fn quad_operations_are_refused_in_a_group_of_several_rows() {
    for (size, is_refused) in [("64, 1, 1", false), ("8, 8, 1", true)] {
        let source = format!(
            "// program A: compute=main\nRWStructuredBuffer<uint> items;\n[numthreads({size})]
            void main(uint index : SV_GroupIndex) {{ items[index] = QuadReadAcrossX(index); }}"
        );
        let error = update(&Folder::new("quads", &[("a.hlsl", &source)]).0, Mode::Changed).err();
        assert_eq!(error.is_some_and(|error| error.contains("one-dimensional")), is_refused);
    }
}

#[test]
fn a_vertex_s_position_is_invariant() {
    use rspirv::spirv::{Decoration, Op};
    let source = "// program A: vertex=main\nfloat4 main(uint id : SV_VertexID) : SV_Position { return id; }";
    let folder = Folder::new("invariant", &[("a.hlsl", source)]);
    update(&folder.0, Mode::Changed).unwrap();
    let module = compile::read_module(&folder.0.join("spirv/a.vertex.spv")).unwrap();
    assert_eq!(
        module.all(Op::Decorate).filter(|one| one.operands[1] == Decoration::Invariant.into()).count(),
        1
    );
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

#[test]
fn shared_constants_have_the_bits_that_the_shader_gets() {
    use rspirv::dr::Operand::LiteralBit32;

    for (kind, expression) in [
        ("uint", "1u + 2u * 3u << 4 | 0x1F00 & ~0x100u ^ 5"),
        ("uint", "(3u - 5) / 7 % 1000u + 017"),
        ("uint", "uint(HALF * 101) + (uint)-9 / 2u + SIZE.y"),
        ("int", "-1001 / 4 + (-64 >> 2u) - -3"),
        ("float", "2.0 * 3.14159265 / 36 + 7 / 2"),
        ("float", "(1.0 + 1e-9 - 1.0) * HALF + .5e-9f"),
    ] {
        let source = format!(
            "// program A: compute=main
            static const float HALF = 0.5; // shared
            static const uint2 SIZE = uint2(3u, 40u) * 2u; // shared
            static const {kind} VALUE = {expression}; // shared
            RWStructuredBuffer<{kind}> result;
            [numthreads(1, 1, 1)] void main() {{ result[0] = VALUE; }}"
        );
        let folder = Folder::new("constants", &[("a.hlsl", source.trim_start())]);
        update(&folder.0, Mode::Changed).unwrap();
        let rust = fs::read_to_string(folder.0.join(LIBRARY_MODULE)).unwrap();
        let declaration = rust.lines().find(|line| line.contains("const VALUE:")).unwrap();
        let literal = declaration.split_once(" = ").unwrap().1.trim_end_matches(';');
        let bits = match kind {
            "float" => literal.parse::<f32>().unwrap().to_bits(),
            _ => literal.parse::<i64>().unwrap() as u32,
        };
        let module = compile::read_module(&folder.0.join("spirv/a.compute.spv")).unwrap();
        let stored = module.all(rspirv::spirv::Op::Store).next().unwrap().operands[1].unwrap_id_ref();
        assert_eq!(module.definition(stored).unwrap().operands, [LiteralBit32(bits)], "{expression}");
    }
}

#[test]
fn a_shared_constant_may_not_take_a_programs_name() {
    let include = "struct Item { float a; };\nstatic const uint FILL = 1u; // shared";
    let folder = Folder::new("clash", &[("a.hlsl", FILL), ("item.hlsli", include)]);
    let error = update(&folder.0, Mode::Changed).unwrap_err();
    assert!(error.starts_with("item.hlsli") && error.contains("both called FILL"), "{error}");
}
