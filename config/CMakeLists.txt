add_library(nadcast_config STATIC
  cluster_map.cpp cluster_map_message.cpp config.cpp config_file.cpp ip_address.cpp
  json_input.cpp keys.cpp
  links_json.cpp node_json.cpp text_file.cpp topology.cpp version.cpp)
set_source_files_properties(version.cpp PROPERTIES
  COMPILE_DEFINITIONS NADCAST_VERSION="${PROJECT_VERSION}")
target_link_libraries(nadcast_config PUBLIC nadcast_messages PRIVATE nlohmann_json::nlohmann_json)
