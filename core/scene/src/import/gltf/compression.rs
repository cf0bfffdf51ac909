//! Decodes meshopt's buffer views and Draco's primitives into plain buffers, and points the document at those.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use draco_core::decode_limits::DecodeLimits;
use draco_core::{DecoderBuffer, Mesh, MeshDecoder};
use optimesh::{indexcodec, vertexcodec, vertexfilter};
use serde_json::{Value, json};

use super::repair::items;
use super::{Allowance, Bytes, Outcome, limits};

const MESHOPT: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];
const DRACO: &str = "KHR_draco_mesh_compression";
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;

/// The document's buffers. One that cannot be read is an error only once it is used.
type Buffers = Vec<Outcome<Bytes>>;

/// What several views or primitives name is decoded once.
pub(super) fn expand(document: &mut Value, buffers: &mut Buffers, memory: &Allowance) -> Outcome<()> {
    let mut views = HashMap::new();
    for (index, view) in items(document.get_mut("bufferViews")).enumerate() {
        if let Some(packed) = MESHOPT.iter().find_map(|&name| view["extensions"].get(name)) {
            let stride = view.get("byteStride").cloned();
            *view = once(&mut views, packed.to_string(), || {
                let bytes = unpack_meshopt(packed, buffers, memory)?;
                Ok(add_buffer(buffers, bytes))
            })
            .map_err(|cause| format!("buffer view {index}: {cause}"))?;
            stride.into_iter().for_each(|stride| view["byteStride"] = stride);
        }
    }
    let Some(mut meshes) = document.get_mut("meshes").map(Value::take) else { return Ok(()) };
    let mut primitives = HashMap::new();
    for (index, mesh) in items(Some(&mut meshes)).enumerate() {
        for primitive in
            items(mesh.get_mut("primitives")).filter(|primitive| primitive["extensions"].get(DRACO).is_some())
        {
            let key = format!("{}{}", primitive["extensions"][DRACO], primitive["attributes"]);
            let unpacked = once(&mut primitives, key, || {
                let mut unpacked = primitive.clone();
                unpack_draco(&mut unpacked, document, buffers, memory).map(|()| unpacked)
            });
            let mut unpacked = unpacked.map_err(|cause| format!("mesh {index}: {cause}"))?;
            for field in ["attributes", "indices", "mode"] {
                primitive[field] = unpacked[field].take();
            }
        }
    }
    document["meshes"] = meshes;
    Ok(())
}

fn once(
    known: &mut HashMap<String, Value>,
    key: String,
    make: impl FnOnce() -> Outcome<Value>,
) -> Outcome<Value> {
    Ok(match known.entry(key) {
        Entry::Occupied(made) => made.get().clone(),
        Entry::Vacant(place) => place.insert(make()?).clone(),
    })
}

fn index_of(value: &Value) -> usize {
    value.as_u64().map_or(usize::MAX, |index| index as usize)
}

fn bytes_of<'b>(view: &Value, buffers: &'b Buffers) -> Outcome<&'b [u8]> {
    let buffer = buffers.get(index_of(&view["buffer"])).ok_or("its buffer does not exist")?.as_ref()?;
    let rest = buffer.get(view["byteOffset"].as_u64().unwrap_or(0) as usize..);
    Ok(rest
        .and_then(|rest| rest.get(..index_of(&view["byteLength"])))
        .ok_or("its data runs past the end of its buffer")?)
}

/// Returns a view of it.
fn add_buffer(buffers: &mut Buffers, bytes: Vec<u8>) -> Value {
    let view = json!({"buffer": buffers.len(), "byteLength": bytes.len()});
    buffers.push(Ok(bytes.into()));
    view
}

