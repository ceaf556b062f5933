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
  cluster_client.cpp forked_jobs.cpp hls.cpp planner.cpp player.cpp sim_cluster.cpp
  synthetic_title.cpp)
target_link_libraries(nadcast_lab
  PUBLIC nadcast_roles nadcast_sim_host
  PRIVATE nadcast_live_host nlohmann_json::nlohmann_json)

add_subdirectory(html)

add_library(nadcast_trace STATIC
  trace/chrome_json.cpp trace/collector.cpp trace/diagram.cpp trace/linking.cpp trace/story.cpp)
target_link_libraries(nadcast_trace
  PUBLIC nadcast_lab
  PRIVATE nadcast_html nlohmann_json::nlohmann_json)

add_library(nadcast_experiments STATIC
  ${CMAKE_CURRENT_BINARY_DIR}/built_in.cpp
  live/live_client.cpp live/live_session.cpp load/load.cpp load/mp4_reference.cpp
  recovery/detection.cpp recovery/episode.cpp recovery/recovery.cpp recovery/symptoms.cpp
  report/report.cpp report/report_page.cpp report/run_html.cpp report/summary.cpp report/tables.cpp
  report/timeline_html.cpp report/verdicts.cpp
  run/audience.cpp run/causes.cpp run/figures.cpp run/file_users.cpp run/meter.cpp
  run/mixed_figures.cpp run/drift.cpp run/runner.cpp run/statistics.cpp run/stream_search.cpp
  run/tally.cpp
  scenario/cluster_json.cpp scenario/csv.cpp scenario/expectation.cpp scenario/experiment.cpp
  scenario/frames.cpp scenario/parameters.cpp scenario/request_log.cpp scenario/scenario_json.cpp
  scenario/time_column.cpp scenario/workload.cpp)
target_link_libraries(nadcast_experiments
  PUBLIC nadcast_trace nlohmann_json::nlohmann_json
  PRIVATE nadcast_html nadcast_live_host Boost::headers)

add_subdirectory(chaos)
add_subdirectory(reproduce)
