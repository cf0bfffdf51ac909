//! One cell's graph on the device, and the passes of one solve of it.

use std::sync::Arc;

use bytemuck::Pod;
use glam::Vec3;
use kajo_gi::layout::bins;
use kajo_gi::layout::live::{self, Live};
use kajo_gpu::{Buffer, BufferHandle, Device, Graph, Purpose};
use kajo_scene::Sun;

use super::census::Finish;
use crate::Error;
use crate::light::lamp_data::LampData;
use crate::light::sky::SkyLight;
use crate::shaders::{self, LIVE_RUN, LiveSh, Proxy};
use crate::view::View;

const _: () = assert!(
    size_of::<shaders::LiveNode>() == size_of::<live::LiveNode>()
        && size_of::<shaders::Surfel>() == size_of::<live::Surfel>()
        && size_of::<shaders::LiveProbe>() == size_of::<live::LiveProbe>()
);

/// What the light depends on, but for the sky and the lamps that are not in the bake.
pub(super) struct Sources<'a> {
    pub(super) sun: Sun,
    /// Of the sun, the sky and local light.
    pub(super) term_scales: Vec3,
    pub(super) candelas: &'a [Vec3],
    pub(super) finishes: &'a [Finish],
    /// Relative to the cell's centre, the emissive ones first.
    pub(super) proxies: &'a [Proxy],
    /// Indices into the frame's lamps: those that are not in the bake, and then those that light proxies.
    pub(super) listed_lamps: &'a [u32],
    pub(super) moved_lamp_count: usize,
    /// The cell's, in scene space.
    pub(super) center: Vec3,
}

/// What every solve of a frame reads.
pub(super) struct Shared<'a> {
    pub(super) view: &'a View,
    pub(super) sky: &'a SkyLight,
    pub(super) lamps: &'a LampData,
}

/// Some of a cell's items, as the shaders take them.
pub(super) struct Runs {
    pub(super) buffer: BufferHandle,
    count: u32,
}

impl Runs {
    pub(super) fn new(g: &mut Graph, ranges: impl Iterator<Item = [u32; 2]>) -> Self {
        let split = |[first, end]: [u32; 2]| {
            (first..end).step_by(LIVE_RUN as usize).map(move |start| [start, end.min(start + LIVE_RUN)])
        };
        let mut runs = Vec::from_iter(ranges.flat_map(split));
        runs.resize(runs.len().max(1), [0; 2]);
        Self { buffer: g.upload("live runs", &runs), count: runs.len() as u32 }
    }

    pub(super) fn threads(&self) -> [u32; 3] {
        [self.count * LIVE_RUN, 1, 1]
    }
}

pub(super) struct DeviceGraph {
    nodes: Buffer,
    surfels: Buffer,
    clusters: Buffer,
    children: Buffer,
    pub(super) probes: Buffer,
    links: Buffer,
    tints: Buffer,
}

/// No buffer may be empty.
pub(super) fn lasting<T: Pod>(device: &Arc<Device>, name: &str, items: &[T]) -> Result<Buffer, Error> {
    Ok(Buffer::with_data(
        device,
        name,
        if items.is_empty() { &[0; 128] } else { bytemuck::cast_slice(items) },
    )?
    .counted_as(Purpose::Gi))
}

pub(super) fn zeroed<T>(device: &Arc<Device>, name: &str, count: usize) -> Result<Buffer, Error> {
    Ok(Buffer::new(device, name, (size_of::<T>() * count.max(1)) as u64)?.counted_as(Purpose::Gi))
}

impl DeviceGraph {
    pub(super) fn new(device: &Arc<Device>, live: &Live) -> Result<Self, Error> {
        Ok(Self {
            nodes: lasting(device, "live nodes", &live.nodes)?,
            surfels: lasting(device, "live surfels", &live.surfels)?,
            clusters: lasting(device, "live clusters", &live.clusters)?,
            children: lasting(device, "live children", &live.children)?,
            probes: lasting(device, "live probes", &live.probes)?,
            links: lasting(device, "live links", &live.links)?,
            tints: lasting(device, "live tints", &live.all_tints())?,
        })
    }
}

/// How much of each emissive proxy a probe sees.
pub(super) type Sight = [u8; shaders::MAX_EMITTERS as usize];

/// The light of one solve, which each iteration carries on from.
pub(super) struct Solution {
    surfel_lux: Buffer,
    node_nits: Buffer,
    probe_emission: Buffer,
    pub(super) probe_sight: Buffer,
    pub(super) probe_occlusion: Buffer,
    pub(super) probe_light: Buffer,
}

