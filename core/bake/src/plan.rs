//! A bake as a list of cells, each a job of its own.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::bytes_of;
use glam::{IVec3, Vec3};
use kajo_gi::layout::{CELL_M, ROOT_SIDE, Tree, VOXEL_M};
use kajo_gi::{BakedGi, Cell, GiData, Manifest};
use kajo_scene::{Bounds, Light, PlacedProbe, Scene};

use crate::cell::{BakedCell, CellInput};
use crate::content::{
    Digest, SceneDigests, described, digest, fog_digest, lamp_digest, settings_digest, whole_digest,
};
use crate::progress::Progress;
use crate::space::{grown, intersection, lattice};
use crate::tuning::TUNING;
use crate::{BakeError, BakeOutcome, BakeSettings, DetailBudget, Reuse, tree};

const MAX_CELLS: usize = 4096;
const MAX_DISTANCE_M: f32 = 1e6;

/// Bakes the diffuse lighting of a scene's static instances and lamps, on every core. The result
/// serves any sun and sky, and is the same in every run. `progress` gets the share done.
pub fn bake(
    scene: &Scene,
    settings: &BakeSettings,
    progress: impl Fn(f32) + Sync,
) -> Result<BakedGi, BakeError> {
    Ok(BakePlan::new(scene, settings)?.bake(None, progress))
}

struct Placed {
    instance: usize,
    digest: Digest,
    bounds: Bounds,
    triangles: usize,
}

pub(crate) struct CellJob {
    pub coordinate: IVec3,
    /// Indices into the plan's `placed`.
    members: Vec<usize>,
    lamps: Vec<usize>,
    /// The first and last corner of the first level that have probes.
    probed: [IVec3; 2],
    input_hash: Digest,
    /// Of its inputs other than the instances and the lamps.
    setup_hash: Digest,
}

/// The cells of a scene's bake. Any process that has the same scene and settings can bake any of them,
/// and [`BakedGi::merge`] of the parts equals a whole bake.
pub struct BakePlan<'a> {
    scene: &'a Scene,
    settings: BakeSettings,
    digests: SceneDigests,
    pub(crate) scene_hash: Digest,
    pub(crate) origin: Vec3,
    placed: Vec<Placed>,
    pub(crate) jobs: Vec<CellJob>,
    pub(crate) manifest: Arc<Manifest>,
    pub(crate) reuse: Reuse,
    baked_probes: AtomicU64,
    rays_cast: AtomicU64,
    detail_budgets: Mutex<Vec<DetailBudget>>,
}

/// Puts the middle of the triangles in the middle of a cell, so that a small scene is one cell.
fn grid_origin(placed: &[Placed]) -> Vec3 {
    let half: usize = placed.iter().map(|placed| placed.triangles).sum::<usize>() / 2;
    let median = |axis: usize| {
        let mut centers: Vec<_> =
            placed.iter().map(|placed| (placed.bounds.center()[axis], placed.triangles)).collect();
        centers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut passed = 0;
        let middle = centers.into_iter().find(|&(_, triangles)| {
            passed += triangles;
            passed > half
        });
        middle.map_or(0.0, |(center, _)| center)
    };
    (Vec3::from([0, 1, 2].map(median)) / TUNING.cells.grid_step_m).round() * TUNING.cells.grid_step_m
        - 0.5 * CELL_M
        + TUNING.cells.grid_nudge_m
}

impl<'a> BakePlan<'a> {
    fn without_cells(scene: &'a Scene, settings: &BakeSettings) -> Result<Self, BakeError> {
        scene.validate()?;
        settings.validate()?;
        let digests = SceneDigests::new(scene);
        let baked = digests.instances(scene, |index| !scene.instances[index].dynamic);
        let mesh_bounds: Vec<Bounds> = scene.meshes.iter().map(|mesh| mesh.bounds()).collect();
        let place = |&(instance, digest): &(usize, Digest)| {
            let kajo_scene::Instance { mesh, object_to_world, .. } = &scene.instances[instance];
            let triangles = scene.meshes[*mesh].indices.len() / 3;
            Placed { instance, digest, bounds: mesh_bounds[*mesh].transformed(object_to_world), triangles }
        };
        let placed: Vec<Placed> = baked.iter().map(place).collect();
        let manifest = Manifest {
            quality: settings.quality,
            settings_hash: settings_digest(settings),
            cells: [].into(),
        };
        Ok(Self {
            scene,
            settings: settings.clone(),
            digests,
            scene_hash: whole_digest(scene, &baked),
            origin: grid_origin(&placed),
            placed,
            jobs: Vec::new(),
            manifest: manifest.into(),
            reuse: Reuse::Cells,
            baked_probes: 0.into(),
            rays_cast: 0.into(),
            detail_budgets: Mutex::default(),
        })
    }

