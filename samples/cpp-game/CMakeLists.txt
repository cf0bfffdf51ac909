cmake_minimum_required(VERSION 3.19)
project(cpp-game CXX)

find_package(Kajo 0.1 REQUIRED)
find_package(Vulkan REQUIRED)
find_package(glfw3 3.3 REQUIRED)
find_program(GLSLC glslc REQUIRED)
find_path(VMA_INCLUDE_DIR vk_mem_alloc.h PATH_SUFFIXES vma REQUIRED)

add_executable(cpp-game main.cpp vma.cpp)
target_compile_features(cpp-game PRIVATE cxx_std_17)
target_include_directories(cpp-game PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(cpp-game SYSTEM PRIVATE ${VMA_INCLUDE_DIR})
target_link_libraries(cpp-game PRIVATE Kajo::kajo Vulkan::Vulkan glfw)

function(shader name source)
    add_custom_command(OUTPUT ${name}.inc DEPENDS ${source}
        COMMAND ${GLSLC} --target-env=vulkan1.1 -O ${ARGN} -mfmt=c -o ${name}.inc ${CMAKE_CURRENT_SOURCE_DIR}/${source})
    target_sources(cpp-game PRIVATE ${name}.inc)
endfunction()
shader(tiles materials.hlsl -x hlsl -fshader-stage=frag -fentry-point=tiles_main -I ${Kajo_HLSL_DIR})
shader(wind materials.hlsl -x hlsl -fshader-stage=vert -fentry-point=wind_main -I ${Kajo_HLSL_DIR})
shader(smoke_vert smoke.vert -I ${Kajo_GLSL_DIR})
shader(smoke_frag smoke.frag)
