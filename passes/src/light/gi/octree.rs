//! The irradiance octree: its table, and the blend of its lighting sets into three 3D textures.

use std::sync::Arc;

use bytemuck::cast_slice;
use glam::UVec3;
use kajo_gi::BakedGi;
use kajo_gi::layout::octree::{
    DEEPEST_LEVEL, MAX_SETS, Octree, OctreePortal, OctreeZone, PortalTag, node_key,
};
use kajo_gpu::{Buffer, Device, Graph, Image, ImageDesc, Purpose};

use super::filtered::Filtered;
use super::method::{GiResidency, Method, RelightInputs};
use super::probes::Probes;
use crate::error::require;
use crate::view::LIGHT_FORMAT;
use crate::world::{InstanceId, World};
use crate::{Error, shaders};

/// Bricks lie this many to a side in each layer.
const BRICKS_PER_ROW: u32 = 32;
const MORTON_BYTES: usize = 4 << DEEPEST_LEVEL;

pub(super) struct OctreeGi {
    data: Filtered,
    sets: Buffer,
    set_units_nits: Vec<f32>,
    brick_count: u32,
    weights: Vec<f32>,
    is_blended: bool,
    zones: Vec<OctreeZone>,
    /// As they were baked, and as the pool holds them.
    portals: Vec<OctreePortal>,
    written: Vec<OctreePortal>,
    tags: Vec<(PortalTag, Option<InstanceId>)>,
}

/// As hlsl/gi/octree/sample.hlsli reads it.
fn pool_of(octree: &Octree) -> Vec<u8> {
    let spread = |x: u32| node_key(DEEPEST_LEVEL, UVec3::X * x) ^ node_key(DEEPEST_LEVEL, UVec3::ZERO);
    let morton: Vec<u32> = (0..1 << DEEPEST_LEVEL).map(spread).collect();
    let first_texel = |brick: u32| {
        let (row, layer) = (brick / BRICKS_PER_ROW, brick / BRICKS_PER_ROW.pow(2));
        3 * ((brick % BRICKS_PER_ROW) | (row % BRICKS_PER_ROW) << 8 | layer << 16)
    };
    let table = Vec::from_iter(
        octree.table.iter().map(|&[a, of_a, b, of_b]| [a, first_texel(of_a), b, first_texel(of_b)]),
    );
    [cast_slice(&morton), cast_slice(&octree.zones), cast_slice(&octree.portals), cast_slice(&table)].concat()
}

impl OctreeGi {
    pub(super) fn new(device: &Arc<Device>, baked: &BakedGi, octree: &Octree) -> Result<Self, Error> {
        let (brick_count, side) = (octree.brick_count() as u32, 3 * BRICKS_PER_ROW);
        let desc =
            ImageDesc::new(LIGHT_FORMAT, [side; 2]).depth(3 * brick_count.div_ceil(BRICKS_PER_ROW.pow(2)));
        let texture = |name| Image::new(device, name, desc.shared());
        let textures = [texture("gi red")?, texture("gi green")?, texture("gi blue")?];
        let pool = Buffer::with_data(device, "gi pool", &pool_of(octree))?.counted_as(Purpose::Gi);
        let counts = [octree.zones.len() as u32, octree.portals.len() as u32];
        let texels: Vec<&[u8]> = octree.sets.iter().map(|set| cast_slice(&set.texels)).collect();
        Ok(Self {
            data: Filtered::new(baked, shaders::KAJO_GI_OCTREE, counts, pool, textures),
            sets: Buffer::with_data(device, "gi sets", &texels.concat())?.counted_as(Purpose::Gi),
            set_units_nits: octree.sets.iter().map(|set| set.unit_nits).collect(),
            brick_count,
            weights: vec![1.0],
            is_blended: false,
            zones: octree.zones.clone(),
            portals: octree.portals.clone(),
            written: octree.portals.clone(),
            tags: octree.tags.iter().map(|&tag| (tag, None)).collect(),
        })
    }

    /// Moves each attached portal to its instance, where it joins the zones that are then on its two sides.
    fn place_portals(&mut self, g: &mut Graph, world: &World) {
        let mut portals = self.portals.clone();
        for (tag, carrier) in &self.tags {
            let portal = &mut portals[tag.portal as usize];
            if let Some(frame) =
                carrier.and_then(|id| self.data.carried(world, id, portal.frame, tag.to_instance))
            {
                *portal = OctreePortal::new(frame, portal.half_size_m, &self.zones);
            }
        }
        if portals != self.written {
            self.data.write(
                g,
                "gi place portals",
                MORTON_BYTES + size_of_val(&self.zones[..]),
                cast_slice(&portals),
            );
            self.written = portals;
        }
    }
}

impl Method for OctreeGi {
    fn update(&mut self, g: &mut Graph, inputs: &RelightInputs) -> Probes {
        self.place_portals(g, inputs.world);
        let mut weights = [0.0; MAX_SETS];
        for ((scaled, weight), unit_nits) in weights.iter_mut().zip(&self.weights).zip(&self.set_units_nits) {
            *scaled = weight * unit_nits;
        }
        let unit_nits = weights.iter().sum::<f32>().max(1e-30);
        if !std::mem::replace(&mut self.is_blended, true) {
            let [mut red, mut green, mut blue] =
                self.data.textures.each_ref().map(|image| g.import_image(image));
            let sets = g.import_buffer(&self.sets);
            g.compute("gi blend sets", &shaders::GI_OCTREE_BLEND)
                .read("sets", &sets)
                .write("red", &mut red)
                .write("green", &mut green)
                .write("blue", &mut blue)
                .constants(shaders::BlendSetsConstants {
                    weights: bytemuck::cast(weights.map(|weight| weight / unit_nits)),
                    set_count: self.set_units_nits.len() as u32,
                    brick_count: self.brick_count,
                })
                .dispatch(self.data.texture_size());
            self.data.revision += 1;
        }
        let mut probes = self.data.probes(g, inputs, unit_nits);
        probes.lit_cells.iter_mut().for_each(|lit| lit.set_weights.clone_from(&self.weights));
        probes
    }

    fn residency(&self) -> GiResidency {
        self.data.residency(
            self.sets.size_bytes() + 3 * 8 * self.data.texture_size().map(u64::from).iter().product::<u64>(),
        )
    }

    fn invalidate(&mut self) {
        self.is_blended = false;
        self.written.clear();
    }

    fn attach(&mut self, baked_instance: usize, instance: InstanceId) -> bool {
        let attached = self.tags.iter_mut().filter(|(tag, _)| tag.instance as usize == baked_instance);
        attached.map(|(_, carrier)| *carrier = Some(instance)).count() > 0
    }

    fn blend_sets(&mut self, weights: &[f32]) -> Result<(), Error> {
        let count = self.set_units_nits.len();
        require(weights.len() <= count, || {
            format!("there are {} weights for the GI's {count} sets", weights.len())
        })?;
        require(weights.iter().all(|weight| (0.0..=1e6).contains(weight)), || {
            format!("the GI's weights are {weights:?}, and each must be 0 to 1,000,000")
        })?;
        self.is_blended &= self.weights == weights;
        self.weights = weights.to_vec();
        Ok(())
    }
}
