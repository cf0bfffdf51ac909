//! A glTF primitive as a triangle list, with the normals and tangents that the file leaves out.

use std::collections::HashMap;

use glam::{Vec2, Vec3};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;

use super::{Outcome, Source};
use crate::{Material, Mesh, MorphOffset, SkinWeights, Vertex};

/// A vertex that loses less of its weight moves as it should.
const NOTICED_WEIGHT: f32 = 0.01;
/// MikkTSpace takes a time that grows with the square of the triangles at one point.
const MAX_TANGENT_VALENCE: usize = 256;

/// About how many vertices, indices and morph offsets it states.
pub(super) fn element_count(source: &Source, primitive: &Primitive) -> u64 {
    let vertices = source.count(primitive.attributes.get(&Checked::Valid(Semantic::Positions)).copied());
    let corners = primitive.indices.map_or(vertices, |indices| source.count(Some(indices)));
    let shares_corners = matches!(primitive.mode, Checked::Valid(Mode::TriangleStrip | Mode::TriangleFan));
    vertices.saturating_mul(1 + primitive.targets.as_ref().map_or(0, Vec::len) as u64).min(1 << 40)
        + corners * if shares_corners { 3 } else { 1 }
}

/// `None` for a primitive that has no triangles.
pub(super) fn convert(
    source: &Source,
    name: &str,
    primitive: &Primitive,
    material: &Material,
    warnings: &mut Vec<String>,
) -> Outcome<Option<Mesh>> {
    let attribute = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
    let Some(positions) = attribute(Semantic::Positions) else { return Ok(None) };
    let mut vertices: Vec<Vertex> = (source.floats(positions, [0.0; 3])?.into_iter())
        .map(|position| Vertex::new(position.into(), Vec3::ZERO, [0.0; 2]))
        .collect();
    let order = match primitive.indices {
        Some(indices) => source.indices(indices)?,
        None => (0..vertices.len() as u32).collect(),
    };
    let indices = triangle_list(&primitive.mode, order);
    if indices.is_empty() {
        return Ok(None);
    }

    let mut read = |semantic: Semantic, store: fn(&mut Vertex, [f32; 4])| -> Outcome<bool> {
        let Some(accessor) = attribute(semantic) else { return Ok(false) };
        let values = source.floats(accessor, [0.0, 0.0, 0.0, 1.0])?;
        if values.len() < vertices.len() {
            return Err(format!("accessor {accessor} has fewer elements than the mesh has vertices"));
        }
        for (vertex, value) in vertices.iter_mut().zip(values) {
            store(vertex, value.map(|part| if part.is_finite() { part } else { 0.0 }));
        }
        Ok(true)
    };
    read(Semantic::Normals, |vertex, value| vertex.normal = Vec3::from_slice(&value).normalize_or_zero())?;
    let mut has_tangents = read(Semantic::Tangents, |vertex, value| vertex.tangent = value)?;
    read(Semantic::TexCoords(0), |vertex, [u, v, ..]| vertex.uv = [[u, v]; 2])?;
    read(Semantic::TexCoords(1), |vertex, [u, v, ..]| vertex.uv[1] = [u, v])?;
    read(Semantic::Colors(0), |vertex, value| {
        vertex.color = value.map(|part| (part * 65535.0).round() as u16)
    })?;

    let mut mesh = Mesh::new(name, vertices, indices);
    if read_skin(source, primitive, &mut mesh)? > NOTICED_WEIGHT {
        warnings.push(format!(
            "'{name}' has vertices with more than four joints, and each keeps its four heaviest"
        ));
    }
    read_morph_targets(source, primitive, &mut mesh)?;
    mesh.validate().map_err(|error| error.to_string())?;
    if mesh.vertices.iter().any(|vertex| vertex.normal == Vec3::ZERO) {
        let has_normals = attribute(Semantic::Normals).is_some();
        if !has_normals && !mesh.morph_targets.is_empty() {
            source.take_numbers(mesh.indices.len(), 9 * mesh.morph_targets.len())?;
            morph_flat_normals(&mut mesh);
        }
        rewrite_corners(&mut mesh, add_flat_normals);
        has_tangents &= has_normals;
    }
    if !has_tangents {
        add_tangents(&mut mesh, material);
    }
    Ok(Some(mesh))
}

