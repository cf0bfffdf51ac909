//! The schedule: every pass group in order, and the queue that it runs on. No other file names a queue.
//!
//! [`Schedule::render`] is the whole frame. Each single effect is a stretch of it between a host's images.

use glam::Vec2;
use kajo_gpu::Queue::{Compute, Graphics, Transfer};
use kajo_gpu::{HostImage, ImageHandle};

use crate::Error;
use crate::light::WorldLight;
use crate::light::lamp_data::LampData;
use crate::light::lamps::{self, Lamp};
use crate::light::projected::TextureLayers;
use crate::light::reflection_probes::DueProbes;
use crate::light::shadows::{LampMaps, ShadowMaps, SunShadowMap};
use crate::screen::background::Background;
use crate::screen::gbuffer::{Samples, Surfaces};
use crate::screen::geometry::{Geometry, MaterialLight};
use crate::screen::host::{Boundary, GBuffer, LightImages};
use crate::screen::indirect::Occluders;
use crate::screen::lighting::{Light, ScreenLight};
use crate::screen::lsao::Occlusion;
use crate::screen::output::Output;
use crate::screen::temporal::{HostHints, TemporalInputs};
use crate::screen::transparency::{self, ForwardLight, Opaque};
use crate::screen::{cluster, color, debug, exposure, indirect, lsao, ssr};
use crate::settings::DebugView;
use crate::state::{ViewState, WorldState};
use crate::view::FrameContext;

pub(crate) struct Schedule<'a> {
    pub(crate) cx: FrameContext<'a>,
    pub(crate) world: &'a mut WorldState,
    pub(crate) view: &'a mut ViewState,
}

/// What a frame has brought up to date before any view is drawn.
struct LitWorld {
    gi: WorldLight,
    /// The reflection probes that are still to be relit.
    due_probes: Option<DueProbes>,
    lamp_maps: LampMaps,
    textures: TextureLayers,
}

/// What a host says of a whole frame, beside its camera.
pub(crate) struct Asked<'a> {
    pub(crate) elapsed_s: f32,
    pub(crate) spot_uv: Option<Vec2>,
    pub(crate) surfaces: Option<&'a GBuffer>,
}

pub(crate) enum Ending<'a> {
    Shown(&'a mut ImageHandle, HostHints),
    /// The lit picture goes to the host, which draws into it before the upscale.
    HandedOver(HostImage),
}

