//! Making and loading bakes.

use std::borrow::Cow;
use std::ffi::{c_char, c_void};
use std::sync::Mutex;

use kajo::ProbeLighter;
use kajo::bake::{BakeJob, BakeOutcome, BakeSettings, is_bake_of};
use kajo::baked::{BakedGi, GiFile, GiMethod};
use kajo::scene::Scene;

use crate::abi::*;
use crate::error::{Failure, KajoResult, Outcome, c_string, invalid};
use crate::gi_layout::{KajoGiLayout, add_layout};
use crate::renderer::{KAJO_LOG_INFO, KajoRenderer, with};
use crate::scenes::{Reading, as_it_is, bakeable_scene, baked_instances};
use crate::streams::{KajoSource, read_bake};

/// The voxel tree, which serves any sun and sky.
pub const KAJO_GI_TREE: u32 = 0;
/// The irradiance octree, baked for the sun and sky as they are now.
pub const KAJO_GI_OCTREE: u32 = 1;
/// GI volumes, baked likewise. Their bake renders on a Vulkan device of its own.
pub const KAJO_GI_VOLUMES: u32 = 2;

/// How the world is baked. The defaults need no tuning.
#[repr(C)]
pub struct KajoBake {
    /// Its sizeof.
    pub struct_size: usize,
    /// Scales the rays and the fine probes, and so the time. 0.01 to 16, default 1.
    pub quality: f32,
    /// The most probes in a 128 m cell. 8,000 to 65,534, the default.
    pub probes_per_cell: u32,
    /// How far past a cell its bake looks. 32 to 10,000, default 64.
    pub reach_m: f32,
    /// The most reflection probes in a cell. 0 to 64, default 32.
    pub reflection_probes_per_cell: u32,
    /// A .kgi file to save it in. Volumes that it holds up to date are not baked again. It may be null.
    pub file: *const c_char,
    /// Takes the share that is done. It is called from other threads, one at a time. It may be null.
    pub progress: Option<unsafe extern "C" fn(user_data: *mut c_void, done: f32)>,
    /// Given to it.
    pub user_data: *mut c_void,
    /// A KAJO_GI_ value. Default the tree.
    pub method: u32,
    /// If not zero, an octree is added to the one in `file`, as one more lighting set.
    pub adds_set: u32,
    /// What shapes the GI. It may be null.
    pub layout: *const KajoGiLayout,
    /// Whether the renderer keeps the volumes' rays, at 16 kB a cube, until its next bake. That one then traces
    /// none for a new sun, sky or lamps. Default false.
    pub keeps_rays: VkBool32,
}

growable!(KajoBake up to keeps_rays);

impl Default for KajoBake {
    fn default() -> Self {
        let BakeSettings { quality, probes_per_cell, reach_m, reflection_probes_per_cell, .. } =
            BakeSettings::default();
        // SAFETY: every field may be zero.
        Self {
            quality,
            probes_per_cell,
            reach_m,
            reflection_probes_per_cell,
            ..unsafe { std::mem::zeroed() }
        }
    }
}

impl KajoBake {
    pub(crate) fn method(&self) -> Outcome<GiMethod> {
        match self.method {
            KAJO_GI_TREE => Ok(GiMethod::Tree),
            KAJO_GI_OCTREE => Ok(GiMethod::Octree),
            KAJO_GI_VOLUMES => Ok(GiMethod::Volumes),
            other => Err(invalid(format!("the bake's method is {other}, which is no KAJO_GI_ value"))),
        }
    }

    pub(crate) fn settings(&self) -> BakeSettings {
        let mut settings = BakeSettings::default();
        (settings.quality, settings.probes_per_cell) = (self.quality, self.probes_per_cell);
        (settings.reach_m, settings.reflection_probes_per_cell) =
            (self.reach_m, self.reflection_probes_per_cell);
        settings
    }
}

/// Gives the settings of `kajo bake`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_default_bake(out: *mut KajoBake, size: usize) -> KajoResult {
    write_default(out, size)
}