/// MikkTSpace's, if the material needs any.
pub(in crate::import) fn add_tangents(mesh: &mut Mesh, material: &Material) {
    let map = material.normal_texture.or(material.coat_normal_texture).or(material.anisotropy_texture);
    if map.is_some() || material.is_anisotropic() {
        let uv_set = map.map_or(0, |map| map.uv_set as usize);
        rewrite_corners(mesh, |corners| {
            for faces in &tangent_batches(corners) {
                // Its error type has no values.
                drop(bevy_mikktspace::generate_tangents(&mut TangentInput { corners, faces, uv_set }));
            }
        });
    }
}

/// The triangles, in batches of bounded valence. Any usual mesh is one batch.
pub(super) fn tangent_batches(corners: &[Vertex]) -> Vec<Vec<usize>> {
    let (mut uses, mut batches) = (HashMap::new(), Vec::<Vec<usize>>::new());
    for (face, triangle) in corners.as_chunks::<3>().0.iter().enumerate() {
        let places = triangle.map(|corner| (corner.position + 0.0).to_array().map(f32::to_bits));
        let earlier = places.map(|place| *uses.entry(place).and_modify(|count| *count += 1).or_insert(0));
        let batch = earlier.into_iter().fold(0, usize::max) / MAX_TANGENT_VALENCE;
        batches.resize(batches.len().max(batch + 1), Vec::new());
        batches[batch].push(face);
    }
    batches
}

