cmake_minimum_required(VERSION 3.21)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(hier_eig VERSION ${version} LANGUAGES C
    DESCRIPTION "The smallest eigenpairs of large sparse symmetric matrices")

option(HIER_EIG_COMMAND "Build the hier-eig command" ${PROJECT_IS_TOP_LEVEL})
option(HIER_EIG_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(HIER_EIG_INSTALL "Generate the install rules" ON)

include(GNUInstallDirs)
include(cmake/Cargo.cmake)

hier_eig_add_library(hier_eig SYMBOLS "hier_eig_[a-z0-9_]+")
foreach(target hier_eig hier_eig_static)
    target_include_directories(${target} INTERFACE
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()

if(HIER_EIG_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
