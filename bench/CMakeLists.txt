# The benchmark's compiled parts. Each NAME.c here becomes the program build/bench/NAME.
file(GLOB programs CONFIGURE_DEPENDS *.c)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} ${source})
  set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(bench_${name} PRIVATE starode_internal)
endforeach()
target_compile_options(bench_kernels PRIVATE -O3 -march=native -ffp-contract=fast)

# The peers are built for this very processor; starode is built as it ships.
enable_language(CXX)
find_package(GSL REQUIRED)
find_library(cvode_LIBRARY sundials_cvode REQUIRED)
add_library(peers MODULE peers/gsl.c peers/boost.cpp peers/cvode.c peers/reference.c)
target_compile_options(peers PRIVATE -O3 -march=native -fno-math-errno
  $<$<C_COMPILER_ID:GNU>:--param=vect-max-version-for-alias-checks=20>)
target_link_libraries(peers PRIVATE GSL::gsl ${cvode_LIBRARY} m)
