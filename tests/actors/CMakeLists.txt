nadcast_test(actors
  SOURCES clients_test.cpp clock_test.cpp delivery_test.cpp memory_limit_test.cpp switch_test.cpp
  LIBRARIES nadcast_lab nadcast_live_host)
