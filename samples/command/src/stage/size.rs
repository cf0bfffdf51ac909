//! Scenes that are far too large or too small for probes, shadows and occlusion, which are sized in metres.
//!
//! A scale model has the same luminances as the real thing, if its lamps are scaled too. So such a scene is lit as one.

use kajo_scene::{Light, Scene};

use super::framing::subject;
use crate::Result;
use crate::arguments::Shot;

/// A wider scene could take hours to bake, which nobody who asked for a picture expects.
pub(crate) const MAX_WHOLE_WIDTH_M: f32 = 300.0;
const MIN_WIDTH_M: f32 = 0.1;
/// Past this, a scene gets the hint even if it is left as it is.
const MAX_LIKELY_WIDTH_M: f32 = 1500.0;
/// A model is this wide, and up to ten times that.
const MODEL_WIDTH_M: f32 = 4.0;

/// A model would lose its detail to rounding out there.
const MAX_MODEL_DISTANCE_M: f32 = 1e5;
const FAINT_LUX: f32 = 0.001;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Size {
    /// For a bake that is saved, or read from a file.
    AsGiven,
    Workable,
}

impl Size {
    /// Scales the scene and the shot's lengths if they need it. Returns a hint for a scene of an unlikely size.
    /// A vast scene keeps its size if `stands_in` finds its camera among nearby things.
    pub(super) fn apply(
        self,
        scene: &mut Scene,
        shot: &mut Shot,
        stands_in: impl FnOnce(&Scene, &Shot) -> Result<bool>,
    ) -> Result<Option<String>> {
        scene.validate()?;
        let (whole, subject) = (scene.bounds(), subject(scene));
        if !scene.instances.is_empty() && !whole.size().is_finite() {
            return Err(
                "the scene's positions are too large for floats, once they are placed and scaled".into()
            );
        }
        let [whole_m, width_m] = [whole, subject].map(|bounds| bounds.size().max_element());
        let factor = 10_f32.powf((MODEL_WIDTH_M / width_m).log10().ceil());
        let is_odd = factor.is_normal() && !(MIN_WIDTH_M..MAX_WHOLE_WIDTH_M).contains(&width_m);
        if !is_odd && whole_m < MAX_LIKELY_WIDTH_M {
            return Ok(None);
        }
        let likely = shot.scale * likely_unit_m(whole_m);
        let hint = format!("if its unit is not a metre, give one, such as --scale {}", rounded(likely));
        let fits = (subject.center() * factor).length() < MAX_MODEL_DISTANCE_M;
        if self == Self::AsGiven || !is_odd || !fits || (factor < 1.0 && stands_in(scene, shot)?) {
            return Ok(Some(format!("the scene is {whole_m} m wide; {hint}")));
        }
        // Lamps that are all its light, and that light next to none of it, were meant for metres.
        let is_faint = |lamp: &Light| (lamp.candela.max_element() / FAINT_LUX).sqrt() < 0.1 * width_m;
        let keeps_lamps =
            scene.sun.is_none() && !scene.lights.is_empty() && scene.lights.iter().all(is_faint);
        scene.scale(factor);
        if !keeps_lamps {
            scene.brighten_lamps(|lamp| factor.powf(lamp.attenuation_exponent));
        }
        shot.scale *= factor;
        [shot.eye, shot.look_at] = [shot.eye, shot.look_at].map(|point| point.map(|point| point * factor));
        let (times, lamps) =
            (rounded(factor), if keeps_lamps { ", with its lamps at full strength" } else { "" });
        Ok(Some(format!(
            "the scene is {whole_m} m wide, so it is lit as a model {times} times its size{lamps}; {hint}"
        )))
    }
}

/// A kilometre, a centimetre or a millimetre.
fn likely_unit_m(width: f32) -> f32 {
    match width {
        ..1.0 => 1000.0,
        ..MAX_LIKELY_WIDTH_M => 0.01,
        _ => 0.001,
    }
}

/// Without the last digits that products of floats gather.
fn rounded(number: f32) -> f32 {
    format!("{number:.3e}").parse().unwrap_or(number)
}
