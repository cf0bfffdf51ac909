//! Reads the GI and the reflection probes at each surface.

use kajo_gpu::{ComputePass, ComputeProgram, Graph, ImageHandle, vk};

use super::gbuffer::Surfaces;
use super::lsao::Occlusion;
use crate::light::WorldLight;
use crate::light::gi::Probes;
use crate::settings::DebugView;
use crate::shaders;
use crate::view::{FrameContext, View};

const TILE_BYTES: u64 = kajo_gi::layout::volumes::MAX_VOLUMES as u64 / 8;

/// The indirect light at each surface, pre-exposed.
pub(crate) struct Indirect {
    /// Irradiance over π. Alpha is what is open of it once the occluders that the probes have seen are taken off.
    pub(crate) diffuse: ImageHandle,
    /// What a reflection shows where no screen-space ray hits.
    pub(crate) specular: ImageHandle,
    /// Whether both have the screen's occlusion in them. The diffuse alpha is then the share of the light that it left.
    pub(crate) is_occluded: bool,
}

/// What a lookup does about the screen's occluders. Only the tree's does anything.
#[derive(Clone, Copy)]
pub(crate) enum Occluders<'a> {
    Ignored,
    /// It finds how much they count, and leaves them to whoever reads its light.
    Weighed(&'a Occlusion),
    Applied(&'a Occlusion),
}

/// A method's shaders for the screen.
struct Programs {
    /// Lists what each tile of the other programs needs, in `TILE_BYTES`.
    cull: Option<&'static ComputeProgram>,
    lookup: &'static ComputeProgram,
    /// The pixels along each side of the square that one of its groups covers.
    tile_px: u32,
    /// How far up and left it may move those squares.
    shift_px: u32,
    /// Whether its lookup chooses reflection probes, and weighs the screen's occluders by their direction.
    is_directional: bool,
    show_levels: &'static ComputeProgram,
    show_probes: &'static ComputeProgram,
    show_overdraw: &'static ComputeProgram,
}

static TREE_PROGRAMS: Programs = Programs {
    cull: None,
    lookup: &shaders::GI_TREE_LOOKUP,
    tile_px: shaders::TREE_TILE_PX,
    shift_px: 3,
    is_directional: true,
    show_levels: &shaders::GI_SHOW_LEVELS,
    show_probes: &shaders::GI_SHOW_PROBES,
    show_overdraw: &shaders::GI_SHOW_LEVELS,
};

static OCTREE_PROGRAMS: Programs = Programs {
    cull: None,
    lookup: &shaders::GI_OCTREE_LOOKUP,
    tile_px: shaders::GI_OCTREE_LOOKUP.group_size[0],
    shift_px: 0,
    is_directional: false,
    show_levels: &shaders::GI_OCTREE_LEVELS,
    show_probes: &shaders::GI_OCTREE_PROBES,
    show_overdraw: &shaders::GI_OCTREE_LEVELS,
};

static VOLUMES_PROGRAMS: Programs = Programs {
    cull: Some(&shaders::GI_VOLUMES_CULL),
    lookup: &shaders::GI_VOLUMES_LOOKUP,
    tile_px: shaders::VOLUME_TILE_PX,
    shift_px: 0,
    is_directional: false,
    show_levels: &shaders::GI_VOLUMES_BLENDING,
    show_probes: &shaders::GI_VOLUMES_DENSITY,
    show_overdraw: &shaders::GI_VOLUMES_OVERDRAW,
};

fn programs(probes: &Probes) -> &'static Programs {
    match probes.grid.method {
        shaders::KAJO_GI_OCTREE => &OCTREE_PROGRAMS,
        shaders::KAJO_GI_VOLUMES => &VOLUMES_PROGRAMS,
        _ => &TREE_PROGRAMS,
    }
}

/// One of the method's passes over the screen, after the culling that it needs.
fn on_tiles<'a>(
    g: &'a mut Graph,
    name: &'static str,
    program: &'static ComputeProgram,
    probes: &Probes,
    view: &View,
    surfaces: &Surfaces,
) -> ComputePass<'a> {
    let tiles = programs(probes).cull.map(|cull| {
        let [across, down, _] = view.pixels().map(|pixels| pixels.div_ceil(programs(probes).tile_px));
        let mut tiles = g.create_buffer("gi tiles", TILE_BYTES * u64::from(across * down));
        on_surfaces(probes.bind(g.compute("gi cull", cull)), view, surfaces)
            .write("culled_tiles", &mut tiles)
            .dispatch([across, down, 1]);
        tiles
    });
    let pass = on_surfaces(probes.bind(g.compute(name, program)), view, surfaces);
    tiles.iter().fold(pass, |pass, tiles| pass.read("gi_tiles", tiles))
}

/// What the method's lookup found, which [`complete`] makes into [`Indirect`].
pub(crate) struct Lookup {
    light: Indirect,
    /// The tree's choices of reflection probes, and how open its probes found their surroundings.
    choices_and_openness: Option<[ImageHandle; 2]>,
}

