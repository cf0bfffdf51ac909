//! `kajo reference`.

use glam::Vec3;
use kajo_bake::ReferenceSettings;

use crate::arguments::ReferenceArguments;
use crate::output::check_writable;
use crate::stage::{Size, Stage};
use crate::{Result, progress};

pub(crate) fn run(ReferenceArguments { output, size, spp, shot }: &ReferenceArguments) -> Result<()> {
    check_writable(&output.path)?;
    let stage = Stage::load(shot, Size::Workable)?.for_picture(shot, *size);
    output.save_luminance(*size, &trace(&stage, *size, *spp)?, stage.fixed_ev100())
}

/// With a progress bar.
pub(crate) fn trace(stage: &Stage, size: [u32; 2], samples: u32) -> Result<Vec<Vec3>> {
    let mut settings = ReferenceSettings::default();
    (settings.camera, settings.sun, settings.sky) = (stage.camera.clone(), stage.sun, stage.sky.clone());
    (settings.size, settings.samples, settings.lighting) = (size, samples, stage.settings.lighting.clone());
    Ok(progress::with_bar("tracing", |report| kajo_bake::reference(&stage.scene, &settings, report))?)
}
