find_package(CLI11 REQUIRED)

add_executable(nadcast
  api.cpp cluster_setup.cpp command_line.cpp fault.cpp fault_socket.cpp get.cpp http_client.cpp
  lab.cpp lab_chaos.cpp lab_command_line.cpp lab_summary.cpp listings.cpp live_testbed.cpp load.cpp
  main.cpp node.cpp plan.cpp process_faults.cpp profile.cpp put.cpp put_plan.cpp record.cpp
  upload.cpp reproduce.cpp supervisor.cpp terminal.cpp
  up.cpp user_files.cpp
  containers/compose.cpp containers/compose_file.cpp containers/compose_testbed.cpp
  containers/containers.cpp)
target_link_libraries(nadcast PRIVATE
  nadcast_experiments nadcast_live_host nadcast_reproduce CLI11::CLI11 nlohmann_json::nlohmann_json
  nadcast_chaos PkgConfig::SODIUM)
set_source_files_properties(command_line.cpp PROPERTIES
  COMPILE_DEFINITIONS NADCAST_VERSION="${PROJECT_VERSION}")
add_dependencies(nadcast nadcast-capture nadcast-ingest nadcast-multicast)
