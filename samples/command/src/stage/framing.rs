//! A camera and a sun for a scene that has none, found by casting rays.
//!
//! A scene with a long, enclosed space is shown from where a person standing in it sees furthest.
//! Any other is shown whole, from the side that has the most on it.

use std::cell::OnceCell;
use std::collections::HashSet;
use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};
use kajo_bake::{RayCaster, RayHit};
use kajo_scene::{Bounds, Camera, Instance, Projection, Scene};

const ASPECT: f32 = 16.0 / 9.0;
/// A scene that is shown whole fits a picture this narrow, as the viewer's is beside its panels.
pub(super) const WHOLE_ASPECT: f32 = 1.6;
const EYE_HEIGHT_M: f32 = 1.7;
/// Standing places are tried on a grid this many cells wide. It is odd, so as to hit a centre line.
const PLACES: u32 = 21;
const MAX_STOREYS: usize = 12;
/// A place is indoors if at least this share of all directions is closed.
const ENCLOSED: f32 = 0.88;
/// A room stands for the scene only if one can see along this share of the scene's length.
const LONG_SIGHT: f32 = 0.45;
/// A view that is shallower on average is of a gap or the inside of a wall, not of a room.
const MIN_DEPTH_M: f32 = 2.0;
/// A view with more sky in it looks out of the room, not at it.
const MAX_SKY: f32 = 0.2;
const OUTSIDE_FOV_RAD: f32 = 0.65;

pub(super) struct Surveyor<'a> {
    scene: &'a Scene,
    /// Built for the first ray, as that is slow for a large scene.
    rays: OnceCell<RayCaster<'a>>,
    subject: Bounds,
}

impl<'a> Surveyor<'a> {
    /// `scene` must have passed its validation.
    pub(super) fn new(scene: &'a Scene) -> Self {
        Self { scene, rays: OnceCell::new(), subject: subject(scene) }
    }

