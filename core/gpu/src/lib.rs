//! Kajo's Vulkan device, memory, pipelines and frame graph.
