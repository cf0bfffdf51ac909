//! A bake of any method. This is the one place that chooses between the bakers.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::channel;

use glam::{IVec3, Vec3};
use kajo_gi::{BakedGi, GiMethod};
use kajo_scene::{Scene, Sky, Sun};

use crate::control::{BakeProgress, Control};
use crate::daylight::Daylight;
use crate::store::OutputLock;
use crate::{
    BakeError, BakeOutcome, BakePlan, BakeSettings, Reuse, VolumeBake, VolumeRays, cache_key, lit_cache_key,
    octree,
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
    /// A bake of the scene as it was. Default none.
    pub earlier: Option<&'a BakedGi>,
    /// What is taken from that. Default its cells or volumes that are up to date.
    pub reuse: Reuse,
    /// Bakes only this cell of a tree. The result keeps the other cells of `earlier`. Default none: all.
    pub cell: Option<IVec3>,
    /// At most 1,024. The result does not depend on it. Default 0: those of rayon's current pool, one for each core.
    pub threads: usize,
    /// Once this is set, from any thread, the bake ends with [`BakeError::Cancelled`] at its next report of progress.
    /// That takes unwinding, so with `panic = "abort"` it only keeps a bake from starting. Default none.
    pub cancel: Option<&'a AtomicBool>,
    /// Called from any thread, with a share that never falls. Default none.
    pub on_progress: Option<&'a (dyn Fn(BakeProgress) + Sync)>,
    /// Volumes take their rays from here, and leave them here for the next bake. Default none.
    pub volume_rays: Option<&'a mut VolumeRays>,
}

impl<'a> BakeJob<'a> {
    /// With the defaults for all else.
    pub fn new(scene: &'a Scene, method: GiMethod) -> Self {
        let (settings, sun) = (BakeSettings::default(), scene.sun.unwrap_or(Sun::NONE));
        Self {
            scene,
            method,
            settings,
            sun,
            sky: Sky::default(),
            earlier: None,
            reuse: Reuse::Cells,
            cell: None,
            threads: 0,
            cancel: None,
            on_progress: None,
            volume_rays: None,
        }
    }

    /// A name for its result in a cache, in hexadecimal. It changes with all that the method reads.
    pub fn cache_key(&self) -> Result<String, BakeError> {
        match self.method.is_relightable() {
            true => Ok(cache_key(&self.scene.at_clip_start(), &self.settings)),
            false => lit_cache_key(self.scene, &self.settings, self.method, (&self.sun, &self.sky)),
        }
    }

    /// Bakes a tree or an octree, which need no renderer and no Vulkan device.
    pub fn run_without_device(self) -> Result<BakeOutcome, BakeError> {
        type Lighter = fn(&BakedGi) -> Result<Vec<Vec3>, BakeError>;
        let refuse = |_: &Scene, _: &Sun, _: &Sky| {
            Err(BakeError::Settings("a bake of volumes needs a renderer".into()))
        };
        self.run::<Lighter, _>(refuse, |_| {})
    }

    /// Bakes by any method. `progress` gets the share done, from any thread.
    ///
    /// Only volumes call `new_lighter`, once. It returns what lights their reflection probes at each bounce,
    /// as `kajo::ProbeLighter::light` does. An error from either comes back as it is.
    pub fn run<L, E>(
        mut self,
        new_lighter: impl FnOnce(&Scene, &Sun, &Sky) -> Result<L, E>,
        progress: impl Fn(f32) + Sync,
    ) -> Result<BakeOutcome, E>
    where
        L: FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
        E: From<BakeError>,
    {
        let control = self.control(&progress)?;
        self.earlier.take_if(|_| self.reuse == Reuse::Nothing && self.cell.is_none());
        match self.method {
            GiMethod::Tree => Ok(self.with_plan(&control, |plan, report| match self.cell {
                Some(cell) => plan.with_cell(self.earlier, plan.bake_one(cell, self.earlier, report)?),
                None => Ok(plan.bake(self.earlier, report)),
            })?),
            GiMethod::Octree => Ok(control.run(|report| {
                octree::bake(self.scene, &Daylight::new(&self.sun, &self.sky)?, &self.settings, report)
            })?),
            GiMethod::Volumes => {
                let lighter = new_lighter(self.scene, &self.sun, &self.sky)?;
                self.bake_volumes(lighter, &control)
            }
            other => Err(BakeError::Settings(format!("this baker lacks the method {other:?}")).into()),
        }
    }

