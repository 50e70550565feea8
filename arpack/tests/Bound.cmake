# Runs PROGRAM, and requires that it succeeds and that its solves came to libhier_eig_arpack.

execute_process(COMMAND "${CMAKE_COMMAND}" -E env HIER_EIG_VERBOSE=1 "${PROGRAM}"
    RESULT_VARIABLE status ERROR_VARIABLE log)
if(NOT status EQUAL 0 OR NOT log MATCHES "hier_eig_arpack: n = ")
    message(FATAL_ERROR "${PROGRAM} ended with ${status}:\n${log}")
endif()
