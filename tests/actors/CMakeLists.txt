nadcast_test(actors SOURCES clock_test.cpp delivery_test.cpp switch_test.cpp LIBRARIES nadcast_lab)
