//! Shadow maps for the sun and the lamps.

mod atlas;
mod cascades;
mod close_up;
mod lamps;
mod packing;
mod projector;

use std::sync::Arc;

use glam::Vec3;
use kajo_gpu::{BufferHandle, Device, Graph, Image, ImageDesc, ImageHandle};
use kajo_scene::Bounds;

use crate::Error;
use crate::frame::Frame;
use crate::lighting::Lamp;
use crate::reader::Reader;
use crate::report::FrameReport;
use crate::shaders::ShadowView;
use atlas::{Atlas, Casters, Map};
use lamps::{Steps, Tier};
use projector::Projector;

/// In place of a view's index.
pub(crate) const NO_SHADOW: u32 = u32::MAX;
const CLOSE_UP_SHADOWS: usize = 2;
/// The sun's filter counts no wider texels. Three of these are its real penumbra 2 m from a caster.
const WIDEST_SUN_TEXEL_M: f32 = 0.003;
/// The static map is redrawn once the sun has moved by half its own width.
const SUN_STEP_RAD: f32 = 0.0047;

/// One frame's shadow maps.
pub(crate) struct ShadowMaps {
    /// In the order of [`Self::bind`].
    atlases: [ImageHandle; 5],
    /// The cascades' come first.
    views: BufferHandle,
    pub(crate) cascade_count: u32,
    pub(crate) static_sun_view: Option<u32>,
    pub(crate) close_up_sun_view: Option<u32>,
    pub(crate) lamps: Vec<LampShadow>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct LampShadow {
    pub(crate) first_view: Option<u32>,
    pub(crate) close_up_view: Option<u32>,
    /// Whether it has six views.
    pub(crate) is_cube: bool,
    pub(crate) is_static: bool,
}

/// One map of the sun's shadow, or with no sun, none.
pub(crate) struct SunShadow {
    pub(crate) atlas: ImageHandle,
    pub(crate) views: BufferHandle,
    pub(crate) view_count: u32,
}

impl ShadowMaps {
    /// Binds the maps of hlsl/shadows/choose.hlsli.
    pub(crate) fn bind<P: Reader>(&self, pass: P) -> P {
        let names = ["sun_atlas", "static_sun_atlas", "lamp_atlas", "static_lamp_atlas", "close_up_atlas"];
        names
            .into_iter()
            .zip(&self.atlases)
            .fold(pass.read("shadow_views", &self.views), |pass, (name, atlas)| pass.read(name, atlas))
    }
}

/// The maps that a frame wants of each atlas, and the count of their views.
#[derive(Default)]
struct Wanted {
    cascades: Vec<Map>,
    static_sun: Vec<Map>,
    lamps: Vec<Map>,
    static_lamps: Vec<Map>,
    close_ups: Vec<Map>,
    view_count: u32,
}

impl Wanted {
    fn next_map(&mut self, name: u64, projector: Projector, blur_texels: f32) -> Map {
        self.view_count += 1;
        Map { name, projector, blur_texels, view: self.view_count - 1 }
    }
}

pub(crate) struct Shadows {
    device: Arc<Device>,
    /// Stands in for an atlas that is not in use.
    blank: Image,
    cascades: Atlas,
    static_sun: Atlas,
    lamps: Atlas,
    static_lamps: Atlas,
    close_ups: Atlas,
    covering: Atlas,
    steps: Steps,
    static_sun_direction: Vec3,
}

/// For an atlas whose maps all have one size. With none, it is freed.
fn reserve_alike(atlas: &mut Atlas, maps: &[Map]) {
    match maps.first() {
        Some(first) => drop(
            atlas.reserve((first.projector.size, 2), maps.iter().map(|map| (map.name, map.projector.size))),
        ),
        None => atlas.release(),
    }
}

impl Shadows {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Ok(Self {
            device: device.clone(),
            blank: Image::new(device, "no shadows", ImageDesc::new(atlas::FORMAT, [1, 1]))?,
            cascades: Atlas::new("sun shadows", Casters::All),
            static_sun: Atlas::new("sun shadows: static", Casters::Static),
            lamps: Atlas::new("lamp shadows", Casters::All),
            static_lamps: Atlas::new("lamp shadows: static", Casters::Static),
            close_ups: Atlas::new("shadows: close-up", Casters::All),
            covering: Atlas::new("probe shadows", Casters::All),
            steps: Steps::default(),
            static_sun_direction: Vec3::ZERO,
        })
    }

