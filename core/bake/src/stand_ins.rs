//! Area lights that stand in for small, bright emissive surfaces. Probes are too far apart to show the light beside one.

use std::collections::BTreeSet;
use std::ops::Range;

use glam::{Mat3, Quat, Vec2, Vec3};
use kajo_scene::{AlphaMode, Bounds, Light, LightShape, Scene, luminance};

use crate::BakeError;
use crate::sampling::lattice_point;
use crate::trace::{Intersection, Tracer, Triangle};
use crate::tuning::TUNING;

/// A box around some of an instance's triangles, in tracer space.
struct Fitted {
    axes: Mat3,
    /// Along those.
    bounds: Bounds,
    triangles: Vec<u32>,
}

fn surface_of(size: Vec3) -> f32 {
    2.0 * size.dot(Vec3::new(size.y, size.z, size.x))
}

impl Fitted {
    /// The least of the boxes that lie along the edges of some of its triangles.
    fn around(tracer: &Tracer, triangles: Vec<u32>) -> Option<Self> {
        let all = || triangles.iter().map(|&index| &tracer.triangles[index as usize]);
        let frames = all().step_by(triangles.len().div_ceil(8).max(1)).flat_map(
            |&Triangle { corners, normal, .. }| {
                (0..3).map(move |edge| {
                    let along = (corners[edge] - corners[(edge + 1) % 3])
                        .normalize_or(normal.any_orthonormal_vector());
                    Mat3::from_cols(along, normal.cross(along), normal)
                })
            },
        );
        let bounded = |axes: Mat3| {
            let corners = all().flat_map(|triangle| triangle.corners).map(|corner| axes.transpose() * corner);
            (axes, corners.map(|at| Bounds { min: at, max: at }).fold(Bounds::EMPTY, Bounds::union))
        };
        let area = |fit: &(Mat3, Bounds)| surface_of(fit.1.size());
        let (axes, bounds) =
            frames.chain([Mat3::IDENTITY]).map(bounded).min_by(|a, b| area(a).total_cmp(&area(b)))?;
        Some(Self { axes, bounds, triangles })
    }

    /// Boxes that are narrow and well filled, or `None` if that takes more than `depth` cuts in a row.
    fn cover(tracer: &Tracer, triangles: Vec<u32>, depth: u32) -> Option<Vec<Self>> {
        let whole = Self::around(tracer, triangles)?;
        let size = whole.bounds.size();
        let width_m = size.element_sum() - size.max_element() - size.min_element();
        let area: f32 = whole.triangles.iter().map(|&index| tracer.triangles[index as usize].area()).sum();
        if width_m <= TUNING.stand_ins.max_width_m && area >= TUNING.stand_ins.min_filled * surface_of(size) {
            return Some(vec![whole]);
        }
        // At the widest gap between the triangles' centres, which is between parts where there are any.
        let along = whole.axes.col(size.max_position());
        let place = |index: u32| tracer.triangles[index as usize].corners.iter().sum::<Vec3>().dot(along);
        let mut sorted = whole.triangles;
        sorted.sort_by(|&a, &b| place(a).total_cmp(&place(b)));
        let gap = |cut: usize| place(sorted[cut]) - place(sorted[cut - 1]);
        let cut = (1..sorted.len()).max_by(|&a, &b| gap(a).total_cmp(&gap(b))).filter(|_| depth > 0)?;
        let rest = sorted.split_off(cut);
        let mut boxes = Self::cover(tracer, sorted, depth - 1)?;
        boxes.extend(Self::cover(tracer, rest, depth - 1)?);
        Some(boxes)
    }

    /// Without what is sunk into a wall, where the lamp's centre would be in shadow.
    fn exposed(&self, tracer: &Tracer) -> Bounds {
        let (mut bounds, instance) = (self.bounds, tracer.triangles[self.triangles[0] as usize].instance);
        for axis in 0..3 {
            let mut start = self.bounds.center();
            start[axis] = self.bounds.min[axis];
            let way = self.axes.col(axis);
            for (distance, triangle) in
                tracer.triangles_along(self.axes * start, way, self.bounds.size()[axis])
            {
                if triangle.instance != instance && triangle.is_opaque && !triangle.double_sided {
                    let buried =
                        if triangle.normal.dot(way) > 0.0 { &mut bounds.min } else { &mut bounds.max };
                    buried[axis] = start[axis] + distance;
                }
            }
        }
        if bounds.is_empty() { self.bounds } else { bounds }
    }

