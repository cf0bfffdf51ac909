//! Blended surfaces and glass: peeled, lit and summed in any order, and laid over the opaque picture.

use kajo_gpu::{Blend, Graph, ImageDesc, ImageHandle, Load, RasterPass, RasterState, vk};

use super::color;
use super::fog::LitFog;
use super::gbuffer::{Samples, Surfaces};
use super::geometry::{Geometry, nearest_wins};
use super::lighting::{DirectLight, Light};
use crate::light::WorldLight;
use crate::shaders;
use crate::view::{Batch, FrameContext, LIGHT_FORMAT};

/// One layer of each pixel.
struct Peeled {
    depth: ImageHandle,
    /// What it lets through.
    passed: ImageHandle,
}

/// As hlsl/transparency/sums.hlsli describes them.
pub(crate) struct LayerSums {
    light: ImageHandle,
    density: ImageHandle,
    shift: ImageHandle,
    bends_light: bool,
}

/// All that lights a blended surface.
pub(crate) struct ForwardLight<'a> {
    pub(crate) direct: &'a DirectLight,
    pub(crate) gi: &'a WorldLight,
    pub(crate) fog: &'a LitFog,
}

fn peel(
    cx: &mut FrameContext,
    geometry: &Geometry,
    surfaces: &Surfaces,
    direct: &DirectLight,
    first: Option<&Peeled>,
) -> Peeled {
    let (g, view) = (&mut *cx.g, cx.view);
    let mut depth = g.create_image("peeled depth", view.desc(vk::Format::D32_SFLOAT));
    let mut passed = view.light_image(g, "peeled transmittance");
    let (pass, program) = match first {
        None => (geometry.pass(g, "forward first layer"), &shaders::PEEL_FIRST),
        Some(first) => (
            geometry.pass(g, "forward second layer").read("first_depth", &first.depth),
            &shaders::PEEL_SECOND,
        ),
    };
    pass.color(&mut passed, Load::Clear([1.0; 4]))
        .depth(&mut depth, Load::Clear([0.0; 4]))
        .read("view", &view.constants)
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
        .read("albedo_table", &direct.albedo_table)
        .draw(
            geometry.blended.iter().map(|batch| geometry.draw(batch, program, nearest_wins(), 0)).collect(),
        );
    Peeled { depth, passed }
}

/// `None` if nothing blended is in view.
pub(crate) fn forward(
    mut cx: FrameContext,
    geometry: &Geometry,
    surfaces: &Surfaces,
    ForwardLight { direct, gi, fog }: ForwardLight,
) -> Option<LayerSums> {
    if geometry.blended.is_empty() {
        return None;
    }
    let first = peel(&mut cx, geometry, surfaces, direct, None);
    let second = peel(&mut cx, geometry, surfaces, direct, Some(&first));
    let FrameContext { g, view, .. } = cx;
    let is_extended = |batch: &Batch| batch.has_more_lobes() || batch.bends_light();
    let state = RasterState { blend: Blend::Additive, ..RasterState::default() };
    let mut draws = Vec::new();
    for batch in &geometry.blended {
        let mut draw = |program, flags| draws.push(geometry.draw(batch, program, state, flags));
        if is_extended(batch) {
            draw(&shaders::FORWARD_EXTENDED, 0);
            for gloss in batch.glosses() {
                draw(&shaders::FORWARD_EXTENDED_GLOSS, gloss << shaders::GLOSS_BIT);
            }
            draw(&shaders::FORWARD_EXTENDED_DIRECT, 0);
        } else if direct.has_area_lamps() || batch.has_coat() {
            draw(&shaders::FORWARD_INDIRECT, 0);
            draw(&shaders::FORWARD_DIRECT, 0);
        } else {
            draw(&shaders::FORWARD, 0);
        }
        if direct.has_area_lamps() {
            draw(
                if is_extended(batch) { &shaders::FORWARD_EXTENDED_AREAS } else { &shaders::FORWARD_AREAS },
                0,
            );
        }
    }
    let mut sums = LayerSums {
        light: view.light_image(g, "blended light"),
        density: view.light_image(g, "blended density"),
        shift: g.create_image("blended refraction", view.desc(vk::Format::R16G16_SFLOAT)),
        bends_light: geometry.blended.iter().any(Batch::bends_light),
    };
    let mut pass: RasterPass = fog.bind(gi.bind(direct.bind(geometry.pass(g, "forward"), view)));
    if let Some(table) = direct.lobe_table.as_ref().filter(|_| geometry.blended.iter().any(is_extended)) {
        pass = pass.read("lobe_table", table);
    }
    pass.color(&mut sums.light, Load::Clear([0.0; 4]))
        .color(&mut sums.density, Load::Clear([0.0; 4]))
        .color(&mut sums.shift, Load::Clear([0.0; 4]))
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
        .read("first_depth", &first.depth)
        .read("first_passed", &first.passed)
        .read("second_depth", &second.depth)
        .read("second_passed", &second.passed)
        .draw(draws);
    Some(sums)
}

