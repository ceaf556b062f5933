add_library(nadcast_filemanager STATIC
  admission.cpp catalog.cpp disk_orders.cpp file_manager.cpp puts.cpp roster.cpp)
target_link_libraries(nadcast_filemanager PUBLIC nadcast_striping)
