nadcast_test(actors SOURCES clock_test.cpp config_test.cpp switch_test.cpp LIBRARIES nadcast_lab)
