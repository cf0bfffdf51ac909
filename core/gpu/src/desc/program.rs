//! What the shader compiler says about a program. It generates values of these types.

use std::ffi::CStr;

use ash::vk;

/// A compute shader.
#[derive(Debug)]
pub struct ComputeProgram {
    /// The shader.
    pub code: ShaderCode,
    /// Its `numthreads`.
    pub group_size: [u32; 3],
    /// What it must be given.
    pub interface: Interface,
}

/// A vertex shader and its pixel shader.
#[derive(Debug)]
pub struct RasterProgram {
    /// The vertex shader.
    pub vertex: ShaderCode,
    /// With none, only depth is drawn.
    pub pixel: Option<ShaderCode>,
    /// What the two must be given.
    pub interface: Interface,
}

/// One stage's SPIR-V. A driver trusts it, so safe code can neither make one:
///
/// ```compile_fail,E0451
/// let code = kajo_gpu::ShaderCode { entry: c"main", spirv: &[0; 20] };
/// ```
/// ```compile_fail,E0133
/// let code = kajo_gpu::ShaderCode::new(c"main", &[0; 20]);
/// ```
///
/// nor copy one into a program with another interface:
///
/// ```compile_fail,E0599
/// fn copy(program: &kajo_gpu::ComputeProgram) -> kajo_gpu::ShaderCode {
///     program.code.clone()
/// }
/// ```
#[derive(Debug)]
pub struct ShaderCode {
    entry: &'static CStr,
    spirv: &'static [u8],
}

impl ShaderCode {
    /// `spirv` holds little-endian words, at any alignment.
    ///
    /// # Safety
    /// It must be valid SPIR-V for a device with [`crate::Requirements`], and stay within what is bound to it.
    /// The result may only become the stage that `entry` is, of a program whose other fields describe it.
    pub const unsafe fn new(entry: &'static CStr, spirv: &'static [u8]) -> Self {
        Self { entry, spirv }
    }

    /// The entry point's name.
    pub fn entry(&self) -> &'static CStr {
        self.entry
    }

    /// Little-endian words, at any alignment.
    pub fn spirv(&self) -> &'static [u8] {
        self.spirv
    }
}

/// The resources that a program uses.
#[derive(Debug)]
pub struct Interface {
    /// Shown in errors and GPU captures.
    pub name: &'static str,
    /// Set 0, in the order of its binding numbers.
    pub bindings: &'static [(&'static str, BindingKind)],
    /// Names that are declared but optimized away. Binding one does nothing.
    pub unused: &'static [&'static str],
    /// The size of the push constants, or 0.
    pub constant_bytes: u32,
    /// Whether it reads a [`crate::TextureSet`] in set 1.
    pub uses_texture_set: bool,
}

/// How a shader declares a resource.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum BindingKind {
    /// With its size in bytes.
    ConstantBuffer(u32),
    /// With its element's size in bytes.
    StructuredBuffer(u32),
    /// With its element's size in bytes.
    RwStructuredBuffer(u32),
    /// A sampled image.
    Texture(TextureShape),
    /// A storage image.
    RwTexture(TextureShape, vk::Format),
    /// A sampler, which is part of the layout and is not bound by a pass.
    Sampler(FixedSampler),
}

/// The view that a shader has of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TextureShape {
    /// `Texture2D`.
    Plain,
    /// `Texture2DMS`.
    Multisampled,
    /// `Texture2DArray`.
    Array,
    /// `TextureCube`.
    Cube,
    /// `Texture3D`.
    Volume,
}

/// A sampler that a shader gets by declaring its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FixedSampler {
    /// `linear_clamp`: trilinear.
    LinearClamp,
    /// `nearest_clamp`.
    NearestClamp,
    /// `linear_repeat`: trilinear.
    LinearRepeat,
    /// `shadow_compare`: linear and clamped; passes where the reference is at least the texel.
    ShadowCompare,
}

impl Interface {
    pub(crate) fn declares(&self, name: &str) -> bool {
        self.unused.contains(&name) || self.bindings.iter().any(|binding| binding.0 == name)
    }
}

impl BindingKind {
    /// What Vulkan calls it.
    pub fn descriptor_type(self) -> vk::DescriptorType {
        match self {
            Self::ConstantBuffer(_) => vk::DescriptorType::UNIFORM_BUFFER,
            Self::StructuredBuffer(_) | Self::RwStructuredBuffer(_) => vk::DescriptorType::STORAGE_BUFFER,
            Self::Texture(_) => vk::DescriptorType::SAMPLED_IMAGE,
            Self::RwTexture(..) => vk::DescriptorType::STORAGE_IMAGE,
            Self::Sampler(_) => vk::DescriptorType::SAMPLER,
        }
    }
}