    fn light(&self, tracer: &Tracer) -> Light {
        let (mut area, mut facing, mut nits) = (0.0, Vec3::ZERO, Vec3::ZERO);
        let samples = (TUNING.stand_ins.texture_samples / self.triangles.len() as u32).max(1);
        for &index in &self.triangles {
            let triangle = &tracer.triangles[index as usize];
            let emitted = |sample| {
                let random = lattice_point(sample, samples, Vec2::splat(0.5));
                let barycentric = Vec2::new(1.0 - random.y, random.y) * random.x.sqrt();
                tracer.emitted_nits(
                    &Intersection { triangle: index, barycentric, ..Default::default() },
                    -triangle.normal,
                )
            };
            nits += (0..samples).map(emitted).sum::<Vec3>() * triangle.area() / samples as f32;
            (area, facing) = (area + triangle.area(), facing + triangle.normal * triangle.area());
        }
        let (bounds, first) = (self.exposed(tracer), &tracer.triangles[self.triangles[0] as usize]);
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| bounds.size()[b].total_cmp(&bounds.size()[a]));
        let [along, up, _] = order.map(|axis| self.axes.col(axis));
        let (size_m, front) = (Vec3::from(order.map(|axis| bounds.size()[axis].max(1e-3))), along.cross(up));
        let is_sheet = facing.dot(front).abs() > 0.7 * area;
        let (shape, surface_m2) = if is_sheet && !first.double_sided {
            let direction = front * facing.dot(front).signum();
            (LightShape::Rectangle { direction, up, size_m: size_m.truncate() }, size_m.x * size_m.y)
        } else {
            let rotation = Quat::from_mat3(&Mat3::from_cols(along, up, front)).normalize();
            (
                LightShape::Cuboid { rotation, size_m },
                surface_of(self.bounds.size()) / if is_sheet { 2.0 } else { 1.0 },
            )
        };
        let mut light = Light::point(self.axes * bounds.center() + tracer.origin, Vec3::ZERO);
        // What is folded into the box hides itself, and cannot outshine its own luminance.
        light.candela = nits / surface_m2.max(area) * size_m.x * size_m.y;
        (light.shape, light.is_stand_in) = (shape, true);
        light.name.clone_from(&tracer.material(first).name);
        light
    }
}

/// Adds area lights for the materials whose emissive surfaces are all bright, narrow and still, such as signs and
/// strips. They then light and shadow their surroundings as sharply as lamps do, and a tree's probes hold only their
/// bounce. Returns those materials' indices.
///
/// It changes the scene's hash. A bake of the result lacks their direct light, so it must be drawn with the lights, and
/// a host that dims such a material must dim the lights of its name too.
#[doc(alias = "emissive", alias = "neon")]
pub fn add_emitter_lights(scene: &mut Scene) -> Result<Vec<usize>, BakeError> {
    scene.validate()?;
    let animated = BTreeSet::from_iter(scene.animation.animated_materials());
    let mut users = vec![Vec::new(); scene.materials.len()];
    scene.instances.iter().enumerate().for_each(|(index, instance)| users[instance.material].push(index));
    let may_serve = |&index: &usize| {
        let material = &scene.materials[index];
        luminance(material.emissive_nits) >= TUNING.stand_ins.min_nits
            && (material.is_mendable
                && material.blocks_light
                && !material.has_stand_ins
                && !material.is_glass())
            && (material.alpha_mode == AlphaMode::Opaque && !animated.contains(&index))
            && users[index].len() <= TUNING.stand_ins.max_lights
            && users[index].iter().all(|&user| !scene.instances[user].dynamic)
    };
    let mut materials = Vec::from_iter((0..scene.materials.len()).filter(may_serve));
    if materials.is_empty() || !scene.bounds().center().is_finite() {
        return Ok(Vec::new());
    }
    let (tracer, mut lights) = (Tracer::whole(scene, scene.bounds().center()), Vec::new());
    let first_of =
        |instance: usize| tracer.triangles.partition_point(|own| (own.instance as usize) < instance) as u32;
    materials.retain(|&material| {
        let own = users[material]
            .iter()
            .map(|&user| first_of(user)..first_of(user + 1))
            .filter(|run| !run.is_empty());
        let cover = |run: Range<u32>| Fitted::cover(&tracer, run.collect(), TUNING.stand_ins.max_cuts);
        let boxes: Vec<Fitted> =
            own.map(cover).collect::<Option<Vec<_>>>().into_iter().flatten().flatten().collect();
        // A bulb that has a lamp in it is only for show.
        let holds_lamp = |fit: &Fitted| {
            let places =
                scene.lights.iter().map(|lamp| fit.axes.transpose() * (lamp.position - tracer.origin));
            places.into_iter().any(|at| {
                at.distance(at.clamp(fit.bounds.min, fit.bounds.max)) < TUNING.stand_ins.bulb_margin_m
            })
        };
        let serves = !boxes.is_empty()
            && lights.len() + boxes.len() <= TUNING.stand_ins.max_lights
            && !boxes.iter().any(holds_lamp);
        lights.extend(boxes.iter().filter(|_| serves).map(|fit| fit.light(&tracer)));
        serves
    });
    scene.lights.extend(lights);
    materials.iter().for_each(|&index| scene.materials[index].has_stand_ins = true);
    Ok(materials)
}