    /// One cell of a larger scene, of which `scene` is the part that the cell reaches. `whole` is that one's origin,
    /// hash and manifest. `None` unless the cell reads just what it did there.
    pub(crate) fn of_part(
        scene: &'a Scene,
        settings: &BakeSettings,
        coordinate: IVec3,
        whole: (Vec3, Digest, Manifest),
    ) -> Result<Option<Self>, BakeError> {
        let mut plan = Self::without_cells(scene, settings)?;
        (plan.origin, plan.scene_hash, plan.manifest) = (whole.0, whole.1, whole.2.into());
        let is_listed =
            |job: &CellJob| plan.manifest.cells.get(&coordinate.to_array()) == Some(&job.input_hash);
        Ok(plan.job(coordinate).filter(is_listed).map(|job| Self { jobs: vec![job], ..plan }))
    }

    /// Checks the scene and the settings, and lists the cells.
    pub fn new(scene: &'a Scene, settings: &BakeSettings) -> Result<Self, BakeError> {
        let mut plan = Self::without_cells(scene, settings)?;
        let (origin, scene_hash) = (plan.origin, plan.scene_hash);
        plan.jobs = plan.touched_cells()?.into_iter().filter_map(|cell| plan.job(cell.into())).collect();
        Arc::make_mut(&mut plan.manifest).cells =
            plan.jobs.iter().map(|job| (job.coordinate.into(), job.input_hash)).collect();
        // With a region, nothing has yet limited how far the grid's origin is.
        let empty = |job: &CellJob| Cell::new(job.coordinate, job.input_hash, Tree::default(), Vec::new());
        BakedGi::new(scene_hash, origin, GiData::Tree(plan.jobs.iter().map(empty).collect())).map_err(
            |_| {
                BakeError::Settings(format!(
                    "most of the scene lies around {origin}, which is too far out to bake: move it"
                ))
            },
        )?;
        Ok(plan)
    }

    fn touched_cells(&self) -> Result<BTreeSet<[i32; 3]>, BakeError> {
        // The last probe is up to a voxel past the margin, and its light fades over one more.
        let spread = TUNING.cells.margin_m + 2.0 * VOXEL_M[0];
        let mut cells = BTreeSet::new();
        for Placed { bounds, .. } in &self.placed {
            let bounds = self.settings.region.into_iter().fold(grown(*bounds, spread), intersection);
            if bounds.is_empty() {
                continue;
            }
            let [first, last] = [bounds.min, bounds.max].map(|end| ((end - self.origin) / CELL_M).floor());
            if !bounds.min.abs().max(bounds.max.abs()).cmplt(Vec3::splat(MAX_DISTANCE_M)).all() {
                return Err(BakeError::Settings(format!(
                    "a part of the scene lies from {} to {}, and a bake is limited to {MAX_DISTANCE_M} m from the \
                     origin: move it, or if its unit is not the metre, scale it",
                    bounds.min, bounds.max
                )));
            }
            cells.extend(
                lattice(first.as_ivec3(), last.as_ivec3()).take(MAX_CELLS + 1).map(|cell| cell.to_array()),
            );
            if cells.len() > MAX_CELLS {
                let size = self.scene.bounds().size();
                return Err(BakeError::Settings(format!(
                    "the scene is {size:.0} m across, and a bake is limited to {MAX_CELLS} cells of {CELL_M} m; \
                     if its unit is not the metre, scale it"
                )));
            }
        }
        Ok(cells)
    }

    fn corner_of(&self, cell: IVec3) -> Vec3 {
        self.origin + cell.as_vec3() * CELL_M
    }

