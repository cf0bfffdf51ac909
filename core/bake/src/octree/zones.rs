//! The octrees' roots, and the portals between them.

use glam::{Quat, Vec3};
use kajo_gi::layout::Frame;
use kajo_gi::layout::octree::{DEEPEST_LEVEL, Octree, OctreePortal, OctreeZone, PortalTag, SKY_FADE_M};
use kajo_scene::{Bounds, GiVolume, Region, Zone};

use super::rooms;
use crate::BakeError;
use crate::space::grown;
use crate::tuning::TUNING;
use crate::whole_scene::WholeScene;

const MAX_ZONES: usize = 255;

pub(super) struct Zones {
    pub all: Vec<OctreeZone>,
    pub portals: Vec<OctreePortal>,
    pub tags: Vec<PortalTag>,
    /// How far apart probes stand around surfaces.
    pub spacing_m: f32,
    /// Around all the lookups that read each zone.
    pub reaches: Vec<Bounds>,
    /// Whether they were fitted to rooms. Those need no portals: in the open, their probes are the same.
    pub are_fitted: bool,
}

/// A box around an instance, with Z across its thinnest side.
fn box_around(whole: &WholeScene, instance: usize) -> Region {
    let scene = whole.tracer.scene;
    let (local, placement) =
        (scene.meshes[scene.instances[instance].mesh].bounds(), scene.instances[instance].object_to_world);
    let (scale, rotation, _) = placement.to_scale_rotation_translation();
    let half_size_m = 0.5 * local.size() * scale.abs() + TUNING.zones.straddle_m;
    let turn = Quat::from_rotation_arc(Vec3::Z, Vec3::AXES[half_size_m.min_position()]);
    let half_size_m = (turn.conjugate() * half_size_m).abs();
    Region { center: placement.transform_point3(local.center()), half_size_m, rotation: rotation * turn }
}

impl Zones {
    /// The scene's own zones, or with none, some of the fitted `rooms`.
    pub(super) fn new(whole: &WholeScene, rooms: &[GiVolume]) -> Result<Self, BakeError> {
        let (scene, origin) = (whole.tracer.scene, whole.tracer.origin);
        if scene.zones.len() > MAX_ZONES {
            let count = scene.zones.len();
            return Err(BakeError::Settings(format!(
                "the scene has {count} zones, and the octree takes {MAX_ZONES}"
            )));
        }
        let own = |region: &Region| Region { center: region.center - origin, ..*region };
        let mut regions: Vec<Region> = scene.zones.iter().map(|zone| own(&zone.region)).collect();
        regions.iter_mut().for_each(|region| region.half_size_m += Zone::MARGIN_M);
        let (spacing_m, are_fitted) =
            (if whole.settings.quality < 0.25 { 0.5 } else { 0.25 }, regions.is_empty());
        if are_fitted {
            regions = rooms::thin_walled(&whole.tracer, rooms, spacing_m);
        }
        regions.sort_by(|a, b| a.half_size_m.element_product().total_cmp(&b.half_size_m.element_product()));
        let world = regions.iter().map(Region::bounds).fold(grown(whole.bounds, 1.0), Bounds::union);
        regions.push(Region::between(world.min, world.max));

        let zone = |region: &Region| OctreeZone {
            frame: Frame::new(region.rotation, region.center),
            half_size_m: region.half_size_m,
            lift_m: TUNING.zones.normal_offset_spacings * spacing_m,
            ..bytemuck::Zeroable::zeroed()
        };
        let mut all: Vec<OctreeZone> = regions.iter().map(zone).collect();
        let mut reaches: Vec<Bounds> =
            regions.iter().map(|region| grown(region.bounds(), spacing_m)).collect();
        reaches[regions.len() - 1] = grown(world, SKY_FADE_M);

        let openings = scene.gi.portals.iter().map(|portal| (portal.region, None));
        let straddled = scene.gi.straddling.iter().map(|&index| (box_around(whole, index), Some(index)));
        let (mut portals, mut tags) = (Vec::new(), Vec::new());
        for (region, instance) in openings.chain(straddled).filter(|(region, _)| region.validate().is_ok()) {
            let region = own(&region);
            let portal =
                OctreePortal::new(Frame::new(region.rotation, region.center), region.half_size_m, &all);
            // An instance that joins no two zones now may come to.
            if portal.zones[0] != portal.zones[1] || instance.is_some() {
                let reach = grown(region.bounds(), region.half_size_m.z + spacing_m);
                for zone in portal.zones.map(usize::from) {
                    reaches[zone] = reaches[zone].union(reach);
                }
                tags.extend(instance.map(|index| PortalTag {
                    to_instance: whole.to_instance(index),
                    instance: index as u32,
                    portal: portals.len() as u32,
                    padding: [0; 2],
                }));
                portals.push(portal);
            }
        }
        let first = reaches[regions.len() - 1].min - TUNING.zones.nudge_m;
        for (zone, reach) in all.iter_mut().zip(&reaches) {
            let shared = first
                + TUNING.zones.shared_spacing_m
                    * ((reach.min - first) / TUNING.zones.shared_spacing_m).floor();
            zone.corner = if are_fitted { shared } else { reach.min - TUNING.zones.nudge_m };
            let halvings = ((reach.max - zone.corner).max_element() / spacing_m).log2().ceil().max(1.0);
            let side_m = spacing_m * halvings.exp2();
            zone.per_m = side_m.recip();
            zone.lift_m =
                zone.lift_m.max(TUNING.zones.normal_offset_spacings * side_m / (2 << DEEPEST_LEVEL) as f32);
        }
        Ok(Self { all, portals, tags, spacing_m, reaches, are_fitted })
    }

    /// Whether a point is within a portal's blend of this zone.
    pub(super) fn is_near_portal(&self, zone: usize, point: Vec3) -> bool {
        let reaches = |portal: &OctreePortal| {
            let half_size_m = portal.half_size_m + (Vec3::ONE - Vec3::Z) * portal.half_size_m.z;
            portal.zones.contains(&(zone as u16)) && portal.frame.local(point).abs().cmple(half_size_m).all()
        };
        self.portals.iter().any(reaches)
    }

    /// Whether lookups of a surface at this point read this zone.
    pub(super) fn lights(&self, zone: usize, point: Vec3, normal: Vec3) -> bool {
        let point = point + normal * Zone::MARGIN_M;
        Octree::zone_at(&self.all, point) == zone || self.is_near_portal(zone, point)
    }
}
