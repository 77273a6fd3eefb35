# Each fuzz_NAME.c is a libFuzzer target. ctest gives each a short seeded run; `make fuzz` a long one.
file(GLOB_RECURSE readers ${PROJECT_SOURCE_DIR}/src/io/*.c)
file(GLOB_RECURSE functions ${PROJECT_SOURCE_DIR}/src/function/*.c)
set_source_files_properties(${readers} DIRECTORY ${PROJECT_SOURCE_DIR}
  PROPERTIES COMPILE_OPTIONS -fsanitize=fuzzer-no-link)
# Tracing comparisons would slow every other test that evaluates a formula.
set_source_files_properties(${functions} DIRECTORY ${PROJECT_SOURCE_DIR}
  PROPERTIES COMPILE_OPTIONS -fsanitize-coverage=inline-8bit-counters,pc-table)

add_custom_target(fuzzers)
foreach(name formula problem table market npy)
  add_executable(fuzz_${name} fuzz_${name}.c)
  target_compile_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  target_compile_definitions(fuzz_${name} PRIVATE SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(fuzz_${name} PRIVATE starode_internal)
  add_dependencies(fuzzers fuzz_${name})
  set(runs 20000)
  if(name STREQUAL formula)
    set(runs 5000)
  endif()
  add_test(NAME fuzz_${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${CMAKE_CURRENT_BINARY_DIR}
    ${name} fresh -seed=1 -runs=${runs})
endforeach()
