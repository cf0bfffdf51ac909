//! Choosing what a camera or a light's view draws. The CPU culls clusters. It culls their instances too while those
//! are few, which costs the GPU no pass; else hlsl/culling/cull.hlsl does, and the draws are indirect.

use glam::Mat4;
use kajo_gpu::{BufferHandle, ComputePass, ComputeProgram, Graph, RasterPass};

use super::batch::Batch;
use super::drawables::{Drawable, Drawables};
use super::frustum::Frustum;
use crate::shaders::{self, CLUSTER_INSTANCES, CULL_JOBS_PER_ROW, CullJob};
use crate::world::Cluster;

/// The CPU tests this many boxes in about 10 µs.
const MAX_CPU_INSTANCES: usize = 1024;
/// An instance leaves the rest of its last wave idle, so it costs at least about this many triangles.
const TRIANGLES_PER_INSTANCE: u64 = 64;

/// Which instances a view can see at all.
#[derive(Clone, Copy)]
pub(crate) enum Viewer {
    Camera { layers: u32 },
    Light { is_sun: bool, is_static_only: bool },
}

/// A batch's clusters that touch one view.
struct Run<'d> {
    view: usize,
    drawable: &'d Drawable<'d>,
    clusters: std::ops::Range<usize>,
}

/// What may be in the views of one pass.
pub(crate) struct Candidates<'d> {
    drawables: &'d Drawables<'d>,
    frusta: Vec<Frustum>,
    runs: Vec<Run<'d>>,
    clusters: Vec<(u32, &'d Cluster)>,
    /// The most instances that any view has.
    most: usize,
}

/// The buffers that a pass's draws find their instances in.
pub(crate) struct Listed {
    instances: BufferHandle,
    draws: Option<BufferHandle>,
}

/// What each view of one pass draws.
pub(crate) struct DrawLists<'d> {
    drawables: &'d Drawables<'d>,
    pub(crate) views: Vec<Vec<Batch<'d>>>,
    pub(crate) listed: Listed,
    pub(super) on_gpu: Option<GpuCulling>,
}

pub(super) struct GpuCulling {
    jobs: BufferHandle,
    planes: BufferHandle,
    job_count: u32,
    /// The most instances, and the draws.
    listed_counts: [u32; 2],
    pub(super) kept: BufferHandle,
    /// Of the instances that were listed since the last test.
    pub(super) total: BufferHandle,
}

impl<'d> Candidates<'d> {
    pub(crate) fn new(drawables: &'d Drawables<'d>) -> Self {
        Self { drawables, frusta: Vec::new(), runs: Vec::new(), clusters: Vec::new(), most: 0 }
    }

    pub(crate) fn add_view(&mut self, scene_to_clip: Mat4, viewer: Viewer) {
        let (frustum, drawables, start) = (Frustum::new(scene_to_clip), self.drawables, self.clusters.len());
        for drawable in drawables.sorted.iter().filter(|one| frustum.touches(one.bounds, drawables.camera)) {
            let is_seen = |(_, Cluster { key, bounds, .. }): &(u32, &Cluster)| {
                let is_wanted = match viewer {
                    Viewer::Camera { layers } => key.mask.layers & layers != 0,
                    Viewer::Light { is_sun, is_static_only } => {
                        let casts =
                            if is_sun { key.mask.casts_sun_shadow } else { key.mask.casts_lamp_shadows };
                        casts && drawable.material.blocks_light && (key.is_static || !is_static_only)
                    }
                };
                is_wanted && frustum.touches(*bounds, drawables.camera)
            };
            let first = self.clusters.len();
            self.clusters.extend(drawables.clusters_of(drawable).filter(is_seen));
            if self.clusters.len() > first {
                self.runs.push(Run {
                    view: self.frusta.len(),
                    drawable,
                    clusters: first..self.clusters.len(),
                });
            }
        }
        self.most = self.most.max(instance_count(&self.clusters[start..]));
        self.frusta.push(frustum);
    }

    /// What drawing all of them would cost, in triangles.
    pub(super) fn triangles(&self) -> u64 {
        let of_run = |run: &Run| {
            let each = u64::from(run.drawable.mesh.index_count() / 3).max(TRIANGLES_PER_INSTANCE);
            each * instance_count(&self.clusters[run.clusters.clone()]) as u64
        };
        self.runs.iter().map(of_run).sum()
    }

