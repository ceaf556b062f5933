cmake_minimum_required(VERSION 3.25)
project(nadcast VERSION 0.1.0 LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

set(NADCAST_SANITIZE "" CACHE STRING "With Clang: address (which includes undefined), or thread")
if(NADCAST_SANITIZE)
  include(tests/sanitizers/sanitizers.cmake)
elseif(NOT CMAKE_BUILD_TYPE)
  add_compile_options(-O2 -g1) # Line tables, for back traces.
endif()
# Assertions stay on in every build. A node that has broken an invariant is safer restarted.
add_compile_options(-UNDEBUG)

find_program(CCACHE ccache)
if(CCACHE)
  # The first lets it cache what uses a precompiled header, and the others spare it reading that.
  set(CMAKE_CXX_COMPILER_LAUNCHER
    env CCACHE_SLOPPINESS=pch_defines,time_macros CCACHE_DEPEND=1 CCACHE_INODECACHE=1 ${CCACHE})
endif()
find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()
add_link_options(-Wl,--as-needed)

option(NADCAST_WERROR "Treat warnings as errors" OFF)
add_compile_options(-Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wnon-virtual-dtor
                    -Wno-missing-field-initializers $<$<BOOL:${NADCAST_WERROR}>:-Werror>)
include_directories(${PROJECT_SOURCE_DIR})

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(Boost 1.81 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)

# Lowest layer first: a folder may use only those above it in this list.
add_subdirectory(messages)
add_subdirectory(config)
add_subdirectory(actors)
add_subdirectory(striping)
add_subdirectory(media)
add_subdirectory(http)
add_subdirectory(nad_node)
add_subdirectory(filemanager)
add_subdirectory(network_node)
add_subdirectory(gateway)
add_subdirectory(cluster)
add_subdirectory(lab)
add_subdirectory(cli)
add_subdirectory(deploy)

include(CTest)
if(BUILD_TESTING)
  add_subdirectory(tests)
endif()

include(precompiled.cmake)
