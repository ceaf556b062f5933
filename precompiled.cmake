# Parsing these headers is most of the time that a source takes, so GCC does it once for all targets.
# The linter reads each source without them.
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  return()
endif()

target_precompile_headers(nadcast_messages PRIVATE
  <algorithm> <array> <chrono> <cmath> <deque> <filesystem> <functional> <map> <memory> <numeric>
  <optional> <random> <ranges> <set> <span> <string> <unordered_map> <vector> <fmt/format.h>
  [["messages/message.hpp"]])

function(share_precompiled_headers folder)
  get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    if(type MATCHES "^(EXECUTABLE|STATIC_LIBRARY)$" AND NOT target STREQUAL "nadcast_messages")
      target_precompile_headers(${target} REUSE_FROM nadcast_messages)
      target_link_libraries(${target} PRIVATE nadcast_messages)
    endif()
  endforeach()
  get_directory_property(subfolders DIRECTORY ${folder} SUBDIRECTORIES)
  foreach(subfolder IN LISTS subfolders)
    share_precompiled_headers(${subfolder})
  endforeach()
endfunction()
share_precompiled_headers(${PROJECT_SOURCE_DIR})
