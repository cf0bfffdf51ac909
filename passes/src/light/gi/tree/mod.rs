//! The voxel tree: streaming its cells, and relighting their probes.

mod coarse;
mod fade;
mod foci;
mod pool;
mod relight;
mod stream;
mod table;

use std::sync::Arc;

use glam::Vec3;
use kajo_gi::{BakedGi, GiFile};
use kajo_gpu::{Device, Graph};

use super::method::{GiResidency, Method, RelightInputs};
use super::probes::Probes;
use crate::Error;
use relight::Relighter;
use stream::Stream;
pub(super) use table::no_probes;

pub(super) struct TreeGi {
    stream: Stream,
    relighter: Relighter,
}

impl TreeGi {
    pub(super) fn from_memory(device: &Arc<Device>, baked: &BakedGi) -> Result<Self, Error> {
        Ok(Self { stream: Stream::from_memory(device, baked)?, relighter: Relighter::default() })
    }

    pub(super) fn from_file(device: &Arc<Device>, file: GiFile, budget_bytes: u64) -> Result<Self, Error> {
        Ok(Self { stream: Stream::from_file(device, file, budget_bytes)?, relighter: Relighter::default() })
    }
}

impl Method for TreeGi {
    fn upload(&mut self, g: &mut Graph, foci: &[Vec3]) -> Result<(), Error> {
        self.stream.update(g, foci)
    }

    fn update(&mut self, g: &mut Graph, inputs: &RelightInputs) -> Probes {
        let Self { stream, relighter } = self;
        let mut pool = g.import_buffer(&stream.buffer);
        let origin = inputs.in_world(stream.origin);
        let (fine, coarse) = (&mut stream.pool.residents, &mut stream.coarse.pool.residents);
        if inputs.view.updates_world() {
            fade::advance(inputs, fine, coarse);
        }
        relighter.relight(g, inputs, fine.iter_mut().rev().chain(coarse.iter_mut()), &mut pool);
        fade::blend(g, fine, coarse, inputs.view.point.position - origin, &mut pool);
        table::probes(g, inputs, fine, coarse, origin, pool)
    }

    fn residency(&self) -> GiResidency {
        self.stream.residency()
    }

    fn invalidate(&mut self) {
        self.stream.pool.residents.clear();
        self.stream.coarse.pool.residents.clear();
    }
}
