//! A program's interface, from its SPIR-V and its declarations.

use std::collections::{BTreeMap, BTreeSet};

use spirv_reflect::ShaderModule;
use spirv_reflect::types::{
    ReflectDescriptorBinding, ReflectDescriptorType, ReflectDimension, ReflectImageFormat, ReflectImageTraits,
};

use crate::layout::Structs;
use crate::source::Declaration;
use crate::spirv::Module;

const SAMPLERS: [(&str, &str); 4] = [
    ("linear_clamp", "LinearClamp"),
    ("nearest_clamp", "NearestClamp"),
    ("linear_repeat", "LinearRepeat"),
    ("shadow_compare", "ShadowCompare"),
];
const TEXTURE_SET_BINDINGS: u32 = 24;
/// What every Vulkan device offers.
const MAX_CONSTANT_BYTES: u32 = 128;

#[derive(Debug, Default)]
pub(crate) struct Interface {
    /// Each live resource of set 0 with its `BindingKind`. Its place in the map is its binding.
    pub(crate) bindings: BTreeMap<String, String>,
    pub(crate) unused: BTreeSet<String>,
    pub(crate) constant_bytes: u32,
    pub(crate) uses_texture_set: bool,
    pub(crate) group_size: Option<[u32; 3]>,
    pub(crate) structs: Structs,
}

fn descriptors(module: &Module) -> Result<Vec<ReflectDescriptorBinding>, String> {
    Ok(ShaderModule::load_u32_data(&module.for_reflection())?.enumerate_descriptor_bindings(None)?)
}

/// Numbers set 0 in the order of its names, so that the stages agree.
pub(crate) fn renumber(stages: &mut [Module]) -> Result<(), String> {
    let found: Vec<_> = stages.iter().map(descriptors).collect::<Result<_, _>>()?;
    let names: BTreeSet<&str> = found.iter().flatten().filter(|d| d.set == 0).map(|d| &*d.name).collect();
    for (module, descriptors) in stages.iter_mut().zip(&found) {
        for descriptor in descriptors.iter().filter(|descriptor| descriptor.set == 0) {
            let earlier = names.iter().take_while(|&&name| name != descriptor.name).count();
            module.set_binding(descriptor.spirv_id, earlier as u32);
        }
    }
    Ok(())
}

pub(crate) fn interface(stages: &[Module], declarations: &[Declaration]) -> Result<Interface, String> {
    let declared = |name: &str| {
        let found = declarations.iter().find(|declaration| declaration.name == name);
        found.ok_or(format!("'{name}' is no ConstantBuffer<T>, structured buffer, texture or sampler; a plain global needs `static`"))
    };
    let mut interface = Interface::default();
    for module in stages {
        interface.group_size = module.group_size();
        if let Some(variable) = module.push_constant_variable() {
            let name = &declared(&module.name(variable))?.element;
            interface.constant_bytes = module.constant_size(variable, name, &mut interface.structs)?;
            if interface.constant_bytes > MAX_CONSTANT_BYTES {
                return Err(format!("the push constants {name} are over {MAX_CONSTANT_BYTES} bytes"));
            }
        }
        for descriptor in descriptors(module)? {
            let name = &descriptor.name;
            match (descriptor.set, descriptor.binding) {
                _ if !descriptor.array.dims.is_empty() => {
                    return Err(format!("'{name}' is an array of resources"));
                }
                (0, _) => {
                    let kind = binding_kind(module, &descriptor, declared(name)?, &mut interface.structs);
                    interface
                        .bindings
                        .insert(name.clone(), kind.map_err(|cause| format!("'{name}': {cause}"))?);
                }
                (1, 0..TEXTURE_SET_BINDINGS) => interface.uses_texture_set = true,
                _ => return Err(format!("'{name}' is neither in set 0 nor in the texture set")),
            }
        }
    }
    let bindable = declarations.iter().filter(|declaration| !declaration.kind.starts_with("Sampler"));
    let names = bindable.map(|declaration| declaration.name.clone());
    interface.unused = names.filter(|name| !interface.bindings.contains_key(name)).collect();
    Ok(interface)
}

fn binding_kind(
    module: &Module,
    descriptor: &ReflectDescriptorBinding,
    declaration: &Declaration,
    structs: &mut Structs,
) -> Result<String, String> {
    let (id, image) = (descriptor.spirv_id, &descriptor.image);
    Ok(match descriptor.descriptor_type {
        ReflectDescriptorType::UniformBuffer if declaration.kind == "ConstantBuffer" => {
            format!("ConstantBuffer({})", module.constant_size(id, &declaration.element, structs)?)
        }
        ReflectDescriptorType::UniformBuffer => {
            let prefix = if declaration.kind.starts_with("RW") { "Rw" } else { "" };
            format!("{prefix}StructuredBuffer({})", module.element_size(id, structs)?)
        }
        ReflectDescriptorType::SampledImage => format!("Texture(kajo_gpu::TextureShape::{})", shape(image)?),
        ReflectDescriptorType::StorageImage => {
            let (shape, format) = (shape(image)?, format(image.image_format)?);
            format!("RwTexture(kajo_gpu::TextureShape::{shape}, kajo_gpu::vk::Format::{format})")
        }
        ReflectDescriptorType::Sampler => {
            let known = SAMPLERS.iter().find(|sampler| sampler.0 == descriptor.name);
            let known = known.ok_or(format!("set 0's samplers are {}", SAMPLERS.map(|s| s.0).join(", ")))?;
            format!("Sampler(kajo_gpu::FixedSampler::{})", known.1)
        }
        other => return Err(format!("{other:?} is not supported")),
    })
}

fn shape(image: &ReflectImageTraits) -> Result<&'static str, String> {
    match (image.dim, image.arrayed, image.ms) {
        (ReflectDimension::Type2d, 0, 0) => Ok("Plain"),
        (ReflectDimension::Type2d, 0, 1) => Ok("Multisampled"),
        (ReflectDimension::Type2d, 1, 0) => Ok("Array"),
        (ReflectDimension::Cube, 0, 0) => Ok("Cube"),
        (ReflectDimension::Type3d, 0, 0) => Ok("Volume"),
        _ => Err("only 2D, 2D array, 2D multisampled, 3D and cube textures are supported".into()),
    }
}

/// Vulkan's name for a format: `RG16_FLOAT` is `R16G16_SFLOAT`.
fn format(format: ReflectImageFormat) -> Result<String, String> {
    let name = format!("{format:?}");
    let (layout, number) = name.split_once('_').unwrap_or((&name, "UNORM"));
    let number = match number {
        "FLOAT" => "SFLOAT",
        "INT" => "SINT",
        same => same,
    };
    Ok(match layout {
        "Undefined" => return Err("it needs a FORMAT()".into()),
        "R11G11B10" => "B10G11R11_UFLOAT_PACK32".into(),
        "RGB10A2" => format!("A2B10G10R10_{number}_PACK32"),
        _ => {
            let bits = layout.trim_start_matches(char::is_alphabetic);
            let channels = layout.chars().take_while(|c| c.is_alphabetic());
            channels.flat_map(|channel| std::iter::once(channel).chain(bits.chars())).collect::<String>()
                + "_"
                + number
        }
    })
}