pub(crate) fn lookup(
    cx: FrameContext,
    surfaces: &Surfaces,
    light: &WorldLight,
    occluders: Occluders,
) -> Lookup {
    let (FrameContext { g, view, .. }, WorldLight { probes, sky, .. }) = (cx, light);
    let (mut diffuse, mut specular) = (view.light_image(g, "gi diffuse"), view.light_image(g, "gi specular"));
    let Programs { lookup, tile_px, shift_px, is_directional, .. } = *programs(probes);
    let mut choices_and_openness = is_directional.then(|| {
        [("gi choices", vk::Format::R32G32_UINT), ("gi openness", vk::Format::R8_UNORM)]
            .map(|(name, format)| g.create_image(name, view.desc(format)))
    });
    let threads = |axis: usize| (view.pixels()[axis] + shift_px).div_ceil(tile_px) * lookup.group_size[axis];
    let (occlusion, found) = match occluders {
        Occluders::Ignored => (shaders::OCCLUSION_IGNORED, None),
        // A placed bake replaces the light, and needs them again.
        Occluders::Applied(found) if is_directional && light.placed.is_empty() => {
            (shaders::OCCLUSION_APPLIED, Some(found))
        }
        Occluders::Weighed(found) | Occluders::Applied(found) => (shaders::OCCLUSION_WEIGHED, Some(found)),
    };
    let mut pass = on_tiles(g, "gi lookup", lookup, probes, view, surfaces);
    if let Some([choices, openness]) = &mut choices_and_openness {
        pass = (pass.write("gi_choices", choices))
            .write("gi_openness", openness)
            .read("screen_diffuse", found.map_or(&surfaces.depth, |found| &found.diffuse))
            .read("occluded_sides", found.map_or(&surfaces.depth, |found| &found.sides))
            .constants(shaders::LookupConstants { occlusion });
    }
    pass.read("sky_diffuse", &sky.diffuse)
        .read("sky_specular", &sky.specular)
        .write("gi_diffuse", &mut diffuse)
        .write("gi_specular", &mut specular)
        .dispatch([threads(0), threads(1), 1]);
    let is_occluded = occlusion == shaders::OCCLUSION_APPLIED;
    Lookup { light: Indirect { diffuse, specular, is_occluded }, choices_and_openness }
}

/// Adds the reflection probes, the occlusion by what moves, and the bakes that are placed in the world.
pub(crate) fn complete(cx: FrameContext, surfaces: &Surfaces, light: &WorldLight, found: Lookup) -> Indirect {
    let (FrameContext { g, view, .. }, WorldLight { sky, .. }) = (cx, light);
    let Lookup { light: Indirect { mut diffuse, mut specular, is_occluded }, choices_and_openness } = found;
    let (choices, openness) = choices_and_openness.map(|[choices, openness]| (choices, openness)).unzip();
    let [width, height, _] = view.pixels();
    let blend = &shaders::REFLECTION_BLEND;
    let [across, down] = [width, height].map(|pixels| pixels.div_ceil(shaders::BLEND_TILE_PX));
    on_surfaces(light.bind(g.compute("reflection blend", blend)), view, surfaces)
        .read("gi_choices", choices.as_ref().unwrap_or(&surfaces.packed))
        .modify("gi_specular", &mut specular)
        .constants(shaders::BlendConstants { has_choices: choices.is_some().into() })
        .dispatch([across * blend.group_size[0], down, 1]);
    if let Some(openness) = openness.filter(|_| !light.occluders.is_empty()) {
        let proxies = g.upload("live occluders", &light.occluders);
        on_surfaces(g.compute("live occlusion", &shaders::LIVE_OCCLUSION), view, surfaces)
            .read("proxies", &proxies)
            .read("gi_openness", &openness)
            .modify("gi_diffuse", &mut diffuse)
            .modify("gi_specular", &mut specular)
            .constants(shaders::OcclusionConstants { proxy_count: light.occluders.len() as u32 })
            .dispatch([width.div_ceil(2), height.div_ceil(2), 1]);
    }
    for placed in &light.placed {
        let region = g.upload("placed bake", &[placed.region]);
        on_surfaces(placed.probes.bind(g.compute("gi lookup: placed", &shaders::GI_PLACED)), view, surfaces)
            .read("box", &region)
            .read("sky_diffuse", &sky.diffuse)
            .modify("gi_diffuse", &mut diffuse)
            .modify("gi_specular", &mut specular)
            .dispatch(view.pixels());
    }
    Indirect { diffuse, specular, is_occluded }
}

/// One of the method's own debug views.
pub(crate) fn show_gi(cx: FrameContext, surfaces: &Surfaces, probes: &Probes) -> ImageHandle {
    let FrameContext { g, view, settings, .. } = cx;
    let program = match settings.view {
        DebugView::GiLevels => programs(probes).show_levels,
        DebugView::GiOverdraw => programs(probes).show_overdraw,
        _ => programs(probes).show_probes,
    };
    let mut shown = view.light_image(g, "gi view");
    on_tiles(g, "gi view", program, probes, view, surfaces)
        .write("shown", &mut shown)
        .dispatch(view.pixels());
    shown
}

fn on_surfaces<'a>(pass: ComputePass<'a>, view: &View, surfaces: &Surfaces) -> ComputePass<'a> {
    pass.read("view", &view.constants)
        .read("exposure", &view.exposure)
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
}

/// The debug view of which probes serve each surface.
pub(crate) fn show_reflection_probes(cx: FrameContext, surfaces: &Surfaces, gi: &Probes) -> ImageHandle {
    let FrameContext { g, view, .. } = cx;
    let mut shown = view.light_image(g, "reflection probe view");
    gi.bind(g.compute("reflection probe view", &shaders::REFLECTION_SHOW))
        .read("view", &view.constants)
        .read("depth", &surfaces.depth)
        .read("surfaces", &surfaces.packed)
        .write("shown", &mut shown)
        .dispatch(view.pixels());
    shown
}
