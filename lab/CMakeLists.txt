# The built-in scenarios become string literals. Editing one runs CMake again.
file(GLOB scenario_files CONFIGURE_DEPENDS scenarios/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${scenario_files})
foreach(path IN LISTS scenario_files)
  cmake_path(GET path FILENAME name)
  file(READ ${path} text)
  string(APPEND built_in_files "\n{\"${name}\", R\"embedded(${text})embedded\"},")
endforeach()
configure_file(scenario/built_in.cpp.in built_in.cpp @ONLY)

add_library(nadcast_lab STATIC
  cluster_client.cpp hls.cpp planner.cpp player.cpp sim_cluster.cpp synthetic_title.cpp)
target_link_libraries(nadcast_lab
  PUBLIC nadcast_roles nadcast_sim_host
  PRIVATE nlohmann_json::nlohmann_json)

add_subdirectory(html)

add_library(nadcast_experiments STATIC
  ${CMAKE_CURRENT_BINARY_DIR}/built_in.cpp
  live/live_client.cpp load/load.cpp load/mp4_reference.cpp
  recovery/fault_page.cpp recovery/recovery.cpp recovery/symptoms.cpp
  run/audience.cpp run/figures.cpp run/file_users.cpp run/meter.cpp run/mixed_figures.cpp
  run/drift.cpp run/report.cpp run/runner.cpp run/statistics.cpp run/stream_search.cpp run/tally.cpp
  scenario/csv.cpp scenario/experiment.cpp scenario/parameters.cpp scenario/scenario_json.cpp
  scenario/frames.cpp scenario/time_column.cpp scenario/trace.cpp scenario/workload.cpp)
target_link_libraries(nadcast_experiments
  PUBLIC nadcast_lab nlohmann_json::nlohmann_json
  PRIVATE nadcast_html nadcast_live_host Boost::headers)

add_subdirectory(chaos)
add_subdirectory(reproduce)
