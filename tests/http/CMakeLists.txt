nadcast_test(http SOURCES http_test.cpp LIBRARIES nadcast_http)
