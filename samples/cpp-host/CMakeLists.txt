cmake_minimum_required(VERSION 3.19)
project(cpp-host CXX)

find_package(Kajo 0.1 REQUIRED)
find_package(Vulkan REQUIRED)

add_executable(cpp-host main.cpp)
target_compile_features(cpp-host PRIVATE cxx_std_17)
target_link_libraries(cpp-host PRIVATE Kajo::kajo Vulkan::Vulkan)
