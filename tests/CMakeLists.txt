# Each tests/c/NAME.c is a program and the test c.NAME.

set(warnings -Wall -Wextra -pedantic -Werror)

file(GLOB sources CONFIGURE_DEPENDS c/*.c)
foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(test_${name} ${source})
    set_target_properties(test_${name} PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
    target_compile_options(test_${name} PRIVATE ${warnings} -O1 -g)
    target_link_libraries(test_${name} PRIVATE hier_eig::hier_eig m pthread)
    add_test(NAME c.${name} COMMAND test_${name})
    set_tests_properties(c.${name} PROPERTIES TIMEOUT 300)
endforeach()