impl Solution {
    pub(super) fn new(device: &Arc<Device>, live: &Live) -> Result<Self, Error> {
        Ok(Self {
            surfel_lux: zeroed::<[f32; 4]>(device, "live surfel lux", live.surfels.len())?,
            node_nits: zeroed::<[f32; 4]>(device, "live node nits", live.nodes.len())?,
            probe_emission: zeroed::<LiveSh>(device, "live probe emission", live.probes.len())?,
            probe_sight: zeroed::<Sight>(device, "live probe sight", live.probes.len())?,
            probe_occlusion: zeroed::<[f32; 8]>(device, "live probe occlusion", live.probes.len())?,
            probe_light: zeroed::<LiveSh>(device, "live probe light", live.probes.len())?,
        })
    }
}

/// One frame's work on one solve.
pub(super) struct Solver<'a> {
    live: &'a Live,
    graph: &'a DeviceGraph,
    solution: &'a Solution,
    shared: &'a Shared<'a>,
    pub(super) has_emitters: bool,
    pub(super) constants: BufferHandle,
    pub(super) proxies: BufferHandle,
    baked_lamps: BufferHandle,
    listed_lamps: BufferHandle,
    materials: BufferHandle,
    face_lux: BufferHandle,
}

fn constants(live: &Live, sources: &Sources) -> shaders::LiveSolve {
    // Of the sixteen bins that the tree blends, the middle four have weights that are never negative.
    let (around, all) = (bins::around(sources.sun.direction), bins::all());
    let nearest = [5, 6, 9, 10].map(|tap| around[tap]);
    let total: f32 = nearest.iter().map(|bin| bin.1).sum();
    let [first_surfel_tint, first_probe_tint, _] =
        live.tint_places().map(|place| if live.tints.is_empty() { 0 } else { place as u32 });
    shaders::LiveSolve {
        sun_ways: nearest.map(|(bin, weight)| all[bin].direction.extend(weight / total).into()),
        sun_bins: nearest.map(|(bin, _)| bin as u32),
        sun_direction: sources.sun.direction.into(),
        proxy_count: sources.proxies.len() as u32,
        sun_lux: (sources.sun.lux * sources.term_scales.x).into(),
        sky_scale: sources.term_scales.y,
        center: sources.center.into(),
        emitter_count: sources.proxies.partition_point(|proxy| proxy.emissive_nits != [0.0; 3]) as u32,
        moved_lamp_count: sources.moved_lamp_count as u32,
        listed_lamp_count: sources.listed_lamps.len() as u32,
        first_surfel_tint,
        first_probe_tint,
    }
}

impl<'a> Solver<'a> {
    pub(super) fn new(
        g: &mut Graph,
        live: &'a Live,
        graph: &'a DeviceGraph,
        solution: &'a Solution,
        shared: &'a Shared,
        sources: &Sources,
    ) -> Self {
        let local = sources.term_scales.z;
        let lamps = Vec::from_iter(live.lamps.iter().zip(sources.candelas).map(|(lamp, &candela)| {
            shaders::LiveLamp {
                position: lamp.position.into(),
                padding: 0.0,
                parallel_way: lamp.parallel_way.extend(lamp.parallel_way.length()).into(),
                candela: (candela * local).extend(candela.max_element()).into(),
            }
        }));
        let materials = Vec::from_iter(sources.finishes.iter().map(|finish| shaders::LiveMaterial {
            emissive_nits: (finish.emissive_nits * local).extend(0.0).into(),
            tint: finish.tint.extend(0.0).into(),
        }));
        let constants = constants(live, sources);
        let mut solver = Self {
            live,
            graph,
            solution,
            shared,
            has_emitters: constants.emitter_count > 0,
            constants: g.upload("live solve", &[constants]),
            proxies: g.upload("live proxies", sources.proxies),
            baked_lamps: g.upload("live baked lamps", &lamps),
            listed_lamps: g.upload("live listed lamps", sources.listed_lamps),
            materials: g.upload("live materials", &materials),
            face_lux: g.upload("live unlit faces", &vec![[0f32; 4]; 6 * sources.proxies.len()]),
        };
        if !sources.proxies.is_empty() && !sources.listed_lamps.is_empty() {
            solver.light_faces(g, sources.proxies.len() as u32);
        }
        solver
    }

    fn light_faces(&mut self, g: &mut Graph, proxy_count: u32) {
        self.face_lux = g.create_buffer("live face lux", 6 * 16 * u64::from(shaders::MAX_PROXIES));
        (self.shared.lamps.bind(g.compute("live faces", &shaders::LIVE_FACE_DIRECT)))
            .read("solve", &self.constants)
            .read("proxies", &self.proxies)
            .read("listed_lamps", &self.listed_lamps)
            .write("face_lux", &mut self.face_lux)
            .dispatch([proxy_count * shaders::LIVE_FACE_DIRECT.group_size[0], 1, 1]);
    }

