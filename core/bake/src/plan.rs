//! A bake as a list of cells, each a job of its own.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use bytemuck::bytes_of;
use glam::{IVec3, Vec3};
use kajo_gi::layout::{CELL_M, ROOT_SIDE, Tree, VOXEL_M};
use kajo_gi::{BakedGi, Cell, GiData};
use kajo_scene::{Bounds, Light, PlacedProbe, Scene};

use crate::content::{
    Digest, described, digest, fog_digest, instance_digests, lamp_digest, settings_digest, whole_digest,
};
use crate::progress::Progress;
use crate::reflections;
use crate::space::{grown, intersection, lattice};
use crate::trace::{Emitters, Tracer, triangles_of};
use crate::tuning::TUNING;
use crate::{BakeError, BakeSettings, DetailBudget, live, tree};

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

struct CellJob {
    coordinate: IVec3,
    /// Indices into the plan's `placed`.
    members: Vec<usize>,
    lamps: Vec<usize>,
    /// The first and last corner of the first level that have probes.
    probed: [IVec3; 2],
    input_hash: Digest,
}

/// The cells of a scene's bake. Any process that has the same scene and settings can bake any of them,
/// and [`BakedGi::merge`] of the parts equals a whole bake.
pub struct BakePlan<'a> {
    scene: &'a Scene,
    settings: BakeSettings,
    scene_hash: Digest,
    origin: Vec3,
    placed: Vec<Placed>,
    jobs: Vec<CellJob>,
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
    /// Checks the scene and the settings, and lists the cells.
    pub fn new(scene: &'a Scene, settings: &BakeSettings) -> Result<Self, BakeError> {
        scene.validate()?;
        settings.validate()?;
        let digests = instance_digests(scene);
        let mesh_bounds: Vec<Bounds> = scene.meshes.iter().map(|mesh| mesh.bounds()).collect();
        let place = |&(instance, digest): &(usize, Digest)| {
            let kajo_scene::Instance { mesh, object_to_world, .. } = &scene.instances[instance];
            let triangles = scene.meshes[*mesh].indices.len() / 3;
            Placed { instance, digest, bounds: mesh_bounds[*mesh].transformed(object_to_world), triangles }
        };
        let placed: Vec<Placed> = digests.iter().map(place).collect();
        let (origin, scene_hash) = (grid_origin(&placed), whole_digest(scene, &digests));
        let (settings, rays_cast) = (settings.clone(), AtomicU64::new(0));
        let mut plan = Self {
            scene,
            settings,
            scene_hash,
            origin,
            placed,
            jobs: Vec::new(),
            rays_cast,
            detail_budgets: Mutex::default(),
        };
        plan.jobs = plan.touched_cells()?.into_iter().filter_map(|cell| plan.job(cell.into())).collect();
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
            .chain([fog_digest(self.scene), described(&self.placed_probes(coordinate))])
            .chain([described(&tree::hints_in(self.scene, reach))])
            .collect();
        let input_hash =
            digest([&settings_digest(&self.settings)[..], bytes_of(&corner), inputs.as_flattened()]);
        first.cmple(last).all().then_some(CellJob {
            coordinate,
            members,
            lamps,
            probed: [first, last],
            input_hash,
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
        self.jobs.iter().filter(|job| job.done_in(earlier).is_none()).map(|job| job.coordinate).collect()
    }

    /// A bake of just one cell.
    pub fn bake_cell(&self, coordinate: IVec3, progress: impl Fn(f32) + Sync) -> Result<BakedGi, BakeError> {
        let job = (self.jobs.iter().find(|job| job.coordinate == coordinate))
            .ok_or_else(|| BakeError::Settings(format!("the scene has no cell {coordinate}")))?;
        Ok(self.holding(vec![self.run(job, &progress)]))
    }

    /// Bakes every cell, but for those that `earlier` has up to date.
    pub fn bake(&self, earlier: Option<&BakedGi>, progress: impl Fn(f32) + Sync) -> BakedGi {
        let Ok(baked) = self.bake_with::<std::convert::Infallible>(
            |job| earlier.and_then(|earlier| job.done_in(earlier)),
            |_| Ok(()),
            &progress,
        );
        baked
    }

    fn bake_with<E>(
        &self,
        reuse: impl Fn(&CellJob) -> Option<Cell>,
        keep: impl Fn(&Cell) -> Result<(), E>,
        progress: &(dyn Fn(f32) + Sync),
    ) -> Result<BakedGi, E> {
        let reused: Vec<Option<Cell>> = self.jobs.iter().map(reuse).collect();
        // A cell's time follows the triangles in it more than anything else that is known beforehand.
        let effort = |job: &CellJob| {
            let inside =
                Bounds { min: self.corner_of(job.coordinate), max: self.corner_of(job.coordinate + 1) };
            let members = job.members.iter().map(|&member| &self.placed[member]);
            let triangles: usize = members
                .filter(|placed| !intersection(placed.bounds, inside).is_empty())
                .map(|placed| placed.triangles)
                .sum();
            (triangles as f32 + 1.0).sqrt()
        };
        let total: f32 = self
            .jobs
            .iter()
            .zip(&reused)
            .filter(|(_, cell)| cell.is_none())
            .map(|(job, _)| effort(job))
            .sum();
        let (mut cells, mut spent) = (Vec::new(), 0.0);
        for (job, cell) in self.jobs.iter().zip(reused) {
            cells.push(match cell {
                Some(cell) => cell,
                None => {
                    let effort = effort(job);
                    let cell = self.run(job, &|share| progress(((spent + share * effort) / total).min(1.0)));
                    keep(&cell)?;
                    spent += effort;
                    cell
                }
            });
        }
        progress(1.0);
        Ok(self.holding(cells))
    }

    /// Bakes into a `.kgi` file, and redoes only the cells that the file there has out of date.
    /// Finished cells wait in the folder `PATH.parts`, so a bake that is interrupted resumes.
    pub fn bake_to_file(
        &self,
        path: impl AsRef<std::path::Path>,
        progress: impl Fn(f32) + Sync,
    ) -> Result<BakedGi, BakeError> {
        let path = path.as_ref();
        let mut folder = path.as_os_str().to_owned();
        folder.push(".parts");
        let folder = std::path::PathBuf::from(folder);
        // This also finds an unwritable output before the work is done.
        match std::fs::create_dir(&folder) {
            Err(_) if folder.is_dir() => {}
            made => made.map_err(|cause| kajo_gi::GiError::Save { path: path.to_owned(), cause })?,
        }
        let part = |cell: IVec3| folder.join(format!("{}_{}_{}.kgi", cell.x, cell.y, cell.z));
        let earlier = kajo_gi::GiFile::open(path).ok();
        let reuse = |job: &CellJob| {
            let stored = earlier.as_ref().and_then(|file| file.read_cell(job.coordinate).ok());
            (stored.filter(|cell| cell.input_hash == job.input_hash))
                .or_else(|| job.done_in(&BakedGi::load(part(job.coordinate)).ok()?))
        };
        let keep = |cell: &Cell| self.holding(vec![cell.clone()]).save(part(cell.coordinate));
        let baked =
            self.bake_with(reuse, keep, &progress).inspect_err(|_| drop(std::fs::remove_dir(&folder)))?;
        drop(earlier);
        baked.save(path)?;
        // Parts that stay behind do no harm, and files that are not this bake's are left alone.
        self.jobs.iter().for_each(|job| drop(std::fs::remove_file(part(job.coordinate))));
        drop(std::fs::remove_dir(&folder));
        Ok(baked)
    }

    fn holding(&self, cells: Vec<Cell>) -> BakedGi {
        BakedGi::new(self.scene_hash, self.origin, GiData::Tree(cells))
            .expect("the plan has checked the grid, and the baker's indices are in range")
    }

    fn run(&self, job: &CellJob, progress: &(dyn Fn(f32) + Sync)) -> Cell {
        let center = self.corner_of(job.coordinate) + 0.5 * CELL_M;
        let reach = self.reach_of(job.coordinate);
        let scene = tree::with_blockers(self.scene, &tree::hints_in(self.scene, reach));
        let reach = Bounds { min: reach.min - center, max: reach.max - center };
        let triangles = (job.members.iter().map(|&member| self.placed[member].instance))
            .chain(self.scene.instances.len()..scene.instances.len())
            .flat_map(|instance| triangles_of(&scene, instance, center))
            .filter(|triangle| !intersection(Bounds::around(triangle.corners), reach).is_empty());
        let tracer = Tracer::new(&scene, center, triangles.collect());
        let emitters = Emitters::new(&tracer, job.lamps.iter().map(|&lamp| &self.scene.lights[lamp]));
        let of_tree = Progress::new(progress).part(0.0, 0.8);
        let (mut tree, places, detail) =
            tree::bake(&tracer, &emitters, job.coordinate, job.probed, &self.settings, of_tree);
        self.detail_budgets.lock().unwrap_or_else(PoisonError::into_inner).push(detail);
        let by_hand = self.placed_probes(job.coordinate);
        let (captures, boxes) =
            reflections::bake(&tracer, &emitters.lamps, &mut tree, &by_hand, &self.settings);
        progress(0.88);
        let sources = live::Sources {
            instances: job.members.iter().map(|&member| self.placed[member].instance).collect(),
            lamps: job.lamps.iter().map(|&lamp| &self.scene.lights[lamp]).collect(),
            reach_m: 0.5 * CELL_M + self.settings.reach_m,
        };
        let baked_bytes = tree.size_bytes() + size_of_val(&captures[..]);
        let live = live::bake(&tracer, &sources, &places, baked_bytes, self.settings.quality);
        self.rays_cast.fetch_add(tracer.rays_cast(), Ordering::Relaxed);
        progress(1.0);
        Cell::new(job.coordinate, job.input_hash, tree, captures).with_boxes(boxes).with_live(live)
    }
}

impl CellJob {
    fn done_in(&self, baked: &BakedGi) -> Option<Cell> {
        baked.cell(self.coordinate).filter(|cell| cell.input_hash == self.input_hash).cloned()
    }
}
