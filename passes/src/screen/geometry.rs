//! The passes that draw what the camera sees: the two of the light pre-pass frame, and those that only
//! some materials need.

use kajo_gpu::{Blend, Draw, Graph, History, ImageHandle, Load, RasterPass, RasterProgram, RasterState, vk};

use super::gbuffer::{LayerSamples, SAMPLES, Samples, Surfaces};
use super::lighting::{DirectLight, Light, ScreenLight};
use crate::light::WorldLight;
use crate::shaders;
use crate::view::{Batch, CameraLists, FrameContext, LIGHT_FORMAT, Listed, View};

/// What the camera sees.
pub(crate) struct Geometry<'d> {
    camera: CameraLists<'d>,
    solid: Vec<Batch<'d>>,
    pub(super) blended: Vec<Batch<'d>>,
    is_mirrored: bool,
}

/// What the second geometry pass multiplies materials by. Only those with more lobes read the last three.
pub(crate) struct MaterialLight<'a> {
    pub(crate) light: &'a Light,
    pub(crate) veil: Option<&'a ImageHandle>,
    pub(crate) direct: &'a DirectLight,
    pub(crate) gi: &'a WorldLight,
    pub(crate) screen: &'a ScreenLight,
}

impl<'d> Geometry<'d> {
    pub(crate) fn cull(cx: &mut FrameContext<'d>, depth_pyramid: &mut History) -> Self {
        let camera = CameraLists::cull(cx, depth_pyramid);
        let batches = || camera.lists.views.iter().flatten().copied();
        let mut solid: Vec<_> = batches().filter(Batch::has_solid_parts).collect();
        // What ends nearest is drawn first, so that the depth test spares the shading of what it hides.
        let order = |batch: &Batch| batch.farthest_m(cx.view.point.forward());
        solid.sort_by(|a, b| a.is_masked().cmp(&b.is_masked()).then(order(a).total_cmp(&order(b))));
        let blended = batches().filter(Batch::has_blended_parts).collect();
        Self { camera, solid, blended, is_mirrored: cx.view.point.is_mirrored() }
    }

    pub(super) fn pass<'g>(&self, g: &'g mut Graph, name: &'static str) -> RasterPass<'g> {
        self.camera.lists.bind(g.raster(name), &self.camera.lists.listed)
    }

    pub(super) fn draw(
        &self,
        batch: &Batch,
        program: &'static RasterProgram,
        state: RasterState,
        flags: u32,
    ) -> Draw {
        batch.draw(program, batch.facing(state, self.is_mirrored), 0, flags)
    }

    /// With occlusion culling, a second pass adds what the first was wrong to leave out.
    pub(crate) fn prepass(&mut self, mut cx: FrameContext) -> Samples {
        let mut samples = Samples::new(cx.g, cx.view);
        self.draw_samples(cx.reborrow(), &self.camera.lists.listed, &mut samples, Load::Clear);
        if let Some(late) = self.camera.retest(&mut cx, &samples.depth) {
            self.draw_samples(cx, &late, &mut samples, |_| Load::Keep);
        }
        samples
    }

    /// `load` takes each target's clear value.
    fn draw_samples(
        &self,
        cx: FrameContext,
        listed: &Listed,
        samples: &mut Samples,
        load: fn([f32; 4]) -> Load,
    ) {
        let FrameContext { g, view, .. } = cx;
        let draws = self.solid.iter().map(|batch| {
            let program = match (batch.is_plain(), batch.is_masked()) {
                (true, false) => &shaders::PREPASS_PLAIN,
                (true, true) => &shaders::PREPASS_PLAIN_MASKED,
                (false, false) => &shaders::PREPASS,
                (false, true) => &shaders::PREPASS_MASKED,
            };
            self.draw(batch, program, nearest_wins(), 0)
        });
        (self.camera.lists.bind(g.raster("prepass"), listed))
            .color(&mut samples.normal, load([0.5; 4]))
            .color(&mut samples.material, load([0.0; 4]))
            .color(&mut samples.motion, load([0.0; 4]))
            .depth(&mut samples.depth, load([0.0; 4]))
            .read("view", &view.constants)
            .draw(draws.collect());
    }

    /// Draws what is coated or in the close-up again, if any of it is in view.
    pub(crate) fn layers(&self, cx: FrameContext, samples: &Samples) -> Option<LayerSamples> {
        let FrameContext { g, view, .. } = cx;
        let layered = self.solid.iter().filter(|batch| batch.has_coat() || batch.is_close_up());
        let draws = Vec::from_iter(layered.map(|batch| self.draw(batch, &shaders::LAYERS, same_depth(), 0)));
        (!draws.is_empty()).then(|| {
            let mut image =
                g.create_image("sample layers", view.desc(vk::Format::R16G16B16A16_UNORM).samples(SAMPLES));
            self.pass(g, "layers")
                .color(&mut image, Load::Clear([0.0; 4]))
                .depth_read_only(&samples.depth)
                .read("view", &view.constants)
                .draw(draws);
            LayerSamples { image, has_coat: self.solid.iter().any(Batch::has_coat) }
        })
    }

    /// Whether any of it needs the table of anisotropic and sheen lobes.
    pub(crate) fn needs_lobe_table(&self) -> bool {
        self.solid.iter().chain(&self.blended).any(|batch| batch.has_more_lobes() || batch.bends_light())
    }

