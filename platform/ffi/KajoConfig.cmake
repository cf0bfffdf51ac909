# Defines Kajo::kajo, which is the shared library unless Kajo_USE_STATIC_LIBS is set, and the shader include
# paths Kajo_HLSL_DIR and Kajo_GLSL_DIR.
# Kajo needs Vulkan's headers, but links no Vulkan loader.
get_filename_component(_kajo_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(Kajo_HLSL_DIR "${_kajo_prefix}/share/kajo/hlsl")
set(Kajo_GLSL_DIR "${_kajo_prefix}/share/kajo/glsl")

if(NOT TARGET Kajo::kajo)
    if(WIN32 AND Kajo_USE_STATIC_LIBS)
        file(GLOB _kajo_library "${_kajo_prefix}/lib/kajo_static.lib" "${_kajo_prefix}/lib/libkajo.a")
        add_library(Kajo::kajo STATIC IMPORTED)
        set_target_properties(Kajo::kajo PROPERTIES
            IMPORTED_LOCATION "${_kajo_library}"
            INTERFACE_LINK_LIBRARIES "ntdll;userenv;ws2_32;dbghelp;bcrypt")
    elseif(WIN32)
        file(GLOB _kajo_library "${_kajo_prefix}/lib/kajo.lib" "${_kajo_prefix}/lib/libkajo.dll.a")
        add_library(Kajo::kajo SHARED IMPORTED)
        set_target_properties(Kajo::kajo PROPERTIES
            IMPORTED_LOCATION "${_kajo_prefix}/bin/kajo_ffi.dll"
            IMPORTED_IMPLIB "${_kajo_library}")
    elseif(Kajo_USE_STATIC_LIBS)
        add_library(Kajo::kajo STATIC IMPORTED)
        set_target_properties(Kajo::kajo PROPERTIES
            IMPORTED_LOCATION "${_kajo_prefix}/lib/libkajo.a"
            INTERFACE_LINK_LIBRARIES "pthread;${CMAKE_DL_LIBS};m")
    else()
        add_library(Kajo::kajo SHARED IMPORTED)
        set_target_properties(Kajo::kajo PROPERTIES IMPORTED_LOCATION "${_kajo_prefix}/lib/libkajo.so")
    endif()
    set_target_properties(Kajo::kajo PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${_kajo_prefix}/include")
endif()
unset(_kajo_library)
unset(_kajo_prefix)
