//! A material's values at a hit.

use std::sync::LazyLock;

use glam::{Mat3, Vec2, Vec3, Vec4, Vec4Swizzles};
use kajo_scene::{Material, ShadingModel, Texture, TextureUse, Vertex, Wrap};

use super::{Brdf, Hit, Intersection, Tracer};

const CORNEA_IOR: f32 = 1.376;

static SRGB_TO_LINEAR: LazyLock<[f32; 256]> = LazyLock::new(Texture::srgb_to_linear);

#[inline]
fn wrapped(texel: i64, length: u32, wrap: Wrap) -> usize {
    let length = i64::from(length);
    (match wrap {
        Wrap::Clamp => texel.clamp(0, length - 1),
        Wrap::Mirror => {
            let place = texel.rem_euclid(2 * length);
            place.min(2 * length - 1 - place)
        }
        // A division takes longer than all the rest of a sample.
        _ if length & (length - 1) == 0 => texel & (length - 1),
        _ => texel.rem_euclid(length),
    }) as usize
}

/// The finest mip, filtered as a GPU would. Many rays a pixel do the work of the coarser ones.
#[inline]
fn filtered(texture: &Texture, uv: Vec2, decode: impl Fn([u8; 4]) -> Vec4) -> Vec4 {
    let [width, height] = texture.size;
    let place = uv * Vec2::new(width as f32, height as f32) - 0.5;
    let place = if place.is_finite() { place } else { Vec2::ZERO };
    // Without SSE 4.1, only this type's floor is no call.
    let corner = Vec4::new(place.x, place.y, 0.0, 0.0).floor().xy();
    let share = if texture.nearest { (place - corner).round() } else { place - corner };
    let corner = corner.as_ivec2().as_i64vec2();
    let (left, right) =
        (wrapped(corner.x, width, texture.wrap[0]), wrapped(corner.x + 1, width, texture.wrap[0]));
    let row = |y: i64| {
        let texels = &texture.texels[wrapped(y, height, texture.wrap[1]) * width as usize..];
        decode(texels[left]).lerp(decode(texels[right]), share.x)
    };
    row(corner.y).lerp(row(corner.y + 1), share.y)
}

fn sample(texture: &Texture, uv: Vec2) -> Vec4 {
    let light = &*SRGB_TO_LINEAR;
    filtered(texture, uv, |[red, green, blue, alpha]| match texture.srgb {
        true => {
            Vec4::new(light[red as usize], light[green as usize], light[blue as usize], alpha as f32 / 255.0)
        }
        false => Vec4::new(red.into(), green.into(), blue.into(), alpha.into()) / 255.0,
    })
}

