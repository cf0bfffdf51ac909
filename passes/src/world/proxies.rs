//! What stands in for an instance in live GI, and which instances and lamps take part.

use glam::{Affine3A, Vec3, Vec3Swizzles};
use kajo_scene::Region;

use super::instances::PlacedInstance;
use super::proxy_fit::MAX_BOXES;
use super::{InstanceId, LightId, Opacity, World};
use crate::Error;
use crate::error::require;
use crate::shaders::{MAX_PROXIES, Proxy};

/// A joint's box is around all that it moves at all, so it is fatter than the limb.
const LIMB_SHARE: f32 = 0.75;
/// A masked mesh is mostly leaves or bars.
const MASKED_OPACITY: f32 = 0.5;
/// A proxy's occlusion of a pixel is followed until it is about this share.
const MIN_OCCLUSION: f32 = 0.03;

/// What blocks and bounces light in place of an instance that is not in the bake.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum GiProxy {
    /// Up to six boxes that Kajo fits to its mesh, or to the largest joints of a posed one.
    #[default]
    Fitted,
    /// Nothing: the GI takes no notice of it.
    None,
    /// These, in its mesh's space. To shut an opening, a box must overlap the opening's frame.
    Boxes(Vec<Region>),
}

/// `None` if it has no size.
fn proxy_of(region: &Region, to_world: Affine3A) -> Option<Proxy> {
    let mut edges = [0, 1, 2].map(|axis| {
        to_world.transform_vector3(region.rotation * Vec3::AXES[axis] * region.half_size_m[axis])
    });
    edges.sort_by(|a, b| b.length_squared().total_cmp(&a.length_squared()));
    // A sheared box is squared up, around its longest edge.
    let long = edges[0].try_normalize()?;
    let wide = edges[1].reject_from_normalized(long).normalize_or(long.any_orthonormal_vector());
    let axes = [long, wide, long.cross(wide)];
    let half_size = Vec3::from([0, 1, 2].map(|axis| edges[axis].dot(axes[axis]).abs().max(1e-3)));
    let (center, radius_m) = (to_world.transform_point3(region.center), half_size.length());
    let occlusion_reach_m =
        (4.0 * half_size.x * half_size.y / (std::f32::consts::PI * MIN_OCCLUSION)).sqrt().max(1.5 * radius_m);
    (center.is_finite() && radius_m.is_finite()).then(|| Proxy {
        center: center.into(),
        radius_m,
        axes: [0, 1, 2].map(|axis| axes[axis].extend(half_size[axis]).into()),
        occlusion_reach_m,
        ..Proxy::default()
    })
}

impl World {
    /// Chooses what stands in for an instance in live GI, while it is not where it was baked.
    #[doc(alias = "occluder")]
    pub fn set_gi_proxy(&mut self, id: InstanceId, proxy: &GiProxy) -> Result<(), Error> {
        if let GiProxy::Boxes(boxes) = proxy {
            require(boxes.len() <= MAX_PROXIES as usize, || {
                format!("a GI proxy has {} boxes, and the limit is {MAX_PROXIES}", boxes.len())
            })?;
            boxes.iter().try_for_each(Region::validate)?;
        }
        if self.instances.get(id.0)?.proxy == *proxy {
            return Ok(());
        }
        self.edit(id, |instance| instance.proxy.clone_from(proxy))
    }

    /// Whether live GI follows a lamp. If not, one that is in the bake keeps its baked bounce however it is dimmed, and
    /// any other has none. Default true.
    pub fn set_light_is_live(&mut self, id: LightId, is_live: bool) -> Result<(), Error> {
        self.lights.get(id.0)?;
        let lights = &self.lights;
        self.frozen_lights.retain(|&key| key != id.0 && lights.get(key).is_ok());
        self.frozen_lights.extend((!is_live).then_some(id.0));
        self.light_revision += 1;
        Ok(())
    }

    /// In world space.
    pub(crate) fn proxies_of(&self, instance: &PlacedInstance) -> Vec<Proxy> {
        let (Ok(mesh), Ok(material)) =
            (self.meshes.get(instance.mesh.0), self.materials.get(instance.material.0))
        else {
            return Vec::new();
        };
        let (to_world, emissive_nits) = (instance.object_to_world, material.mean_emission());
        let opacity = match material.opacity {
            _ if !material.casts_shadows => 0.0,
            Opacity::Opaque => 1.0,
            _ => MASKED_OPACITY,
        };
        let placed =
            |boxes: &[Region]| Vec::from_iter(boxes.iter().filter_map(|region| proxy_of(region, to_world)));
        let limbs = instance
            .posed
            .as_ref()
            .zip(mesh.skin.as_ref())
            .filter(|(posed, _)| !posed.pose.joints.is_empty());
        let mut proxies = match (&instance.proxy, limbs) {
            _ if !instance.is_visible || (opacity == 0.0 && emissive_nits == Vec3::ZERO) => Vec::new(),
            _ if !material.blocks_light => Vec::new(),
            (GiProxy::None, _) => Vec::new(),
            (GiProxy::Boxes(boxes), _) => placed(boxes),
            (GiProxy::Fitted, None) => placed(mesh.proxy_fit.boxes()),
            (GiProxy::Fitted, Some((posed, skin))) => {
                // By their size at rest, so that the choice stays as it moves.
                let mut limbs = Vec::from_iter(
                    skin.joint_bounds.iter().zip(&posed.pose.joints).filter(|(bounds, _)| !bounds.is_empty()),
                );
                limbs.sort_by(|a, b| b.0.size().element_product().total_cmp(&a.0.size().element_product()));
                let share = if limbs.len() > 1 { LIMB_SHARE } else { 1.0 };
                let limb = |(bounds, &joint): (&kajo_scene::Bounds, &Affine3A)| {
                    let whole = Region::between(bounds.min, bounds.max);
                    proxy_of(&Region { half_size_m: share * whole.half_size_m, ..whole }, to_world * joint)
                };
                limbs.into_iter().take(MAX_BOXES).filter_map(limb).collect()
            }
        };
        // Boxes have more surface than a globe or a one-sided sign, and must send out no more light than that does.
        let boxes = match &instance.proxy {
            GiProxy::Boxes(boxes) => &boxes[..],
            GiProxy::Fitted if limbs.is_none() && !proxies.is_empty() => mesh.proxy_fit.boxes(),
            _ => &[],
        };
        let box_area = |region: &Region| 8.0 * region.half_size_m.dot(region.half_size_m.yzx());
        let sides = if material.is_double_sided { 2.0 } else { 1.0 };
        let filled = (sides * mesh.area / boxes.iter().map(box_area).sum::<f32>().max(1e-20)).min(1.0);
        for proxy in &mut proxies {
            proxy.albedo = (material.mean_albedo() * mesh.mean_color).min(Vec3::splat(0.95)).into();
            (proxy.emissive_nits, proxy.opacity) = ((emissive_nits * filled).into(), opacity);
            // An emitter's own light is in the GI, and must not be shaded by it.
            proxy.occlusion_reach_m *= f32::from(emissive_nits == Vec3::ZERO);
        }
        proxies
    }
}
