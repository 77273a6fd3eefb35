# The libraries that users link, and what `cmake --install` lays out.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# Before 1.0 a minor release may change the binary interface; from then on only a major one.
if(PROJECT_VERSION_MAJOR EQUAL 0)
  set(abi 0.${PROJECT_VERSION_MINOR})
  set(compatibility SameMinorVersion)
else()
  set(abi ${PROJECT_VERSION_MAJOR})
  set(compatibility SameMajorVersion)
endif()

add_library(starode_shared SHARED ${starode_object_files})
target_link_libraries(starode_shared PRIVATE starode_dependencies)
set_target_properties(starode_shared PROPERTIES
  EXPORT_NAME starode VERSION ${PROJECT_VERSION} SOVERSION ${abi})

# Hidden symbols of an archive's members still clash with a user's own. Merged into one object,
# they can be made local.
add_custom_command(OUTPUT starode.o
  COMMAND ${CMAKE_LINKER} -r -o starode.o ${starode_object_files}
  COMMAND ${CMAKE_OBJCOPY} --localize-hidden starode.o
  DEPENDS starode_internal COMMAND_EXPAND_LISTS VERBATIM)
add_library(starode_static STATIC ${PROJECT_BINARY_DIR}/starode.o)
target_link_libraries(starode_static INTERFACE ${starode_link_names})
set_target_properties(starode_static PROPERTIES EXPORT_NAME static LINKER_LANGUAGE C)

foreach(library starode_shared starode_static)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME starode)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/starode)
install(TARGETS starode_shared starode_static EXPORT starode)
install(TARGETS starode)
install(FILES cli/starode.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(DIRECTORY include/starode TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)
install(EXPORT starode NAMESPACE starode:: FILE starodeConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(starodeConfigVersion.cmake COMPATIBILITY ${compatibility})
install(FILES ${PROJECT_BINARY_DIR}/starodeConfigVersion.cmake DESTINATION ${package_folder})

# Paths in starode.pc are relative to the file, so that the installed tree can be moved.
file(RELATIVE_PATH include_from_pkgconfig
  ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN starode_link_names " -l" private_libraries)
configure_file(cmake/starode.pc.in starode.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/starode.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
