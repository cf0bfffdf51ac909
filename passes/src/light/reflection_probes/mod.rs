//! Reflection probes: relighting their stored surfaces into an atlas, a few each frame.

mod slots;

use std::sync::Arc;

use glam::Vec3;
use half::f16;
use kajo_gi::BakedGi;
use kajo_gi::layout::{CAPTURE_SIZE, Capture};
use kajo_gpu::{BufferHandle, Device, Image, ImageDesc, ImageHandle, Purpose};
use kajo_scene::Bounds;

use super::gi::Probes;
use super::shadows::SunShadow;
use super::sky::SkyLight;
use crate::Error;
use crate::shaders::{self, ProbeShape, REFLECTION_TILE as TILE, ReflectionLightConstants, ReflectionProbe};
use crate::view::{FrameContext, LIGHT_FORMAT};
use slots::{Candidate, Slots};

const TILES_PER_ROW: usize = 8;
const MAX_SLOTS: usize = 64;
const SOURCE_MIPS: u32 = 6;
/// What the brightest thing that a probe can see comes to in its tile. It leaves half floats seven decades.
const BRIGHTEST_UNITS: f32 = 2000.0;

/// One frame's reflection probes: what hlsl/reflection_probes/blend.hlsli binds.
pub(crate) struct Reflections {
    pub(crate) probes: BufferHandle,
    pub(crate) shapes: BufferHandle,
    pub(crate) atlas: ImageHandle,
    pub(crate) are_in_use: bool,
}

/// The probes that are to be lit in this frame.
pub(crate) struct DueProbes {
    /// Around all that they see, in scene space.
    pub(crate) bounds: Bounds,
    pub(super) probes: BufferHandle,
    pub(super) surfaces: BufferHandle,
    /// For each, what live GI scales its stored lamp light and emission by.
    pub(super) local_scales: Vec<[f32; 4]>,
}

pub(crate) struct ReflectionProbes {
    device: Arc<Device>,
    atlas: Image,
    slots: Slots,
    nits_per_unit: Vec<f32>,
    /// Off, only the unfiltered maps are made, which is all that a bake reads.
    pub(crate) filters: bool,
}

fn tile_of(slot: usize) -> [u32; 2] {
    [(slot % TILES_PER_ROW) as u32 * TILE[0], (slot / TILES_PER_ROW) as u32 * TILE[1]]
}

impl ReflectionProbes {
    /// With room for this many probes.
    pub(crate) fn new(device: &Arc<Device>, slots: usize) -> Result<Self, Error> {
        let size =
            [TILE[0] * slots.min(TILES_PER_ROW) as u32, TILE[1] * slots.div_ceil(TILES_PER_ROW) as u32];
        let atlas = Image::new(
            device,
            "reflection atlas",
            ImageDesc::new(LIGHT_FORMAT, size.map(|length| length.max(1))).stored(),
        )?;
        Ok(Self {
            device: device.clone(),
            atlas: atlas.counted_as(Purpose::Gi),
            slots: Slots::new(slots),
            nits_per_unit: vec![0.0; slots],
            filters: true,
        })
    }

    pub(crate) fn invalidate(&mut self) {
        self.slots = Slots::new(self.slots.len());
    }

    pub(crate) fn atlas(&self) -> &Image {
        &self.atlas
    }

    /// The unfiltered maps of those of a bake's probes that are lit, in cd/m², from the atlas's texels.
    pub(crate) fn sharpest_maps(&self, baked: &BakedGi, texels: &[u8]) -> Vec<Vec3> {
        let names = baked
            .cells()
            .iter()
            .flat_map(|cell| (0..cell.captures.len()).map(|index| (cell.coordinate, index)));
        let map = |slot: usize| {
            let ([left, top], width) =
                (tile_of(slot).map(|texel| texel as usize), self.atlas.size()[0] as usize);
            (0..CAPTURE_SIZE * CAPTURE_SIZE).map(move |texel| {
                let first = 8 * (left + texel % CAPTURE_SIZE + width * (top + texel / CAPTURE_SIZE));
                let halves: [f16; 3] = bytemuck::pod_read_unaligned(&texels[first..first + 6]);
                Vec3::from(halves.map(f16::to_f32)) * self.nits_per_unit[slot]
            })
        };
        names.filter_map(|name| self.slots.of(name)).flat_map(map).collect()
    }

