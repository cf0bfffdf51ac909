//! How the world differs from one cell's bake. It touches no device.

use std::collections::HashMap;

use glam::Vec3;
use kajo_gi::layout::live::Live;
use kajo_scene::Bounds;

use crate::shaders::Proxy;
use crate::world::{PlacedInstance, World};

/// A baked instance's material as it is now.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Finish {
    pub(super) emissive_nits: Vec3,
    /// Its base colour over the baked one.
    pub(super) tint: Vec3,
}

/// What some of the instances in reach come to.
#[derive(Default)]
struct Count {
    holds_the_bake: bool,
    /// Of those that are not in it.
    proxies: Vec<Proxy>,
    /// Each with its material's place in the bake.
    finishes: Vec<(usize, Finish)>,
}

#[derive(Default)]
pub(super) struct Census {
    /// With the world's static revision, so that a frame counts only what moves.
    of_static: Option<(u64, Count)>,
    /// What the rest was found for: the world's change epoch, and its light revision.
    revisions: Option<[u64; 2]>,
    /// Of the instances in reach that are not in the bake, in world space.
    pub(super) proxies: Vec<Proxy>,
    /// For each of the bake's materials.
    pub(super) finishes: Vec<Finish>,
    /// For each of its lamps.
    pub(super) candelas: Vec<Vec3>,
    /// The slots of the lamps in reach that are not in it.
    pub(super) moved_lamps: Vec<u32>,
    /// Whether any baked lamp or material has changed.
    pub(super) has_edits: bool,
}

pub(super) fn baked_finishes(live: &Live) -> Vec<Finish> {
    live.materials
        .iter()
        .map(|baked| Finish { emissive_nits: baked.emissive_nits, tint: Vec3::ONE })
        .collect()
}

pub(super) fn baked_candelas(live: &Live) -> Vec<Vec3> {
    live.lamps.iter().map(|lamp| lamp.candela).collect()
}

fn count<'w>(
    instances: impl Iterator<Item = &'w PlacedInstance>,
    world: &World,
    live: &Live,
    reach: Bounds,
) -> Count {
    let material_at: HashMap<u64, usize> = live.materials.iter().map(|baked| baked.key).zip(0..).collect();
    let mut count = Count::default();
    for instance in instances {
        if !(instance.bounds.min.cmplt(reach.max).all() && instance.bounds.max.cmpgt(reach.min).all()) {
            continue;
        }
        if instance.posed.is_some() || live.instances.binary_search(&instance.key).is_err() {
            count.proxies.extend(world.proxies_of(instance));
            continue;
        }
        count.holds_the_bake = true;
        if let Some((&index, material)) =
            material_at.get(&instance.key).zip(world.materials.get(instance.material.0).ok())
        {
            let (baked, [now, emissive_nits]) = (live.materials[index].base_color, material.gi_factors());
            let tint = Vec3::select(baked.cmpgt(Vec3::ZERO), now / baked, Vec3::ONE);
            count.finishes.push((index, Finish { emissive_nits, tint }));
        }
    }
    count
}

impl Census {
    /// `center` is the cell's, in world space.
    pub(super) fn update(&mut self, world: &World, live: &Live, center: Vec3) {
        let revisions = [world.changes.next_epoch(), world.light_revision];
        let before = self.revisions.replace(revisions);
        if before == Some(revisions) {
            return;
        }
        let reach = Bounds { min: center - live.header.reach_m, max: center + live.header.reach_m };
        if before.is_none_or(|before| before[0] != revisions[0]) {
            self.count_instances(world, live, reach);
        }
        if before.is_none_or(|before| before[1] != revisions[1]) {
            self.count_lamps(world, live, reach);
        }
        self.has_edits = self.finishes != baked_finishes(live) || self.candelas != baked_candelas(live);
    }

    fn count_instances(&mut self, world: &World, live: &Live, reach: Bounds) {
        let revision = world.changes.static_revision;
        self.of_static.take_if(|known| known.0 != revision);
        let (_, fixed) = self.of_static.get_or_insert_with(|| {
            (revision, count(world.instances.values().filter(|one| one.is_static), world, live, reach))
        });
        let moving = count(world.dynamic_instances(), world, live, reach);
        self.finishes = baked_finishes(live);
        fixed.finishes.iter().chain(&moving.finishes).for_each(|&(index, now)| self.finishes[index] = now);
        // A host that runs single effects may hold rough copies of the baked meshes, just to cast shadows.
        let strangers = if fixed.holds_the_bake || moving.holds_the_bake { &fixed.proxies[..] } else { &[] };
        self.proxies = [strangers, &moving.proxies].concat();
    }

    fn count_lamps(&mut self, world: &World, live: &Live, reach: Bounds) {
        self.moved_lamps.clear();
        // A host that shades its lamps itself need not tell Kajo of them.
        if world.lights.slot_count() == 0 {
            self.candelas = baked_candelas(live);
            return;
        }
        self.candelas = vec![Vec3::ZERO; live.lamps.len()];
        for (key, lamp) in world.lights.iter() {
            let is_live = !world.frozen_lights.contains(&key);
            match live.lamps.binary_search_by_key(&world.coordinates.lamp_key(key, lamp), |baked| baked.key) {
                Ok(index) if is_live => self.candelas[index] += lamp.candela,
                Ok(index) => self.candelas[index] = live.lamps[index].candela,
                Err(_) => {
                    let distance_m = lamp.position.clamp(reach.min, reach.max).distance(lamp.position);
                    let shines_in = lamp.candela != Vec3::ZERO
                        && distance_m < lamp.reach_m().min(kajo_gi::layout::CELL_M);
                    self.moved_lamps.extend((is_live && shines_in).then_some(key.slot()));
                }
            }
        }
    }
}