    fn reach_of(&self, cell: IVec3) -> Bounds {
        let (corner, reach) = (self.corner_of(cell), self.settings.reach_m);
        Bounds { min: corner - reach, max: corner + CELL_M + reach }
    }

    fn placed_probes(&self, cell: IVec3) -> Vec<PlacedProbe> {
        let is_inside =
            |probe: &&PlacedProbe| ((probe.position - self.origin) / CELL_M).floor().as_ivec3() == cell;
        self.scene.gi.reflection_probes.iter().filter(is_inside).copied().collect()
    }

    fn job(&self, coordinate: IVec3) -> Option<CellJob> {
        let (corner, reach) = (self.corner_of(coordinate), self.reach_of(coordinate));
        let seen = |index: &usize| intersection(self.placed[*index].bounds, reach);
        let members: Vec<usize> = (0..self.placed.len()).filter(|index| !seen(index).is_empty()).collect();
        let occupied = members.iter().map(seen).reduce(Bounds::union)?;
        let first = ((occupied.min - TUNING.cells.margin_m - corner) / VOXEL_M[0])
            .floor()
            .as_ivec3()
            .max(IVec3::ZERO);
        let last = ((occupied.max + TUNING.cells.margin_m - corner) / VOXEL_M[0])
            .ceil()
            .as_ivec3()
            .min(IVec3::splat(ROOT_SIDE as i32));
        let shines_in = |lamp: &Light| {
            lamp.position.clamp(reach.min, reach.max).distance(lamp.position) < lamp.reach_m().min(CELL_M)
        };
        let lamps: Vec<usize> =
            (0..self.scene.lights.len()).filter(|&lamp| shines_in(&self.scene.lights[lamp])).collect();

        let inputs: Vec<Digest> = (members.iter().map(|&member| self.placed[member].digest))
            .chain(lamps.iter().map(|&lamp| lamp_digest(self.scene, &self.scene.lights[lamp])))
            .collect();
        let layout = described(&(self.placed_probes(coordinate), tree::hints_in(self.scene, reach)));
        let setup = [settings_digest(&self.settings), fog_digest(self.scene), layout];
        let setup_hash = digest([setup.as_flattened(), bytes_of(&corner)]);
        let input_hash = digest([&setup_hash[..], inputs.as_flattened()]);
        first.cmple(last).all().then_some(CellJob {
            coordinate,
            members,
            lamps,
            probed: [first, last],
            input_hash,
            setup_hash,
        })
    }

    /// The cells' coordinates, in order.
    pub fn cells(&self) -> Vec<IVec3> {
        self.jobs.iter().map(|job| job.coordinate).collect()
    }

    /// How many rays its bakes have cast so far.
    pub fn rays_cast(&self) -> u64 {
        self.rays_cast.load(Ordering::Relaxed)
    }

