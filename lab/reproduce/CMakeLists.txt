add_library(nadcast_reproduce STATIC
  child_process.cpp claim.cpp csv.cpp estimate.cpp files.cpp html.cpp points.cpp reproduction.cpp
  cho_shin/paper.cpp coordination/study.cpp curcio/paper.cpp imp/paper.cpp
  sarhan_das/analytic_model.cpp sarhan_das/beyond.cpp sarhan_das/ideal_dic.cpp
  sarhan_das/limit_figures.cpp sarhan_das/paper.cpp sarhan_das/plots.cpp sarhan_das/server.cpp
  sarhan_das/size_figures.cpp sarhan_das/tuning_figures.cpp sarhan_das/workload_figures.cpp)
target_link_libraries(nadcast_reproduce
  PUBLIC Threads::Threads
  PRIVATE nadcast_experiments nadcast_html PkgConfig::SODIUM)
