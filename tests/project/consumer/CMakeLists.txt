# A user's project, which the tests copy out of the checkout and build against an installed tree.
cmake_minimum_required(VERSION 3.20)
project(consumer CXX)
find_package(starode 0.1 REQUIRED)

foreach(library starode static)
  add_executable(with_${library} rotation.cpp)
  target_compile_options(with_${library} PRIVATE -Wall -Wextra -Wpedantic -Werror)
  target_link_libraries(with_${library} PRIVATE starode::${library})
endforeach()
