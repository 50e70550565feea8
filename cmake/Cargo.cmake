# Runs cargo, and turns its static archives into ordinary CMake libraries.

find_program(HIER_EIG_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT HIER_EIG_CARGO)
    message(FATAL_ERROR "cargo was not found: install Rust with rustup, or set HIER_EIG_CARGO")
endif()

# In a checkout, CMake and a plain `cargo build --release` share their work. As part of another
# project, nothing is written to the sources.
if(DEFINED ENV{CARGO_TARGET_DIR})
    set(target_dir "$ENV{CARGO_TARGET_DIR}")
elseif(PROJECT_IS_TOP_LEVEL)
    set(target_dir "${PROJECT_SOURCE_DIR}/target")
else()
    set(target_dir "${PROJECT_BINARY_DIR}/target")
endif()
set(HIER_EIG_CARGO_TARGET_DIR "${target_dir}" CACHE PATH "Where cargo builds")
get_filename_component(target_dir "${HIER_EIG_CARGO_TARGET_DIR}" ABSOLUTE
    BASE_DIR "${PROJECT_SOURCE_DIR}")
set(HIER_EIG_CARGO_OUTPUT "${target_dir}/release")

# What Rust's standard library needs from the system.
set(HIER_EIG_SYSTEM_LIBRARIES m pthread ${CMAKE_DL_LIBS})

# It runs at every build, because only cargo knows whether there is anything to do. The profile is
# always release: unoptimised kernels are too slow to be of use. More arguments can be appended to
# the target's property CARGO_ARGUMENTS.
add_custom_target(hier_eig_cargo ALL
    COMMAND "${HIER_EIG_CARGO}" build --release --locked --workspace --target-dir "${target_dir}"
        "$<TARGET_PROPERTY:hier_eig_cargo,CARGO_ARGUMENTS>"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    COMMAND_EXPAND_LISTS USES_TERMINAL VERBATIM)
if(NOT HIER_EIG_COMMAND)
    set_property(TARGET hier_eig_cargo APPEND PROPERTY CARGO_ARGUMENTS --no-default-features)
endif()

# hier_eig_add_library(NAME SYMBOLS regex [CRATE name] [SOURCES file...])
#
# Makes the shared library NAME and the static library NAME_static, both called libNAME and both
# also known as hier_eig::..., from cargo's archive of the crate, by default NAME, and any further
# sources. Of the archive, only the symbols that match the regular expression stay visible.
function(hier_eig_add_library name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "SYMBOLS;CRATE" SOURCES)
    if(NOT arg_CRATE)
        set(arg_CRATE ${name})
    endif()
    set(object "${CMAKE_CURRENT_BINARY_DIR}/${name}.o")
    add_custom_target(${name}_object
        COMMAND "${CMAKE_COMMAND}"
            "-DARCHIVE=${HIER_EIG_CARGO_OUTPUT}/lib${arg_CRATE}.a" "-DOBJECT=${object}"
            "-DSYMBOLS=${arg_SYMBOLS}" "-DLINKER=${CMAKE_LINKER}" "-DREADELF=${CMAKE_READELF}"
            "-DOBJCOPY=${CMAKE_OBJCOPY}" -P "${PROJECT_SOURCE_DIR}/cmake/Prelink.cmake"
        BYPRODUCTS "${object}"
        VERBATIM)
    add_dependencies(${name}_object hier_eig_cargo)

    add_library(${name} SHARED "${object}" ${arg_SOURCES})
    add_library(${name}_static STATIC "${object}" ${arg_SOURCES})
    set_target_properties(${name} PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
    target_link_options(${name} PRIVATE LINKER:--gc-sections LINKER:-z,nodelete)
    foreach(target ${name} ${name}_static)
        set_target_properties(${target} PROPERTIES
            OUTPUT_NAME ${name} LINKER_LANGUAGE C POSITION_INDEPENDENT_CODE ON)
        target_link_libraries(${target} PRIVATE ${HIER_EIG_SYSTEM_LIBRARIES})
        add_dependencies(${target} ${name}_object)
        add_library(hier_eig::${target} ALIAS ${target})
    endforeach()
    if(HIER_EIG_INSTALL)
        install(TARGETS ${name} ${name}_static EXPORT hier_eig)
        hier_eig_install_pkg_config(${name})
    endif()
endfunction()
