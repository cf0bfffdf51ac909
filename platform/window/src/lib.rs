//! A window and swapchain for Kajo's samples.
