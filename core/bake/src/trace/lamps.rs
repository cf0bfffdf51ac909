//! Picking a lamp, and finding how much of its light gets to a point.

use glam::Vec3;
use kajo_scene::{Light, LightShape, LightZones, Zone};

use super::area_lights::{AreaLight, AreaPoint};
use super::{Hit, Tracer};

/// Light from one way to one lamp.
pub(crate) struct LampSample {
    pub direction: Vec3,
    /// An estimate of that of all the lamps.
    pub lux: Vec3,
    /// Per steradian, among the lamp's points. Infinite unless it has an area.
    pub density: f32,
}

impl Tracer<'_> {
    /// One of `lamps`, chosen by the light it brings: the way to it, and an estimate of the lux of all.
    pub(crate) fn sample_lamps<'l>(
        &self,
        lamps: impl IntoIterator<Item = &'l Light>,
        at: &Hit,
        random: f32,
    ) -> Option<(Vec3, Vec3)> {
        let found = self.sample_lamps_from(lamps, at.position, |direction| at.start(direction), random)?;
        Some((found.direction, found.lux))
    }

    /// The same, for any point. `start` gives where a ray in a direction leaves it.
    pub(crate) fn sample_lamps_from<'l>(
        &self,
        lamps: impl IntoIterator<Item = &'l Light>,
        point: Vec3,
        start: impl Fn(Vec3) -> Vec3,
        mut random: f32,
    ) -> Option<LampSample> {
        let (mut chosen, mut total) = (None, 0.0);
        for lamp in lamps {
            let lux = lamp.lux_at(point);
            let weight = lux.element_sum();
            if weight > 0.0 && self.is_in_zones_of(lamp, point) {
                total += weight;
                let chance = weight / total;
                if random < chance || chosen.is_none() {
                    (chosen, random) = (Some((lamp, lux, weight)), random / chance);
                } else {
                    random = (random - chance) / (1.0 - chance);
                }
            }
        }
        let (lamp, mut lux, weight) = chosen?;
        let way = match AreaLight::seen_from(lamp, point) {
            Some(area) => {
                let (way, steradians) =
                    area.sample(random.to_bits() ^ point.element_sum().to_bits().rotate_left(16))?;
                lux = area.nits * steradians;
                way
            }
            None => {
                let (direction, distance) = lamp.way_from(point);
                AreaPoint { direction, distance, density: f32::INFINITY }
            }
        };
        let lux = lux * (total / weight) * self.passed_from(lamp, start(way.direction), way)?;
        Some(LampSample { direction: way.direction, lux, density: way.density })
    }

    /// The luminance of each area light that a ray meets, and the density with which a sample would have found it.
    pub(crate) fn area_lights_along(
        &self,
        lamps: &[Light],
        from: Vec3,
        direction: Vec3,
    ) -> impl Iterator<Item = (Vec3, f32)> {
        lamps.iter().filter_map(move |lamp| {
            let area = AreaLight::seen_from(lamp, from)?;
            let way = area.met(direction).filter(|_| self.is_in_zones_of(lamp, from))?;
            Some((area.nits * self.passed_from(lamp, from, way)?, way.density))
        })
    }

    /// What the scene and the fog let through, if anything.
    fn passed_from(
        &self,
        lamp: &Light,
        from: Vec3,
        AreaPoint { direction, distance, .. }: AreaPoint,
    ) -> Option<Vec3> {
        let reach = shadowed_reach(lamp, direction, distance);
        (reach <= 0.0 || self.is_clear(from, direction, reach)).then(|| {
            self.tint(from, direction, reach.max(0.0)) * self.medium.transmittance(from, direction, distance)
        })
    }

    /// How much of a lamp's light its zones, the fog and the scene let through to a point in the open.
    pub(crate) fn lamp_transmittance(&self, lamp: &Light, point: Vec3) -> f32 {
        let (direction, distance) = lamp.way_from(point);
        let reach = shadowed_reach(lamp, direction, distance);
        let is_lit =
            self.is_in_zones_of(lamp, point) && (reach <= 0.0 || self.is_clear(point, direction, reach));
        if is_lit { self.medium.transmittance(point, direction, distance) } else { 0.0 }
    }

    fn is_in_zones_of(&self, lamp: &Light, point: Vec3) -> bool {
        lamp.zones == LightZones::All || {
            let regions = Zone::lit_by(&self.zones, lamp);
            regions.is_empty() || regions.iter().any(|region| region.depth_m(point) >= -Zone::MARGIN_M)
        }
    }
}

/// How much of the way to a lamp can hold something that shadows it.
fn shadowed_reach(lamp: &Light, to_lamp: Vec3, distance: f32) -> f32 {
    let axis = to_lamp.abs().max_position();
    let (is_cast, cosine) = match lamp.shape {
        LightShape::Point => {
            (lamp.shadow_faces[2 * axis + usize::from(to_lamp[axis] > 0.0)], to_lamp[axis].abs())
        }
        LightShape::Spot { .. } | LightShape::Projector { .. } => (true, -lamp.axes()[2].dot(to_lamp)),
        _ => (true, 1.0),
    };
    // What an area light is mounted on must not shade it.
    let fitting_m = if lamp.half_size_m().is_some() { 1e-3 * distance } else { 0.0 };
    let near_m = lamp.shadow_near_m.unwrap_or(lamp.near_m).max(fitting_m);
    if lamp.casts_shadows && is_cast { distance - near_m / cosine.max(1e-6) } else { 0.0 }
}
