//! A cell's surfaces and lamps as pieces, each with a hash. Comparing two lists finds what was added, moved, reshaped or
//! repainted, with no need of the earlier scene, and however its meshes were merged.

use std::collections::BTreeMap;
use std::f32::consts::PI;

use glam::{IVec3, Vec3};
use kajo_scene::{Bounds, Light};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::content::{Digest, SceneDigests, lamp_digest};
use crate::space::{floor, grown};
use crate::trace::Geometry;
use crate::tuning::TUNING;

/// The triangles of one material and about one size whose middles lie in one cube of a grid, or a lamp.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) struct Piece {
    key: u64,
    /// The sum of its parts' hashes, so their order does not count.
    hash: u64,
    corners: [Vec3; 2],
    area_m2: f32,
    emits: bool,
}

fn mix(start: u64, words: &[u32]) -> u64 {
    words.iter().fold(start, |hash, &word| {
        let mixed = (hash ^ u64::from(word)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        mixed ^ mixed >> 32
    })
}

fn short(digest: &Digest) -> u64 {
    bytemuck::pod_read_unaligned(&digest[..8])
}

impl Piece {
    /// Something that lies in `bounds`, which are in tracer space.
    fn new(kind: u64, hash: u64, bounds: Bounds, area_m2: f32, emits: bool) -> Self {
        let outside_m = bounds.center().abs().max_element() - 0.5 * kajo_gi::layout::CELL_M;
        let size_m = bounds.size().max_element().max(TUNING.edits.piece_m).max(outside_m / 16.0);
        // Rounded up to a power of two.
        let exponent = (size_m.to_bits() + 0x7F_FFFF) >> 23;
        let IVec3 { x, y, z } = floor(bounds.center() / f32::from_bits(exponent << 23));
        let key = mix(kind, &[exponent, x as u32, y as u32, z as u32]);
        Self { key, hash, corners: [bounds.min, bounds.max], area_m2, emits }
    }

    fn bounds(&self) -> Bounds {
        Bounds { min: self.corners[0], max: self.corners[1] }
    }

    fn join(&mut self, other: &Self, area_m2: f32) {
        let Bounds { min, max } = self.bounds().union(other.bounds());
        (self.corners, self.hash, self.area_m2) = ([min, max], self.hash.wrapping_add(other.hash), area_m2);
    }
}

/// In the order of their keys. `lamps` are in world space.
pub(crate) fn pieces_of(geometry: &Geometry, digests: &SceneDigests, lamps: &[&Light]) -> Vec<Piece> {
    let scene = geometry.scene;
    // Blockers have no digest. They are hints, whose change takes a whole bake.
    let look = |instance: usize| digests.materials.get(scene.instances[instance].material).map_or(0, short);
    let flattened = geometry.triangles.iter().map(|triangle| {
        let mesh = &scene.meshes[scene.instances[triangle.instance as usize].mesh];
        let vertices =
            triangle.vertices.iter().map(|&index| bytemuck::bytes_of(&mesh.vertices[index as usize]));
        let hash =
            vertices.map(bytemuck::cast_slice).fold(mix(1, bytemuck::cast_slice(&triangle.corners)), mix);
        let bounds = Bounds::around(triangle.corners);
        Piece::new(look(triangle.instance as usize), hash, bounds, triangle.area(), triangle.is_emissive)
    });
    let copies = geometry.copies.iter().map(|&(instance, bounds)| {
        let (size, hash) =
            (bounds.size(), digests.instance(&scene.instances[instance]).as_ref().map_or(0, short));
        Piece::new(look(instance), hash, bounds, 2.0 * size.dot(Vec3::new(size.y, size.z, size.x)), false)
    });
    let lamps = lamps.iter().map(|lamp| {
        let radius_m = lamp.half_size_m().map_or(0.0, |half_m| half_m.length());
        let bounds = grown(Bounds::around([lamp.position - geometry.origin]), radius_m);
        Piece::new(0, short(&lamp_digest(scene, lamp)), bounds, 0.0, true)
    });
    let mut pieces = FxHashMap::<u64, Piece>::default();
    for part in flattened.chain(copies).chain(lamps) {
        pieces
            .entry(part.key)
            .and_modify(|piece| piece.join(&part, piece.area_m2 + part.area_m2))
            .or_insert(part);
    }
    let mut pieces = Vec::from_iter(pieces.into_values());
    pieces.sort_by_key(|piece| piece.key);
    pieces
}

/// The pieces that differ, each around both what it was and what it is.
pub(crate) struct Changes {
    pieces: Vec<Piece>,
    bounds: Bounds,
}

fn gap(bounds: Bounds, other: Bounds) -> Vec3 {
    (bounds.min - other.max).max(other.min - bounds.max).max(Vec3::ZERO)
}

impl Changes {
    /// `None` if there are too many to be worth following.
    pub(crate) fn between(earlier: &[Piece], now: &[Piece]) -> Option<Self> {
        let mut changed = BTreeMap::from_iter(earlier.iter().map(|piece| (piece.key, *piece)));
        for piece in now {
            match changed.get_mut(&piece.key) {
                Some(old) if old.hash == piece.hash => _ = changed.remove(&piece.key),
                Some(old) => old.join(piece, old.area_m2.max(piece.area_m2)),
                None => _ = changed.insert(piece.key, *piece),
            }
        }
        let pieces = Vec::from_iter(changed.into_values());
        let bounds = pieces.iter().map(Piece::bounds).fold(Bounds::EMPTY, Bounds::union);
        (pieces.len() <= TUNING.edits.max_pieces).then_some(Self { pieces, bounds })
    }

    pub(crate) fn have_emitters(&self) -> bool {
        self.pieces.iter().any(|piece| piece.emits)
    }

    /// Whether any is this near along every axis.
    pub(crate) fn are_within(&self, point: Vec3, reach_m: f32) -> bool {
        let around = Bounds { min: point, max: point };
        self.pieces.iter().any(|piece| gap(piece.bounds(), around).max_element() < reach_m)
    }

    /// About the share of all directions that they take up from a point, were nothing in the way.
    pub(crate) fn view_share(&self, point: Vec3) -> f32 {
        self.view_share_within(Bounds { min: point, max: point })
    }

    /// The most that that is anywhere in a box.
    pub(crate) fn view_share_within(&self, bounds: Bounds) -> f32 {
        // On average, a closed surface shows a quarter of its area.
        let share = |piece: &Piece, area_m2: f32| {
            area_m2 / (16.0 * PI * gap(piece.bounds(), bounds).length_squared()).max(1e-6)
        };
        let emitters = self.pieces.iter().filter(|piece| piece.emits);
        let nearest_emitter =
            emitters.map(|piece| share(piece, TUNING.edits.emitter_area_m2)).fold(0.0, f32::max);
        self.pieces.iter().map(|piece| share(piece, piece.area_m2)).sum::<f32>() + nearest_emitter
    }

    /// Whether a segment comes within `margin_m` of any.
    pub(crate) fn are_along(&self, from: Vec3, direction: Vec3, length_m: f32, margin_m: f32) -> bool {
        let inverse = direction.recip();
        let is_met = |bounds: Bounds| {
            let [low, high] =
                [(bounds.min - margin_m - from) * inverse, (bounds.max + margin_m - from) * inverse];
            low.min(high).max_element().max(0.0) <= low.max(high).min_element().min(length_m)
        };
        is_met(self.bounds) && self.pieces.iter().any(|piece| is_met(piece.bounds()))
    }

    /// From a point, to the furthest that any reaches.
    pub(crate) fn farthest_m(&self, point: Vec3) -> f32 {
        (self.bounds.min - point).abs().max((self.bounds.max - point).abs()).length()
    }
}