    fn atlases(&mut self) -> [&mut Atlas; 6] {
        [
            &mut self.cascades,
            &mut self.static_sun,
            &mut self.lamps,
            &mut self.static_lamps,
            &mut self.close_ups,
            &mut self.covering,
        ]
    }

    pub(crate) fn invalidate(&mut self) {
        self.atlases().into_iter().for_each(Atlas::invalidate);
    }

    /// The sun's shadow over `bounds`, which are in scene space and need not be in view.
    pub(crate) fn cover(&mut self, g: &mut Graph, frame: &Frame, bounds: Bounds) -> Result<SunShadow, Error> {
        let (sun, settings, mut wanted) = (&frame.world.sun, &frame.settings.shadows, Wanted::default());
        let sphere = (
            frame.point.position.as_dvec3() + bounds.center().as_dvec3(),
            0.5 * f64::from(bounds.size().length()),
        );
        let projector = (settings.enabled && sun.lux != Vec3::ZERO)
            .then(|| cascades::around_sphere(sphere, sun.direction, settings.cascade_size));
        let maps = Vec::from_iter(projector.map(|projector| wanted.next_map(0, projector, 1.0)));
        let mut views = vec![ShadowView::default(); maps.len()];
        reserve_alike(&mut self.covering, &maps);
        // It is not drawn in every frame, so it has missed changes.
        self.covering.invalidate();
        let atlas = self
            .covering
            .draw(g, &self.device, frame, &maps, &mut views)?
            .unwrap_or_else(|| g.import_image(&self.blank));
        Ok(SunShadow { atlas, views: g.upload("probe shadow view", &views), view_count: wanted.view_count })
    }

    pub(crate) fn draw(
        &mut self,
        g: &mut Graph,
        frame: &Frame,
        lamps: &[Lamp],
        report: &mut FrameReport,
    ) -> Result<ShadowMaps, Error> {
        let (mut wanted, mut shadows) = (Wanted::default(), vec![LampShadow::default(); lamps.len()]);
        let (settings, mut close_up_sun_view) = (&frame.settings.shadows, None);
        if settings.enabled {
            self.want_sun(frame, &mut wanted);
            self.want_lamps(frame, lamps, &mut wanted, &mut shadows);
            close_up_sun_view = want_close_ups(frame, lamps, &mut wanted, &mut shadows);
        }
        if !settings.enabled || (lamps.is_empty() && frame.world.lights.values().next().is_none()) {
            self.lamps.release();
            self.static_lamps.release();
        }
        reserve_alike(&mut self.cascades, &wanted.cascades);
        reserve_alike(&mut self.static_sun, &wanted.static_sun);
        reserve_alike(&mut self.close_ups, &wanted.close_ups);

        let (device, blank) = (self.device.clone(), g.import_image(&self.blank));
        let (mut views, mut atlases) =
            (vec![ShadowView::default(); wanted.view_count as usize], [(); 5].map(|()| blank.clone()));
        let maps =
            [&wanted.cascades, &wanted.static_sun, &wanted.lamps, &wanted.static_lamps, &wanted.close_ups];
        for ((atlas, maps), image) in self.atlases().into_iter().zip(maps).zip(&mut atlases) {
            *image = atlas.draw(g, &device, frame, maps, &mut views)?.unwrap_or_else(|| blank.clone());
        }
        let is_denied = |(lamp, shadow): &(&Lamp, &LampShadow)| {
            settings.enabled && lamp.light.casts_shadows && shadow.first_view.is_none()
        };
        report.unshadowed_lamps = lamps.iter().zip(&shadows).filter(is_denied).count() as u32;
        report.lamp_maps_drawn =
            self.lamps.drawn_count + self.static_lamps.drawn_count + self.close_ups.drawn_count;
        report.shadow_bytes = self.atlases().iter().map(|atlas| atlas.bytes()).sum();
        Ok(ShadowMaps {
            atlases,
            views: g.upload("shadow views", &views),
            cascade_count: wanted.cascades.len() as u32,
            static_sun_view: wanted.static_sun.first().map(|map| map.view),
            close_up_sun_view,
            lamps: shadows,
        })
    }

