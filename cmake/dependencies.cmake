# Finds each library, or stops with the name of the Debian package that has it.
find_package(Threads REQUIRED)
add_library(starode_dependencies INTERFACE)
set(starode_link_names pthread m) # what a user of the static library links besides

function(starode_require name header library package)
  find_path(${name}_INCLUDE ${header} PATH_SUFFIXES suitesparse openblas)
  find_library(${name}_LIBRARY ${library})
  if(NOT ${name}_INCLUDE OR NOT ${name}_LIBRARY)
    message(FATAL_ERROR "${name} was not found. On Debian: apt-get install ${package}")
  endif()
  target_include_directories(starode_dependencies SYSTEM INTERFACE ${${name}_INCLUDE})
  target_link_libraries(starode_dependencies INTERFACE ${${name}_LIBRARY})
  set(starode_link_names ${library} ${starode_link_names} PARENT_SCOPE)
endfunction()

starode_require(LAPACKE lapacke.h lapacke liblapacke-dev)
starode_require(OpenBLAS cblas.h openblas libopenblas-dev)
starode_require(KLU klu.h klu libsuitesparse-dev)
starode_require(SLEEF sleef.h sleef libsleef-dev)
starode_require(libyaml yaml.h yaml libyaml-dev)
target_link_libraries(starode_dependencies INTERFACE Threads::Threads m)
