//! A Vulkan lighting core: global illumination, occlusion, reflections and anti-aliasing.
