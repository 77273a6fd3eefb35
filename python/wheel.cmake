# What a wheel holds besides the Python files: the extension, the program, and in starode/lib every
# library that they load but the C library's own.
set_target_properties(starode_python PROPERTIES INSTALL_RPATH $ORIGIN/lib)
set_target_properties(starode PROPERTIES INSTALL_RPATH $ORIGIN/../lib)
# Unlike a RUNPATH, an RPATH also serves the libraries that those libraries load.
target_link_options(starode_python PRIVATE LINKER:--disable-new-dtags)
target_link_options(starode PRIVATE LINKER:--disable-new-dtags)

install(TARGETS starode_python DESTINATION starode)
install(PROGRAMS launcher.py DESTINATION ${SKBUILD_SCRIPTS_DIR} RENAME starode)
install(TARGETS starode DESTINATION starode/bin)
install(CODE [[
  file(GET_RUNTIME_DEPENDENCIES
    MODULES $<TARGET_FILE:starode_python>
    EXECUTABLES $<TARGET_FILE:starode>
    PRE_EXCLUDE_REGEXES "^ld-" "^lib(c|m|mvec|dl|rt|pthread|gcc_s)\\.so"
    RESOLVED_DEPENDENCIES_VAR libraries
    CONFLICTING_DEPENDENCIES_PREFIX several)
  # One library may be found by several paths.
  foreach(name ${several_FILENAMES})
    list(GET several_${name} 0 library)
    list(APPEND libraries ${library})
  endforeach()
  # A wheel cannot hold links, so each file takes the name by which it is loaded.
  foreach(library ${libraries})
    get_filename_component(name ${library} NAME)
    file(REAL_PATH ${library} file)
    file(INSTALL ${file} DESTINATION ${CMAKE_INSTALL_PREFIX}/starode/lib RENAME ${name}
      TYPE PROGRAM)
  endforeach()
]])
