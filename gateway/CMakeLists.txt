# The console's files become string literals.
file(GLOB console_page CONFIGURE_DEPENDS console/page/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${console_page})
foreach(path IN LISTS console_page)
  cmake_path(GET path FILENAME name)
  file(MD5 ${path} digest)
  file(READ ${path} text)
  string(APPEND console_files "{\"${name}\", \"${digest}\", R\"nadcast(${text})nadcast\"},\n")
endforeach()
configure_file(console/files.cpp.in console_files.cpp @ONLY)

add_library(nadcast_gateway STATIC
  console/console.cpp ${CMAKE_CURRENT_BINARY_DIR}/console_files.cpp
  service/clusters.cpp service/fault_desk.cpp service/replication.cpp service/reports.cpp
  service/router.cpp service/service_gateway.cpp service/watch_desk.cpp
  http/access.cpp http/api_json.cpp http/byte_range.cpp http/content.cpp http/metrics.cpp
  http/overhead_json.cpp http/play_path.cpp http/put_query.cpp http/responses.cpp
  http/status_json.cpp http/url.cpp http/watch_links.cpp http/watch_query.cpp
  http/write_checks.cpp
  network_node/network_node.cpp
  network_node/reading/allowance.cpp network_node/reading/disk_watch.cpp
  network_node/reading/dispatcher.cpp network_node/reading/manifests.cpp
  network_node/reading/playable.cpp network_node/reading/range_read.cpp
  network_node/reading/stripe_read.cpp network_node/reading/ticket.cpp
  network_node/reading/window.cpp
  network_node/playing/channel.cpp network_node/playing/contents.cpp
  network_node/playing/dry_viewers.cpp network_node/playing/multicasts.cpp
  network_node/playing/playback.cpp network_node/playing/scan_plan.cpp
  network_node/playing/scanner.cpp network_node/playing/scans.cpp network_node/playing/transfers.cpp
  network_node/playing/viewer.cpp
  network_node/storing/event_intake.cpp network_node/storing/intake.cpp
  network_node/storing/media_intake.cpp network_node/storing/publisher.cpp
  network_node/storing/recording_intake.cpp network_node/storing/shard_writer.cpp
  network_node/storing/tree_writer.cpp network_node/storing/upload.cpp
  network_node/healing/heal_job.cpp network_node/healing/heal_jobs.cpp)
target_link_libraries(nadcast_gateway
  PUBLIC nadcast_faults nadcast_media nadcast_striping
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::SODIUM)
