nadcast_test(config SOURCES config_test.cpp LIBRARIES nadcast_lab)
