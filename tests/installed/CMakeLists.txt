# The library as its users meet it: installed, then moved, and found by CMake or pkg-config.

set(prefix "${CMAKE_CURRENT_BINARY_DIR}/moved")
set(libdir "${prefix}/${CMAKE_INSTALL_LIBDIR}")
list(JOIN HIER_EIG_WARNINGS " " warnings)

add_test(NAME installed.install COMMAND "${CMAKE_COMMAND}" "-DBUILD=${PROJECT_BINARY_DIR}"
    "-DPREFIX=${prefix}" -P "${CMAKE_CURRENT_SOURCE_DIR}/Install.cmake")
set_tests_properties(installed.install PROPERTIES FIXTURES_SETUP installed)

function(add_installed_test name)
    add_test(NAME installed.${name} COMMAND ${ARGN})
    set_tests_properties(installed.${name} PROPERTIES FIXTURES_REQUIRED installed TIMEOUT 600
        ENVIRONMENT_MODIFICATION "PKG_CONFIG_PATH=set:${libdir}/pkgconfig")
endfunction()

# The command that configures and builds another project, and runs its tests.
function(project_command variable source)
    get_filename_component(name "${source}" NAME)
    set(${variable} "${CMAKE_CTEST_COMMAND}"
        --build-and-test "${PROJECT_SOURCE_DIR}/${source}" "${CMAKE_CURRENT_BINARY_DIR}/${name}"
        --build-generator "${CMAKE_GENERATOR}" --build-options --no-warn-unused-cli ${ARGN}
        --test-command "${CMAKE_CTEST_COMMAND}" --output-on-failure --no-tests=error PARENT_SCOPE)
endfunction()

project_command(command c_examples "-DCMAKE_PREFIX_PATH=${prefix}"
    "-DCMAKE_C_FLAGS=${warnings}" "-DCMAKE_CXX_FLAGS=${warnings}")
add_installed_test(c_examples ${command})

if(HIER_EIG_FORTRAN)
    project_command(command fortran_examples "-DCMAKE_PREFIX_PATH=${prefix}"
        "-DCMAKE_Fortran_COMPILER=${CMAKE_Fortran_COMPILER}" "-DCMAKE_Fortran_FLAGS=${warnings}")
    add_installed_test(fortran_examples ${command})
endif()

add_installed_test(symbols "${CMAKE_CURRENT_SOURCE_DIR}/symbols" "${prefix}" "${libdir}")
add_installed_test(pkg_config "${CMAKE_CURRENT_SOURCE_DIR}/pkg-config" "${PROJECT_SOURCE_DIR}")
add_installed_test(manual python3 "${CMAKE_CURRENT_SOURCE_DIR}/manual.py" "${PROJECT_SOURCE_DIR}")
if(HIER_EIG_COMMAND)
    add_installed_test(command "${prefix}/${CMAKE_INSTALL_BINDIR}/hier-eig" solve
        "${CMAKE_CURRENT_SOURCE_DIR}/chain.mtx" -k 1 --json)
    set_tests_properties(installed.command PROPERTIES PASS_REGULAR_EXPRESSION "0\\.38196601125")
endif()

# It shares cargo's directory and settings with this build, so nothing is compiled twice.
project_command(command tests/subproject "-DFETCHCONTENT_SOURCE_DIR_HIER_EIG=${PROJECT_SOURCE_DIR}"
    "-DHIER_EIG_CARGO_TARGET_DIR=${HIER_EIG_CARGO_OUTPUT}/.." "-DHIER_EIG_COMMAND=${HIER_EIG_COMMAND}"
    "-DHIER_EIG_CARGO_FEATURES=${HIER_EIG_CARGO_FEATURES}" -DCMAKE_Fortran_COMPILER=NOTFOUND)
add_test(NAME subproject COMMAND ${command})
