//! The frame: every pass in order, and the queue that it runs on.

use std::sync::Arc;

use kajo_gpu::Queue::{Compute, Graphics};
use kajo_gpu::{Device, Graph, History, ImageHandle};

use crate::cluster::Cluster;
use crate::geometry::{Drawables, Geometry};
use crate::gi::Gi;
use crate::lighting::{Lighting, ScreenLight};
use crate::output::{Content, Output};
use crate::reflection_probes::{self, ReflectionProbes};
use crate::settings::{DebugView, Settings};
use crate::shadows::Shadows;
use crate::shared_gi::SharedGi;
use crate::sky::SkyMaps;
use crate::ssr::Ssr;
use crate::temporal::Temporal;
use crate::view::{View, Viewpoint};
use crate::world::World;
use crate::{Error, color, exposure, lighting, lsao, shaders};

/// What one frame is made from.
pub(crate) struct Frame<'a> {
    pub(crate) world: &'a World,
    pub(crate) settings: &'a Settings,
    pub(crate) point: Viewpoint,
    pub(crate) view: shaders::View,
    pub(crate) exposure: shaders::ExposureConstants,
    pub(crate) drawables: Drawables<'a>,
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
    lighting: Lighting,
    temporal: Temporal,
}

impl Passes {
    #[rustfmt::skip]
    pub(crate) fn record(&mut self, g: &mut Graph, frame: &Frame, image: &mut ImageHandle) -> Result<(), Error> {
        let &Frame { world, settings, .. } = frame;
        let constants = g.upload("view", &[frame.view]);
        let lamps = lighting::visible_lamps(world, &frame.point);

        let sky      = self.sky.update(g.on(Compute), &constants, &world.sun);
        let (exposure, metering) = exposure::begin(g.on(Graphics), &constants, &mut self.exposure, frame.exposure);
        let view     = &View { point: frame.point.clone(), constants, exposure };
        let probes   = self.gi.relight(g.on(Compute), view, world, &sky, settings.view)?;
        let mirrors  = self.reflection_probes.relight(g, (frame, view), (&probes, &sky), &mut self.shadows)?;
        let (previous, mut color) = color::history(g.on(Graphics), view, &mut self.color);
        let geometry = Geometry::cull(g, &frame.drawables, view);

        let samples  = geometry.prepass(g.on(Graphics), view);
        let surfaces = self.cluster.reduce(g.on(Graphics), view, &settings.clustering, &samples);

        // Shadows keep the rasterizer busy and the shader cores idle, so the compute queue fills those.
        let diffuse  = lsao::trace(g.on(Compute), view, settings, &surfaces, &previous);
        let specular = self.ssr.trace(g.on(Compute), view, &settings.reflections, &surfaces, &previous, (&sky, &mirrors));
        let indirect = probes.lookup(g.on(Compute), view, &surfaces, &sky, &mirrors);
        let shadows  = self.shadows.draw(g.on(Graphics), frame, &lamps)?;
        let lamps    = lighting::bin_lamps(g.on(Graphics), view, &lamps, &shadows);

        let screen   = ScreenLight { diffuse, specular };
        let light    = self.lighting.shade(g.on(Graphics), view, &surfaces, (&lamps, &shadows), (&indirect, &screen));
        let mut lit  = geometry.material(g.on(Graphics), view, &settings.clustering, (&samples, &surfaces), &light);
        sky.background(g.on(Graphics), view, &samples, &mut lit);
        color::resolve(g.on(Graphics), view, &lit, &mut color);
        self.shared_gi.publish(g.on(Graphics), view, settings, (&probes, &sky))?;
        let output   = Output { image, encoding: settings.encoding, metered: metering.meter(g.on(Graphics), view, &color) };

        let (shown, content) = match settings.view {
            DebugView::Final => {
                self.temporal.upscale(g.on(Graphics), view, &settings.temporal, &surfaces, &color, output);
                return Ok(());
            }
            DebugView::Lighting          => (Some(light.diffuse), Content::Light),
            DebugView::Gi                => (Some(indirect.diffuse), Content::Light),
            DebugView::GiSun | DebugView::GiSky | DebugView::GiLocal => (Some(indirect.diffuse), Content::Light),
            DebugView::GiLevels          => (Some(probes.show(g, view, &surfaces, &indirect, settings.view)), Content::Color),
            DebugView::GiProbes          => (Some(probes.show(g, view, &surfaces, &indirect, settings.view)), Content::Light),
            DebugView::GiSpecular        => (Some(indirect.specular), Content::Light),
            DebugView::ReflectionProbes  => (Some(reflection_probes::show(g, view, &surfaces, &probes)), Content::Color),
            DebugView::Ao                => (screen.diffuse, Content::Occlusion),
            DebugView::ScreenDiffuse     => (screen.diffuse, Content::Light),
            DebugView::ScreenSpecular    => (screen.specular, Content::Light),
            DebugView::SpecularOcclusion => (screen.specular, Content::Occlusion),
            DebugView::Offsets           => (Some(surfaces.offsets), Content::Offsets),
        };
        let shown = shown.ok_or_else(|| Error::Invalid(format!("the {:?} view shows a pass that is off", settings.view)))?;
        output.show(g.on(Graphics), view, &shown, content);
        Ok(())
    }

    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Ok(Self {
            sky: SkyMaps::new(device)?,
            gi: Gi::default(),
            reflection_probes: ReflectionProbes::new(device, 0)?,
            shared_gi: SharedGi::new(device),
            exposure: History::default(),
            color: History::default(),
            cluster: Cluster::default(),
            shadows: Shadows::new(device),
            ssr: Ssr::default(),
            lighting: Lighting::new(device)?,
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