    fn rays(&self) -> &RayCaster<'a> {
        self.rays.get_or_init(|| RayCaster::new(self.scene).expect("the scene is valid"))
    }

    pub(super) fn has_cast_rays(&self) -> bool {
        self.rays.get().is_some()
    }

    /// The point a quarter of the way through all that the camera sees, from the nearest.
    pub(super) fn focus(&self, camera: &Camera) -> Option<Vec3> {
        let seen = self.picture(camera, 16).into_iter();
        let mut points =
            Vec::from_iter(seen.filter_map(|((origin, way), hit)| Some(origin + way * hit?.distance_m)));
        points.sort_by(|a, b| a.distance(camera.position).total_cmp(&b.distance(camera.position)));
        points.get(points.len() / 4).copied()
    }

    pub(super) fn camera(&self) -> Camera {
        if self.subject.is_empty() {
            return Camera::default();
        }
        // A model with an outline shell is made to be seen from outside, however hollow it is.
        let has_outline = self.scene.materials.iter().any(|material| !material.blocks_light);
        (!has_outline).then(|| self.inside()).flatten().unwrap_or_else(|| self.outside())
    }

    /// Indoors, sun on a quarter of the picture leaves the rest to bounced light. Outdoors, most
    /// should be lit, with some shadow for shape.
    pub(super) fn sun_direction(&self, camera: &Camera) -> Vec3 {
        let seen = self.picture(camera, 32);
        let points = Vec::from_iter(seen.iter().filter_map(|&((origin, direction), hit)| {
            hit.map(|hit| (origin + (direction + hit.normal * 1e-3) * hit.distance_m, hit.normal))
        }));
        let wanted = if self.surroundings(camera.position).0 < 1.0 - ENCLOSED { 0.25 } else { 0.8 };
        let suns = [50.0_f32, 40.0, 60.0, 30.0, 70.0, 20.0, 78.0].into_iter().flat_map(|elevation| {
            (0..24).map(move |turn| {
                (heading((turn as f32 + 0.5) / 24.0 * TAU, elevation.to_radians()), elevation)
            })
        });
        let score = |&(sun, elevation): &(Vec3, f32)| {
            let lit = points
                .iter()
                .filter(|(point, normal)| normal.dot(sun) > 0.15 && self.cast(*point, sun).is_none());
            let share = lit.count() as f32 / points.len().max(1) as f32;
            -(share - wanted).abs() - (elevation - 45.0).abs() * 2e-4
        };
        best(suns, score).map_or(Vec3::Y, |sun| sun.0)
    }

    /// Passes through what the renderer would not draw: the back of a single-sided triangle.
    fn cast(&self, origin: Vec3, direction: Vec3) -> Option<RayHit> {
        let mut travelled_m = 0.0;
        for _ in 0..16 {
            let mut hit = self.rays().cast(origin + direction * travelled_m, direction)?;
            hit.distance_m += travelled_m;
            if self.is_drawn(&hit) {
                return Some(hit);
            }
            travelled_m = hit.distance_m * 1.001;
        }
        None
    }

    fn is_drawn(&self, hit: &RayHit) -> bool {
        hit.is_front || self.scene.materials[self.scene.instances[hit.instance].material].double_sided
    }

    /// A grid of rays through the camera's picture.
    fn picture(&self, camera: &Camera, columns: u32) -> Vec<((Vec3, Vec3), Option<RayHit>)> {
        let rows = (columns as f32 / ASPECT) as u32;
        let ray = |index| {
            let uv = Vec2::new(
                ((index % columns) as f32 + 0.5) / columns as f32,
                ((index / columns) as f32 + 0.5) / rows as f32,
            );
            let (origin, direction) = camera.ray(uv, ASPECT);
            ((origin, direction), self.cast(origin, direction))
        };
        (0..columns * rows).map(ray).collect()
    }

    /// The shares of all directions that are open, and that meet the inside of something solid.
    fn surroundings(&self, point: Vec3) -> (f32, f32) {
        const RAYS: usize = 256;
        let hits = Vec::from_iter((0..RAYS).filter_map(|index| {
            let height = 1.0 - 2.0 * (index as f32 + 0.5) / RAYS as f32;
            self.rays().cast(point, heading(index as f32 * PI * (3.0 - 5.0_f32.sqrt()), height.asin()))
        }));
        let buried = hits.iter().filter(|hit| !self.is_drawn(hit)).count();
        (1.0 - hits.len() as f32 / RAYS as f32, buried as f32 / RAYS as f32)
    }

    /// Eye positions over each floor under a point of the plan.
    fn standing_places(&self, plan: Vec2) -> Vec<Vec3> {
        let Bounds { min, max } = self.subject;
        let mut point = Vec3::new(
            min.x + (max.x - min.x) * plan.x,
            max.y + EYE_HEIGHT_M,
            min.z + (max.z - min.z) * plan.y,
        );
        let surfaces = std::iter::from_fn(|| {
            let hit = self.rays().cast(point, Vec3::NEG_Y)?;
            point.y -= hit.distance_m + 0.01;
            Some((point, hit))
        });
        let floors = surfaces
            .take(4 * MAX_STOREYS)
            .filter(|(_, hit)| hit.normal.y > 0.9 && hit.distance_m > EYE_HEIGHT_M + 0.3);
        floors.map(|(floor, _)| floor + Vec3::Y * EYE_HEIGHT_M).collect()
    }

    fn inside(&self) -> Option<Camera> {
        let size = self.subject.size();
        let cell =
            |index: u32| (Vec2::new((index % PLACES) as f32, (index / PLACES) as f32) + 0.5) / PLACES as f32;
        let places = (0..PLACES * PLACES).flat_map(|index| self.standing_places(cell(index)));
        let rooms = places
            .map(|eye| (eye, self.surroundings(eye)))
            .filter(|(_, (open, buried))| *open < 1.0 - ENCLOSED && *buried < 0.05);
        let views = rooms.flat_map(|(eye, (open, _))| {
            (0..16).map(move |turn| (eye, heading(turn as f32 / 16.0 * TAU, 0.0), open))
        });
        let long = views.filter(|&(eye, ahead, _)| {
            self.cast(eye, ahead).is_some_and(|hit| hit.distance_m > LONG_SIGHT * size.x.max(size.z))
        });
        let cameras = long.flat_map(|(eye, ahead, open)| {
            [0.0, 0.18].map(|rise| (Camera::looking_at(eye, eye + ahead + Vec3::Y * rise), open))
        });
        // The harmonic mean punishes anything that stands right in front. Open sky means light.
        let views = cameras.filter_map(|(camera, open)| {
            let seen = self.picture(&camera, 16);
            let sky_share = seen.iter().filter(|(_, hit)| hit.is_none()).count() as f32 / seen.len() as f32;
            let nearness =
                seen.iter().map(|(_, hit)| 1.0 / hit.map_or(0.2 * size.length(), |hit| hit.distance_m));
            (sky_share < MAX_SKY).then(|| (camera, seen.len() as f32 / nearness.sum::<f32>(), open))
        });
        let roomy = views.filter(|&(_, depth_m, _)| depth_m > MIN_DEPTH_M);
        best(roomy, |(_, depth_m, open)| depth_m * (open.min(0.01) + 0.005).sqrt()).map(|(camera, ..)| camera)
    }

    fn outside(&self) -> Camera {
        // glTF's front is +Z, so the views from there come first and win ties.
        let turns = [30.0_f32, -30.0, 60.0, -60.0, 120.0, -120.0, 150.0, -150.0];
        let cameras = turns.into_iter().flat_map(|turn| [20.0_f32, 50.0].map(|elevation| (turn, elevation)));
        let cameras = cameras.map(|(turn, elevation)| {
            (self.whole_from(heading(turn.to_radians(), elevation.to_radians())), turn, elevation)
        });
        let score = |(camera, turn, elevation): &(Camera, f32, f32)| {
            let hits = Vec::from_iter(self.picture(camera, 48).into_iter().filter_map(|(_, hit)| hit));
            let things = hits.iter().map(|hit| hit.instance).collect::<HashSet<_>>().len();
            (hits.len() as f32).sqrt()
                * things as f32
                * (1.0 - turn.abs() / 400.0)
                * (1.0 - elevation / 500.0)
        };
        best(cameras, score).map_or_else(Camera::default, |(camera, ..)| camera)
    }

    /// The nearest camera in direction `back` that has the whole subject in its picture.
    fn whole_from(&self, back: Vec3) -> Camera {
        let (center, half) = (self.subject.center(), self.subject.size() * 0.5);
        let mut camera = Camera::looking_at(back, Vec3::ZERO);
        let slopes = Vec2::new(WHOLE_ASPECT, 1.0) * (OUTSIDE_FOV_RAD * 0.5).tan();
        let corners = (0..8)
            .map(|corner| half * Vec3::from([1, 2, 4].map(|bit| if corner & bit == 0 { -1.0 } else { 1.0 })));
        let needed = corners
            .map(|corner| camera.rotation.inverse() * corner)
            .map(|seen| seen.z + (seen.truncate().abs() / slopes).max_element());
        let distance_m = needed.fold(1e-4, f32::max) * 1.02;
        camera.position = center + back * distance_m;
        camera.projection = Projection::Perspective { y_fov_rad: OUTSIDE_FOV_RAD };
        camera.near_m = distance_m * 0.01;
        camera
    }
}

