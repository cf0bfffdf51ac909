//! `kajo reference`.

use kajo_bake::{LightTerms, ReferenceSettings, ReferenceTracer};

use crate::arguments::ReferenceArguments;
use crate::output::check_writable;
use crate::stage::{Size, Stage};
use crate::{Result, progress, tone};

pub(crate) fn run(ReferenceArguments { output, size, spp, terms, shot }: &ReferenceArguments) -> Result<()> {
    let term_files = output.terms(*terms);
    term_files.iter().chain([output]).try_for_each(|file| check_writable(&file.path))?;
    let stage = Stage::load(shot, Size::Workable)?.for_picture(shot, *size);
    let pixels = trace(&stage, *size, *spp)?;
    let nits = Vec::from_iter(pixels.iter().map(LightTerms::sum));
    let scale = tone::scale(&nits, stage.fixed_ev100());
    for (term, file) in term_files.iter().enumerate() {
        file.save_luminance(
            *size,
            &Vec::from_iter(pixels.iter().map(|pixel| pixel.to_array()[term])),
            scale,
        )?;
    }
    output.save_luminance(*size, &nits, scale)
}

/// With a progress bar.
pub(crate) fn trace(stage: &Stage, size: [u32; 2], samples: u32) -> Result<Vec<LightTerms>> {
    let mut settings = ReferenceSettings::default();
    (settings.camera, settings.sun, settings.sky) = (stage.camera.clone(), stage.sun, stage.sky.clone());
    (settings.size, settings.lighting) = (size, stage.settings.lighting.clone());
    stage.scene.validate()?;
    let scene = stage.scene.rigid();
    let tracer = ReferenceTracer::new(&scene, &settings)?;
    Ok(progress::with_bar("tracing", |report| tracer.render_terms(samples, settings.seed, report))?)
}
