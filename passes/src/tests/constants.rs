//! Generates the includes that hold the constants of core/gi and core/scene. `make constants` writes them.

use glam::Vec3;
use kajo_gi::layout::{self, bins, live, lookup, octree, volumes};

fn float(name: &str, value: f32) -> String {
    format!("static const float {name} = {value:?};\n")
}

fn uint(name: &str, value: usize) -> String {
    format!("static const uint {name} = {value}u;\n")
}

fn assert_current(path: &str, source: &str, guard: &str, lines: &[String]) {
    let text = format!(
        "// Generated from {source} by `make constants`. Do not edit.\n#ifndef {guard}\n#define {guard}\n\n{}\n#endif\n",
        lines.concat()
    );
    let path = format!("{}/../hlsl/{path}", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("KAJO_WRITE_CONSTANTS").is_some() {
        std::fs::write(&path, &text).unwrap();
    }
    assert_eq!(std::fs::read_to_string(&path).unwrap(), text, "{path} is stale: run `make constants`");
}

#[test]
fn the_gi_s_shader_constants_are_current() {
    let lines = [
        float("KAJO_CELL_M", layout::CELL_M),
        float("KAJO_CELL_OVERLAP_M", layout::CELL_OVERLAP_M),
        float("KAJO_FINEST_PER_M", layout::VOXEL_M[3].recip()),
        uint("KAJO_LEVELS", layout::VOXEL_M.len()),
        uint("KAJO_INHERITED", layout::INHERITED.into()),
        uint("KAJO_BURIED", layout::BURIED.into()),
        float("KAJO_NORMAL_OFFSET_M", layout::NORMAL_OFFSET_M),
        uint("KAJO_EYE_STEPS", lookup::EYE_STEPS_M.len()),
        float("KAJO_EYE_OFFSET_PER_M", lookup::EYE_OFFSET_PER_M),
        float("KAJO_PLANE_LIFT", lookup::PLANE_LIFT),
        float("KAJO_CLIP_RAMP", lookup::CLIP_RAMP),
        float("KAJO_CLEAR_MARGIN", lookup::CLEAR_MARGIN),
        float("KAJO_CLEAR_WEIGHT", lookup::CLEAR_WEIGHT),
        float("KAJO_CLEAR_DEPTH", lookup::CLEAR_DEPTH),
        float("KAJO_MIN_FACING", lookup::MIN_FACING),
        float("KAJO_DARKEST_SHARE", lookup::DARKEST_SHARE),
        uint("KAJO_BIN_COUNT", bins::COUNT),
        uint("KAJO_SKY_SAMPLES", lookup::SKY_SAMPLES),
        uint("KAJO_HALFWAY_BLOCK", layout::halfway::BLOCK),
        uint("KAJO_CAPTURE_SIZE", layout::CAPTURE_SIZE),
        uint("KAJO_DEEPEST_LEVEL", octree::DEEPEST_LEVEL as usize),
        float("KAJO_SKY_FADE_M", octree::SKY_FADE_M),
        uint("KAJO_ZONE_QUADS", size_of::<octree::OctreeZone>() / 16),
        uint("KAJO_PORTAL_QUADS", size_of::<octree::OctreePortal>() / 16),
        uint("KAJO_MAX_VOLUMES", volumes::MAX_VOLUMES),
        uint("KAJO_GROUP_QUADS", size_of::<volumes::PlaneGroup>() / 16),
        float("KAJO_VOLUME_LIFT_M", volumes::VOLUME_LIFT_M),
        uint("KAJO_FIRST_SKY_NODE", live::FIRST_SKY_NODE as usize),
        uint("KAJO_NO_LIVE_PROBE", live::NO_PROBE.into()),
        uint("KAJO_SURFEL_LAMPS", live::SURFEL_LAMPS),
        uint("KAJO_SURFEL_PROBES", live::SURFEL_PROBES),
        uint("KAJO_BINDING_PROBES", live::BINDING_PROBES),
        float("KAJO_BINDING_STEP_M", live::BINDING_STEP_M),
    ];
    assert_current("gi/constants.hlsli", "core/gi/src/layout", "KAJO_GI_CONSTANTS", &lines);
}

#[test]
fn the_sky_s_shader_constants_are_current() {
    let (scalars, colors, steps) = kajo_scene::ATMOSPHERE_CONSTANTS;
    let color = |&(name, value): &(&str, Vec3)| {
        format!("static const float3 {name} = float3({}, {}, {});\n", value.x, value.y, value.z)
    };
    let lines = scalars.iter().map(|&(name, value)| float(name, value)).chain(colors.iter().map(color));
    let lines = Vec::from_iter(lines.chain([uint("ATMOSPHERE_STEPS", steps as usize)]));
    assert_current("sky/constants.hlsli", "core/scene/src/sky/atmosphere.rs", "KAJO_SKY_CONSTANTS", &lines);
}

/// A host's own names must not clash with any of Kajo's.
#[test]
fn every_name_that_a_host_includes_has_a_prefix() {
    let (mut files, mut names) =
        (vec!["kajo/gi.hlsli".to_owned(), "kajo/effects.hlsli".to_owned()], Vec::new());
    let mut next = 0;
    while let Some(file) = files.get(next).cloned() {
        next += 1;
        let text = std::fs::read_to_string(format!("{}/../hlsl/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let mut is_for_hosts = true;
        for line in text.lines().map(|line| line.split("//").next().unwrap()) {
            is_for_hosts = match line {
                _ if line.contains("!defined(KAJO_GI_HOST)") || line == "#ifndef KAJO_GI_HOST" => false,
                "#else" if file == "gi/common.hlsli" => false,
                "#endif" => true,
                _ => is_for_hosts,
            };
            let last_word = |text: &str| text.split_whitespace().last().map(str::to_owned);
            match line.split_once(' ') {
                _ if !is_for_hosts || line.starts_with([' ', '}']) => {}
                Some(("#include", path)) if !files.contains(&path.replace('"', "")) => {
                    files.push(path.replace('"', ""))
                }
                Some(("#define" | "struct", rest)) => {
                    names.extend(rest.split([' ', '(']).next().map(str::to_owned))
                }
                Some(("static", rest)) => names.extend(rest.rsplit(" = ").skip(1).filter_map(last_word)),
                _ if line.contains("StructuredBuffer") => names.extend(last_word(line)),
                Some(_) if !line.starts_with('#') => names.extend(line.split('(').next().and_then(last_word)),
                _ => {}
            }
        }
    }
    assert!(names.len() > 120, "only {} names were found", names.len());
    names.retain(|name| !name.to_lowercase().starts_with("kajo"));
    assert_eq!(names, [""; 0]);
}
