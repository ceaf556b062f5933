find_package(rapidcheck REQUIRED)
nadcast_test(property ONE_THREAD SOURCES properties_test.cpp LIBRARIES nadcast_striping rapidcheck)
