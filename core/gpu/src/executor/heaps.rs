//! The memory and the objects behind transient resources. All frames in flight share them.

use std::sync::Arc;

use ash::vk;
use rustc_hash::FxHashMap;

use crate::context::MemoryLocation;
use crate::device::{Device, Purpose};
use crate::error::Result;
use crate::graph::{Graph, Name};
use crate::resource::{Buffer, Image, Memory, Object};
use crate::schedule::{HeapKind, Placement, ResourceSpec, Transient};

/// What goes unused for this many frames is freed. Frames that alternate keep their objects.
const IDLE_FRAMES: u64 = 16;

struct Heap {
    memory: Arc<Memory>,
    alignment: u64,
    /// The last frame that needed more than half of it.
    well_used: u64,
}

#[derive(Default)]
pub(super) struct Heaps {
    heaps: FxHashMap<HeapKind, Heap>,
    /// Each with the last frame that used it.
    objects: FxHashMap<(Name, ResourceSpec, Placement), (Object, u64)>,
    needs: FxHashMap<ResourceSpec, (vk::MemoryRequirements, u64)>,
    frame: u64,
}

impl Heaps {
    pub(super) fn measure(
        &mut self,
        device: &Device,
        name: &str,
        spec: ResourceSpec,
    ) -> Result<vk::MemoryRequirements> {
        let needs = match (self.needs.get(&spec), spec) {
            (Some(known), _) => known.0,
            (None, ResourceSpec::Image(spec)) => spec.requirements(device, name)?,
            (None, ResourceSpec::Buffer(size_bytes)) => Buffer::requirements(device, name, size_bytes)?,
        };
        self.needs.insert(spec, (needs, self.frame));
        Ok(needs)
    }

    /// An object for each transient. A frame in flight keeps a replaced heap alive through these.
    pub(super) fn objects(
        &mut self,
        device: &Arc<Device>,
        graph: &Graph,
        transients: &[Transient],
    ) -> Result<Vec<Object>> {
        self.frame += 1;
        let now = self.frame;
        self.needs.retain(|_, (_, used)| now - *used <= IDLE_FRAMES);
        self.heaps.retain(|_, heap| now - heap.well_used <= IDLE_FRAMES);
        let mut demands = FxHashMap::<HeapKind, vk::MemoryRequirements>::default();
        for Transient { placement, alignment, .. } in transients {
            let demand = demands.entry(placement.heap).or_default();
            demand.size = demand.size.max(placement.bytes.end);
            demand.alignment = demand.alignment.max(*alignment);
            demand.memory_type_bits = placement.heap.memory_types;
        }
        self.heaps.retain(|kind, heap| {
            demands.get(kind).is_none_or(|demand| {
                demand.size <= heap.memory.size_bytes() && demand.alignment <= heap.alignment
            })
        });
        self.objects.retain(|(_, _, placement), (_, used)| {
            now - *used <= IDLE_FRAMES && self.heaps.contains_key(&placement.heap)
        });
        for (kind, demand) in demands {
            match self.heaps.get_mut(&kind) {
                Some(heap) if 2 * demand.size > heap.memory.size_bytes() => heap.well_used = now,
                Some(_) => {}
                None => {
                    let memory = Memory::new(
                        device,
                        "transient resources",
                        demand,
                        (MemoryLocation::Device, Purpose::Other),
                        !kind.holds_images,
                    )?;
                    self.heaps.insert(kind, Heap { memory, alignment: demand.alignment, well_used: now });
                }
            }
        }
        transients
            .iter()
            .map(|transient| self.object(device, &graph.resources[transient.resource].name, transient))
            .collect()
    }

    fn object(&mut self, device: &Arc<Device>, name: &Name, transient: &Transient) -> Result<Object> {
        let Transient { spec, placement, .. } = transient;
        let key = (name.clone(), *spec, placement.clone());
        let place = || (self.heaps[&placement.heap].memory.clone(), placement.bytes.start);
        let object = match (self.objects.get(&key), *spec) {
            (Some(known), _) => known.0.clone(),
            (None, ResourceSpec::Image(spec)) => Object::Image(Image::placed(device, name, spec, place())?),
            (None, ResourceSpec::Buffer(size_bytes)) => {
                Object::Buffer(Buffer::placed(device, name, size_bytes, place())?)
            }
        };
        self.objects.insert(key, (object.clone(), self.frame));
        Ok(object)
    }

    pub(super) fn size_bytes(&self) -> u64 {
        self.heaps.values().map(|heap| heap.memory.size_bytes()).sum()
    }
}
