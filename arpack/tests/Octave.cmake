# Runs Octave's own tests of eigs with LIBRARY preloaded. The library's account of each solve shows
# that the symmetric ones came to it; the others still reach ARPACK. Those can fail from an unlucky
# start vector, so the generators are seeded.

execute_process(
    COMMAND "${CMAKE_COMMAND}" -E env "LD_PRELOAD=${LIBRARY}" HIER_EIG_VERBOSE=1
        "${OCTAVE}" --no-init-file --no-history --quiet --eval
        "rand('state', 1); randn('state', 1); [passed, all] = test('eigs', 'quiet', stdout); printf('%d of %d passed\\n', passed, all); exit(all < 100 || passed < all)"
    RESULT_VARIABLE status ERROR_VARIABLE log)
string(REGEX MATCHALL "hier_eig_arpack: n = " solves "${log}")
list(LENGTH solves count)
message(STATUS "${count} solves came to ${LIBRARY}")
if(NOT status EQUAL 0 OR count LESS 50)
    message(FATAL_ERROR "Octave ended with ${status}:\n${log}")
endif()
