add_library(nadcast_http STATIC
  access.cpp api_json.cpp byte_range.cpp content.cpp invitation.cpp node_urls.cpp
  play_path.cpp ladder_query.cpp put_query.cpp stream_key.cpp responses.cpp
  url.cpp watch_links.cpp watch_query.cpp write_checks.cpp)
target_link_libraries(nadcast_http
  PUBLIC nadcast_media nadcast_striping PRIVATE nlohmann_json::nlohmann_json PkgConfig::SODIUM)