/// The scene's bounds, less a vast ground plane, a sky dome or a stray object: where nearly all vertices are.
pub(super) fn subject(scene: &Scene) -> Bounds {
    let count: usize =
        scene.instances.iter().map(|instance| scene.meshes[instance.mesh].vertices.len()).sum();
    let is_solid = |instance: &Instance| scene.materials[instance.material].blocks_light;
    let has_solids = scene.instances.iter().any(is_solid);
    let vertices =
        scene.instances.iter().filter(|instance| is_solid(instance) || !has_solids).flat_map(|instance| {
            scene.meshes[instance.mesh].vertices.iter().map(|vertex| (vertex, &instance.object_to_world))
        });
    let points = Vec::from_iter(
        vertices
            .step_by(count / 100_000 + 1)
            .map(|(vertex, to_world)| to_world.transform_point3(vertex.position)),
    );
    if points.is_empty() {
        return Bounds::EMPTY;
    }
    let [x, y, z] = [0, 1, 2].map(|axis| {
        let mut values = Vec::from_iter(points.iter().map(|point| point[axis]));
        values.sort_by(f32::total_cmp);
        let strays = values.len() / 500;
        [values[strays], values[values.len() - 1 - strays]]
    });
    let (dense, whole) =
        (Bounds::around([0, 1].map(|end| Vec3::new(x[end], y[end], z[end]))), scene.bounds());
    if whole.size().length() > 2.0 * dense.size().length() { dense } else { whole }
}

/// A unit vector, turned from +Z towards +X and then raised.
pub(crate) fn heading(turn_rad: f32, elevation_rad: f32) -> Vec3 {
    Vec3::new(turn_rad.sin() * elevation_rad.cos(), elevation_rad.sin(), turn_rad.cos() * elevation_rad.cos())
}

/// The first of those with the highest score.
fn best<T>(candidates: impl Iterator<Item = T>, score: impl Fn(&T) -> f32) -> Option<T> {
    candidates
        .map(|candidate| (score(&candidate), candidate))
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|found| found.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hall_is_shown_along_its_nave_with_sun_through_its_windows() {
        let scene = crate::hall::build(0.0, false);
        let surveyor = Surveyor::new(&scene);
        let camera = surveyor.camera();
        let Vec3 { x, y, z } = camera.position;
        assert!(x.abs() < 3.6 && (y - EYE_HEIGHT_M).abs() < 0.1 && (-21.6..0.0).contains(&z), "{camera:?}");
        assert!((camera.rotation * Vec3::Z).z.abs() > 0.85, "{camera:?}");
        assert!(surveyor.sun_direction(&camera).x > 0.5);
    }
}