impl<'a> Schedule<'a> {
    pub(crate) fn render(mut self, host: &Boundary, asked: Asked, ending: Ending) -> Result<(), Error> {
        let mut lamps = lamps::visible(&mut self.cx);
        let mut geometry = Geometry::cull(&mut self.cx, &mut self.view.depth_pyramid);
        let (previous, mut color) = color::history(&mut self.cx, &mut self.view.color);
        let metering = self.view.exposure.begin(self.cx.on(Graphics), asked.elapsed_s);
        let LitWorld { gi, due_probes, mut lamp_maps, textures } = self.light_world(&mut lamps)?;

        let samples = geometry.prepass(self.cx.on(Graphics));
        let layers = geometry.layers(self.cx.on(Graphics), &samples);
        let surfaces = self.reduce(&samples);

        // Shadows keep the rasterizer busy and the shader cores idle, so the compute queue fills those.
        let Self { cx, world, view } = &mut self;
        let shadows = world.shadows.draw_view(cx.on(Graphics), &mut view.shadows, &lamps, &mut lamp_maps)?;
        self.relight_probes(due_probes, &gi, Some(&shadows), None)?;
        let shown = self.cx.settings.view;
        let screen = match shown == DebugView::Final || DebugView::TERMS.contains(&shown) {
            true => self.light_screen(&surfaces, &previous, &gi, |found| Occluders::Applied(found)),
            false => self.light_screen(&surfaces, &previous, &gi, |found| Occluders::Weighed(found)),
        };
        let Self { cx, world, view } = &mut self;
        let layers = view.coat.reflect(cx.on(Graphics), layers, &surfaces, &previous, &gi);
        let lamps = LampData::new(cx, &lamps, &lamp_maps, &textures);
        let direct = world.tables.bin_lamps(cx.on(Graphics), &lamps, shadows, geometry.needs_lobe_table())?;

        // Both need the shadows, and neither needs the other.
        let fog = view.fog.light(cx.on(Compute), &surfaces, &direct, &gi);
        let shade = |cx: FrameContext, shown| direct.shade(cx, &surfaces, &screen, layers.as_ref(), shown);
        let light = shade(cx.on(Graphics), DebugView::Final);

        let forward_light = ForwardLight { direct: &direct, gi: &gi, fog: &fog };
        let blended = transparency::forward(cx.on(Graphics), &geometry, &surfaces, forward_light);
        let compose = |cx: &mut FrameContext, light: &Light, color: &mut ImageHandle| {
            let lights =
                MaterialLight { light, veil: fog.veil.as_ref(), direct: &direct, gi: &gi, screen: &screen };
            let mut lit = geometry.material(cx.on(Graphics), &samples, &surfaces, &lights);
            if light.has_direct() {
                let background = Background { sky: &gi.sky, direct: &direct, fog: &fog };
                background.draw(cx.on(Graphics), &samples, &surfaces, &mut lit);
            }
            let opaque = Opaque { lit: &lit, samples: &samples, surfaces: &surfaces, light };
            match &blended {
                Some(blended) => blended.composite(cx.on(Graphics), opaque, color),
                None => color::resolve(cx.on(Graphics), &lit, color),
            }
        };
        compose(cx, &light, &mut color);
        world.shared_gi.publish(cx.on(Graphics), &gi)?;
        // Nothing later reads the world's light, so the next frame can relight it beside the rest of this one.
        cx.g.signal();

        let metered = metering.meter(cx.on(Graphics), &color, &surfaces);
        exposure::read_spot(cx.on(Graphics), &color, &metered, asked.spot_uv);
        asked.surfaces.map_or(Ok(()), |to| host.export_surfaces(cx.on(Graphics), &surfaces, to))?;
        let (image, hints) = match ending {
            Ending::Shown(image, hints) => (image, hints),
            Ending::HandedOver(to) => {
                view.handover.publish(cx.on(Graphics), (&fog, &direct, &gi), &metered)?;
                return host.export(cx.g, "lit color", Some(&color), Some(to));
            }
        };
        let output = Output { image, metered };
        if DebugView::TERMS.contains(&shown) {
            // The next frame's screen-space passes need the whole picture, so a term is lit again.
            let term = shade(cx.on(Graphics), shown);
            color = cx.g.create_image("term", color::desc(cx.view));
            compose(cx, &term, &mut color);
        } else if shown != DebugView::Final {
            let fog_veil = fog.veil.as_ref().unwrap_or(&direct.black);
            let veil = blended.map(|blended| blended.over_fog(cx.on(Graphics), fog_veil)).or(fog.veil);
            let parts = debug::Parts {
                geometry: &geometry,
                surfaces,
                probes: &gi.probes,
                screen,
                light,
                veil,
                color,
            };
            return output.fill(cx.on(Graphics), false, |cx, output| debug::show(cx, parts, output));
        }
        self.upscale(&TemporalInputs { surfaces: &surfaces, color: &color, host: &hints }, output);
        Ok(())
    }

    /// Brings up to date what no view owns. While the world is still, no pass runs.
    /// `lamps` gains those out of view whose bounce live GI follows.
    fn light_world(&mut self, lamps: &mut Vec<Lamp<'a>>) -> Result<LitWorld, Error> {
        let Self { cx, world, .. } = self;
        world.shared_gi.reclaim(cx.on(Graphics));
        cx.world.skin(cx.on(Graphics).g);
        let sky = world.sky.update(cx.on(Compute));
        world.gi.upload(cx.on(Transfer))?;
        let mut probes = world.gi.relight(cx.on(Compute), &sky);
        world.placed.iter_mut().try_for_each(|(_, bake)| bake.upload(cx.on(Transfer)))?;
        let placed =
            world.placed.iter_mut().filter_map(|(_, bake)| bake.relight(cx.on(Compute), &sky)).collect();

        // Live GI lights its surfels through the lamps' shadow maps, and then runs beside the pre-pass.
        lamps::add_missing(lamps, cx.world, &world.live.survey(cx, &probes)?);
        let lamp_maps = world.shadows.draw_lamps(cx.on(Graphics), lamps)?;
        let textures = world.projected.update(cx)?;
        let lamps = LampData::new(cx, lamps, &lamp_maps, &textures);
        world.live.solve(cx.on(Compute), &mut probes, &sky, &lamps);

        let (reflections, mut due_probes) = world.reflection_probes.schedule(cx.on(Compute), &probes)?;
        if let Some(due) = &mut due_probes {
            world.live.update_captures(cx.on(Compute), &probes, &lamps, due);
        }
        let occluders = world.live.occluders(cx, &probes);
        Ok(LitWorld {
            gi: WorldLight { sky, probes, placed, reflections, occluders },
            due_probes,
            lamp_maps,
            textures,
        })
    }

