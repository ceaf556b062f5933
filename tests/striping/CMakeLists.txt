nadcast_test(striping
  SOURCES dispersal_test.cpp drive_model_test.cpp layout_test.cpp ledger_test.cpp pace_test.cpp profiler_test.cpp cycle_time_test.cpp
          source_choice_test.cpp stripes_test.cpp
  LIBRARIES nadcast_striping)
