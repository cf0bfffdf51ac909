//! Where a probe takes its light from. None is discarded, and lookups know nothing of the offset.
//!
//! A probe near a wall is read from both sides of it. It is lit once on each side, and keeps the light
//! that makes the least relative error over the surfaces that read it. Where the sides differ much, that
//! is the dim one.

use glam::Vec3;
use kajo_gi::layout::Frame;
use kajo_gi::layout::octree::LinearLight;
use kajo_scene::{Bounds, ProbeEffect, Region};

use super::zones::Zones;
use crate::fixed::Stage;
use crate::trace::{Tracer, Triangle};
use crate::tree::site::{is_free, way_out};
use crate::tree::survey::{Piece, grown};

const MOST_PLACES: usize = 4;
/// A probe that is pulled into a box, or pushed out of one, ends this far past its face.
const INSET_M: f32 = 0.05;
/// Beside the largest triangles around a probe, as many of the others are examined.
const MOST_TRIANGLES: usize = 16;
/// What a point on the rim of a probe's reach counts for. A thousandfold leak shows even there.
const RIM_WEIGHT: f32 = 0.01;

pub(super) struct Offsets {
    pub home: Vec3,
    /// No two see each other.
    pub places: Vec<Vec3>,
    /// How much the surfaces that each of those sees read the probe.
    weights: Vec<f32>,
}

fn pulled_into(frame: &Frame, half_size_m: Vec3, point: Vec3) -> Vec3 {
    let inner = (half_size_m - INSET_M).max(Vec3::ZERO);
    frame.world(frame.local(point).clamp(-inner, inner))
}

/// Where an attractor or a repulsor puts it, if one reaches it.
fn hinted(tracer: &Tracer, home: Vec3, spacing_m: f32) -> Option<Vec3> {
    tracer.scene.gi.hints.iter().find_map(|hint| {
        let Region { center, half_size_m, rotation } = hint.region;
        let (frame, depth_m) =
            (Frame::new(rotation, center - tracer.origin), hint.region.depth_m(home + tracer.origin));
        match hint.effect {
            ProbeEffect::Attract if (-3f32.sqrt() * spacing_m..INSET_M).contains(&depth_m) => {
                Some(pulled_into(&frame, half_size_m, home))
            }
            ProbeEffect::Repel if depth_m > 0.0 => {
                let mut local = frame.local(home);
                let axis = (half_size_m - local.abs()).min_position();
                local[axis] = (half_size_m[axis] + INSET_M).copysign(local[axis]);
                Some(frame.world(local))
            }
            _ => None,
        }
    })
}

/// Where surfaces' lookups fall within the probe's reach, and how much each reads it, heaviest first.
fn lookups(tracer: &Tracer, (zones, zone): (&Zones, usize), home: Vec3, spacing_m: f32) -> Vec<(Vec3, f32)> {
    let (reach, lift_m) = (Bounds { min: home - spacing_m, max: home + spacing_m }, zones.all[zone].lift_m);
    let mut near: Vec<(f32, &Triangle)> =
        tracer.near(grown(reach, lift_m)).map(|triangle| (triangle.area(), triangle)).collect();
    near.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (large, small) = near.split_at(near.len().min(2 * MOST_TRIANGLES));
    let stride = small.len().div_ceil(MOST_TRIANGLES).max(1);
    let examined =
        large.iter().map(|near| (near.1, 1)).chain(small.iter().step_by(stride).map(|near| (near.1, stride)));

    let mut found = Vec::new();
    for (triangle, stands_for) in examined {
        for normal in
            [Some(triangle.normal), triangle.double_sided.then_some(-triangle.normal)].into_iter().flatten()
        {
            let lift = normal * lift_m;
            let Some(piece) = Piece::new(triangle, Bounds { min: reach.min - lift, max: reach.max - lift })
            else {
                continue;
            };
            let (center, share) = (piece.center(), piece.area() / (spacing_m * spacing_m));
            // A floor runs on under a wall, so a large piece is examined at its corners too.
            let corners =
                piece.corners().iter().filter(|_| share > 0.02).map(|&corner| center.lerp(corner, 0.95));
            for point in corners.chain([center]).filter(|&point| zones.lights(zone, point, normal)) {
                let trilinear =
                    (1.0 - (point + lift - home).abs() / spacing_m).max(Vec3::ZERO).element_product();
                // A lookup can land inside something else, and the surface that it lights is still out here.
                let start = point + normal * 0.003;
                let free_m =
                    tracer.cast(start, normal, lift_m).map_or(lift_m, |landing| 0.5 * landing.hit.distance);
                found.push((start + normal * free_m, (trilinear + RIM_WEIGHT) * share * stands_for as f32));
            }
        }
    }
    found.sort_by(|a, b| b.1.total_cmp(&a.1));
    found
}

impl Offsets {
    pub(super) fn new(stage: &Stage, zones: &Zones, zone: usize, home: Vec3, spacing_m: f32) -> Self {
        let tracer = &stage.tracer;
        if let Some(place) = hinted(tracer, home, spacing_m) {
            return Self { home, places: vec![place], weights: vec![1.0] };
        }
        let own = &zones.all[zone];
        let is_read_there = zone + 1 == zones.all.len() || zones.is_near_portal(zone, home);
        let start = if is_read_there { home } else { pulled_into(&own.frame, own.half_size_m, home) };
        let mut offsets = Self { home, places: Vec::new(), weights: Vec::new() };
        if is_free(tracer, start, spacing_m) {
            offsets.add(start, 0.0);
        }
        let mut buried = Vec::new();
        for (point, weight) in lookups(tracer, (zones, zone), home, spacing_m) {
            let sees = |place: &Vec3| {
                let (direction, length) = (point - place).normalize_and_length();
                length == 0.0 || tracer.is_clear(*place, direction, length)
            };
            if let Some(place) = offsets.places.iter().position(sees) {
                offsets.weights[place] += weight;
            } else if offsets.places.len() < MOST_PLACES && buried.len() < 8 && !buried.iter().any(sees) {
                if is_free(tracer, point, spacing_m) {
                    offsets.add(point, weight)
                } else {
                    buried.push(point)
                }
            }
        }
        if offsets.places.is_empty() {
            offsets.add(way_out(tracer, start, 2.0 * spacing_m).unwrap_or(start), 0.0);
        } else if offsets.places.len() > 1 && offsets.weights[0] == 0.0 {
            offsets.places.remove(0);
            offsets.weights.remove(0);
        }
        offsets
    }

    fn add(&mut self, place: Vec3, weight: f32) {
        self.places.push(place);
        self.weights.push(weight);
    }

    /// One of `lights`, which are those of its places.
    pub(super) fn least_harmful(&self, lights: &[LinearLight]) -> LinearLight {
        let mean = |light: &LinearLight| light.iter().map(|channel| channel.w).sum::<f32>() + 1e-9;
        let harm = |light: &LinearLight| -> f32 {
            lights
                .iter()
                .zip(&self.weights)
                .map(|(other, weight)| weight * (mean(light) / mean(other) - 1.0).abs())
                .sum()
        };
        lights.iter().min_by(|a, b| harm(a).total_cmp(&harm(b))).copied().unwrap_or_default()
    }
}
