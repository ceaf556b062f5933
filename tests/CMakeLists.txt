find_package(doctest REQUIRED)

add_library(nadcast_test_support STATIC support/main.cpp support/shell.cpp)
target_link_libraries(nadcast_test_support PUBLIC doctest::doctest fmt::fmt)
target_compile_definitions(nadcast_test_support PUBLIC
  NADCAST_BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}" NADCAST_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

set(test_timeout 300)
if(NADCAST_SANITIZE)
  set(test_timeout 3000)
endif()
# In a test that has one thread, TSan can find nothing, and is very slow about it.
string(COMPARE EQUAL "${NADCAST_SANITIZE}" thread needs_threads)

# One test program. ctest runs each of its source files as a test of its own.
function(nadcast_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "ONE_THREAD" "" "SOURCES;LIBRARIES")
  add_executable(${name}_test ${arg_SOURCES})
  target_link_libraries(${name}_test PRIVATE nadcast_test_support ${arg_LIBRARIES})
  set_target_properties(${name}_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  foreach(source IN LISTS arg_SOURCES)
    if(source MATCHES "([a-z0-9_]+)_test\\.cpp$")
      set(test ${name}.${CMAKE_MATCH_1})
      add_test(NAME ${test} COMMAND ${name}_test --source-file=*/${source})
      set_tests_properties(${test} PROPERTIES TIMEOUT ${test_timeout}
        ENVIRONMENT "${sanitizer_environment}" FAIL_REGULAR_EXPRESSION "test cases: +0 ")
      if(arg_ONE_THREAD)
        set_tests_properties(${test} PROPERTIES DISABLED ${needs_threads})
      endif()
    endif()
  endforeach()
endfunction()

foreach(folder messages config actors striping media http nad_node filemanager network_node sim
               faults chaos lab reproduce live deploy property fuzz traces)
  add_subdirectory(${folder})
endforeach()

file(GLOB models CONFIGURE_DEPENDS models/*.pml)
foreach(model IN LISTS models)
  cmake_path(GET model STEM name)
  add_test(NAME models.${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/models/check.sh ${model})
endforeach()
