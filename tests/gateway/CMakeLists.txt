nadcast_test(gateway SOURCES http_test.cpp LIBRARIES nadcast_gateway)
