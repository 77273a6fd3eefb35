# The program that checks the paper's claims. `make paper` also draws them.
add_executable(paper EXCLUDE_FROM_ALL main.c algebra.c series.c)
target_link_libraries(paper PRIVATE starode_internal)
if(STARODE_TESTS)
  set_target_properties(paper PROPERTIES EXCLUDE_FROM_ALL OFF)
  add_test(NAME paper COMMAND paper)
endif()
