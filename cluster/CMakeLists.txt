add_library(nadcast_roles STATIC roles.cpp dry_run/dry_disk.cpp dry_run/dry_network_node.cpp)
target_link_libraries(nadcast_roles
  PUBLIC nadcast_filemanager nadcast_gateway nadcast_nad_node nadcast_network_node)

add_library(nadcast_supervisor STATIC process_faults.cpp supervisor.cpp)
target_link_libraries(nadcast_supervisor PUBLIC nadcast_live_host)
