pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq)
nadcast_test(live
  SOURCES bad_input_test.cpp cluster.cpp doors_test.cpp faults_test.cpp http_limits_test.cpp
          lab_test.cpp
          links_test.cpp multicast_test.cpp playback_test.cpp processes_test.cpp sockets.cpp
  LIBRARIES nadcast_live_host PkgConfig::ZMQ)
add_dependencies(live_test nadcast)