    fn want_sun(&mut self, frame: &Frame, wanted: &mut Wanted) {
        let (Frame { point, drawables, .. }, sun, settings) =
            (frame, frame.world.sun, &frame.settings.shadows);
        if sun.lux == Vec3::ZERO {
            return;
        }
        let cascades = cascades::fit(point, sun.direction, drawables.bounds, settings);
        for (name, cascade) in (0..).zip(&cascades) {
            // The same width in metres hides the change of cascade, and keeps far ones from reaching past walls.
            let map = wanted.next_map(
                name,
                *cascade,
                (settings.blur_texels * cascades[0].texel_m.min(WIDEST_SUN_TEXEL_M) / cascade.texel_m)
                    .max(1.0),
            );
            wanted.cascades.push(map);
        }
        if sun.direction.distance(self.static_sun_direction) > SUN_STEP_RAD {
            self.static_sun_direction = sun.direction;
        }
        let coarsest_m = cascades.last().map_or(0.0, |cascade| cascade.texel_m);
        if let Some(projector) =
            cascades::beyond(point, self.static_sun_direction, drawables.static_bounds, coarsest_m, settings)
        {
            wanted.static_sun = vec![wanted.next_map(0, projector, 1.0)];
        }
    }

    fn want_lamps(&mut self, frame: &Frame, lamps: &[Lamp], wanted: &mut Wanted, shadows: &mut [LampShadow]) {
        let settings = &frame.settings.shadows;
        let tiers =
            self.steps.choose(lamps, frame.point.focus, settings, [&mut self.lamps, &mut self.static_lamps]);
        for ((lamp, tier), shadow) in
            lamps.iter().zip(tiers).zip(shadows).filter(|((_, tier), _)| *tier != Tier::None)
        {
            let (first_view, is_cube, is_static) =
                (wanted.view_count, lamps::is_cube(lamp.light), tier == Tier::Static);
            *shadow = LampShadow { first_view: Some(first_view), close_up_view: None, is_cube, is_static };
            wanted.view_count += if is_cube { 6 } else { 1 };
            let (maps, blur_texels) = if is_static {
                (&mut wanted.static_lamps, 0.5)
            } else {
                (&mut wanted.lamps, settings.blur_texels)
            };
            maps.extend(lamps::faces(lamp).map(|(name, face)| Map {
                name,
                projector: lamps::projector(lamp.light, face, tier.size(), blur_texels),
                blur_texels,
                view: first_view + face as u32,
            }));
        }
    }
}

/// The two go to the close-up's own lamps, then the sun, then the scene's lamps that are flagged for it.
/// Returns the sun's view.
fn want_close_ups(
    frame: &Frame,
    lamps: &[Lamp],
    wanted: &mut Wanted,
    shadows: &mut [LampShadow],
) -> Option<u32> {
    let (settings, sun, close_up) =
        (&frame.settings.shadows, frame.world.sun, frame.world.close_up.as_ref()?);
    let (bounds, size) =
        (frame.drawables.close_up_within(settings.close_up_distance_m), settings.close_up_size);
    if bounds.is_empty() || size == 0 {
        return None;
    }
    let sphere = close_up::steady_sphere(bounds);
    let of_lamps = |lights_scene: bool| {
        let chosen = lamps.iter().enumerate().filter(move |(_, lamp)| {
            lamp.light.casts_shadows
                && lamp.lights_scene == lights_scene
                && (lamp.light.lights_close_up || !lights_scene)
        });
        chosen.filter_map(move |(index, lamp)| {
            Some((Some(index), close_up::fit(lamp.light, sphere, size, settings.blur_texels)?))
        })
    };
    let of_sun = (sun.lux != Vec3::ZERO && !close_up.replaces_lights)
        .then(|| (None, cascades::around_sphere(sphere, sun.direction, size)));
    let mut sun_view = None;
    for (name, (lamp, projector)) in
        (0..).zip(of_lamps(false).chain(of_sun).chain(of_lamps(true)).take(CLOSE_UP_SHADOWS))
    {
        let map = wanted.next_map(name, projector, settings.blur_texels);
        *lamp.map_or(&mut sun_view, |index| &mut shadows[index].close_up_view) = Some(map.view);
        wanted.close_ups.push(map);
    }
    sun_view
}
