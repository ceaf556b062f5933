find_package(rapidcheck REQUIRED)
nadcast_test(property SOURCES properties_test.cpp LIBRARIES nadcast_striping rapidcheck)
