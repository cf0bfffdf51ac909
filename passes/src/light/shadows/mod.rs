//! Shadow maps for the sun and the lamps.

mod atlas;
mod cascades;
mod close_up;
mod image;
mod lamps;
mod lent;
mod packing;
mod projector;
mod tints;

use std::sync::Arc;

use glam::Vec3;
use kajo_gpu::{BufferHandle, Device, Graph, Image, ImageDesc};
use kajo_scene::Bounds;

use crate::Error;
use crate::light::lamps::Lamp;
use crate::shaders::ShadowView;
use crate::view::{FrameContext, Reader};
pub(crate) use atlas::AtlasImages;
use atlas::{Atlas, Casters, Grid, Map};
use lamps::{Steps, Tier};
pub use lent::SunShadowMap;
use projector::{Projector, Sphere};

const CLOSE_UP_SHADOWS: usize = 2;
/// The sun's filter counts no wider texels. Three of these are its real penumbra 2 m from a caster.
const WIDEST_SUN_TEXEL_M: f32 = 0.003;
/// The static map is redrawn once the sun has moved by half its own width.
const SUN_STEP_RAD: f32 = 0.0047;

/// One frame's shadow maps.
pub(crate) struct ShadowMaps {
    /// In the order that [`Self::bind`] takes them.
    atlases: [AtlasImages; 5],
    /// The cascades' come first.
    views: BufferHandle,
    pub(crate) cascade_count: u32,
    /// The last cascade, if it holds the whole world.
    whole_world: Option<ShadowView>,
    pub(crate) static_sun_view: Option<u32>,
    pub(crate) close_up_sun_view: Option<u32>,
}

