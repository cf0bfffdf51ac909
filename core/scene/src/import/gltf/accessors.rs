//! Typed arrays out of buffer views: interleaved, sparse and quantized ones too.

use bytemuck::pod_read_unaligned as read;
use gltf::json::accessor::ComponentType;
use gltf::json::validation::Checked;
use gltf::json::{Accessor, Index};

use super::{Outcome, Source, limits};

fn component(bytes: &[u8], kind: ComponentType, normalized: bool) -> f64 {
    let (value, full_scale) = match kind {
        ComponentType::I8 => (f64::from(bytes[0] as i8), 127.0),
        ComponentType::U8 => (f64::from(bytes[0]), 255.0),
        ComponentType::I16 => (f64::from(read::<i16>(bytes)), 32767.0),
        ComponentType::U16 => (f64::from(read::<u16>(bytes)), 65535.0),
        ComponentType::U32 => return f64::from(read::<u32>(bytes)),
        ComponentType::F32 => return f64::from(read::<f32>(bytes)),
    };
    if normalized { (value / full_scale).max(-1.0) } else { value }
}

/// `count` elements of `size` bytes each, if `bytes` holds them all.
fn elements(
    bytes: &[u8],
    offset: u64,
    stride: usize,
    size: usize,
    count: usize,
) -> Outcome<impl Iterator<Item = &[u8]>> {
    let needed = count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride).saturating_add(size));
    let bytes = (bytes.get(offset as usize..).filter(|rest| rest.len() >= needed))
        .ok_or("it runs past the end of its buffer view")?;
    Ok((0..count).map(move |index| &bytes[index * stride..][..size]))
}

impl Source<'_> {
    /// What an accessor states, kept low enough to be added up. 0 if there is no such accessor.
    pub(super) fn count(&self, index: Option<Index<Accessor>>) -> u64 {
        index.and_then(|index| self.root.get(index)).map_or(0, |found| found.count.0.min(1 << 40))
    }

    /// An accessor's elements. Components that it lacks come from `fill`.
    pub(super) fn floats<const N: usize>(
        &self,
        index: Index<Accessor>,
        fill: [f32; N],
    ) -> Outcome<Vec<[f32; N]>> {
        self.values(self.get(index, "accessor")?, fill, |value| value as f32)
            .map_err(|cause| format!("accessor {index}: {cause}"))
    }

    pub(super) fn indices(&self, index: Index<Accessor>) -> Outcome<Vec<u32>> {
        self.values(self.get(index, "accessor")?, [0], |value| value as u32)
            .map(Vec::into_flattened)
            .map_err(|cause| format!("accessor {index}: {cause}"))
    }

    fn values<T: Copy, const N: usize>(
        &self,
        accessor: &Accessor,
        fill: [T; N],
        cast: impl Fn(f64) -> T,
    ) -> Outcome<Vec<[T; N]>> {
        let (Checked::Valid(kind), Checked::Valid(shape)) = (&accessor.component_type, &accessor.type_)
        else {
            return Err("its type is unknown".into());
        };
        limits::check("elements", accessor.count.0, limits::ELEMENTS)?;
        let (kind, count) = (kind.0, accessor.count.0 as usize);
        self.take_numbers(count, N)?;
        let size = kind.size() * shape.multiplicity();
        let decode = |element: &[u8]| {
            let mut values = fill;
            for (value, bytes) in values.iter_mut().zip(element.chunks_exact(kind.size())) {
                *value = cast(component(bytes, kind, accessor.normalized));
            }
            values
        };

        let mut values: Vec<[T; N]> = match accessor.buffer_view {
            Some(view) => {
                let (bytes, stride) = self.view(view)?;
                let offset = accessor.byte_offset.map_or(0, |offset| offset.0);
                elements(bytes, offset, stride.unwrap_or(size), size, count)?.map(decode).collect()
            }
            None => vec![decode(&vec![0; size]); count],
        };

        if let Some(sparse) = &accessor.sparse {
            let Checked::Valid(place_kind) = &sparse.indices.component_type else {
                return Err("the type of its sparse indices is unknown".into());
            };
            limits::check("sparse elements", sparse.count.0, accessor.count.0)?;
            let packed = |view, offset, size| {
                elements(self.view(view)?.0, offset, size, size, sparse.count.0 as usize)
            };
            let places =
                packed(sparse.indices.buffer_view, sparse.indices.byte_offset.0, place_kind.0.size())?;
            let replacements = packed(sparse.values.buffer_view, sparse.values.byte_offset.0, size)?;
            for (place, replacement) in places.zip(replacements) {
                let place = component(place, place_kind.0, false) as usize;
                *values.get_mut(place).ok_or("a sparse index is out of range")? = decode(replacement);
            }
        }
        Ok(values)
    }
}