impl Tracer<'_> {
    #[inline]
    fn interpolate(&self, intersection: &Intersection, value: impl Fn(&Vertex) -> Vec4) -> Vec4 {
        let triangle = self.triangle(intersection);
        let mesh = &self.scene.meshes[self.scene.instances[triangle.instance as usize].mesh];
        let at = |corner: usize| value(&mesh.vertices[triangle.vertices[corner] as usize]);
        let (a, b, c) = (at(0), at(1), at(2));
        a + (b - a) * intersection.barycentric.x + (c - a) * intersection.barycentric.y
    }

    pub(super) fn texture(&self, intersection: &Intersection, used: &Option<TextureUse>) -> Vec4 {
        used.as_ref()
            .map_or(Vec4::ONE, |used| sample(&self.scene.textures[used.texture], self.uv(intersection, used)))
    }

    #[inline]
    fn uv(&self, intersection: &Intersection, used: &TextureUse) -> Vec2 {
        let uv = self.interpolate(intersection, |vertex| {
            Vec2::from(vertex.uv[used.uv_set as usize]).extend(0.0).extend(0.0)
        });
        used.uv_transform.transform_point2(Vec2::new(uv.x, uv.y))
    }

    pub(crate) fn base_color(&self, intersection: &Intersection) -> Vec4 {
        let material = self.material_at(intersection);
        let color = |&Vertex { color: [red, green, blue, alpha], .. }: &Vertex| {
            Vec4::new(red.into(), green.into(), blue.into(), alpha.into())
        };
        let tint = self.interpolate(intersection, color) / 65535.0;
        material.base_color * tint * self.texture(intersection, &material.base_color_texture)
    }

    /// The fourth part of [`Self::base_color`] alone, as every ray through foliage asks for it.
    pub(super) fn base_alpha(&self, intersection: &Intersection, material: &Material) -> f32 {
        let tint = self.interpolate(intersection, |vertex| Vec4::splat(vertex.color[3].into())).x / 65535.0;
        let texel = material.base_color_texture.as_ref().map_or(1.0, |used| {
            let decode = |codes: [u8; 4]| Vec4::splat(f32::from(codes[3]) / 255.0);
            filtered(&self.scene.textures[used.texture], self.uv(intersection, used), decode).x
        });
        material.base_color.w * tint * texel
    }

    /// What the material's emission is multiplied by. A single-sided surface emits from its front only.
    pub(crate) fn emission_factor(&self, intersection: &Intersection, is_front: bool) -> Vec3 {
        let triangle = self.triangle(intersection);
        if !(is_front || triangle.double_sided) {
            return Vec3::ZERO;
        }
        self.texture(intersection, &self.material(&triangle).emissive_texture).truncate()
    }

    /// What a ray along `direction` finds emitted, if the surface stops it.
    pub(crate) fn emitted_nits(&self, intersection: &Intersection, direction: Vec3) -> Vec3 {
        let triangle = self.triangle(intersection);
        if !triangle.is_emissive {
            return Vec3::ZERO;
        }
        let (material, cosine) = (self.material(&triangle), -triangle.normal.dot(direction));
        let passed =
            if material.coat > 0.0 { self.brdf(intersection).through_coat(cosine.abs()) } else { 1.0 };
        let gain = passed / self.stopped_share(intersection, direction).max(1e-6);
        material.emissive_nits * self.emission_factor(intersection, cosine > 0.0) * gain
    }

    pub(crate) fn metallic_roughness(&self, intersection: &Intersection) -> [f32; 2] {
        let material = self.material_at(intersection);
        let factors = self.texture(intersection, &material.metallic_roughness_texture);
        [material.metallic * factors.z, material.roughness * factors.y]
    }

    #[inline]
    pub(crate) fn translucency(&self, intersection: &Intersection) -> f32 {
        if !self.triangle(intersection).is_translucent {
            return 0.0;
        }
        let material = self.material_at(intersection);
        let map = if material.has_translucency_map { &material.metallic_roughness_texture } else { &None };
        material.translucency * self.texture(intersection, map).w
    }

    /// Isotropic, and with a smooth coat.
    pub(crate) fn brdf(&self, intersection: &Intersection) -> Brdf {
        self.brdf_of(intersection, self.base_color(intersection).truncate())
    }

    fn brdf_of(&self, intersection: &Intersection, base_color: Vec3) -> Brdf {
        let (material, [metallic, roughness]) =
            (self.material_at(intersection), self.metallic_roughness(intersection));
        let texel = |used: &Option<TextureUse>| self.texture(intersection, used);
        let mut brdf =
            Brdf::new(material, base_color, metallic, roughness, texel(&material.specular_texture));
        brdf.translucency = self.translucency(intersection);
        if material.translucency_color.is_some() {
            brdf.translucency_color *= texel(&material.translucency_color_texture).truncate();
        }
        brdf.coat *= texel(&material.coat_texture).x;
        brdf.coat_roughness *= texel(&material.coat_roughness_texture).y;
        brdf.transmission *= texel(&material.transmission_texture).x;
        brdf.sheen *= texel(&material.sheen_texture);
        let (film, [thinnest, thickest]) =
            (texel(&material.iridescence_texture), material.iridescence_thickness_nm);
        (brdf.iridescence, brdf.film_nm) =
            (brdf.iridescence * film.x, thinnest + (thickest - thinnest) * film.y);
        brdf
    }

    /// With all that depends on directions, in the frame of the shading normal.
    pub(crate) fn oriented_brdf(&self, hit: &Hit, direction: Vec3, to_world: Mat3) -> Brdf {
        let (at, material) = (&hit.intersection, self.material_at(&hit.intersection));
        let mut brdf = self.brdf_of(at, self.color_under_cornea(at, direction, to_world.z_axis));
        if brdf.coat > 0.0 {
            let normal = self.mapped_normal(hit, &material.coat_normal_texture, material.coat_normal_scale);
            brdf.coat_normal = to_world.transpose() * normal;
        }
        if material.is_anisotropic() {
            let texel = material
                .anisotropy_texture
                .map_or(Vec4::new(1.0, 0.5, 1.0, 1.0), |map| self.texture(at, &Some(map)));
            let way = Vec2::from_angle(material.anisotropy_rotation_rad)
                .rotate(Vec2::new(texel.x, texel.y) * 2.0 - 1.0);
            let [tangent, bitangent] = self.tangents(at, self.smooth_normal(at));
            let local = |way: Vec2| (to_world.transpose() * (tangent * way.x + bitangent * way.y)).truncate();
            let across = local(way).normalize_or(Vec2::X);
            let along = across.perp() * across.perp().dot(local(way.perp())).signum();
            brdf.anisotropy_axes = [across, along].map(|axis| axis.extend(0.0));
            let is_hair = matches!(material.model, ShadingModel::Hair { .. });
            brdf.anisotropy = if is_hair { 1.0 } else { material.anisotropy * texel.z };
        }
        brdf
    }

    /// An eye's base colour is where the refracted ray meets the iris. The cornea is a paraboloid over that.
    fn color_under_cornea(&self, at: &Intersection, direction: Vec3, normal: Vec3) -> Vec3 {
        let (triangle, material) = (self.triangle(at), self.material_at(at));
        let (ShadingModel::Eye { iris_center, iris_radius, iris_depth_m }, Some(used)) =
            (material.model, &material.base_color_texture)
        else {
            return self.base_color(at).truncate();
        };
        let off_center = self.uv(at, used).distance(iris_center) / iris_radius;
        let inwards = direction.refract(normal, 1.0 / CORNEA_IOR);
        let depth_m = iris_depth_m * (1.0 - off_center * off_center).max(0.0);
        let shift = inwards.reject_from_normalized(normal) * depth_m / -inwards.dot(normal);
        let [a, b, c] = triangle.corners;
        let steps =
            Vec2::new(shift.cross(c - a).dot(triangle.normal), (b - a).cross(shift).dot(triangle.normal));
        self.base_color(&Intersection { barycentric: at.barycentric + 0.5 * steps / triangle.area(), ..*at })
            .truncate()
    }

    /// The interpolated and normal-mapped normal, on the side of the hit.
    pub(crate) fn shading_normal(&self, hit: &Hit) -> Vec3 {
        let material = self.material_at(&hit.intersection);
        self.mapped_normal(hit, &material.normal_texture, material.normal_scale)
    }

    /// The interpolated normal, on the front.
    pub(super) fn smooth_normal(&self, intersection: &Intersection) -> Vec3 {
        let triangle = self.triangle(intersection);
        let local = self.interpolate(intersection, |vertex| vertex.normal.extend(0.0)).truncate();
        (self.normal_to_world[triangle.instance as usize] * local).normalize_or(triangle.normal)
    }

    /// The tangent and the bitangent, or zeros.
    fn tangents(&self, intersection: &Intersection, normal: Vec3) -> [Vec3; 2] {
        let to_world =
            self.scene.instances[self.triangle(intersection).instance as usize].object_to_world.matrix3;
        let local = self.interpolate(intersection, |vertex| vertex.tangent.into());
        let tangent = (to_world * local.truncate()).reject_from_normalized(normal).normalize_or_zero();
        [tangent, normal.cross(tangent) * (local.w * to_world.determinant()).signum()]
    }

    fn mapped_normal(&self, hit: &Hit, map: &Option<TextureUse>, scale: f32) -> Vec3 {
        let mut normal = self.smooth_normal(&hit.intersection);
        if map.is_some() {
            let [tangent, bitangent] = self.tangents(&hit.intersection, normal);
            let bent = self.texture(&hit.intersection, map).truncate() * 2.0 - 1.0;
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
