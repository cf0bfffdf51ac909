use ash::vk;

/// Why the GPU cannot do what was asked. Each prints as one line.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GpuError {
    /// There is no loader, no device, or no device with what Kajo needs.
    #[error("no usable Vulkan device: {0}")]
    NoDevice(String),
    /// The driver refused a call.
    #[error("cannot {action}: Vulkan returned {result:?}")]
    Vulkan {
        /// What was being done.
        action: &'static str,
        /// The driver's code.
        result: vk::Result,
    },
    /// Memory ran out.
    #[error("cannot allocate {bytes} bytes of GPU memory for '{name}': {cause}")]
    Memory {
        /// The resource.
        name: String,
        /// Its size.
        bytes: u64,
        /// The allocator's reason.
        cause: String,
    },
    /// A resource was described or used wrongly. The text names it.
    #[error("{0}")]
    Invalid(String),
    /// A pass was built wrongly.
    #[error("pass '{pass}': {cause}")]
    Pass {
        /// The pass's name.
        pass: String,
        /// What is wrong with it.
        cause: String,
    },
}

pub(crate) type Result<T, E = GpuError> = std::result::Result<T, E>;

/// For `map_err` on a Vulkan call.
pub(crate) fn during(action: &'static str) -> impl Fn(vk::Result) -> GpuError + Copy {
    move |result| GpuError::Vulkan { action, result }
}
