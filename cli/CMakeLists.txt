find_package(CLI11 REQUIRED)
find_package(CURL 7.84 REQUIRED)

add_executable(nadcast
  command_line.cpp main.cpp profile.cpp terminal.cpp user_files.cpp
  client/api.cpp client/events.cpp client/fault.cpp client/get.cpp client/http_client.cpp
  client/listings.cpp client/put.cpp client/put_plan.cpp client/record.cpp client/retire.cpp
  client/direct_reader.cpp client/play.cpp client/upload.cpp
  launch/nginx_file.cpp launch/proxy.cpp
  launch/cluster_setup.cpp launch/fault_socket.cpp launch/join.cpp launch/node.cpp launch/up.cpp
  containers/compose.cpp containers/compose_file.cpp containers/compose_testbed.cpp
  containers/containers.cpp
  experiments/lab.cpp experiments/lab_chaos.cpp experiments/lab_command_line.cpp
  experiments/lab_summary.cpp experiments/live_testbed.cpp experiments/load.cpp experiments/plan.cpp
  experiments/explain.cpp experiments/reproduce.cpp experiments/trace.cpp)
target_link_libraries(nadcast PRIVATE
  nadcast_experiments nadcast_live_host nadcast_reproduce CLI11::CLI11 nlohmann_json::nlohmann_json
  nadcast_chaos nadcast_html nadcast_supervisor CURL::libcurl PkgConfig::SODIUM)
add_dependencies(nadcast nadcast-capture nadcast-ingest nadcast-multicast)