    /// Gives the nearest probes a place in the atlas. Returns them, and those whose light is out of date.
    pub(crate) fn schedule(
        &mut self,
        cx: FrameContext,
        gi: &Probes,
    ) -> Result<(Reflections, Option<DueProbes>), Error> {
        let FrameContext { g, view, settings, world, report, .. } = cx;
        let (mut candidates, mut captures) = (Vec::new(), Vec::<(&Capture, Vec3)>::new());
        let (mut shapes, mut owners) = (Vec::new(), Vec::new());
        for lit in &gi.lit_cells {
            shapes.extend(lit.cell.boxes.iter().map(|shape| ProbeShape {
                influence: shape.influence.map(Into::into),
                parallax: shape.parallax.map(Into::into),
                probe: captures.len() as u32 + shape.capture + 1,
                padding: [0; 3],
            }));
            for (index, capture) in lit.cell.captures.iter().enumerate() {
                let position = lit.corner + capture.position;
                candidates.push(Candidate {
                    name: (lit.cell.coordinate, index),
                    distance_m: view.distance_m(position + view.point.position),
                    lighting: lit.lighting,
                    is_urgent: lit.is_urgent.get(index) == Some(&true),
                });
                captures.push((capture, position));
                owners.push((lit, index));
            }
        }
        if !settings.reflections.probes {
            candidates.clear();
        }
        let wanted = candidates.len().next_multiple_of(TILES_PER_ROW).min(MAX_SLOTS);
        if wanted > self.slots.len() {
            *self = Self { filters: self.filters, ..Self::new(&self.device, wanted)? };
        }

        let max_urgent = settings.live_gi.reflections_per_frame as usize;
        let due = match view.updates_world() {
            true => self.slots.schedule(&candidates, view.is_cut(), max_urgent),
            false => Vec::new(),
        };
        report.newest.is_light_settling |= !due.is_empty();
        let daylight_nits = world.sun.lux.max_element() + 16.0 * view.values.sky_nits_per_unit;
        let (mut surfaces, mut local_scales) = (Vec::new(), Vec::new());
        for &(candidate, slot) in &due {
            let (lit, index) = owners[candidate];
            let capture = lit.cell.blended_capture(index, &lit.set_weights);
            let scale = lit.local_scales.get(index).copied().unwrap_or(Vec3::ONE);
            let local_nits = capture.brightest_nits * scale.max_element() + lit.added_nits;
            self.nits_per_unit[slot] = (daylight_nits + local_nits).max(1e-6) / BRIGHTEST_UNITS;
            surfaces.extend_from_slice(&capture.surfaces);
            local_scales.push(scale.extend(0.0).into());
        }
        let describe = |index: usize, slot: Option<usize>| ReflectionProbe {
            position: captures[index].1.into(),
            nits_per_unit: slot.map_or(0.0, |slot| self.nits_per_unit[slot]),
            tile: tile_of(slot.unwrap_or(0)),
            padding: [0; 2],
        };
        let slot_of = |index: usize| self.slots.of(candidates.get(index)?.name);
        let table: Vec<ReflectionProbe> =
            (0..captures.len()).map(|index| describe(index, slot_of(index))).collect();
        shapes.retain(|shape| table[shape.probe as usize - 1].nits_per_unit > 0.0);
        shapes.push(bytemuck::Zeroable::zeroed());
        let result = Reflections {
            shapes: g.upload("reflection probe shapes", &shapes),
            probes: g.upload("reflection probes", &table),
            atlas: g.import_image(&self.atlas),
            are_in_use: !candidates.is_empty(),
        };
        if due.is_empty() {
            return Ok((result, None));
        }

        let due_captures = || due.iter().map(|&(index, _)| captures[index]);
        let seen = Bounds::around(
            due_captures()
                .flat_map(|(capture, position)| [position - capture.reach_m, position + capture.reach_m]),
        );
        let probes =
            g.upload("due reflection probes", &Vec::from_iter(due.iter().map(|&(index, _)| table[index])));
        let surfaces = g.upload("seen surfaces", &surfaces);
        Ok((result, Some(DueProbes { bounds: seen, probes, surfaces, local_scales })))
    }

    /// Lights their stored surfaces, and prefilters the result into the atlas.
    pub(crate) fn relight(
        &self,
        cx: FrameContext,
        due: &DueProbes,
        sky: &SkyLight,
        gi: &Probes,
        shadow: &SunShadow,
    ) {
        let FrameContext { g, view, .. } = cx;
        let (size, count) = (CAPTURE_SIZE as u32, due.local_scales.len() as u32);
        let DueProbes { probes: due, surfaces, .. } = due;
        let constants = ReflectionLightConstants { cascade_count: shadow.view_count, size };
        let mut lit = g.create_image(
            "lit captures",
            ImageDesc::new(LIGHT_FORMAT, [size; 2]).layers(count).mips(SOURCE_MIPS),
        );
        let mut gathered =
            g.create_image("captures' gi", ImageDesc::new(LIGHT_FORMAT, [size; 2]).layers(count));
        gi.bind(g.compute("reflection light gi", &shaders::REFLECTION_GI))
            .read("due_probes", due)
            .read("seen_surfaces", surfaces)
            .write("lit", &mut gathered)
            .dispatch([size, size, count]);
        g.compute("reflection light", &shaders::REFLECTION_LIGHT)
            .read("source", &gathered)
            .read("view", &view.constants)
            .read("due_probes", due)
            .read("seen_surfaces", surfaces)
            .read("sky_specular", &sky.specular)
            .read("sky_diffuse", &sky.diffuse)
            .read("shadow_views", &shadow.views)
            .read("sun_atlas", &shadow.atlas.depths)
            .read("sun_tints", &shadow.atlas.tints)
            .write_mip("lit", &mut lit, 0)
            .constants(constants)
            .dispatch([size, size, count]);
        for mip in 1..SOURCE_MIPS {
            g.compute("reflection halve", &shaders::REFLECTION_HALVE)
                .read_mip("source", &lit, mip - 1)
                .write_mip("lit", &mut lit, mip)
                .constants(ReflectionLightConstants { size: size >> mip, ..constants })
                .dispatch([size >> mip, size >> mip, count]);
        }
        let mut atlas = g.import_image(&self.atlas);
        g.compute("reflection filter", &shaders::REFLECTION_FILTER)
            .read("due_probes", due)
            .read("source", &lit)
            .modify("atlas", &mut atlas)
            .dispatch([if self.filters { TILE[0] } else { size }, TILE[1], count]);
    }
}