/// Keeps each vertex's four heaviest joints, of all sets. Returns the largest share of its weight that one loses.
fn read_skin(source: &Source, primitive: &Primitive, mesh: &mut Mesh) -> Outcome<f32> {
    let attribute = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
    let accessors =
        (0..).map_while(|set| attribute(Semantic::Joints(set)).zip(attribute(Semantic::Weights(set))));
    let read = |(joints, weights)| Ok([source.floats(joints, [0.0; 4])?, source.floats(weights, [0.0; 4])?]);
    let sets: Vec<[Vec<[f32; 4]>; 2]> = accessors.map(read).collect::<Outcome<_>>()?;
    let count = sets.iter().flatten().map(Vec::len).min().unwrap_or(0).min(mesh.vertices.len());
    let (mut all, mut most_lost) = (Vec::new(), 0.0);
    for vertex in 0..count {
        all.clear();
        all.extend(sets.iter().flat_map(|[joints, weights]| {
            joints[vertex].into_iter().zip(weights[vertex].map(|weight| weight.max(0.0)))
        }));
        if sets.len() > 1 {
            all.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
        let [kept, lost] = [&all[..4], &all[4..]].map(|part| part.iter().map(|pair| pair.1).sum::<f32>());
        most_lost = f32::max(most_lost, lost / (kept + lost));
        let weights =
            if kept > 0.0 { std::array::from_fn(|at| all[at].1 / kept) } else { [1.0, 0.0, 0.0, 0.0] };
        mesh.skin.push(SkinWeights { joints: std::array::from_fn(|at| all[at].0 as u16), weights });
    }
    Ok(most_lost)
}

fn read_morph_targets(source: &Source, primitive: &Primitive, mesh: &mut Mesh) -> Outcome<()> {
    let count = mesh.vertices.len();
    for target in primitive.targets.iter().flatten() {
        let read = |accessor: Option<_>| match accessor {
            Some(accessor) => source.floats(accessor, [0.0; 3]),
            None => source.take_numbers(count, 3).map(|()| Vec::new()),
        };
        let parts = [read(target.positions)?, read(target.normals)?, read(target.tangents)?];
        let offset = |index: usize| {
            let [position, normal, tangent] =
                parts.each_ref().map(|part| part.get(index).map_or(Vec3::ZERO, |&xyz| xyz.into()));
            MorphOffset { position, normal, tangent }
        };
        mesh.morph_targets.push((0..count).map(offset).collect());
    }
    Ok(())
}

fn triangle_list(mode: &Checked<Mode>, mut order: Vec<u32>) -> Vec<u32> {
    match mode {
        Checked::Valid(Mode::Triangles) => {
            order.truncate(order.len() / 3 * 3);
            order
        }
        Checked::Valid(Mode::TriangleStrip) => {
            order.windows(3).enumerate().flat_map(|(n, at)| [at[0], at[1 + n % 2], at[2 - n % 2]]).collect()
        }
        Checked::Valid(Mode::TriangleFan) => {
            order.windows(3).flat_map(|at| [at[1], at[2], order[0]]).collect()
        }
        _ => Vec::new(),
    }
}

/// Gives each triangle its own vertices, edits them, and joins those that are still equal.
fn rewrite_corners(mesh: &mut Mesh, edit: impl FnOnce(&mut [Vertex])) {
    let mut corners: Vec<Vertex> = mesh.indices.iter().map(|&index| mesh.vertices[index as usize]).collect();
    edit(&mut corners);
    mesh.vertices.clear();
    let (mut known, mut sources) = (HashMap::new(), Vec::new());
    let is_deformed = !mesh.skin.is_empty() || !mesh.morph_targets.is_empty();
    for (index, corner) in mesh.indices.iter_mut().zip(&corners) {
        // Vertices that are equal at rest may part in a pose.
        let source = *index as usize;
        *index =
            *known.entry((bytemuck::bytes_of(corner), is_deformed.then_some(source))).or_insert_with(|| {
                mesh.vertices.push(*corner);
                sources.push(source);
                mesh.vertices.len() as u32 - 1
            });
    }
    mesh.skin = sources.iter().filter_map(|&source| mesh.skin.get(source).copied()).collect();
    for target in &mut mesh.morph_targets {
        *target = sources.iter().map(|&source| target[source]).collect();
    }
}

fn flat_normal([a, b, c]: [Vec3; 3]) -> Vec3 {
    (b - a).cross(c - a).normalize_or(Vec3::Y)
}

/// Gives each triangle its own vertices, and each morph target the turn that it gives the triangle.
fn morph_flat_normals(mesh: &mut Mesh) {
    fn unshared<T: Copy>(values: &[T], indices: &[u32]) -> Vec<T> {
        indices.iter().filter_map(|&index| values.get(index as usize).copied()).collect()
    }
    (mesh.vertices, mesh.skin) =
        (unshared(&mesh.vertices, &mesh.indices), unshared(&mesh.skin, &mesh.indices));
    for target in &mut mesh.morph_targets {
        *target = unshared(target, &mesh.indices);
        for (offsets, corners) in target.chunks_exact_mut(3).zip(mesh.vertices.chunks_exact(3)) {
            let normal = |weight: f32| {
                flat_normal([0, 1, 2].map(|at| corners[at].position + offsets[at].position * weight))
            };
            let turn = normal(1.0) - normal(0.0);
            offsets.iter_mut().for_each(|offset| offset.normal = turn);
        }
    }
    mesh.indices = (0..mesh.vertices.len() as u32).collect();
}

fn add_flat_normals(corners: &mut [Vertex]) {
    for triangle in corners.chunks_exact_mut(3) {
        let flat = flat_normal([0, 1, 2].map(|corner| triangle[corner].position));
        triangle
            .iter_mut()
            .filter(|corner| corner.normal == Vec3::ZERO)
            .for_each(|corner| corner.normal = flat);
    }
}

struct TangentInput<'a> {
    corners: &'a mut [Vertex],
    faces: &'a [usize],
    uv_set: usize,
}

impl bevy_mikktspace::Geometry for TangentInput<'_> {
    fn num_faces(&self) -> usize {
        self.faces.len()
    }

    fn num_vertices_of_face(&self, _: usize) -> usize {
        3
    }

    fn position(&self, face: usize, corner: usize) -> [f32; 3] {
        self.corners[self.faces[face] * 3 + corner].position.into()
    }

    fn normal(&self, face: usize, corner: usize) -> [f32; 3] {
        self.corners[self.faces[face] * 3 + corner].normal.into()
    }

    // MikkTSpace's V rises up the picture, and glTF's down.
    fn tex_coord(&self, face: usize, corner: usize) -> [f32; 2] {
        let uv = Vec2::from(self.corners[self.faces[face] * 3 + corner].uv[self.uv_set]);
        [uv.x, 1.0 - uv.y]
    }

    fn set_tangent(&mut self, space: Option<bevy_mikktspace::TangentSpace>, face: usize, corner: usize) {
        self.corners[self.faces[face] * 3 + corner].tangent = space.unwrap_or_default().tangent_encoded();
    }
}
