//! A material's values at a hit.

use std::sync::LazyLock;

use glam::{Vec2, Vec3, Vec4};
use kajo_scene::{Texture, TextureUse, Vertex, Wrap};

use super::{Brdf, Hit, Intersection, Tracer};

static SRGB_TO_LINEAR: LazyLock<[f32; 256]> = LazyLock::new(Texture::srgb_to_linear);

fn wrapped(texel: i64, length: u32, wrap: Wrap) -> usize {
    let length = i64::from(length);
    (match wrap {
        Wrap::Clamp => texel.clamp(0, length - 1),
        Wrap::Mirror => {
            let place = texel.rem_euclid(2 * length);
            place.min(2 * length - 1 - place)
        }
        _ => texel.rem_euclid(length),
    }) as usize
}

/// The finest mip, filtered as a GPU would. Many rays a pixel do the work of the coarser ones.
fn sample(texture: &Texture, uv: Vec2) -> Vec4 {
    let [width, height] = texture.size;
    let texel = |x: i64, y: i64| {
        let index = wrapped(y, height, texture.wrap[1]) * width as usize + wrapped(x, width, texture.wrap[0]);
        let codes = texture.texels[index];
        let linear = Vec4::from(codes.map(f32::from)) / 255.0;
        if !texture.srgb {
            return linear;
        }
        Vec4::from(codes.map(|code| SRGB_TO_LINEAR[usize::from(code)])).with_w(linear.w)
    };
    let place = uv * Vec2::new(width as f32, height as f32) - 0.5;
    let place = if place.is_finite() { place } else { Vec2::ZERO };
    let (corner, share) = (place.floor().as_ivec2().as_i64vec2(), place - place.floor());
    let share = if texture.nearest { share.round() } else { share };
    let row = |y| texel(corner.x, y).lerp(texel(corner.x + 1, y), share.x);
    row(corner.y).lerp(row(corner.y + 1), share.y)
}

