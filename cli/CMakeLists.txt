file(GLOB program_sources CONFIGURE_DEPENDS *.c)
add_executable(starode ${program_sources})
target_link_libraries(starode PRIVATE starode_internal)
set_target_properties(starode PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