    /// As [`Self::run`], into a `.kgi` file, which takes the place of `earlier`. A tree that is interrupted
    /// resumes, as with [`BakePlan::bake_to_file`]. It fails if another bake is writing that file, except that bakes of
    /// single cells take turns.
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
        let path = path.as_ref();
        if self.method == GiMethod::Tree {
            return Ok(self.with_plan(&self.control(&progress)?, |plan, report| match self.cell {
                Some(cell) => plan.bake_cell_to_file(cell, path, report),
                None => plan.bake_to_file(path, report),
            })?);
        }
        let (_lock, earlier) = (OutputLock::take(path)?, BakedGi::load(path).ok());
        let outcome = BakeJob { earlier: earlier.as_ref(), ..self }.run(new_lighter, progress)?;
        outcome.baked.save(path).map_err(BakeError::from)?;
        Ok(outcome)
    }

    fn control<'c>(&self, progress: &'c (dyn Fn(f32) + Sync)) -> Result<Control<'c>, BakeError>
    where
        'a: 'c,
    {
        if self.cell.is_some() && self.method != GiMethod::Tree {
            return Err(BakeError::Settings("only the tree has cells".into()));
        }
        Ok(Control { threads: self.threads, cancel: self.cancel, observer: self.on_progress, progress })
    }

    fn with_plan(
        &self,
        control: &Control,
        bake: impl FnOnce(&BakePlan, &(dyn Fn(f32) + Sync)) -> Result<BakedGi, BakeError> + Send,
    ) -> Result<BakeOutcome, BakeError> {
        control.run(|report| {
            let start = self.scene.at_clip_start();
            let mut plan = BakePlan::new(&start, &self.settings)?;
            plan.reuse = self.reuse;
            Ok(plan.outcome(bake(&plan, report)?))
        })
    }

    /// The lighter stays on the caller's thread, as it need not be fit for another.
    fn bake_volumes<E: From<BakeError>>(
        mut self,
        mut lighter: impl FnMut(&BakedGi) -> Result<Vec<Vec3>, E>,
        control: &Control,
    ) -> Result<BakeOutcome, E> {
        let ((ask, questions), (answer, answers)) = (channel(), channel());
        let bake = move |report: &(dyn Fn(f32) + Sync)| {
            let bake = VolumeBake::new(self.scene, &self.settings)?;
            let mut bake =
                bake.with_rays(self.volume_rays.as_deref_mut().map(std::mem::take).unwrap_or_default());
            let light = |baked: &BakedGi| {
                ask.send(baked.clone()).ok().and_then(|()| answers.recv().ok()).ok_or("the renderer failed")
            };
            let baked = bake.bake((&self.sun, &self.sky), self.earlier, light, report);
            let rays_cast = bake.rays_cast();
            if let Some(rays) = self.volume_rays {
                *rays = bake.into_rays();
            }
            Ok(BakeOutcome { baked: baked?, detail_budgets: Vec::new(), rays_cast, baked_probes: 0 })
        };
        std::thread::scope(|scope| {
            let baking = scope.spawn(|| control.run(bake));
            let lit = questions
                .into_iter()
                .try_for_each(move |baked| lighter(&baked).map(|nits| drop(answer.send(nits))));
            let outcome = baking.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            // `BakeError::Render` keeps only text, so the renderer's own error goes first.
            lit.and(outcome.map_err(E::from))
        })
    }
}
