add_library(nadcast_media STATIC playlist.cpp)
target_link_libraries(nadcast_media PUBLIC nadcast_messages)
