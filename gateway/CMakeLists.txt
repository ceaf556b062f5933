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

add_library(nadcast_gateway STATIC ${CMAKE_CURRENT_BINARY_DIR}/console_files.cpp
  event_feed.cpp key_service.cpp library_service.cpp node_service.cpp trace_relay.cpp
  catalog_reading.cpp clusters.cpp fault_service.cpp replication.cpp router.cpp service_gateway.cpp
  watch_service.cpp console/console.cpp reports/metrics.cpp reports/overhead_json.cpp
  reports/catalog_page.cpp reports/name_order.cpp reports/reports.cpp reports/status_json.cpp)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)
target_link_libraries(nadcast_gateway
  PUBLIC nadcast_faults nadcast_http nadcast_media PRIVATE nlohmann_json::nlohmann_json PkgConfig::UTF8PROC)
