//! What a device must be made with.

use std::ffi::CStr;

use ash::vk;

/// What Kajo needs of a host's instance and device. It can be asked before either exists.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Requirements {
    /// The least `apiVersion` of the instance and of the physical device.
    pub api_version: u32,
    /// Device extensions to enable. This version needs none.
    pub device_extensions: &'static [&'static CStr],
    /// Features to enable, as are the next two.
    pub features: vk::PhysicalDeviceFeatures,
    /// Its `p_next` is null.
    pub features_1_2: vk::PhysicalDeviceVulkan12Features<'static>,
    /// Its `p_next` is null.
    pub features_1_3: vk::PhysicalDeviceVulkan13Features<'static>,
}

impl Requirements {
    /// This version's.
    pub fn get() -> Self {
        Self {
            api_version: vk::API_VERSION_1_3,
            device_extensions: &[],
            features: vk::PhysicalDeviceFeatures::default()
                .sampler_anisotropy(true)
                .depth_clamp(true)
                .shader_storage_image_extended_formats(true)
                .independent_blend(true)
                .sample_rate_shading(true),
            features_1_2: vk::PhysicalDeviceVulkan12Features::default()
                .timeline_semaphore(true)
                .host_query_reset(true),
            features_1_3: vk::PhysicalDeviceVulkan13Features::default()
                .dynamic_rendering(true)
                .synchronization2(true),
        }
    }
}

/// Each required Vulkan 1.0 feature, and whether it is on.
pub(super) fn core_features(features: &vk::PhysicalDeviceFeatures) -> [(&'static str, bool); 5] {
    [
        ("samplerAnisotropy", features.sampler_anisotropy != 0),
        ("depthClamp", features.depth_clamp != 0),
        ("shaderStorageImageExtendedFormats", features.shader_storage_image_extended_formats != 0),
        ("independentBlend", features.independent_blend != 0),
        ("sampleRateShading", features.sample_rate_shading != 0),
    ]
}

/// The Vulkan 1.0 features that `info` turns on.
///
/// # Safety
/// The feature pointer and the chain of `info` must be valid.
pub(super) unsafe fn enabled_core(info: &vk::DeviceCreateInfo) -> vk::PhysicalDeviceFeatures {
    // SAFETY: the caller's promise.
    unsafe {
        let in_chain = chained::<vk::PhysicalDeviceFeatures2>(info).map(|found| found.features);
        in_chain.or(info.p_enabled_features.as_ref().copied()).unwrap_or_default()
    }
}

/// The required features that `info` leaves off. Each may be in its version's struct or in its own.
///
/// # Safety
/// The feature pointer and the chain of `info` must be valid.
pub(super) unsafe fn not_enabled(info: &vk::DeviceCreateInfo) -> Vec<&'static str> {
    macro_rules! is_on {
        ($field:ident in $($holder:ident),*) => {
            // SAFETY: the caller's promise.
            $(unsafe { chained::<vk::$holder>(info) }.is_some_and(|found| found.$field != 0))||*
        };
    }
    // SAFETY: the caller's promise.
    let core = unsafe { enabled_core(info) };
    let later = [
        (
            "timelineSemaphore",
            is_on!(timeline_semaphore in PhysicalDeviceVulkan12Features, PhysicalDeviceTimelineSemaphoreFeatures),
        ),
        (
            "hostQueryReset",
            is_on!(host_query_reset in PhysicalDeviceVulkan12Features, PhysicalDeviceHostQueryResetFeatures),
        ),
        (
            "dynamicRendering",
            is_on!(dynamic_rendering in PhysicalDeviceVulkan13Features, PhysicalDeviceDynamicRenderingFeatures),
        ),
        (
            "synchronization2",
            is_on!(synchronization2 in PhysicalDeviceVulkan13Features, PhysicalDeviceSynchronization2Features),
        ),
    ];
    core_features(&core).into_iter().chain(later).filter(|need| !need.1).map(|need| need.0).collect()
}

/// # Safety
/// The chain of `info` must be valid.
unsafe fn chained<'a, T: vk::TaggedStructure>(info: &'a vk::DeviceCreateInfo) -> Option<&'a T> {
    let mut next = info.p_next.cast::<vk::BaseInStructure>();
    // SAFETY: the caller's promise. Each link starts with its type and the next link.
    unsafe {
        while !next.is_null() && (*next).s_type != T::STRUCTURE_TYPE {
            next = (*next).p_next;
        }
        next.cast::<T>().as_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn features_count_in_either_kind_of_struct_and_missing_ones_are_named() {
        let mut needs = Requirements::get();
        let info = vk::DeviceCreateInfo::default().enabled_features(&needs.features);
        let whole = info.push_next(&mut needs.features_1_2).push_next(&mut needs.features_1_3);
        let mut core = vk::PhysicalDeviceFeatures2::default().features(needs.features.depth_clamp(false));
        let mut timelines = vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
        let mut from_1_3 = vk::PhysicalDeviceVulkan13Features::default().synchronization2(true);
        let partial = vk::DeviceCreateInfo::default().push_next(&mut core).push_next(&mut timelines);
        // SAFETY: both borrow what they point to.
        unsafe {
            assert_eq!(not_enabled(&whole), [""; 0]);
            let missing = not_enabled(&partial.push_next(&mut from_1_3));
            assert_eq!(missing, ["depthClamp", "hostQueryReset", "dynamicRendering"]);
        }
    }
}
