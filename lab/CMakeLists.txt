add_library(nadcast_lab STATIC roles.cpp sim_cluster.cpp sim_player.cpp synthetic_title.cpp)
target_link_libraries(nadcast_lab
  PUBLIC nadcast_filemanager nadcast_gateway nadcast_nad_node nadcast_sim_host)
add_subdirectory(reproduce)