    /// Draws the lit materials into a 4x MSAA image.
    pub(crate) fn material(
        &self,
        cx: FrameContext,
        samples: &Samples,
        surfaces: &Surfaces,
        lit: &MaterialLight,
    ) -> ImageHandle {
        let (FrameContext { g, view, settings, .. }, &MaterialLight { light, veil, direct, screen, .. }) =
            (cx, lit);
        let flags = veil.map_or(0, |_| shaders::HAS_VEIL)
            | if light.has_direct() { 0 } else { shaders::INDIRECT_ONLY }
            | if screen.gi.is_occluded { shaders::GI_IS_OCCLUDED } else { 0 }
            | if direct.has_area_lamps() { shaders::HAS_AREA_LIGHT } else { 0 }
            | light.only_term << shaders::TERM_BIT;
        let draw = |batch: &Batch| {
            let flags = flags | (shaders::IS_ANISOTROPIC * u32::from(batch.is_anisotropic()));
            let by = |program| self.draw(batch, program, same_depth(), flags);
            match batch.textured() {
                _ if batch.has_more_lobes() => by(&shaders::MATERIAL_EXTENDED),
                _ if settings.clustering.average_light => by(&shaders::MATERIAL_AVERAGED),
                _ if !batch.is_plain() => by(&shaders::MATERIAL),
                Some(mesh) => Draw { mesh: Some(mesh.clone()), ..by(&shaders::MATERIAL_TEXTURED) },
                None => by(&shaders::MATERIAL_PLAIN),
            }
        };
        let draws = |has_more_lobes: bool| {
            Vec::from_iter(
                self.solid.iter().filter(|batch| batch.has_more_lobes() == has_more_lobes).map(draw),
            )
        };
        let mut color = g.create_image("sample color", view.desc(LIGHT_FORMAT).samples(SAMPLES));
        let mut finish = |pass: RasterPass, load, draws| {
            pass.color(&mut color, load)
                .depth_read_only(&samples.depth)
                .read("sample_depth", &samples.depth)
                .read("offsets", &surfaces.offsets)
                .read("diffuse_light", &light.diffuse)
                .read("specular_light", &light.specular)
                .read("grazing_shares", &light.grazing_shares)
                .read("coat_light", &light.coat)
                .read("veil", veil.unwrap_or(&light.coat))
                .draw(draws);
        };
        let plain = self.pass(g, "material").read("view", &view.constants).read("exposure", &view.exposure);
        finish(plain, Load::Clear([0.0; 4]), draws(false));
        let extended = draws(true);
        if let Some(table) = direct.lobe_table.as_ref().filter(|_| !extended.is_empty()) {
            let [anisotropic, areas] = self.light_apart(g, view, samples, lit, table);
            let pass = (screen.bind(direct.bind(self.pass(g, "material extended"), view), direct))
                .read("lobe_table", table)
                .read("depth", &surfaces.depth)
                .read("anisotropic_light", anisotropic.as_ref().unwrap_or(&samples.normal))
                .read("area_light", areas.as_ref().unwrap_or(&samples.normal));
            finish(pass, Load::Keep, extended);
        }
        color
    }

    /// The light of materials with more lobes that their own shader has no registers for: what the environment shows in
    /// anisotropic lobes, and the area lights. Each is `None` if nothing in view has it.
    fn light_apart(
        &self,
        g: &mut Graph,
        view: &View,
        samples: &Samples,
        lit: &MaterialLight,
        lobe_table: &ImageHandle,
    ) -> [Option<ImageHandle>; 2] {
        let state = RasterState { blend: Blend::Additive, ..same_depth() };
        let (mut anisotropic, mut areas) = (Vec::new(), Vec::new());
        for batch in self.solid.iter().filter(|batch| batch.has_more_lobes()) {
            // The coat is lit at the reduced samples.
            for gloss in
                batch.glosses().filter(|&gloss| batch.is_anisotropic() && gloss < shaders::COAT_GLOSS)
            {
                anisotropic.push(self.draw(
                    batch,
                    &shaders::MATERIAL_ANISOTROPIC,
                    state,
                    gloss << shaders::GLOSS_BIT,
                ));
            }
            if lit.direct.has_area_lamps() {
                areas.push(self.draw(batch, &shaders::MATERIAL_AREAS, state, 0));
            }
        }
        let mut sum = |name, draws: Vec<Draw>, gi: Option<&WorldLight>| {
            (!draws.is_empty()).then(|| {
                let mut light = g.create_image(name, view.desc(LIGHT_FORMAT).samples(SAMPLES));
                let pass = lit.direct.bind(self.pass(g, name), view);
                (gi.into_iter().fold(pass, |pass, gi| gi.bind(pass)))
                    .color(&mut light, Load::Clear([0.0; 4]))
                    .depth_read_only(&samples.depth)
                    .read("lobe_table", lobe_table)
                    .draw(draws);
                light
            })
        };
        [sum("material anisotropic", anisotropic, Some(lit.gi)), sum("material areas", areas, None)]
    }

    /// The debug view of materials that are out of range.
    pub(crate) fn calibration(&self, cx: FrameContext) -> ImageHandle {
        let FrameContext { g, view, .. } = cx;
        let draws = self
            .solid
            .iter()
            .chain(&self.blended)
            .map(|batch| self.draw(batch, &shaders::CALIBRATION, nearest_wins(), 0));
        let mut shown = view.light_image(g, "calibration view");
        let mut depth = g.create_image("calibration depth", view.desc(vk::Format::D32_SFLOAT));
        self.pass(g, "calibration view")
            .color(&mut shown, Load::Clear([0.0; 4]))
            .depth(&mut depth, Load::Clear([0.0; 4]))
            .read("view", &view.constants)
            .draw(draws.collect());
        shown
    }
}

pub(super) fn nearest_wins() -> RasterState {
    RasterState { depth_compare: vk::CompareOp::GREATER, depth_write: true, ..RasterState::default() }
}

/// The prepass's depth has settled which samples each triangle owns, alpha masks included.
fn same_depth() -> RasterState {
    RasterState { depth_compare: vk::CompareOp::EQUAL, ..RasterState::default() }
}
