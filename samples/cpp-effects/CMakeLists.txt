cmake_minimum_required(VERSION 3.19)
project(cpp-effects CXX)

find_package(Kajo 0.1 REQUIRED)
find_package(Vulkan REQUIRED)
find_program(GLSLC glslc REQUIRED)

add_executable(cpp-effects main.cpp)
target_compile_features(cpp-effects PRIVATE cxx_std_17)
target_include_directories(cpp-effects PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(cpp-effects PRIVATE Kajo::kajo Vulkan::Vulkan)

foreach(entry box_vert box_frag compose_vert compose_frag)
    string(REGEX REPLACE ".*_" "" stage ${entry})
    add_custom_command(OUTPUT ${entry}.inc DEPENDS shaders.hlsl
        COMMAND ${GLSLC} -x hlsl --target-env=vulkan1.1 -O -fshader-stage=${stage} -fentry-point=${entry}
                -I ${Kajo_HLSL_DIR} -mfmt=c -o ${entry}.inc ${CMAKE_CURRENT_SOURCE_DIR}/shaders.hlsl)
    target_sources(cpp-effects PRIVATE ${entry}.inc)
endforeach()
