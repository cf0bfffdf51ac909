//! A bake of any method. This is the one place that chooses between the bakers.

use std::path::Path;

use glam::Vec3;
use kajo_gi::{BakedGi, GiMethod};
use kajo_scene::{Scene, Sky, Sun};

use crate::daylight::Daylight;
use crate::{
    BakeError, BakeOutcome, BakePlan, BakeSettings, VolumeBake, VolumeRays, cache_key, lit_cache_key, octree,
};

/// What to bake, and by which method.
#[non_exhaustive]
pub struct BakeJob<'a> {
    /// Its static instances, lamps and fog are baked. The tree follows a clip from one bake, so it takes them
    /// [at the clip's start](Scene::at_clip_start). The other methods take them as they now are.
    pub scene: &'a Scene,
    /// Which baker runs.
    pub method: GiMethod,
    /// Default as [`BakeSettings::default`].
    pub settings: BakeSettings,
    /// For a method that is not [relightable](GiMethod::is_relightable). Default the scene's own, or none.
    pub sun: Sun,
    /// Likewise. Default clear.
    pub sky: Sky,
    /// The cells or volumes that this holds up to date are not baked again. Default none.
    pub earlier: Option<&'a BakedGi>,
    /// Volumes take their rays from here, and leave them here for the next bake. Default none.
    pub volume_rays: Option<&'a mut VolumeRays>,
}

impl<'a> BakeJob<'a> {
    /// With the defaults for all else.
    pub fn new(scene: &'a Scene, method: GiMethod) -> Self {
        let (settings, sun) = (BakeSettings::default(), scene.sun.unwrap_or(Sun::NONE));
        Self { scene, method, settings, sun, sky: Sky::default(), earlier: None, volume_rays: None }
    }

    /// A name for its result in a cache, in hexadecimal. It changes with all that the method reads.
    pub fn cache_key(&self) -> Result<String, BakeError> {
        match self.method.is_relightable() {
            true => Ok(cache_key(&self.scene.at_clip_start(), &self.settings)),
            false => lit_cache_key(self.scene, &self.settings, self.method, (&self.sun, &self.sky)),
        }
    }

    /// Bakes on every core. `progress` gets the share done, from any thread.
    ///
    /// Only volumes call `new_lighter`, once. It returns what lights their reflection probes at each bounce,
    /// as `kajo::ProbeLighter::light` does. An error from either comes back as it is.
    pub fn run<L, E>(
        self,
        new_lighter: impl FnOnce(&Scene, &Sun, &Sky) -> Result<L, E>,
        progress: impl Fn(f32) + Sync,
    ) -> Result<BakeOutcome, E>
    where
        L: FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
        E: From<BakeError>,
    {
        match self.method {
            GiMethod::Tree => {
                let start = self.scene.at_clip_start();
                let plan = BakePlan::new(&start, &self.settings)?;
                Ok(plan.outcome(plan.bake(self.earlier, progress)))
            }
            GiMethod::Octree => Ok(octree::bake(
                self.scene,
                &Daylight::new(&self.sun, &self.sky)?,
                &self.settings,
                &progress,
            )?),
            GiMethod::Volumes => {
                let lighter = new_lighter(self.scene, &self.sun, &self.sky)?;
                self.bake_volumes(lighter, progress)
            }
            other => Err(BakeError::Settings(format!("this baker lacks the method {other:?}")).into()),
        }
    }

    /// As [`Self::run`], into a `.kgi` file, which takes the place of `earlier`. A tree that is interrupted
    /// resumes, as with [`BakePlan::bake_to_file`].
    pub fn run_to_file<L, E>(
        self,
        path: impl AsRef<Path>,
        new_lighter: impl FnOnce(&Scene, &Sun, &Sky) -> Result<L, E>,
        progress: impl Fn(f32) + Sync,
    ) -> Result<BakeOutcome, E>
    where
        L: FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
        E: From<BakeError>,
    {
        if self.method == GiMethod::Tree {
            let start = self.scene.at_clip_start();
            let plan = BakePlan::new(&start, &self.settings)?;
            return Ok(plan.outcome(plan.bake_to_file(path, progress)?));
        }
        let earlier = BakedGi::load(&path).ok();
        let outcome = BakeJob { earlier: earlier.as_ref(), ..self }.run(new_lighter, progress)?;
        outcome.baked.save(path).map_err(BakeError::from)?;
        Ok(outcome)
    }

    fn bake_volumes<E: From<BakeError>>(
        mut self,
        mut lighter: impl FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
        progress: impl Fn(f32),
    ) -> Result<BakeOutcome, E> {
        let bake = VolumeBake::new(self.scene, &self.settings)?;
        let mut bake =
            bake.with_rays(self.volume_rays.as_deref_mut().map(std::mem::take).unwrap_or_default());
        // `BakeError::Render` keeps only text, so the renderer's own error goes around it.
        let mut failure = None;
        let light = |baked: &BakedGi| {
            lighter(baked).map_err(|error| {
                failure = Some(error);
                "the renderer failed"
            })
        };
        let baked = bake.bake((&self.sun, &self.sky), self.earlier, light, progress);
        let rays_cast = bake.rays_cast();
        if let Some(rays) = self.volume_rays {
            *rays = bake.into_rays();
        }
        let baked = baked.map_err(|error| failure.unwrap_or_else(|| error.into()))?;
        Ok(BakeOutcome { baked, detail_budgets: Vec::new(), rays_cast })
    }
}

impl BakePlan<'_> {
    fn outcome(&self, baked: BakedGi) -> BakeOutcome {
        BakeOutcome { baked, detail_budgets: self.detail_budgets(), rays_cast: self.rays_cast() }
    }
}
