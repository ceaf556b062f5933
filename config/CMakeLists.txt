add_library(nadcast_config STATIC
  config.cpp config_file.cpp json_input.cpp keys.cpp text_file.cpp topology.cpp)
target_link_libraries(nadcast_config PUBLIC nadcast_messages PRIVATE nlohmann_json::nlohmann_json)
