nadcast_test(lab ONE_THREAD
  SOURCES cho_shin_test.cpp curcio_test.cpp fault_report_test.cpp figures_test.cpp imp_test.cpp planner_test.cpp
          drift_test.cpp player_test.cpp run_test.cpp scenario_test.cpp workload_test.cpp
          causes_test.cpp report_test.cpp request_log_test.cpp trace_test.cpp
  LIBRARIES nadcast_experiments)
