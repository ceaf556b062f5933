# The flags of a build with sanitizers. `./dev test --sanitize KIND` and `./dev fuzz` make them.
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  message(FATAL_ERROR "NADCAST_SANITIZE needs Clang: set CMAKE_CXX_COMPILER to clang++-19")
endif()

if(NADCAST_SANITIZE STREQUAL "address")
  # The counters let libFuzzer use the same build. Tracing comparisons would slow the tests too much.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
                      -fsanitize-coverage=inline-8bit-counters,pc-table)
  add_link_options(-fsanitize=address,undefined)
elseif(NADCAST_SANITIZE STREQUAL "thread")
  add_compile_options(-fsanitize=thread)
  add_link_options(-fsanitize=thread)
else()
  message(FATAL_ERROR "NADCAST_SANITIZE must be address or thread, not ${NADCAST_SANITIZE}")
endif()
# Warnings are the ordinary build's business.
add_compile_options(-O1 -g1 -fno-omit-frame-pointer -w)
add_compile_definitions(NADCAST_SANITIZED)

# Clang rejects two operators of Cap'n Proto 0.9 as C++20. We use neither, so it gets a copy without.
find_path(CAPNP_HEADERS capnp/blob.h REQUIRED)
set(patched ${PROJECT_BINARY_DIR}/patched)
file(COPY ${CAPNP_HEADERS}/capnp DESTINATION ${patched} PATTERN blob.h EXCLUDE)
file(READ ${CAPNP_HEADERS}/capnp/blob.h blob)
string(REGEX REPLACE "inline bool operator.=\\(const char\\* a, const Text::Builder[^\n]*" "" blob "${blob}")
file(CONFIGURE OUTPUT ${patched}/capnp/blob.h CONTENT "${blob}" @ONLY)
include_directories(SYSTEM ${patched})

set(sanitizer_environment
  UBSAN_OPTIONS=print_stacktrace=1
  TSAN_OPTIONS=suppressions=${CMAKE_CURRENT_LIST_DIR}/thread.supp)
