use std::sync::Arc;

use kajo_scene::{Sky, SkyImage, Sun};

use crate::BakeError;

/// The sun and the sky that a bake is for.
#[derive(Clone)]
pub(crate) struct Daylight {
    pub sun: Sun,
    pub sky: Arc<SkyImage>,
}

impl Daylight {
    pub(crate) fn new(sun: &Sun, sky: &Sky) -> Result<Self, BakeError> {
        sun.validate().and(sky.validate())?;
        Ok(Self { sun: *sun, sky: sky.to_image(sun) })
    }
}
