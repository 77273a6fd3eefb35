# Each AREA/test_NAME.c is one cmocka program. Other sources under this folder are shared by all.
find_library(cmocka_LIBRARY cmocka REQUIRED)
file(GLOB_RECURSE tests CONFIGURE_DEPENDS test_*.c)
file(GLOB_RECURSE shared CONFIGURE_DEPENDS *.c)
list(REMOVE_ITEM shared ${tests})

add_library(test_support STATIC ${shared})
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(test_support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC starode_internal ${cmocka_LIBRARY})

foreach(source ${tests})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  add_test(NAME ${name} COMMAND ${name})
endforeach()

add_executable(soak ../soak/soak.c)
target_link_libraries(soak PRIVATE test_support)

find_library(suitesparse_config_LIBRARY suitesparseconfig REQUIRED)
target_link_libraries(test_allocation PRIVATE ${suitesparse_config_LIBRARY})
foreach(function malloc calloc aligned_alloc realloc free pthread_create)
  target_link_options(test_allocation PRIVATE LINKER:--wrap=${function})
endforeach()

set(locale ${CMAKE_CURRENT_BINARY_DIR}/tr_TR)
add_custom_command(OUTPUT ${locale}/LC_NUMERIC COMMAND localedef -i tr_TR -f ISO-8859-9 ${locale})
target_sources(test_locale PRIVATE ${locale}/LC_NUMERIC)
target_compile_definitions(test_locale PRIVATE LOCALE_DIR="${CMAKE_CURRENT_BINARY_DIR}")
