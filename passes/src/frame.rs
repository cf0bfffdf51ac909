//! The frame: every pass in order, and the queue that it runs on.

use std::sync::Arc;

use kajo_gpu::Queue::{Compute, Graphics};
use kajo_gpu::{Device, Graph, History, ImageHandle};

use crate::cluster::Cluster;
use crate::fog::Fog;
use crate::geometry::{Drawables, Geometry};
use crate::gi::{Gi, GiInputs};
use crate::lighting::{Coat, Lighting, ScreenLight};
use crate::output::Output;
use crate::reflection_probes::ReflectionProbes;
use crate::report::{FrameReport, Pending};
use crate::settings::{DebugView, Settings};
use crate::shadows::Shadows;
use crate::shared_gi::SharedGi;
use crate::sky::SkyMaps;
use crate::ssr::Ssr;
use crate::temporal::Temporal;
use crate::view::{View, Viewpoint};
use crate::world::World;
use crate::{Error, color, debug, exposure, lighting, lsao, shaders};

/// What one frame is made from.
pub(crate) struct Frame<'a> {
    pub(crate) world: &'a World,
    pub(crate) settings: &'a Settings,
    pub(crate) point: Viewpoint,
    pub(crate) view: shaders::View,
    pub(crate) drawables: Drawables<'a>,
    pub(crate) output_size: [u32; 2],
    pub(crate) brightness: exposure::Brightness,
    pub(crate) frames_since_cut: u32,
    pub(crate) elapsed_s: f32,
    pub(crate) spot_meter_uv: Option<glam::Vec2>,
}

impl<'a> Frame<'a> {
    /// A first frame, which is shown at the size that it is lit at.
    pub(crate) fn new(
        world: &'a World,
        settings: &'a Settings,
        (point, view): (Viewpoint, shaders::View),
        drawables: Drawables<'a>,
    ) -> Self {
        Self {
            world,
            settings,
            output_size: point.size,
            point,
            view,
            drawables,
            brightness: Default::default(),
            frames_since_cut: 0,
            elapsed_s: 0.0,
            spot_meter_uv: None,
        }
    }
}

/// What the passes keep from frame to frame.
pub(crate) struct Passes {
    pub(crate) sky: SkyMaps,
    pub(crate) gi: Gi,
    pub(crate) reflection_probes: ReflectionProbes,
    pub(crate) shared_gi: SharedGi,
    pub(crate) shadows: Shadows,
    exposure: History,
    color: History,
    cluster: Cluster,
    ssr: Ssr,
    coat: Coat,
    lighting: Lighting,
    fog: Fog,
    temporal: Temporal,
}

impl Passes {
    #[rustfmt::skip]
    pub(crate) fn record(&mut self, g: &mut Graph, frame: &Frame, image: &mut ImageHandle, report: &mut FrameReport) -> Result<Pending, Error> {
        let (&Frame { world, settings, .. }, mut pending) = (frame, Pending::default());
        let constants = g.upload("view", &[frame.view]);
        let lamps = lighting::visible_lamps(frame);

        let sky      = self.sky.update(g.on(Compute), &constants, &world.sun);
        let (exposure, metering) = exposure::begin(g.on(Graphics), frame, &constants, &mut self.exposure);
        let view     = &View { point: frame.point.clone(), constants, exposure };
        let probes   = self.gi.relight(g.on(Compute), view, world, &sky, settings.view)?;
        let mirrors  = self.reflection_probes.relight(g, (frame, view), (&probes, &sky), &mut self.shadows)?;
        let gi       = GiInputs { probes: &probes, sky: &sky, reflections: &mirrors };
        let (previous, mut color) = color::history(g.on(Graphics), view, &mut self.color);
        let geometry = Geometry::cull(g, &frame.drawables, view);

        let samples  = geometry.prepass(g.on(Graphics), view);
        let layers   = geometry.layers(g.on(Graphics), view, &samples);
        let surfaces = self.cluster.reduce(g.on(Graphics), view, &settings.clustering, &samples);

        // Shadows keep the rasterizer busy and the shader cores idle, so the compute queue fills those.
        let diffuse  = lsao::trace(g.on(Compute), view, settings, &surfaces, &previous);
        let specular = self.ssr.trace(g.on(Compute), view, &settings.reflections, &surfaces, &previous, (&sky, &mirrors));
        let indirect = probes.lookup(g.on(Compute), view, &surfaces, &sky, &mirrors);
        let layers   = self.coat.reflect(g.on(Compute), (view, settings), (layers, &surfaces), &previous, gi);
        let shadows  = self.shadows.draw(g.on(Graphics), frame, &lamps, report)?;
        let direct   = self.lighting.prepare(g.on(Graphics), (frame, view), (&lamps, shadows), &mut pending);

        // Both need the shadows, and neither needs the other.
        let fog      = self.fog.light(g.on(Compute), (frame, view), &surfaces, (&direct, gi));
        let screen   = ScreenLight { diffuse, specular };
        let light    = direct.shade(g.on(Graphics), view, (&surfaces, layers), (&indirect, &screen));

        let veil     = geometry.forward(g.on(Graphics), view, &surfaces, (&direct, gi, &fog));
        let mut lit  = geometry.material(g.on(Graphics), view, &settings.clustering, (&samples, &surfaces), (&light, veil.as_ref()));
        sky.background(g.on(Graphics), view, (&samples, &surfaces), (&direct, &fog, veil.as_ref()), &mut lit);
        color::resolve(g.on(Graphics), view, &lit, &mut color);
        self.shared_gi.publish(g.on(Graphics), view, settings, (&probes, &sky))?;
        let metered  = metering.meter(g.on(Graphics), view, &color, &surfaces);
        pending.spot = frame.spot_meter_uv.map(|uv| exposure::read_spot(g.on(Graphics), view, (&color, &metered), uv));

        let output   = Output { image, encoding: settings.encoding, metered };
        if settings.view == DebugView::Final {
            self.temporal.upscale(g.on(Graphics), view, &settings.temporal, &surfaces, &color, output);
        } else {
            let parts = debug::Parts { geometry: &geometry, surfaces, probes: &probes, indirect, screen, light, veil, color };
            debug::show(g.on(Graphics), view, settings.view, parts, output)?;
        }
        Ok(pending)
    }

    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Ok(Self {
            sky: SkyMaps::new(device)?,
            gi: Gi::new(device)?,
            reflection_probes: ReflectionProbes::new(device, 0)?,
            shared_gi: SharedGi::new(device),
            exposure: History::default(),
            color: History::default(),
            cluster: Cluster::default(),
            shadows: Shadows::new(device)?,
            ssr: Ssr::default(),
            coat: Coat::default(),
            lighting: Lighting::new(device)?,
            fog: Fog::new(device)?,
            temporal: Temporal::default(),
        })
    }

    /// Forgets what was recorded into a frame that never ran.
    pub(crate) fn invalidate(&mut self) {
        self.sky.invalidate();
        self.gi.invalidate();
        self.reflection_probes.invalidate();
        self.shadows.invalidate();
        self.lighting.invalidate();
    }
}
