nadcast_test(filemanager SOURCES placement_test.cpp rules_test.cpp LIBRARIES nadcast_filemanager)
