//! Finding what shuts a light in or out by accident: a lamp's own bulb, and a sky dome.

use std::collections::BTreeSet;

use glam::{Vec2, Vec3};
use kajo_scene::{Light, LightShape, Material, SkyImage};

use super::{Hit, Tracer};
use crate::sampling::{lattice_point, sphere_direction};
use crate::tuning::TUNING;

const SKY_SIZE: [u32; 2] = [256, 128];

/// A shell around the whole scene that stands for its sky.
pub(crate) struct SkyDome {
    pub materials: BTreeSet<usize>,
    /// What it emits, if anything.
    pub sky: Option<SkyImage>,
}

fn directions() -> impl Iterator<Item = Vec3> {
    let count = TUNING.checks.enclosure_rays;
    (0..count).map(move |index| sphere_direction(lattice_point(index, count, Vec2::splat(0.5))))
}

fn is_most(part: usize, whole: usize) -> bool {
    part > 0 && part as f32 >= TUNING.checks.min_enclosed_share * whole as f32
}

/// If a lamp is shut in by surfaces within `max_m` of it, the `shadow_near_m` that clears them.
pub(crate) fn bulb_around(tracer: &Tracer, lamp: &Light, max_m: f32) -> Option<f32> {
    let axis = match lamp.shape {
        LightShape::Point => None,
        LightShape::Spot { direction, outer_rad, .. } => Some((direction.normalize(), outer_rad)),
        _ => return None,
    };
    // A spot's rays are squeezed into its cone.
    let aimed = |way: Vec3| {
        let Some((axis, outer_rad)) = axis else { return way };
        let cosine = 1.0 - 0.5 * (1.0 - way.dot(axis)) * (1.0 - outer_rad.cos());
        axis * cosine + way.reject_from_normalized(axis).normalize_or_zero() * (1.0 - cosine * cosine).sqrt()
    };
    let met = |way: Vec3| Some(way * tracer.cast(lamp.position - tracer.origin, way, max_m)?.distance());
    let points = Vec::from_iter(directions().map(aimed).filter_map(met));
    // The margin is for the corners that lie between the rays.
    let farthest_m = 1.1 * points.iter().map(|point| point.length()).fold(0.0, f32::max);
    is_most(points.len(), directions().count()).then_some(farthest_m)
}

/// An emissive shell with no sun outside it is a room that lights itself.
pub(crate) fn could_be_sky(material: &Material, has_sun: bool) -> bool {
    material.is_mendable
        && material.blocks_light
        && (material.unlit || (has_sun && material.emissive_nits != Vec3::ZERO))
}

/// Seen from outside, nearly all of the scene's upper half is then such a surface, and the rest is in it.
pub(crate) fn find_sky_dome(tracer: &Tracer) -> Option<SkyDome> {
    let scene = tracer.scene;
    let is_suspect = |material: &Material| could_be_sky(material, scene.sun.is_some());
    let [shell, rest] = [true, false].map(|wanted| {
        tracer
            .bounds_of(|instance| is_suspect(&scene.materials[scene.instances[instance].material]) == wanted)
    });
    if rest.is_empty() || shell.size().x.min(shell.size().z) < TUNING.checks.min_sky_dome_m {
        return None;
    }
    let holds = |point: Vec3, slack: f32| (point - shell.center()).abs().cmple(slack * shell.size()).all();
    // The ground may run on past a dome, if a camera shows where the scene is.
    let wraps = match &scene.cameras[..] {
        [] => holds(rest.min, 0.75) && holds(rest.max, 0.75),
        cameras => cameras.iter().any(|camera| holds(camera.position - tracer.origin, 0.5)),
    };
    let far_m = shell.union(rest).size().length();
    let outermost = |way: Vec3| tracer.cast(shell.center() + way * far_m, -way, far_m);
    let material_of =
        |hit: &Hit| scene.instances[tracer.triangle(&hit.intersection).instance as usize].material;
    let inward_nits = |hit: &Hit| tracer.emitted_nits(&hit.intersection, hit.normal);
    let is_sky = |hit: &Hit| {
        let material = &scene.materials[material_of(hit)];
        let shines = material.unlit
            || inward_nits(hit) != Vec3::ZERO
            || tracer.base_color(&hit.intersection).truncate() == Vec3::ZERO;
        is_suspect(material) && shines && (material.double_sided || !hit.is_front)
    };
    let upwards = || directions().filter(|way| way.y > 0.0);
    let hits = Vec::from_iter(upwards().filter_map(outermost).filter(is_sky));
    if !wraps || !is_most(hits.len(), upwards().count()) {
        return None;
    }

    let (materials, [width, height]) = (BTreeSet::from_iter(hits.iter().map(material_of)), SKY_SIZE);
    let texel = |index: u32| {
        let place = Vec2::new((index % width) as f32, (index / width) as f32) + 0.5;
        let hit = outermost(SkyImage::direction(place / Vec2::new(width as f32, height as f32)));
        hit.filter(|hit| materials.contains(&material_of(hit))).map_or(Vec3::ZERO, |hit| inward_nits(&hit))
    };
    let emits = materials.iter().any(|&index| scene.materials[index].emissive_nits != Vec3::ZERO);
    let sky = emits.then(|| SkyImage::new(SKY_SIZE, (0..width * height).map(texel).collect()).ok()).flatten();
    Some(SkyDome { materials, sky })
}
