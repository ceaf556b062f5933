nadcast_test(chaos ONE_THREAD
  SOURCES checkers_test.cpp command_test.cpp conditions_test.cpp seeds_test.cpp shrink_test.cpp
  LIBRARIES nadcast_chaos)
add_dependencies(chaos_test nadcast)
