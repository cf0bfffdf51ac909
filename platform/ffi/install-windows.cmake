# Copies a Windows build, the headers and the package files under a prefix:
#
#   cmake -DPREFIX=C:/kajo [-DBUILT=target/release] -P platform/ffi/install-windows.cmake
cmake_minimum_required(VERSION 3.19)
set(here "${CMAKE_CURRENT_LIST_DIR}")
get_filename_component(checkout "${here}/../.." ABSOLUTE)
if(NOT PREFIX)
    message(FATAL_ERROR "Say where to install, with -DPREFIX=FOLDER before -P")
endif()
if(NOT BUILT)
    set(BUILT "${checkout}/target/release")
endif()
get_filename_component(BUILT "${BUILT}" ABSOLUTE)
if(NOT EXISTS "${BUILT}/kajo_ffi.dll" OR NOT EXISTS "${BUILT}/kajo.exe")
    message(FATAL_ERROR "${BUILT} has no Windows build: run `cargo build --release --workspace`")
endif()
file(STRINGS "${checkout}/Cargo.toml" VERSION REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" VERSION "${VERSION}")

# The DLL keeps its name, which is written in the import library.
file(COPY "${BUILT}/kajo.exe" "${BUILT}/kajo_ffi.dll" DESTINATION "${PREFIX}/bin")
if(EXISTS "${BUILT}/kajo_ffi.dll.lib")
    configure_file("${BUILT}/kajo_ffi.dll.lib" "${PREFIX}/lib/kajo.lib" COPYONLY)
    configure_file("${BUILT}/kajo_ffi.lib" "${PREFIX}/lib/kajo_static.lib" COPYONLY)
else()
    configure_file("${BUILT}/libkajo_ffi.dll.a" "${PREFIX}/lib/libkajo.dll.a" COPYONLY)
    configure_file("${BUILT}/libkajo_ffi.a" "${PREFIX}/lib/libkajo.a" COPYONLY)
endif()
file(COPY "${here}/include" DESTINATION "${PREFIX}")
file(COPY "${checkout}/hlsl/kajo" "${checkout}/hlsl/gi" DESTINATION "${PREFIX}/share/kajo/hlsl"
    FILES_MATCHING PATTERN "*.hlsli")
file(COPY "${checkout}/hlsl/lib/halves.hlsli" DESTINATION "${PREFIX}/share/kajo/hlsl/lib")
file(COPY "${checkout}/LICENSE-MIT" "${checkout}/LICENSE-APACHE" "${checkout}/README.md" "${checkout}/docs"
    DESTINATION "${PREFIX}/share/doc/kajo")
file(COPY "${here}/KajoConfig.cmake" DESTINATION "${PREFIX}/lib/cmake/Kajo")
configure_file("${here}/KajoConfigVersion.cmake.in" "${PREFIX}/lib/cmake/Kajo/KajoConfigVersion.cmake" @ONLY)
file(READ "${here}/kajo.pc.in" package)
string(REPLACE "-lpthread -ldl -lm" "-lntdll -luserenv -lws2_32 -ldbghelp -lbcrypt" package "${package}")
file(CONFIGURE OUTPUT "${PREFIX}/lib/pkgconfig/kajo.pc" CONTENT "${package}" @ONLY)
