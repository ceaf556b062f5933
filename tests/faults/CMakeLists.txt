nadcast_test(faults
  SOURCES cluster_test.cpp devices_test.cpp host_test.cpp throttle_test.cpp vocabulary_test.cpp
  LIBRARIES nadcast_experiments nadcast_live_host)