    /// By their frusta.
    pub(crate) fn cull(self, g: &mut Graph) -> DrawLists<'d> {
        match self.most > MAX_CPU_INSTANCES {
            true => self.cull_on_gpu(g, &shaders::CULL_BY_FRUSTUM, |pass| pass),
            false => self.cull_on_cpu(g),
        }
    }

    fn cull_on_cpu(self, g: &mut Graph) -> DrawLists<'d> {
        let (mut views, mut listed) = (vec![Vec::new(); self.frusta.len()], Vec::new());
        for Run { view, drawable, clusters } in self.runs {
            let (frustum, first_listed) = (&self.frusta[view], listed.len() as u32);
            let members = self.clusters[clusters].iter().flat_map(|(_, cluster)| &cluster.members);
            let seen = members.filter(|member| frustum.touches(member.bounds, self.drawables.camera));
            listed.extend(seen.map(|member| member.slot));
            let count = listed.len() as u32 - first_listed;
            views[view].extend((count > 0).then_some(Batch {
                drawable,
                first_listed,
                count,
                indirect: None,
            }));
        }
        let listed = Listed { instances: g.upload("listed instances", &listed), draws: None };
        DrawLists { drawables: self.drawables, views, listed, on_gpu: None }
    }

    /// There must be a candidate. `bind` adds what `program` reads beside the frusta.
    pub(super) fn cull_on_gpu(
        self,
        g: &mut Graph,
        program: &'static ComputeProgram,
        bind: impl FnOnce(ComputePass) -> ComputePass,
    ) -> DrawLists<'d> {
        let (mut views, mut first_listed) = (vec![Vec::new(); self.frusta.len()], 0);
        let mut jobs = Vec::with_capacity(self.clusters.len());
        for (draw, &Run { view, drawable, ref clusters }) in (0..).zip(&self.runs) {
            let own = &self.clusters[clusters.clone()];
            jobs.extend(own.iter().map(|&(cluster, Cluster { members, .. })| CullJob {
                cluster,
                instance_count: members.len() as u32,
                frustum: view as u32,
                draw,
                first_job: clusters.start as u32,
                last_job: clusters.end as u32 - 1,
                first_listed,
                index_count: drawable.mesh.index_count(),
            }));
            let count = instance_count(own) as u32;
            views[view].push(Batch { drawable, first_listed, count, indirect: Some(draw) });
            first_listed += count;
        }
        let job_count = jobs.len() as u32;
        let mut culling = GpuCulling {
            jobs: g.upload("cull jobs", &jobs),
            planes: g.upload("frusta", &Vec::from_iter(self.frusta.iter().map(Frustum::planes))),
            job_count,
            listed_counts: [first_listed, self.runs.len() as u32],
            kept: g.create_buffer("kept instances", room_for(job_count, 16)),
            total: g.create_buffer("listed count", 4),
        };
        bind(culling.pass(g, "culling: test", program, self.drawables))
            .write("kept", &mut culling.kept.clone())
            .write("total", &mut culling.total)
            .dispatch(culling.threads());
        let listed = culling.list(g, self.drawables, &culling.kept);
        DrawLists { drawables: self.drawables, views, listed, on_gpu: Some(culling) }
    }
}

fn instance_count(clusters: &[(u32, &Cluster)]) -> usize {
    clusters.iter().map(|(_, cluster)| cluster.members.len()).sum()
}

/// In steps, so that a camera that turns seldom changes the frame's shape.
fn room_for(count: u32, each_bytes: usize) -> u64 {
    u64::from(count).next_power_of_two() * each_bytes as u64
}

impl GpuCulling {
    pub(super) fn threads(&self) -> [u32; 3] {
        let across = self.job_count.min(CULL_JOBS_PER_ROW);
        [across * CLUSTER_INSTANCES, self.job_count.div_ceil(CULL_JOBS_PER_ROW), 1]
    }

    pub(super) fn pass<'g>(
        &self,
        g: &'g mut Graph,
        name: &'static str,
        program: &'static ComputeProgram,
        drawables: &Drawables,
    ) -> ComputePass<'g> {
        g.compute(name, program)
            .read("jobs", &self.jobs)
            .read("planes", &self.planes)
            .read("instances", &drawables.tables.instances)
            .read("cluster_members", &drawables.tables.cluster_members)
            .read("draw_frame", &drawables.frame)
            .constants(shaders::CullConstants { job_count: self.job_count })
    }

    pub(super) fn list(&self, g: &mut Graph, drawables: &Drawables, chosen: &BufferHandle) -> Listed {
        let [most, draw_count] = self.listed_counts;
        let mut instances = g.create_buffer("listed instances", room_for(most, 4));
        let mut draws =
            g.create_buffer("indirect draws", room_for(draw_count, size_of::<shaders::IndirectDraw>()));
        self.pass(g, "culling: list", &shaders::LIST_INSTANCES, drawables)
            .read("chosen", chosen)
            .write("listed", &mut instances)
            .write("draws", &mut draws)
            .modify("total", &mut self.total.clone())
            .dispatch(self.threads());
        Listed { instances, draws: Some(draws) }
    }
}

impl DrawLists<'_> {
    /// Binds what hlsl/geometry/instance.hlsli reads, and the draws' arguments.
    pub(crate) fn bind<'g>(&self, pass: RasterPass<'g>, listed: &Listed) -> RasterPass<'g> {
        (listed.draws.iter().fold(pass, RasterPass::indirect))
            .read("instances", &self.drawables.tables.instances)
            .read("materials", &self.drawables.tables.materials)
            .read("draw_frame", &self.drawables.frame)
            .read("listed_instances", &listed.instances)
    }
}
