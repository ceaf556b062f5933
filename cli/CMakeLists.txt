find_package(CLI11 REQUIRED)
find_package(CURL 7.84 REQUIRED)
find_package(OpenSSL REQUIRED)
pkg_check_modules(SRT REQUIRED IMPORTED_TARGET srt)

add_library(nadcast_http_client STATIC client/http_client.cpp user_files.cpp)
target_link_libraries(nadcast_http_client PUBLIC nadcast_live_host nadcast_http CURL::libcurl PkgConfig::SODIUM)

add_executable(nadcast-listen
  encoders/feeds.cpp encoders/main.cpp encoders/rtmp_port.cpp encoders/srt_port.cpp)
target_link_libraries(nadcast-listen PRIVATE
  nadcast_http_client nadcast_remux nlohmann_json::nlohmann_json PkgConfig::SRT)

add_executable(nadcast
  command_line.cpp main.cpp profile.cpp terminal.cpp title_command_line.cpp
  client/api.cpp client/events.cpp client/fault.cpp client/get.cpp client/stream_key.cpp
  client/listings.cpp client/put.cpp client/put_plan.cpp client/record.cpp client/retire.cpp
  client/direct_reader.cpp client/play.cpp client/upload.cpp client/download.cpp client/sha256.cpp
  backup/backup_run.cpp backup/export.cpp backup/import.cpp backup/title_folder.cpp
  launch/listener.cpp launch/nginx_file.cpp launch/proxy.cpp
  launch/cluster_setup.cpp launch/fault_socket.cpp launch/join.cpp launch/node.cpp launch/up.cpp
  containers/compose.cpp containers/compose_file.cpp containers/compose_testbed.cpp
  containers/containers.cpp
  experiments/lab.cpp experiments/lab_chaos.cpp experiments/lab_command_line.cpp
  experiments/lab_summary.cpp experiments/live_testbed.cpp experiments/load.cpp experiments/plan.cpp
  experiments/explain.cpp experiments/reproduce.cpp experiments/trace.cpp)
target_link_libraries(nadcast PRIVATE
  nadcast_experiments nadcast_live_host nadcast_reproduce CLI11::CLI11 nlohmann_json::nlohmann_json
  nadcast_chaos nadcast_html nadcast_supervisor nadcast_http_client OpenSSL::Crypto)
add_dependencies(nadcast nadcast-capture nadcast-ingest nadcast-listen nadcast-multicast)
