//! What the passes keep from frame to frame: for the world, and for each view of it.

use std::sync::Arc;

use kajo_gpu::{Device, History};

use crate::Error;
use crate::light::gi::{Gi, PlacedGi};
use crate::light::live::LiveGi;
use crate::light::projected::ProjectedTextures;
use crate::light::reflection_probes::ReflectionProbes;
use crate::light::shadows::{ViewShadows, WorldShadows};
use crate::light::shared_gi::SharedGi;
use crate::light::sky::SkyMaps;
use crate::screen::exposure::Adaptation;
use crate::screen::fog::Fog;
use crate::screen::host::Handover;
use crate::screen::lighting::{Coat, ShadingTables};
use crate::screen::ssr::Ssr;
use crate::screen::temporal::Temporal;

/// What every view shares.
pub(crate) struct WorldState {
    pub(crate) sky: SkyMaps,
    pub(crate) gi: Gi,
    /// Each with its name, in the order in which they were added.
    pub(crate) placed: Vec<(u64, PlacedGi)>,
    pub(crate) live: LiveGi,
    pub(crate) reflection_probes: ReflectionProbes,
    pub(crate) shadows: WorldShadows,
    pub(crate) projected: ProjectedTextures,
    pub(crate) shared_gi: SharedGi,
    pub(crate) tables: ShadingTables,
}

impl WorldState {
    pub(crate) fn new(device: &Arc<Device>) -> Result<Self, Error> {
        Ok(Self {
            sky: SkyMaps::new(device)?,
            gi: Gi::new(device)?,
            placed: Vec::new(),
            live: LiveGi::default(),
            reflection_probes: ReflectionProbes::new(device, 0)?,
            shadows: WorldShadows::new(device)?,
            projected: ProjectedTextures::new(device)?,
            shared_gi: SharedGi::new(device),
            tables: ShadingTables::new(device)?,
        })
    }

    /// Forgets all that follows from the GI.
    pub(crate) fn forget_bake(&mut self) {
        self.live = LiveGi::default();
        self.reflection_probes.invalidate();
    }

    /// Forgets what was recorded into a frame that never ran.
    pub(crate) fn invalidate(&mut self) {
        self.sky.invalidate();
        self.gi.invalidate();
        self.placed.iter_mut().for_each(|(_, bake)| bake.gi.invalidate());
        self.forget_bake();
        self.shadows.invalidate();
        self.tables.invalidate();
    }
}

/// One camera's histories, cascades and exposure. Each takes memory only once a frame has used it.
#[derive(Default)]
pub(crate) struct ViewState {
    pub(crate) exposure: Adaptation,
    pub(crate) depth: History,
    pub(crate) depth_pyramid: History,
    pub(crate) color: History,
    pub(crate) shadows: ViewShadows,
    pub(crate) occlusion: History,
    pub(crate) ssr: Ssr,
    pub(crate) coat: Coat,
    pub(crate) fog: Fog,
    pub(crate) temporal: Temporal,
    pub(crate) handover: Handover,
}
