//! The bakes that are made unasked, kept in the user's cache folder.

use kajo_bake::{BakeJob, BakeSettings};
use kajo_gi::{BakedGi, GiMethod};
use kajo_scene::{Bounds, Scene};

use crate::stage::{MAX_WHOLE_WIDTH_M, Stage};
use crate::{Result, baking};

/// The part of a vast scene that is baked moves in such steps, so that nearby cameras share an entry.
const REGION_STEP_M: f32 = 32.0;

/// Those of [`baking::settings`], for as much of the scene as a picture is worth waiting for.
pub(crate) fn bounded_settings(stage: &Stage, method: GiMethod, quality: f32) -> BakeSettings {
    let mut settings = baking::settings(quality);
    if method == GiMethod::Tree && static_bounds(&stage.scene).size().max_element() > MAX_WHOLE_WIDTH_M {
        let middle = (stage.focus() / REGION_STEP_M).round() * REGION_STEP_M;
        settings.region = Some(Bounds { min: middle - REGION_STEP_M, max: middle + REGION_STEP_M });
        eprintln!(
            "kajo: warning: the scene is over {MAX_WHOLE_WIDTH_M} m wide, so only the cells around the camera's subject \
             are baked; for all of it, use kajo bake and --baked"
        );
    }
    settings
}

/// What moves is not baked, and must not give each moment a bake of its own.
fn static_bounds(scene: &Scene) -> Bounds {
    let meshes = Vec::from_iter(scene.meshes.iter().map(|mesh| mesh.bounds()));
    let baked = scene.instances.iter().filter(|instance| !instance.dynamic);
    baked
        .map(|instance| meshes[instance.mesh].transformed(&instance.object_to_world))
        .fold(Bounds::EMPTY, Bounds::union)
}

/// The cache only saves time: a damaged entry is baked again, and one that cannot be kept is a warning.
pub(crate) fn get_or_bake(
    stage: &Stage,
    method: GiMethod,
    quality: f32,
    bake: impl FnOnce(BakeJob) -> Result<BakedGi>,
) -> Result<BakedGi> {
    let job = stage.job(method, bounded_settings(stage, method, quality));
    let folder = dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("kajo").join("bakes");
    let path = folder.join(job.cache_key()? + ".kgi");
    if let Ok(baked) = BakedGi::load(&path) {
        return Ok(baked);
    }
    let baked = bake(job)?;
    let keep = || -> Result<()> {
        std::fs::create_dir_all(&folder)?;
        Ok(baked.save(&path)?)
    };
    if let Err(error) = keep() {
        eprintln!("kajo: warning: the bake is not cached in {}: {error}", folder.display());
    }
    Ok(baked)
}
