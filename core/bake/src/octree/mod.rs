//! The bake of the irradiance octree, after Caurant and Lambert, "The lighting technology of Detroit:
//! Become Human": divide around surfaces, offset the probes, light them, and fill the bricks.

mod divide;
mod offsets;
mod rooms;
mod zones;

use glam::{IVec3, Vec3, Vec4};
use kajo_gi::layout::octree::{LightSet, LinearLight, Octree, hash_table, node_key};
use kajo_gi::layout::{corner, corner_weight};
use kajo_gi::{BakedGi, FixedLight, GiData};
use kajo_scene::{ProbeEffect, Scene, Sky, Sun};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::daylight::Daylight;
use crate::progress::Progress;
use crate::reflections::placed;
use crate::space::lattice;
use crate::tree::light_points;
use crate::whole_scene::WholeScene;
use crate::{BakeError, BakeOutcome, BakeSettings, volumes};
use divide::Level;
use offsets::{Offsets, Place};
use zones::Zones;

/// Bakes an irradiance octree of a scene's static instances and lamps under one sun and sky, on every core.
/// [`BakedGi::merge`] joins bakes of one scene under several lightings, as sets that can be blended.
pub fn bake_octree(
    scene: &Scene,
    (sun, sky): (&Sun, &Sky),
    settings: &BakeSettings,
    progress: impl Fn(f32) + Sync,
) -> Result<BakedGi, BakeError> {
    Ok(bake(scene, &Daylight::new(sun, sky)?, settings, &progress)?.baked)
}

pub(crate) fn bake(
    scene: &Scene,
    daylight: &Daylight,
    settings: &BakeSettings,
    progress: &(dyn Fn(f32) + Sync),
) -> Result<BakeOutcome, BakeError> {
    let whole = WholeScene::new(scene, settings, &[])?;
    let rooms = volumes::fit_rooms(&whole, false).0;
    let mut zones = Zones::new(&whole, &rooms)?;
    let trees = divide::divide(&whole, &mut zones);
    progress(0.05);

    let mut probes = Vec::new();
    for (zone, levels) in trees.iter().enumerate() {
        for level in levels {
            let own = level.own_probes().into_par_iter();
            probes.par_extend(
                own.map(|at| Offsets::new(&whole, &zones, zone, level.position(at), level.spacing_m)),
            );
        }
    }
    // A point is lit once, so that zones agree wherever they share one.
    let (mut points, mut index_of) = (Vec::new(), FxHashMap::default());
    let bits = |place: &Place| place.position.to_array().map(f32::to_bits);
    for place in probes.iter().flat_map(|probe| &probe.places) {
        index_of.entry(bits(place)).or_insert_with(|| {
            points.push(place.position);
            points.len() - 1
        });
    }
    let (lights, detail) = light_points(&whole, daylight, &points, Progress::new(progress).part(0.15, 0.95));
    let mut chosen = probes.iter().map(|probe| {
        let own: Vec<LinearLight> = probe.places.iter().map(|place| lights[index_of[&bits(place)]]).collect();
        tinted(&whole, probe.home, probe.least_harmful(&own))
    });

    let mut octree =
        Octree { zones: zones.all, portals: zones.portals, tags: zones.tags, ..Octree::default() };
    let mut texels = Vec::new();
    for (zone, levels) in octree.zones.iter_mut().zip(&trees) {
        let (mut entries, mut above) = (Vec::new(), FxHashMap::default());
        for (level, depth) in levels.iter().zip(0..) {
            let mut here: FxHashMap<IVec3, LinearLight> =
                level.own_probes().into_iter().zip(&mut chosen).collect();
            for &node in &level.nodes {
                entries.push([node_key(depth, node.as_uvec3()), (texels.len() / 27) as u32]);
                let at_corner = |at| *here.entry(at).or_insert_with(|| interpolated(&above, at));
                texels.extend(lattice(2 * node, 2 * node + 2).map(at_corner));
            }
            above = here;
        }
        let (table, bits) = hash_table(&entries);
        (zone.first_bucket, zone.bucket_bits) = (octree.table.len() as u32, bits);
        zone.finest_level = levels.len() as u32 - 1;
        octree.table.extend(table);
    }
    octree.sets.push(LightSet::new(&texels));
    let (captures, boxes) = placed::of_rooms(&whole, &rooms);
    progress(1.0);
    let baked = whole.finish(GiData::Octree(FixedLight::new(octree, captures, boxes)))?;
    Ok(BakeOutcome {
        baked,
        detail_budgets: vec![detail],
        rays_cast: whole.tracer.rays_cast(),
        baked_probes: 0,
    })
}

/// A probe on the border of its level has the light that the level above has there, so that no seam shows.
fn interpolated(above: &FxHashMap<IVec3, LinearLight>, at: IVec3) -> LinearLight {
    let mut light = [Vec4::ZERO; 3];
    for index in 0..8 {
        let weight = corner_weight(index, 0.5 * (at & 1).as_vec3());
        if weight > 0.0 {
            let parent = above[&((at >> 1i32) + corner(index))];
            (0..3).for_each(|channel| light[channel] += parent[channel] * weight);
        }
    }
    light
}

fn tinted(whole: &WholeScene, home: Vec3, mut light: LinearLight) -> LinearLight {
    for hint in &whole.tracer.scene.gi.hints {
        if let (ProbeEffect::Tint(tint), 0.0..) =
            (hint.effect, hint.region.depth_m(home + whole.tracer.origin))
        {
            (0..3).for_each(|channel| light[channel] *= tint[channel]);
        }
    }
    light
}

impl Level {
    /// The probes that are lit: those with this level's nodes all around them, as far as the root goes.
    fn own_probes(&self) -> Vec<IVec3> {
        let is_inner = |&at: &IVec3| {
            let node_beside =
                |index| ((at - corner(index)) >> 1i32).clamp(IVec3::ZERO, IVec3::splat(self.side - 1));
            (0..8).all(|index| self.holds(node_beside(index)))
        };
        let mut probes: Vec<IVec3> =
            self.nodes.iter().flat_map(|&node| lattice(2 * node, 2 * node + 2)).collect();
        probes.sort_unstable_by_key(|&at| ((at >> 2i32).to_array(), at.to_array()));
        probes.dedup();
        probes.retain(is_inner);
        probes
    }
}
