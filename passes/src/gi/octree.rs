//! The irradiance octree: its table, and the blend of its lighting sets into three 3D textures.

use std::sync::Arc;

use kajo_gi::BakedGi;
use kajo_gi::layout::octree::{MOST_SETS, Octree};
use kajo_gpu::{Buffer, Device, Graph, Image, ImageDesc, Queue};

use super::filtered::{Filtered, OCTREE};
use super::probes::Programs;
use super::{GiResidency, Method, Moment, Probes};
use crate::error::require;
use crate::view::LIGHT_FORMAT;
use crate::{Error, shaders};

/// Bricks lie this many to a side in each layer.
const BRICKS_PER_ROW: u32 = 32;

static PROGRAMS: Programs = Programs {
    lookup: &shaders::GI_OCTREE_LOOKUP,
    tile_px: 8,
    shift_px: 0,
    show_levels: &shaders::GI_OCTREE_LEVELS,
    show_probes: &shaders::GI_OCTREE_PROBES,
    show_overdraw: &shaders::GI_OCTREE_LEVELS,
};

pub(super) struct OctreeGi {
    data: Filtered,
    sets: Buffer,
    set_units_nits: Vec<f32>,
    brick_count: u32,
    weights: Vec<f32>,
    is_blended: bool,
}

impl OctreeGi {
    pub(super) fn new(device: &Arc<Device>, baked: &BakedGi, octree: &Octree) -> Result<Self, Error> {
        let (brick_count, side) = (octree.brick_count() as u32, 3 * BRICKS_PER_ROW);
        let desc =
            ImageDesc::new(LIGHT_FORMAT, [side; 2]).depth(3 * brick_count.div_ceil(BRICKS_PER_ROW.pow(2)));
        let texture = |name| Image::new(device, name, desc);
        let textures = [texture("gi red")?, texture("gi green")?, texture("gi blue")?];
        let pool = Buffer::with_data(device, "gi pool", &octree.arrays().concat())?;
        let counts = [octree.zones.len() as u32, octree.portals.len() as u32];
        let texels: Vec<&[u8]> = octree.sets.iter().map(|set| bytemuck::cast_slice(&set.texels)).collect();
        Ok(Self {
            data: Filtered::new(baked, (OCTREE, &PROGRAMS), counts, pool, textures),
            sets: Buffer::with_data(device, "gi sets", &texels.concat())?,
            set_units_nits: octree.sets.iter().map(|set| set.unit_nits).collect(),
            brick_count,
            weights: vec![1.0],
            is_blended: false,
        })
    }
}

impl Method for OctreeGi {
    fn update(&mut self, g: &mut Graph, moment: &Moment) -> Result<Probes, Error> {
        let mut weights = [0.0; MOST_SETS];
        for ((scaled, weight), unit_nits) in weights.iter_mut().zip(&self.weights).zip(&self.set_units_nits) {
            *scaled = weight * unit_nits;
        }
        let unit_nits = weights.iter().sum::<f32>().max(1e-30);
        if !std::mem::replace(&mut self.is_blended, true) {
            let [mut red, mut green, mut blue] =
                self.data.textures.each_ref().map(|image| g.import_image(image));
            let sets = g.import_buffer(&self.sets);
            g.on(Queue::Compute)
                .compute("gi blend sets", &shaders::GI_OCTREE_BLEND)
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
        Ok(self.data.probes(g, moment, unit_nits))
    }

    fn residency(&self) -> GiResidency {
        self.data.residency(
            self.sets.size_bytes() + 3 * 8 * self.data.texture_size().map(u64::from).iter().product::<u64>(),
        )
    }

    fn invalidate(&mut self) {
        self.is_blended = false;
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
