//! One frame's lamps as shaders read them.

use glam::{Vec3, Vec4};
use kajo_gpu::{BufferHandle, ImageHandle};
use kajo_scene::{Light, LightProfile, LightShape, Zone};

use super::lamps::Lamp;
use super::projected::TextureLayers;
use super::shadows::{AtlasImages, LampMaps, LampShadow};
use crate::shaders::{
    self, HAS_CUBE_SHADOW, HAS_PROFILE, HAS_STATIC_SHADOW, IS_PROJECTOR, LAMP_RANDOM_BIT, LIGHTS_CLOSE_UP,
    LIGHTS_SCENE, NO_SHADOW,
};
use crate::view::{FrameContext, Reader};

const _: () = assert!(shaders::PROFILE_ROWS as usize == LightProfile::ROWS);

pub(crate) struct LampData {
    names: Vec<u64>,
    pub(crate) lamps: BufferHandle,
    pub(crate) zones: BufferHandle,
    pub(crate) profiles: BufferHandle,
    pub(crate) textures: ImageHandle,
    /// Whether any has an area or a texture.
    pub(crate) has_areas: bool,
    /// The lamps' own, without the sun's.
    shadow_views: BufferHandle,
    atlases: [AtlasImages; 2],
}

impl LampData {
    pub(crate) fn new(
        cx: &mut FrameContext,
        lamps: &[Lamp],
        maps: &LampMaps,
        textures: &TextureLayers,
    ) -> Self {
        let (mut zones, mut profiles) = (Vec::new(), Vec::new());
        let packed = Vec::from_iter(lamps.iter().zip(&maps.lamps).map(|(lamp, shadow)| {
            let layer = textures.layer_of(lamp.light);
            with_area(pack(cx, lamp, shadow, &mut zones, &mut profiles), lamp.light, layer)
        }));
        let shares = Vec::from_iter(profiles.iter().flat_map(|profile| profile.shares()).copied());
        Self {
            profiles: cx.g.upload("lamp profiles", &shares),
            textures: textures.image.clone(),
            has_areas: packed.iter().any(|lamp| lamp.flags & (shaders::IS_AREA | shaders::HAS_TEXTURE) != 0),
            names: lamps.iter().map(|lamp| lamp.name).collect(),
            lamps: cx.g.upload("lamps", &packed),
            zones: cx.g.upload("lamp zones", &zones),
            shadow_views: cx.g.upload("lamp shadow views", &maps.views),
            atlases: maps.atlases.clone(),
        }
    }

    pub(crate) fn count(&self) -> u32 {
        self.names.len() as u32
    }

    /// Of the world's lamp in this slot, which must be among them.
    pub(crate) fn index_of(&self, slot: u32) -> u32 {
        self.names.iter().position(|&name| name == u64::from(slot)).unwrap_or(0) as u32
    }

    /// Binds the lamps and their shadows, for a pass that is not tied to the view's cells.
    pub(crate) fn bind<P: Reader>(&self, pass: P) -> P {
        pass.read("lamps", &self.lamps)
            .read("lamp_zones", &self.zones)
            .read("lamp_profiles", &self.profiles)
            .read("lamp_textures", &self.textures)
            .read("shadow_views", &self.shadow_views)
            .read("lamp_atlas", &self.atlases[0].depths)
            .read("lamp_tints", &self.atlases[0].tints)
            .read("static_lamp_atlas", &self.atlases[1].depths)
    }
}

fn pack<'w>(
    cx: &FrameContext,
    lamp: &Lamp<'w>,
    shadow: &LampShadow,
    zones: &mut Vec<shaders::Region>,
    profiles: &mut Vec<&'w LightProfile>,
) -> shaders::Lamp {
    let (light, first_zone) = (lamp.light, zones.len() as u32);
    let (axis, cone_scale, cone_offset) = light.cone();
    let lit = Zone::lit_by(cx.world.zones.values(), light);
    zones.extend(lit.iter().map(|region| cx.view.point.region(region, Zone::MARGIN_M, 0.0)));
    let edges = match light.shape {
        LightShape::Projector { size_m, feather_m, .. } => {
            Some([0, 1].map(|side| light.axes()[side].extend(0.5 * size_m[side]) / feather_m))
        }
        _ => None,
    };
    let planes = light.profile.as_deref().map(|profile| {
        let before = profiles.iter().take_while(|&&other| other != profile);
        let first = before.map(|other| other.shares().len()).sum::<usize>();
        if !profiles.contains(&profile) {
            profiles.push(profile);
        }
        let (turn, count) = (light.profile_to_world(), profile.shares().len() / LightProfile::ROWS);
        [(turn * Vec3::X).extend(first as f32), (turn * Vec3::NEG_Z).extend(count as f32)]
    });
    let flags = [
        (HAS_PROFILE, planes.is_some()),
        (LIGHTS_SCENE, lamp.lights_scene),
        (LIGHTS_CLOSE_UP, lamp.lights_close_up),
        (IS_PROJECTOR, edges.is_some()),
        (HAS_CUBE_SHADOW, shadow.is_cube),
        (shaders::HAS_SECOND_CUBE, shadow.has_second_cube),
        (HAS_STATIC_SHADOW, shadow.is_static),
    ];
    let [across, upward] = edges.or(planes).unwrap_or([Vec4::ZERO; 2]).map(Into::into);
    // Steps of the golden ratio, so that any run of lamps is sampled evenly, and alike in every frame.
    let random = (lamp.name as u32).wrapping_add(1).wrapping_mul(0x9E37_79B9) >> LAMP_RANDOM_BIT;
    shaders::Lamp {
        position: (light.position - cx.view.point.position).into(),
        fades_per_m: light.fade_m().recip(),
        candela: light.candela.into(),
        exponent: light.attenuation_exponent,
        axis: axis.into(),
        near_m: light.near_m,
        cone_scale,
        cone_offset,
        flags: flags.iter().map(|&(flag, is_set)| flag * u32::from(is_set)).sum::<u32>()
            | random << LAMP_RANDOM_BIT,
        first_view: shadow.first_view.unwrap_or(NO_SHADOW),
        across,
        upward,
        first_zone,
        zone_count: lit.len() as u32,
        close_up_view: shadow.close_up_view.unwrap_or(NO_SHADOW),
        reach_m: light.reach_m(),
        ..shaders::Lamp::default()
    }
}

/// Adds its area, or its texture's layer.
fn with_area(mut packed: shaders::Lamp, light: &Light, layer: Option<usize>) -> shaders::Lamp {
    if let Some(layer) = layer {
        [packed.texture_u, packed.texture_v] = light.texture_axes().map(Into::into);
        (packed.texture_layer, packed.flags) = (layer as f32, packed.flags | shaders::HAS_TEXTURE);
    }
    if let Some((half_m, area_m2)) = light.half_size_m().zip(light.projected_area_m2()) {
        [packed.across, packed.upward] = [0, 1].map(|side| light.axes()[side].extend(half_m[side]).into());
        let (kind, half_depth_m) = match light.shape {
            LightShape::Disc { .. } => (shaders::IS_DISC, 0.0),
            LightShape::Tube { .. } => (shaders::IS_TUBE, 0.0),
            LightShape::Cuboid { size_m, .. } => (shaders::IS_CUBOID, 0.5 * size_m.z),
            _ => (0, 0.0),
        };
        packed.flags |= shaders::IS_AREA | kind | (shaders::IS_STAND_IN * u32::from(light.is_stand_in));
        (packed.per_m2, packed.half_depth_m) = (area_m2.recip(), half_depth_m);
    }
    packed
}