/// One frame's maps of the lamps.
pub(crate) struct LampMaps {
    /// The dynamic one and the static one.
    pub(crate) atlases: [AtlasImages; 2],
    /// They start with room for the cascades.
    pub(crate) views: Vec<ShadowView>,
    pub(crate) lamps: Vec<LampShadow>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct LampShadow {
    pub(crate) first_view: Option<u32>,
    pub(crate) close_up_view: Option<u32>,
    /// Whether it has six views.
    pub(crate) is_cube: bool,
    pub(crate) has_second_cube: bool,
    pub(crate) is_static: bool,
}

/// One map of the sun's shadow, or with no sun, none.
pub(crate) struct SunShadow {
    pub(crate) atlas: AtlasImages,
    pub(crate) views: BufferHandle,
    pub(crate) view_count: u32,
}

impl ShadowMaps {
    /// Binds the maps of hlsl/shadows/choose.hlsli.
    pub(crate) fn bind<P: Reader>(&self, pass: P) -> P {
        let [sun, static_sun, lamps, static_lamps, close_ups] = &self.atlases;
        pass.read("shadow_views", &self.views)
            .read("sun_atlas", &sun.depths)
            .read("sun_tints", &sun.tints)
            .read("static_sun_atlas", &static_sun.depths)
            .read("lamp_atlas", &lamps.depths)
            .read("lamp_tints", &lamps.tints)
            .read("static_lamp_atlas", &static_lamps.depths)
            .read("close_up_atlas", &close_ups.depths)
            .read("close_up_tints", &close_ups.tints)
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

/// The maps that follow one camera.
pub(crate) struct ViewShadows {
    cascades: Atlas,
    close_ups: Atlas,
}

impl Default for ViewShadows {
    fn default() -> Self {
        Self {
            cascades: Atlas::tinted("sun shadows", "sun shadows: tints"),
            close_ups: Atlas::tinted("shadows: close-up", "shadows: close-up tints"),
        }
    }
}

impl ViewShadows {
    pub(crate) fn invalidate(&mut self) {
        self.cascades.invalidate();
        self.close_ups.invalidate();
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.cascades.bytes() + self.close_ups.bytes()
    }
}

/// The maps that any camera can read.
pub(crate) struct WorldShadows {
    /// Stand in for the depths and the tints of an atlas that is not in use. Depths cannot always be filtered as tints are.
    blanks: [Image; 2],
    static_sun: Atlas,
    lamps: Atlas,
    static_lamps: Atlas,
    for_probes: Atlas,
    steps: Steps,
    static_sun_direction: Vec3,
}

/// For an atlas whose maps all have one size. With none, it is freed.
fn reserve_alike(atlas: &mut Atlas, maps: &[Map]) {
    let Some(first) = maps.first() else { return atlas.release() };
    let grid = Grid { block_texels: first.projector.size, max_blocks: 2 };
    atlas.reserve(grid, maps.iter().map(|map| (map.name, map.projector.size)));
}

impl WorldShadows {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Ok(Self {
            blanks: [
                Image::new(device, "no shadows", ImageDesc::new(atlas::FORMAT, [1, 1]).shared().read_only())?,
                Image::new(device, "no tints", ImageDesc::new(tints::FORMAT, [1, 1]).shared().read_only())?,
            ],
            static_sun: Atlas::new("sun shadows: static", Casters::Static),
            lamps: Atlas::tinted("lamp shadows", "lamp shadows: tints"),
            static_lamps: Atlas::new("lamp shadows: static", Casters::Static),
            for_probes: Atlas::tinted("probe shadows", "probe shadows: tints"),
            steps: Steps::default(),
            static_sun_direction: Vec3::ZERO,
        })
    }

    pub(crate) fn invalidate(&mut self) {
        for atlas in [&mut self.static_sun, &mut self.lamps, &mut self.static_lamps, &mut self.for_probes] {
            atlas.invalidate();
        }
    }

    pub(crate) fn bytes(&self) -> u64 {
        [&self.static_sun, &self.lamps, &self.static_lamps, &self.for_probes].map(Atlas::bytes).iter().sum()
    }

    fn blank(&self, g: &mut Graph) -> AtlasImages {
        let [depths, tints] = self.blanks.each_ref().map(|blank| g.import_image(blank));
        AtlasImages { depths, tints }
    }

    /// The sun's shadow over `bounds`, which are in scene space and need not be in view. It is taken from the maps
    /// that are `drawn` already, if one of them will do.
    pub(crate) fn cover(
        &mut self,
        mut cx: FrameContext,
        bounds: Bounds,
        drawn: Option<&ShadowMaps>,
    ) -> Result<SunShadow, Error> {
        if let Some(ShadowMaps { atlases: [cascades, ..], whole_world: Some(view), .. }) = drawn {
            self.for_probes.release();
            let views = cx.g.upload("probe shadow view", &[ShadowView { blur_texels: 1.0, ..*view }]);
            return Ok(SunShadow { atlas: cascades.clone(), views, view_count: 1 });
        }
        let (sun, settings, mut wanted) = (&cx.world.sun, &cx.settings.shadows, Wanted::default());
        let sphere = Sphere {
            center: cx.view.point.position.as_dvec3() + bounds.center().as_dvec3(),
            radius_m: 0.5 * f64::from(bounds.size().length()),
        };
        let projector = (settings.enabled && sun.lux != Vec3::ZERO)
            .then(|| cascades::around_sphere(sphere, sun.direction, settings.cascade_size));
        let maps = Vec::from_iter(projector.map(|projector| wanted.next_map(0, projector, 1.0)));
        let mut views = vec![ShadowView::default(); maps.len()];
        reserve_alike(&mut self.for_probes, &maps);
        let blank = self.blank(cx.g);
        Ok(SunShadow {
            atlas: self.for_probes.draw(&mut cx, &maps, &mut views, &blank)?,
            views: cx.g.upload("probe shadow view", &views),
            view_count: wanted.view_count,
        })
    }

    /// Brings the lamps' maps up to date.
    pub(crate) fn draw_lamps(&mut self, mut cx: FrameContext, lamps: &[Lamp]) -> Result<LampMaps, Error> {
        let (settings, mut shadows) = (&cx.settings.shadows, vec![LampShadow::default(); lamps.len()]);
        let mut wanted = Wanted { view_count: settings.cascades, ..Wanted::default() };
        if settings.enabled {
            self.want_lamps(&cx, lamps, &mut wanted, &mut shadows);
        }
        if !settings.enabled || (lamps.is_empty() && cx.world.lights.values().next().is_none()) {
            self.lamps.release();
            self.static_lamps.release();
        }
        let (blank, mut views) = (self.blank(cx.g), vec![ShadowView::default(); wanted.view_count as usize]);
        let atlases = [
            self.lamps.draw(&mut cx, &wanted.lamps, &mut views, &blank)?,
            self.static_lamps.draw(&mut cx, &wanted.static_lamps, &mut views, &blank)?,
        ];
        let is_denied = |(lamp, shadow): &(&Lamp, &LampShadow)| {
            settings.enabled && lamp.light.casts_shadows && shadow.first_view.is_none()
        };
        cx.report.newest.unshadowed_lamps = lamps.iter().zip(&shadows).filter(is_denied).count() as u32;
        cx.report.newest.lamp_maps_drawn = self.lamps.drawn_count + self.static_lamps.drawn_count;
        Ok(LampMaps { atlases, views, lamps: shadows })
    }

    /// Brings the sun's and the close-up's maps up to date, for the view that owns `own`, and adds them to the lamps'.
    pub(crate) fn draw_view(
        &mut self,
        mut cx: FrameContext,
        own: &mut ViewShadows,
        lamps: &[Lamp],
        maps: &mut LampMaps,
    ) -> Result<ShadowMaps, Error> {
        let (mut wanted, mut close_up_sun_view) =
            (Wanted { view_count: maps.views.len() as u32, ..Wanted::default() }, None);
        if cx.settings.shadows.enabled {
            self.want_sun(&cx, &mut wanted);
            close_up_sun_view = want_close_ups(&cx, lamps, &mut wanted, &mut maps.lamps);
        }
        maps.views.resize(wanted.view_count as usize, ShadowView::default());
        let blank = self.blank(cx.g);
        let mut draw = |atlas: &mut Atlas, wanted: &[Map]| {
            reserve_alike(atlas, wanted);
            atlas.draw(&mut cx, wanted, &mut maps.views, &blank)
        };
        let (cascades, static_sun) =
            (draw(&mut own.cascades, &wanted.cascades)?, draw(&mut self.static_sun, &wanted.static_sun)?);
        let (close_ups, [of_lamps, static_lamps]) =
            (draw(&mut own.close_ups, &wanted.close_ups)?, maps.atlases.clone());
        cx.report.newest.lamp_maps_drawn += own.close_ups.drawn_count;
        let last = wanted.cascades.last().filter(|map| cascades::holds(&map.projector, cx.drawables.bounds));
        Ok(ShadowMaps {
            whole_world: last.map(|map| maps.views[map.view as usize]),
            atlases: [cascades, static_sun, of_lamps, static_lamps, close_ups],
            views: cx.g.upload("shadow views", &maps.views),
            cascade_count: wanted.cascades.len() as u32,
            static_sun_view: wanted.static_sun.first().map(|map| map.view),
            close_up_sun_view,
        })
    }

    fn want_sun(&mut self, cx: &FrameContext, wanted: &mut Wanted) {
        let (point, drawables, sun, settings) =
            (&cx.view.point, cx.drawables, cx.world.sun, &cx.settings.shadows);
        if sun.lux == Vec3::ZERO {
            return;
        }
        let cascades = cascades::fit(point, sun.direction, drawables.bounds, settings);
        for (view, &projector) in (0..).zip(&cascades) {
            // The same width in metres hides the change of cascade, and keeps far ones from reaching past walls.
            let blur_texels = (settings.blur_texels * cascades[0].texel_m.min(WIDEST_SUN_TEXEL_M)
                / projector.texel_m)
                .max(1.0);
            wanted.cascades.push(Map { name: view.into(), projector, blur_texels, view });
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

    fn want_lamps(
        &mut self,
        cx: &FrameContext,
        lamps: &[Lamp],
        wanted: &mut Wanted,
        shadows: &mut [LampShadow],
    ) {
        let settings = &cx.settings.shadows;
        let tiers = self.steps.choose(
            lamps,
            |place| cx.view.distance_m(place),
            settings,
            &mut self.lamps,
            &mut self.static_lamps,
        );
        for ((lamp, tier), shadow) in
            lamps.iter().zip(tiers).zip(shadows).filter(|((_, tier), _)| *tier != Tier::None)
        {
            let (first_view, is_cube, is_static) =
                (wanted.view_count, lamps::is_cube(lamp.light), tier == Tier::Static);
            let view_count = lamps::view_count(lamp.light, tier) as u32;
            let has_second_cube = view_count > 6;
            *shadow = LampShadow {
                first_view: Some(first_view),
                close_up_view: None,
                is_cube,
                has_second_cube,
                is_static,
            };
            wanted.view_count += view_count;
            let (maps, blur_texels) = if is_static {
                (&mut wanted.static_lamps, 0.5)
            } else {
                (&mut wanted.lamps, settings.blur_texels)
            };
            maps.extend(lamps::faces(lamp, tier).map(|(name, face)| Map {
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
    cx: &FrameContext,
    lamps: &[Lamp],
    wanted: &mut Wanted,
    shadows: &mut [LampShadow],
) -> Option<u32> {
    let (settings, sun, close_up) = (&cx.settings.shadows, cx.world.sun, cx.world.close_up.as_ref()?);
    let (bounds, size) = (cx.drawables.close_up_within(settings.close_up_distance_m), settings.close_up_size);
    if bounds.is_empty() || size == 0 {
        return None;
    }
    let sphere = Sphere::steady(bounds);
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