    /// Finds the direct light of these surfels and probes.
    pub(super) fn light(&self, g: &mut Graph, surfel_runs: &Runs, probe_runs: &Runs) {
        let (DeviceGraph { nodes, surfels, probes, links, tints, .. }, solution) =
            (self.graph, self.solution);
        let [nodes, surfels, probes, links, tints, mut lux, mut emission, mut sight, mut occlusion] = [
            nodes,
            surfels,
            probes,
            links,
            tints,
            &solution.surfel_lux,
            &solution.probe_emission,
            &solution.probe_sight,
            &solution.probe_occlusion,
        ]
        .map(|buffer| g.import_buffer(buffer));
        (self.shared.lamps.bind(g.compute("live surfel direct", &shaders::LIVE_SURFEL_DIRECT)))
            .read("solve", &self.constants)
            .read("runs", &surfel_runs.buffer)
            .read("nodes", &nodes)
            .read("surfels", &surfels)
            .read("proxies", &self.proxies)
            .read("tints", &tints)
            .read("baked_lamps", &self.baked_lamps)
            .read("listed_lamps", &self.listed_lamps)
            .modify("surfel_lux", &mut lux)
            .dispatch(surfel_runs.threads());
        g.compute("live probe direct", &shaders::LIVE_PROBE_DIRECT)
            .read("solve", &self.constants)
            .read("runs", &probe_runs.buffer)
            .read("nodes", &nodes)
            .read("probes", &probes)
            .read("links", &links)
            .read("proxies", &self.proxies)
            .modify("probe_emission", &mut emission)
            .modify("probe_sight", &mut sight)
            .modify("probe_occlusion", &mut occlusion)
            .dispatch(probe_runs.threads());
    }

    /// One more bounce, for these surfels and probes.
    pub(super) fn bounce(&self, g: &mut Graph, surfel_runs: &Runs, probe_runs: &Runs) {
        let DeviceGraph { nodes, surfels, clusters, children, probes, links, tints } = self.graph;
        let [nodes, surfels, clusters, children, probes, links, tints] =
            [nodes, surfels, clusters, children, probes, links, tints].map(|buffer| g.import_buffer(buffer));
        let Solution { surfel_lux, node_nits, probe_emission, probe_sight, probe_light, .. } = self.solution;
        let [lux, mut nits, emission, sight, mut light] =
            [surfel_lux, node_nits, probe_emission, probe_sight, probe_light]
                .map(|buffer| g.import_buffer(buffer));
        let reflect = match self.has_emitters {
            true => g.compute("live reflect", &shaders::LIVE_REFLECT_EMITTERS).read("probe_sight", &sight),
            false => g.compute("live reflect", &shaders::LIVE_REFLECT),
        };
        reflect
            .read("solve", &self.constants)
            .read("runs", &surfel_runs.buffer)
            .read("nodes", &nodes)
            .read("surfels", &surfels)
            .read("probes", &probes)
            .read("proxies", &self.proxies)
            .read("materials", &self.materials)
            .read("surfel_lux", &lux)
            .read("probe_light", &light)
            .modify("new_node_nits", &mut nits)
            .dispatch(surfel_runs.threads());
        let (mut first_cluster, surfel_count) = (0, self.live.surfels.len() as u32);
        for end_cluster in self.live.header.level_ends {
            if end_cluster > first_cluster {
                g.compute("live average", &shaders::LIVE_AVERAGE)
                    .read("solve", &self.constants)
                    .read("nodes", &nodes)
                    .read("clusters", &clusters)
                    .read("children", &children)
                    .read("proxies", &self.proxies)
                    .modify("new_node_nits", &mut nits)
                    .constants(shaders::AverageConstants { first_cluster, end_cluster, surfel_count })
                    .dispatch([end_cluster - first_cluster, 1, 1]);
            }
            first_cluster = end_cluster;
        }
        g.compute("live gather", &shaders::LIVE_GATHER)
            .read("view", &self.shared.view.constants)
            .read("sky_specular", &self.shared.sky.specular)
            .read("solve", &self.constants)
            .read("runs", &probe_runs.buffer)
            .read("nodes", &nodes)
            .read("probes", &probes)
            .read("links", &links)
            .read("proxies", &self.proxies)
            .read("tints", &tints)
            .read("face_lux", &self.face_lux)
            .read("probe_emission", &emission)
            .read("node_nits", &nits)
            .modify("new_probe_light", &mut light)
            .dispatch([LIVE_RUN * LIVE_RUN, probe_runs.count, 1]);
    }
}