    /// It follows the view's shadows, as in a small world their last cascade serves it too.
    fn relight_probes(
        &mut self,
        due: Option<DueProbes>,
        gi: &WorldLight,
        drawn: Option<&ShadowMaps>,
        lent: Option<&SunShadowMap>,
    ) -> Result<(), Error> {
        let (Self { cx, world, .. }, Some(due)) = (self, due) else { return Ok(()) };
        let shadow = match lent {
            Some(map) => world.shadows.borrow(cx.on(Graphics), map)?,
            None => world.shadows.cover(cx.on(Graphics), due.bounds, drawn)?,
        };
        world.reflection_probes.relight(cx.on(Graphics), &due, &gi.sky, &gi.probes, &shadow);
        Ok(())
    }

    fn reduce(&mut self, samples: &Samples) -> Surfaces {
        cluster::reduce(self.cx.on(Graphics), samples, &mut self.view.depth)
    }

    /// The graph drops whichever of these nothing reads. The compute queue's part runs beside the shadows and the rays.
    fn light_screen(
        &mut self,
        surfaces: &Surfaces,
        previous: &ImageHandle,
        gi: &WorldLight,
        occluders: fn(&Occlusion) -> Occluders,
    ) -> ScreenLight {
        let Self { cx, view, .. } = self;
        let occlusion = lsao::trace(cx.on(Compute), surfaces, previous, &gi.probes, &mut view.occlusion);
        let found = indirect::lookup(
            cx.on(Compute),
            surfaces,
            gi,
            occlusion.as_ref().map_or(Occluders::Ignored, occluders),
        );
        ScreenLight {
            diffuse: occlusion.map(|occlusion| occlusion.diffuse),
            specular: view.ssr.trace(cx.on(Graphics), surfaces, previous, gi),
            max_roughness: ssr::max_roughness(gi),
            gi: indirect::complete(cx.on(Graphics), surfaces, gi, found),
        }
    }

    fn upscale(&mut self, inputs: &TemporalInputs, output: Output) {
        output.fill(self.cx.on(Graphics), true, |cx, output| self.view.temporal.upscale(cx, inputs, output));
    }

    pub(crate) fn cluster_effect(
        mut self,
        host: &Boundary,
        from: &GBuffer,
        to: &GBuffer,
    ) -> Result<(), Error> {
        let samples = host.samples(self.cx.on(Graphics), from)?;
        let surfaces = self.reduce(&samples);
        host.export_surfaces(self.cx.on(Graphics), &surfaces, to)
    }

    pub(crate) fn light_effect(
        mut self,
        host: &Boundary,
        from: &GBuffer,
        to: &LightImages,
    ) -> Result<(), Error> {
        let has_direct = [to.direct_diffuse, to.direct_specular, to.fog].iter().any(Option::is_some);
        let mut lamps = if has_direct { lamps::visible(&mut self.cx) } else { Vec::new() };
        let LitWorld { gi, due_probes, mut lamp_maps, textures } = self.light_world(&mut lamps)?;
        self.relight_probes(due_probes, &gi, None, to.sun_shadow.as_ref())?;
        let surfaces = host.surfaces(self.cx.on(Graphics), from, &mut self.view.depth)?;
        let previous = host.color(self.cx.on(Graphics), to.previous_color.as_ref())?;
        let screen = match to.occlusion {
            Some(_) => self.light_screen(&surfaces, &previous, &gi, |found| Occluders::Weighed(found)),
            None => self.light_screen(&surfaces, &previous, &gi, |_| Occluders::Ignored),
        };
        if has_direct {
            let Self { cx, world, view } = &mut self;
            let shadows =
                world.shadows.draw_view(cx.on(Graphics), &mut view.shadows, &lamps, &mut lamp_maps)?;
            let lamps = LampData::new(cx, &lamps, &lamp_maps, &textures);
            let direct = world.tables.bin_lamps(cx.on(Graphics), &lamps, shadows, false)?;
            let fog = view.fog.light(cx.on(Compute), &surfaces, &direct, &gi);
            let light = direct.shade(cx.on(Graphics), &surfaces, &screen, None, DebugView::Direct);
            host.export_direct(cx.on(Graphics), &light, fog.veil.as_ref(), to)?;
        }
        self.world.shared_gi.publish(self.cx.on(Graphics), &gi)?;
        host.export_light(self.cx.on(Graphics), &screen, to)
    }

    pub(crate) fn upscale_effect(
        mut self,
        host: &Boundary,
        from: &GBuffer,
        color: &HostImage,
        hints: &HostHints,
        output: Output,
    ) -> Result<(), Error> {
        let surfaces = host.surfaces(self.cx.on(Graphics), from, &mut self.view.handover.depth)?;
        let color = host.color(self.cx.on(Graphics), Some(color))?;
        self.upscale(&TemporalInputs { surfaces: &surfaces, color: &color, host: hints }, output);
        Ok(())
    }
}
