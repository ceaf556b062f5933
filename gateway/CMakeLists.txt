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
  http/access.cpp http/api_json.cpp http/byte_range.cpp http/responses.cpp http/url.cpp
  http/put_query.cpp http/status_json.cpp http/watch_links.cpp
  http/watch_query.cpp http/content.cpp http/metrics.cpp
  network_node/disk_watch.cpp network_node/manifests.cpp network_node/network_node.cpp
  network_node/playback.cpp network_node/range_read.cpp network_node/shard_writer.cpp
  network_node/stripe_read.cpp network_node/transfers.cpp network_node/ticket.cpp
  network_node/dry_viewers.cpp network_node/channel.cpp network_node/multicasts.cpp
  network_node/upload.cpp network_node/viewer.cpp network_node/window.cpp
  network_node/heal_job.cpp network_node/heal_jobs.cpp network_node/dispatcher.cpp
  network_node/intake.cpp network_node/media_intake.cpp network_node/contents.cpp
  network_node/allowance.cpp network_node/event_intake.cpp network_node/playable.cpp
  network_node/publisher.cpp network_node/recording_intake.cpp network_node/scan_plan.cpp
  network_node/scanner.cpp network_node/scans.cpp network_node/tree_writer.cpp)
target_link_libraries(nadcast_gateway
  PUBLIC nadcast_faults nadcast_media nadcast_striping
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::SODIUM)