    /// The detail budget of each cell that it has baked so far, in that order. A cell that was reused has none.
    pub fn detail_budgets(&self) -> Vec<DetailBudget> {
        self.detail_budgets.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The cells that `earlier` lacks, or that a change to the scene or the settings has reached since.
    pub fn stale_cells(&self, earlier: &BakedGi) -> Vec<IVec3> {
        let is_stale = |job: &&CellJob| earlier.cell(job.coordinate).is_none_or(|cell| !job.is_done_in(cell));
        self.jobs.iter().filter(is_stale).map(|job| job.coordinate).collect()
    }

    /// A bake of just one cell.
    pub fn bake_cell(&self, coordinate: IVec3, progress: impl Fn(f32) + Sync) -> Result<BakedGi, BakeError> {
        Ok(self.holding(vec![self.run(self.job_at(coordinate)?, None, &progress)]))
    }

    pub(crate) fn job_at(&self, coordinate: IVec3) -> Result<&CellJob, BakeError> {
        let job = self.jobs.iter().find(|job| job.coordinate == coordinate);
        job.ok_or_else(|| BakeError::Settings(format!("the scene has no cell {coordinate}")))
    }

    /// Bakes every cell, but for those that `earlier` has up to date.
    pub fn bake(&self, earlier: Option<&BakedGi>, progress: impl Fn(f32) + Sync) -> BakedGi {
        let earlier = |job: &CellJob| earlier?.cell(job.coordinate).cloned();
        let Ok(cells) =
            self.bake_jobs::<std::convert::Infallible>(&self.jobs, earlier, |_| Ok(()), &progress);
        self.holding(cells)
    }

    /// `earlier` gives what there is of a cell, up to date or not. `keep` gets each that is baked.
    pub(crate) fn bake_jobs<E>(
        &self,
        jobs: &[CellJob],
        earlier: impl Fn(&CellJob) -> Option<Cell>,
        keep: impl Fn(&Cell) -> Result<(), E>,
        progress: &(dyn Fn(f32) + Sync),
    ) -> Result<Vec<Cell>, E> {
        let earlier: Vec<Option<Cell>> = jobs.iter().map(earlier).collect();
        let is_stale =
            |job: &CellJob, cell: &Option<Cell>| cell.as_ref().is_none_or(|cell| !job.is_done_in(cell));
        let total: f32 = jobs
            .iter()
            .zip(&earlier)
            .filter(|(job, cell)| is_stale(job, cell))
            .map(|(job, _)| self.effort(job))
            .sum();
        let (mut cells, mut spent) = (Vec::new(), 0.0);
        for (job, cell) in jobs.iter().zip(earlier) {
            if !is_stale(job, &cell) {
                cells.extend(cell);
                continue;
            }
            let (effort, earlier) = (self.effort(job), cell.filter(|_| self.reuse == Reuse::Probes));
            let cell = self
                .run(job, earlier.as_ref(), &|share| progress(((spent + share * effort) / total).min(1.0)));
            keep(&cell)?;
            cells.push(cell);
            spent += effort;
        }
        progress(1.0);
        Ok(cells)
    }

    /// A cell's time follows the triangles in it more than anything else that is known beforehand.
    fn effort(&self, job: &CellJob) -> f32 {
        let inside = Bounds { min: self.corner_of(job.coordinate), max: self.corner_of(job.coordinate + 1) };
        let members = job.members.iter().map(|&member| &self.placed[member]);
        let within = members.filter(|placed| !intersection(placed.bounds, inside).is_empty());
        (within.map(|placed| placed.triangles).sum::<usize>() as f32 + 1.0).sqrt()
    }

    pub(crate) fn holding(&self, cells: Vec<Cell>) -> BakedGi {
        BakedGi::new(self.scene_hash, self.origin, GiData::Tree(cells))
            .expect("the plan has checked the grid, and the baker's indices are in range")
            .with_manifest(self.manifest.clone())
    }

    pub(crate) fn input<'s>(&'s self, job: &'s CellJob) -> CellInput<'s> {
        CellInput {
            scene: self.scene,
            digests: &self.digests,
            settings: &self.settings,
            coordinate: job.coordinate,
            center: self.corner_of(job.coordinate) + 0.5 * CELL_M,
            reach: self.reach_of(job.coordinate),
            probed: job.probed,
            instances: job.members.iter().map(|&member| self.placed[member].instance).collect(),
            lamps: job.lamps.iter().map(|&lamp| &self.scene.lights[lamp]).collect(),
            placed_probes: self.placed_probes(job.coordinate),
            input_hash: job.input_hash,
            setup_hash: job.setup_hash,
        }
    }

    fn run(&self, job: &CellJob, earlier: Option<&Cell>, progress: &(dyn Fn(f32) + Sync)) -> Cell {
        let BakedCell { cell, detail, rays_cast, baked_probes } =
            self.input(job).bake(earlier, Progress::new(progress));
        self.detail_budgets.lock().unwrap_or_else(PoisonError::into_inner).extend(detail);
        self.rays_cast.fetch_add(rays_cast, Ordering::Relaxed);
        self.baked_probes.fetch_add(baked_probes as u64, Ordering::Relaxed);
        cell
    }

    pub(crate) fn outcome(&self, baked: BakedGi) -> BakeOutcome {
        let baked_probes = self.baked_probes.load(Ordering::Relaxed) as usize;
        BakeOutcome {
            baked,
            detail_budgets: self.detail_budgets(),
            rays_cast: self.rays_cast(),
            baked_probes,
        }
    }
}

impl CellJob {
    pub(crate) fn is_done_in(&self, cell: &Cell) -> bool {
        cell.input_hash == self.input_hash
    }
}
