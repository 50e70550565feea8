# Read by find_package(hier_eig [COMPONENTS fortran arpack ...]).

include("${CMAKE_CURRENT_LIST_DIR}/hier_eig-targets.cmake")

foreach(hier_eig_component IN LISTS hier_eig_FIND_COMPONENTS)
    if(TARGET hier_eig::hier_eig_${hier_eig_component})
        set(hier_eig_${hier_eig_component}_FOUND TRUE)
    elseif(hier_eig_FIND_REQUIRED_${hier_eig_component})
        set(hier_eig_FOUND FALSE)
        set(hier_eig_NOT_FOUND_MESSAGE "hier_eig was installed without ${hier_eig_component}")
    endif()
endforeach()
