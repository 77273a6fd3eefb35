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