/// The opaque picture at 4x MSAA, and what it was made from.
pub(crate) struct Opaque<'a> {
    pub(crate) lit: &'a ImageHandle,
    pub(crate) samples: &'a Samples,
    pub(crate) surfaces: &'a Surfaces,
    pub(crate) light: &'a Light,
}

impl LayerSums {
    /// In place of [`color::resolve`].
    pub(crate) fn composite(&self, mut cx: FrameContext, opaque: Opaque, color: &mut ImageHandle) {
        let pyramids = self.bends_light.then(|| self.pyramids(&mut cx, opaque.lit));
        let [behind, sharpness] = pyramids.as_ref().map_or([&self.light, &self.shift], <[_; 2]>::each_ref);
        let FrameContext { g, view, .. } = cx;
        g.compute("forward composite", &shaders::TRANSPARENCY_COMPOSITE)
            .constants(shaders::CompositeConstants {
                adds_light: opaque.light.has_direct().into(),
                has_behind: self.bends_light.into(),
            })
            .read("view", &view.constants)
            .read("samples", opaque.lit)
            .read("sample_depth", &opaque.samples.depth)
            .read("depth", &opaque.surfaces.depth)
            .read("offsets", &opaque.surfaces.offsets)
            .read("layer_light", &self.light)
            .read("layer_density", &self.density)
            .read("layer_shift", &self.shift)
            .read("behind", behind)
            .read("sharpness", sharpness)
            .write_mip("color", color, 0)
            .dispatch(view.pixels());
        color::make_mips(g, view, color, 1);
    }

    /// Of the opaque picture, for glass to bend and blur, and of how little it is blurred.
    fn pyramids(&self, cx: &mut FrameContext, lit: &ImageHandle) -> [ImageHandle; 2] {
        let (g, view): (&mut Graph, _) = (cx.g, cx.view);
        let [width, height] = view.point.size;
        let desc = ImageDesc::new(LIGHT_FORMAT, view.point.size).mips(width.max(height).ilog2() + 1);
        let mut behind = g.create_image("behind glass", desc);
        let pairs = ImageDesc::new(vk::Format::R16G16_SFLOAT, view.point.size).mips(desc.mips);
        let mut sharpness = g.create_image("sharpness behind glass", pairs);
        g.compute("forward refraction", &shaders::TRANSPARENCY_BEHIND)
            .read("view", &view.constants)
            .read("samples", lit)
            .read("layer_density", &self.density)
            .read("layer_shift", &self.shift)
            .write_mip("color", &mut behind, 0)
            .write_mip("new_sharpness", &mut sharpness, 0)
            .dispatch(view.pixels());
        for mip in 1..desc.mips {
            let [width, height] = desc.mip_size(mip);
            g.compute("forward refraction: halve", &shaders::TRANSPARENCY_HALVE)
                .read_mip("behind", &behind, mip - 1)
                .read_mip("sharpness", &sharpness, mip - 1)
                .write_mip("color", &mut behind, mip)
                .write_mip("new_sharpness", &mut sharpness, mip)
                .dispatch([width, height, 1]);
        }
        [behind, sharpness]
    }

    /// Their light over the fog's, for the debug view.
    pub(crate) fn over_fog(&self, cx: FrameContext, fog: &ImageHandle) -> ImageHandle {
        let FrameContext { g, view, .. } = cx;
        let mut shown = view.light_image(g, "veil view");
        g.compute("veil view", &shaders::TRANSPARENCY_VIEW)
            .read("view", &view.constants)
            .read("layer_light", &self.light)
            .read("layer_density", &self.density)
            .read("behind", fog)
            .write("color", &mut shown)
            .dispatch(view.pixels());
        shown
    }
}