impl Tracer<'_> {
    fn interpolate(&self, intersection: &Intersection, value: impl Fn(&Vertex) -> Vec4) -> Vec4 {
        let triangle = self.triangle(intersection);
        let mesh = &self.scene.meshes[self.scene.instances[triangle.instance as usize].mesh];
        let [a, b, c] = triangle.vertices.map(|index| value(&mesh.vertices[index as usize]));
        a + (b - a) * intersection.barycentric.x + (c - a) * intersection.barycentric.y
    }

    fn texture(&self, intersection: &Intersection, used: &Option<TextureUse>) -> Vec4 {
        let Some(used) = used else { return Vec4::ONE };
        let uv = self.interpolate(intersection, |vertex| {
            Vec2::from(vertex.uv[used.uv_set as usize]).extend(0.0).extend(0.0)
        });
        sample(&self.scene.textures[used.texture], used.uv_transform.transform_point2(Vec2::new(uv.x, uv.y)))
    }

    pub(crate) fn base_color(&self, intersection: &Intersection) -> Vec4 {
        let material = self.material(self.triangle(intersection));
        let tint = self.interpolate(intersection, |vertex| Vec4::from(vertex.color.map(f32::from))) / 65535.0;
        material.base_color * tint * self.texture(intersection, &material.base_color_texture)
    }

    /// What the material's emission is multiplied by. A single-sided surface emits from its front only.
    pub(crate) fn emission_factor(&self, intersection: &Intersection, is_front: bool) -> Vec3 {
        let triangle = self.triangle(intersection);
        if !(is_front || triangle.double_sided) {
            return Vec3::ZERO;
        }
        self.texture(intersection, &self.material(triangle).emissive_texture).truncate()
    }

    /// What a ray along `direction` finds emitted.
    pub(crate) fn emitted_nits(&self, intersection: &Intersection, direction: Vec3) -> Vec3 {
        let triangle = self.triangle(intersection);
        if !triangle.is_emissive {
            return Vec3::ZERO;
        }
        let (material, cosine) = (self.material(triangle), -triangle.normal.dot(direction));
        let passed =
            if material.coat > 0.0 { self.brdf(intersection).through_coat(cosine.abs()) } else { 1.0 };
        material.emissive_nits * self.emission_factor(intersection, cosine > 0.0) * passed
    }

    pub(crate) fn metallic_roughness(&self, intersection: &Intersection) -> [f32; 2] {
        let material = self.material(self.triangle(intersection));
        let factors = self.texture(intersection, &material.metallic_roughness_texture);
        [material.metallic * factors.z, material.roughness * factors.y]
    }

    pub(crate) fn translucency(&self, intersection: &Intersection) -> f32 {
        let material = self.material(self.triangle(intersection));
        let map = if material.has_translucency_map { &material.metallic_roughness_texture } else { &None };
        material.translucency * self.texture(intersection, map).w
    }

    pub(crate) fn brdf(&self, intersection: &Intersection) -> Brdf {
        let (material, [metallic, roughness]) =
            (self.material(self.triangle(intersection)), self.metallic_roughness(intersection));
        let specular = self.texture(intersection, &material.specular_texture);
        let mut brdf =
            Brdf::new(material, self.base_color(intersection).truncate(), metallic, roughness, specular);
        brdf.translucency = self.translucency(intersection);
        brdf.coat *= self.texture(intersection, &material.coat_texture).x;
        brdf.coat_roughness *= self.texture(intersection, &material.coat_roughness_texture).y;
        brdf
    }

    /// The interpolated and normal-mapped normal, on the side of the hit.
    pub(crate) fn shading_normal(&self, hit: &Hit) -> Vec3 {
        let material = self.material(self.triangle(&hit.intersection));
        self.mapped_normal(hit, &material.normal_texture, material.normal_scale)
    }

    /// The same for the clear coat.
    pub(crate) fn coat_normal(&self, hit: &Hit) -> Vec3 {
        let material = self.material(self.triangle(&hit.intersection));
        self.mapped_normal(hit, &material.coat_normal_texture, material.coat_normal_scale)
    }

    fn mapped_normal(&self, hit: &Hit, map: &Option<TextureUse>, scale: f32) -> Vec3 {
        let (intersection, triangle) = (&hit.intersection, self.triangle(&hit.intersection));
        let local = self.interpolate(intersection, |vertex| vertex.normal.extend(0.0)).truncate();
        let mut normal =
            (self.normal_to_world[triangle.instance as usize] * local).normalize_or(triangle.normal);
        if map.is_some() {
            let to_world = self.scene.instances[triangle.instance as usize].object_to_world.matrix3;
            let local = self.interpolate(intersection, |vertex| vertex.tangent.into());
            let tangent = (to_world * local.truncate()).reject_from_normalized(normal).normalize_or_zero();
            let bitangent = normal.cross(tangent) * (local.w * to_world.determinant()).signum();
            let bent = self.texture(intersection, map).truncate() * 2.0 - 1.0;
            let sideways = (tangent * bent.x + bitangent * bent.y) * scale;
            normal = (sideways + normal * bent.z).normalize_or(normal);
        }
        if normal.dot(hit.normal) < 0.0 { -normal } else { normal }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn textures_decode_filter_and_wrap() {
        let mut texture = Texture::new("ramp", [2, 1], vec![[0; 4], [188; 4]], true);
        let middle = sample(&texture, Vec2::splat(0.5));
        assert!((middle.x - 0.2514).abs() < 1e-3 && (middle.w - 94.0 / 255.0).abs() < 1e-6);
        for (wrap, is_bright) in
            [(Wrap::Repeat, [false, true]), (Wrap::Mirror, [true, false]), (Wrap::Clamp, [true; 2])]
        {
            texture.wrap[0] = wrap;
            assert_eq!([1.25, 1.75].map(|u| sample(&texture, Vec2::new(u, 0.5)).x > 0.4), is_bright);
        }
    }
}
