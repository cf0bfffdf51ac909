//! The programs that a host's material functions are linked into.

use kajo_gpu::RasterProgram;

use crate::shaders::*;

/// Each, with the built-in programs whose place it takes.
static VARIANTS: [(&RasterProgram, &[&RasterProgram]); 24] = [
    (&HOSTED_PREPASS, &[&PREPASS, &PREPASS_PLAIN]),
    (&HOSTED_PREPASS_MASKED, &[&PREPASS_MASKED, &PREPASS_PLAIN_MASKED]),
    (&HOSTED_LAYERS, &[&LAYERS]),
    (&HOSTED_MATERIAL, &[&MATERIAL, &MATERIAL_PLAIN, &MATERIAL_TEXTURED]),
    (&HOSTED_MATERIAL_AVERAGED, &[&MATERIAL_AVERAGED]),
    (&HOSTED_MATERIAL_EXTENDED, &[&MATERIAL_EXTENDED]),
    (&HOSTED_MATERIAL_ANISOTROPIC, &[&MATERIAL_ANISOTROPIC]),
    (&HOSTED_MATERIAL_AREAS, &[&MATERIAL_AREAS]),
    (&HOSTED_CALIBRATION, &[&CALIBRATION]),
    (&HOSTED_PEEL_FIRST, &[&PEEL_FIRST]),
    (&HOSTED_PEEL_SECOND, &[&PEEL_SECOND]),
    (&HOSTED_FORWARD, &[&FORWARD]),
    (&HOSTED_FORWARD_INDIRECT, &[&FORWARD_INDIRECT]),
    (&HOSTED_FORWARD_DIRECT, &[&FORWARD_DIRECT]),
    (&HOSTED_FORWARD_AREAS, &[&FORWARD_AREAS]),
    (&HOSTED_FORWARD_EXTENDED, &[&FORWARD_EXTENDED]),
    (&HOSTED_FORWARD_EXTENDED_GLOSS, &[&FORWARD_EXTENDED_GLOSS]),
    (&HOSTED_FORWARD_EXTENDED_DIRECT, &[&FORWARD_EXTENDED_DIRECT]),
    (&HOSTED_FORWARD_EXTENDED_AREAS, &[&FORWARD_EXTENDED_AREAS]),
    (&HOSTED_CAST, &[&SHADOW_CAST]),
    (&HOSTED_CAST_MASKED, &[&SHADOW_CAST_MASKED]),
    (&HOSTED_CAST_PERSPECTIVE, &[&SHADOW_CAST_PERSPECTIVE]),
    (&HOSTED_CAST_PERSPECTIVE_MASKED, &[&SHADOW_CAST_PERSPECTIVE_MASKED]),
    (&HOSTED_TINT, &[&SHADOW_TINT]),
];

pub(super) fn hosted(program: &'static RasterProgram) -> &'static RasterProgram {
    let found = VARIANTS.iter().find(|(_, built_in)| built_in.iter().any(|&one| std::ptr::eq(one, program)));
    found.expect("a test checks that every program that draws instances is listed").0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_program_that_draws_instances_has_a_hosted_variant() {
        let listed = Vec::from_iter(VARIANTS.iter().flat_map(|(own, built_in)| built_in.iter().chain([own])));
        let programs = include_str!("../../../hlsl/spirv/shaders.rs").split("pub(crate) static ");
        let drawing = Vec::from_iter(programs.filter(|text| text.contains("(\"listed_instances\", ")));
        assert_eq!(drawing.len(), listed.len());
        for text in drawing {
            let name = text.split(':').next().unwrap();
            assert!(listed.iter().any(|program| program.interface.name == name), "{name} is not listed");
        }
    }
}
