add_library(nadcast_chaos STATIC
  audit.cpp campaign.cpp chaos.cpp conditions.cpp curator.cpp draw_cluster.cpp draw_faults.cpp
  draw_finer_faults.cpp draw_membership.cpp draw_users.cpp excuses.cpp ledger_watch.cpp library.cpp library_broadcasts.cpp plan.cpp
  manager_watch.cpp plan_file.cpp plan_json.cpp rare_states.cpp saboteur.cpp shrink.cpp
  ticket_watch.cpp trial.cpp viewer.cpp)
target_link_libraries(nadcast_chaos
  PUBLIC nadcast_trace nlohmann_json::nlohmann_json PRIVATE nadcast_live_host)