/// Bakes the world's GI and reflection probes on every CPU core, and lights it with them. It can take minutes.
/// The renderer must be bakeable. It follows the GI layout of each loaded glTF, and `layout`. A tree takes each
/// loaded glTF as it is at the start of its animation, so that one bake serves every moment.
/// The log is told whether each cell of a tree, or an octree, was within the detail budget.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_bake(renderer: *mut KajoRenderer, bake: *const KajoBake) -> KajoResult {
    with(renderer, |renderer| {
        let given = read_over(bake, KajoBake::default())?;
        let (method, settings) = (given.method()?, given.settings());
        let (progress, user_data) = (given.progress, Mutex::new(given.user_data as usize));
        let report = |done| {
            if let Some((progress, user_data)) = progress.zip(user_data.lock().ok()) {
                progress(*user_data as *mut c_void, done);
            }
        };
        let (mut scene, (sun, sky)) =
            (bakeable_scene(&renderer.objects, reading_for(method))?, renderer.inner.daylight());
        add_layout(&mut scene, &renderer.objects, given.layout)?;
        let earlier = match (path(given.file), given.adds_set != 0) {
            (Some(file), true) if method == GiMethod::Octree => Some(BakedGi::load(file)?),
            (_, true) => return Err(invalid("adds_set needs the octree, and a file")),
            (file, false) => {
                file.filter(|_| method == GiMethod::Volumes).and_then(|file| BakedGi::load(file).ok())
            }
        };
        let mut rays = std::mem::take(&mut renderer.objects.volume_rays);
        let mut job = BakeJob::new(&scene, method);
        (job.settings, job.sun, job.sky) = (settings, sun, sky);
        (job.earlier, job.volume_rays) = (earlier.as_ref(), Some(&mut rays));
        let outcome = job.run(ProbeLighter::on_own_device::<Failure>, report);
        if given.keeps_rays != 0 {
            renderer.objects.volume_rays = rays;
        }
        let BakeOutcome { baked, detail_budgets, .. } = outcome?;
        for budget in detail_budgets {
            renderer.log.say(KAJO_LOG_INFO, &c_string(&budget.to_string()));
        }
        let baked = BakedGi::merge(earlier.filter(|_| given.adds_set != 0).into_iter().chain([baked]))?;
        // First, so that a full disk does not lose the work.
        set_gi(renderer, Some(&baked))?;
        Ok(path(given.file).map_or(Ok(()), |file| baked.save(file))?)
    })
}

/// Finds whether a .kgi file was baked from the world's static instances, lamps and fog as kajo_bake would now
/// take them. It reads only the file's header. The renderer must be bakeable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_check_bake(
    renderer: *mut KajoRenderer,
    file: *const c_char,
    is_current: *mut VkBool32,
) -> KajoResult {
    with(renderer, |renderer| {
        let is_current = is_current.as_mut().ok_or_else(|| null("is_current"))?;
        let file = GiFile::open(path(file).ok_or_else(|| null("the file's path"))?)?;
        let as_in_version_1: Reading =
            |scene| scene.as_in_version_1().map_or(Cow::Borrowed(scene), Cow::Owned);
        let is_baked = |reading| {
            bakeable_scene(&renderer.objects, reading).map(|scene| is_bake_of(&scene, file.scene_hash()))
        };
        *is_current =
            (is_baked(reading_for(file.method()))? || (!file.is_live() && is_baked(as_in_version_1)?)).into();
        Ok(())
    })
}

/// Lights the world with a .kgi file, or if `file` is null, with the open sky alone. If `stream_bytes` is not
/// zero, a thread reads cells as the camera nears them, into that much GPU memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_load_bake(
    renderer: *mut KajoRenderer,
    file: *const c_char,
    stream_bytes: u64,
) -> KajoResult {
    with(renderer, |renderer| match path(file) {
        Some(file) if stream_bytes > 0 => {
            let file = GiFile::open(file)?;
            let is_live = file.is_live();
            renderer.inner.stream_gi(file, stream_bytes)?;
            renderer.objects.is_bake_live = is_live;
            Ok(())
        }
        file => Ok(set_gi(renderer, file.map(BakedGi::load).transpose()?.as_ref())?),
    })
}

/// Lights the world with the bytes of a .kgi file. They are all read before it returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_load_bake_from(
    renderer: *mut KajoRenderer,
    source: *const KajoSource,
) -> KajoResult {
    with(renderer, |renderer| Ok(set_gi(renderer, Some(&read_bake(source)?))?))
}

/// Lights the world with this much of each of an octree's lighting sets. At first it is all of the first set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kajo_blend_gi_sets(
    renderer: *mut KajoRenderer,
    weights: *const f32,
    count: usize,
) -> KajoResult {
    with(renderer, |renderer| Ok(renderer.inner.blend_gi_sets(list("weights", weights, count)?)?))
}

/// The joined scene has no clips, so each part is put at its moment first, as [`BakeJob`] would put it.
pub(crate) fn reading_for(method: GiMethod) -> Reading {
    if method == GiMethod::Tree { Scene::at_clip_start } else { as_it_is }
}

/// Volumes and portals move with the instances that they were baked around.
pub(crate) fn set_gi(renderer: &mut KajoRenderer, baked: Option<&BakedGi>) -> Result<(), kajo::Error> {
    renderer.inner.set_gi(baked)?;
    renderer.objects.is_bake_live = baked.is_some_and(BakedGi::is_live);
    let instances = baked_instances(&renderer.objects);
    // A bake of another world may name instances that this one lacks.
    let mut followed =
        baked.iter().flat_map(|baked| baked.followed_instances()).filter(|&index| index < instances.len());
    followed.try_for_each(|index| renderer.inner.attach_gi(index, instances[index].1))
}
