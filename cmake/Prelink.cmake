# Links what SYMBOLS need from ARCHIVE into the one object file OBJECT, and makes every other
# symbol local. A Rust archive as it comes exposes the whole standard library and its own copies
# of some libm functions, which would clash with a second Rust library or replace the system's.

if(EXISTS "${OBJECT}" AND NOT "${ARCHIVE}" IS_NEWER_THAN "${OBJECT}")
    return()
endif()

# nm would hand Rust's embedded bitcode to a linker plug-in of another version, and skip the file.
execute_process(COMMAND "${READELF}" --symbols --wide "${ARCHIVE}"
    OUTPUT_FILE "${OBJECT}.table" COMMAND_ERROR_IS_FATAL ANY)
file(STRINGS "${OBJECT}.table" symbols REGEX " (GLOBAL|WEAK) +DEFAULT +([0-9]+|COM) (${SYMBOLS})$")
list(TRANSFORM symbols REPLACE ".* " "")
if(NOT symbols)
    message(FATAL_ERROR "${ARCHIVE} defines no symbol that matches ${SYMBOLS}")
endif()
list(TRANSFORM symbols PREPEND "--undefined=" OUTPUT_VARIABLE roots)
list(TRANSFORM symbols PREPEND "--keep-global-symbol=" OUTPUT_VARIABLE visible)

# Section groups are dissolved, because a group whose name is local must not be merged with another.
execute_process(
    COMMAND "${LINKER}" -r --gc-sections --force-group-allocation --strip-debug ${roots}
        "${ARCHIVE}" -o "${OBJECT}.whole"
    COMMAND_ERROR_IS_FATAL ANY)
execute_process(
    COMMAND "${OBJCOPY}" ${visible} --remove-section=.llvmbc --remove-section=.llvmcmd
        "${OBJECT}.whole" "${OBJECT}"
    COMMAND_ERROR_IS_FATAL ANY)
file(REMOVE "${OBJECT}.table" "${OBJECT}.whole")
