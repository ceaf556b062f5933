nadcast_test(gateway SOURCES http_test.cpp player_buffer_test.cpp LIBRARIES nadcast_gateway)
