add_library(nadcast_chaos STATIC
  audit.cpp campaign.cpp chaos.cpp conditions.cpp draw_cluster.cpp draw_faults.cpp draw_users.cpp
  excuses.cpp forked_jobs.cpp ledger_watch.cpp library.cpp plan.cpp plan_json.cpp saboteur.cpp
  ticket_watch.cpp trial.cpp viewer.cpp)
target_link_libraries(nadcast_chaos
  PUBLIC nadcast_lab nlohmann_json::nlohmann_json PRIVATE nadcast_live_host)
