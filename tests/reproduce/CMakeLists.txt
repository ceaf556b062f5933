nadcast_test(reproduce
  SOURCES claim_test.cpp command_test.cpp figures_test.cpp models_test.cpp points_test.cpp
          report_test.cpp
  LIBRARIES nadcast_reproduce)
add_dependencies(reproduce_test nadcast)
