add_library(nadcast_test_cluster STATIC cluster.cpp)
target_link_libraries(nadcast_test_cluster PUBLIC nadcast_test_support nadcast_live_host)
add_dependencies(nadcast_test_cluster nadcast)

pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq)
nadcast_test(live
  SOURCES backup_test.cpp bad_input_test.cpp browser.cpp clusters_test.cpp console_test.cpp
          coordination_test.cpp direct_test.cpp doors_test.cpp faults_test.cpp files_test.cpp
          folders_test.cpp http_limits_test.cpp lab_test.cpp links_test.cpp membership_test.cpp
          encoders_test.cpp ladder_test.cpp proxy_test.cpp public_test.cpp shared_memory_test.cpp tls_test.cpp
          multicast_test.cpp playback_test.cpp players_test.cpp processes_test.cpp
          observing_test.cpp recording_test.cpp sockets.cpp stored_test.cpp tutorial_test.cpp
  LIBRARIES nadcast_test_cluster nlohmann_json::nlohmann_json PkgConfig::ZMQ)