fn unpack_meshopt(packed: &Value, buffers: &Buffers, memory: &Allowance) -> Outcome<Vec<u8>> {
    let (source, count, stride) =
        (bytes_of(packed, buffers)?, index_of(&packed["count"]), index_of(&packed["byteStride"]));
    // No stream packs more than about 1,000 to one.
    let max = limits::BYTES.min(1024 * source.len() as u64 + 1024);
    limits::check("bytes when decompressed", count.saturating_mul(stride) as u64, max)?;
    memory.take(count, stride)?;
    let broken = |error: &dyn std::fmt::Debug| format!("its meshopt data is broken ({error:?})");
    match (packed["mode"].as_str().unwrap_or_default(), stride) {
        ("ATTRIBUTES", 4..=256) if stride % 4 == 0 => {
            let mut words = vec![0_u32; count * stride / 4];
            vertexcodec::decode_vertex_buffer(bytemuck::cast_slice_mut(&mut words), count, stride, source)
                .map_err(|error| broken(&error))?;
            match (packed["filter"].as_str().unwrap_or("NONE"), stride) {
                ("NONE", _) => {}
                ("OCTAHEDRAL", 4) => vertexfilter::decode_filter_oct8(bytemuck::cast_slice_mut(&mut words)),
                ("OCTAHEDRAL", 8) => vertexfilter::decode_filter_oct16(bytemuck::cast_slice_mut(&mut words)),
                ("QUATERNION", 8) => vertexfilter::decode_filter_quat(bytemuck::cast_slice_mut(&mut words)),
                ("EXPONENTIAL", _) => vertexfilter::decode_filter_exp(&mut words),
                ("COLOR", 4) => vertexfilter::decode_filter_color8(bytemuck::cast_slice_mut(&mut words)),
                ("COLOR", 8) => vertexfilter::decode_filter_color16(bytemuck::cast_slice_mut(&mut words)),
                (filter, _) => {
                    return Err(format!("the meshopt filter {filter} is unknown for a stride of {stride}"));
                }
            }
            Ok(bytemuck::cast_slice(&words).into())
        }
        (mode @ ("TRIANGLES" | "INDICES"), 2 | 4) if mode == "INDICES" || count % 3 == 0 => {
            let mut indices = vec![0_u32; count];
            let decode = if mode == "INDICES" {
                indexcodec::decode_index_sequence
            } else {
                indexcodec::decode_index_buffer
            };
            decode(&mut indices, source).map_err(|error| broken(&error))?;
            Ok(indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(stride)).collect())
        }
        (mode, _) => Err(format!("the meshopt mode '{mode}' cannot have {count} elements of {stride} bytes")),
    }
}

fn unpack_draco(
    primitive: &mut Value,
    document: &mut Value,
    buffers: &mut Buffers,
    memory: &Allowance,
) -> Outcome<()> {
    let packed = primitive["extensions"][DRACO].take();
    let mut bounds = DecodeLimits::default();
    (bounds.max_points, bounds.max_faces, bounds.max_decoded_bytes) =
        (limits::ELEMENTS, limits::ELEMENTS / 3, limits::BYTES.min(memory.left()));
    let source = bytes_of(&document["bufferViews"][index_of(&packed["bufferView"])], buffers)?;
    let mut mesh = Mesh::new();
    (MeshDecoder::new().decode(&mut DecoderBuffer::new(source).with_limits(bounds), &mut mesh))
        .map_err(|error| format!("its Draco data is broken ({error})"))?;

    let mut add_accessor = |document: &mut Value,
                            bytes: &[u8],
                            count: usize,
                            (kind, shape): (u32, &Value)|
     -> Outcome<Value> {
        let mut push = |list: &str, item: Value| {
            let list = document[list].as_array_mut().ok_or("it has no accessors")?;
            list.push(item);
            Outcome::Ok(json!(list.len() - 1))
        };
        memory.take(bytes.len(), 1)?;
        let view = push("bufferViews", add_buffer(buffers, bytes.into()))?;
        push("accessors", json!({"bufferView": view, "componentType": kind, "count": count, "type": shape}))
    };
    let indices = Vec::from_iter(mesh.faces().iter().flatten().map(|corner| corner.0));
    primitive["indices"] = add_accessor(
        document,
        bytemuck::cast_slice(&indices),
        indices.len(),
        (UNSIGNED_INT, &json!("SCALAR")),
    )?;
    primitive["mode"] = json!(4);
    for (name, id) in packed["attributes"].as_object().into_iter().flatten() {
        let Some(place) = primitive["attributes"].get_mut(name) else { continue };
        let stated = document["accessors"][index_of(place)].clone();
        let attribute = mesh
            .attribute_by_unique_id(index_of(id) as u32)
            .ok_or_else(|| format!("its Draco data has no {name}"))?;
        let width = ["SCALAR", "VEC2", "VEC3", "VEC4"]
            .iter()
            .position(|&shape| stated["type"] == shape)
            .ok_or("an accessor's type is unknown")?
            + 1;
        let full_scale = match stated["componentType"].as_u64().filter(|_| stated["normalized"] == true) {
            Some(kind @ 5120..=5123) => [127.0, 255.0, 32767.0, 65535.0][kind as usize - 5120],
            _ => 1.0,
        };
        let values = Vec::from_iter(
            attribute.read_f32s(mesh.num_points(), width).into_iter().map(|value| value / full_scale),
        );
        *place = add_accessor(
            document,
            bytemuck::cast_slice(&values),
            mesh.num_points(),
            (FLOAT, &stated["type"]),
        )?;
    }
    Ok(())
}
