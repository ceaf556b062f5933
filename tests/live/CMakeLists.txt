nadcast_test(live
  SOURCES bad_input_test.cpp cluster.cpp lab_test.cpp playback_test.cpp processes_test.cpp)
add_dependencies(live_test nadcast)
