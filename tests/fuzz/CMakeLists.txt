pkg_check_modules(AVUTIL REQUIRED IMPORTED_TARGET libavutil)
set(ingest ${PROJECT_SOURCE_DIR}/media/ingest)
add_library(nadcast_fuzz_targets OBJECT
  cluster_targets.cpp edits.cpp media_targets.cpp parser_targets.cpp targets.cpp
  ${ingest}/codec_string.cpp )
target_compile_definitions(nadcast_fuzz_targets
  PUBLIC NADCAST_SOURCE_DIR="${PROJECT_SOURCE_DIR}" PRIVATE __STDC_CONSTANT_MACROS)
target_link_libraries(nadcast_fuzz_targets PUBLIC nadcast_experiments nadcast_rtmp PkgConfig::AVUTIL)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
add_executable(fuzz_replay replay.cpp)
target_link_libraries(fuzz_replay PRIVATE nadcast_fuzz_targets)
foreach(prefix parse cluster messages-disk messages-manager messages-network messages-gateway)
  add_test(NAME fuzz.${prefix} COMMAND fuzz_replay check ${prefix})
  set_tests_properties(fuzz.${prefix} PROPERTIES TIMEOUT ${test_timeout}
    ENVIRONMENT "${sanitizer_environment}" DISABLED ${needs_threads})
endforeach()

if(NADCAST_SANITIZE STREQUAL "address")
  add_executable(fuzz_guided EXCLUDE_FROM_ALL)
  target_link_libraries(fuzz_guided PRIVATE nadcast_fuzz_targets)
  target_link_options(fuzz_guided PRIVATE -fsanitize=fuzzer)
endif()
