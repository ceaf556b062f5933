pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)

add_library(nadcast_striping STATIC
  cycle_time.cpp dispersal.cpp drive_model.cpp layout.cpp layout_wish.cpp ledger.cpp pace.cpp
  popularity.cpp profile_json.cpp profiler.cpp round_totals.cpp source_choice.cpp stream_order.cpp
  stripe_cutter.cpp title.cpp tree.cpp unit_cache.cpp zoning.cpp)
target_link_libraries(nadcast_striping
  PUBLIC nadcast_actors PRIVATE PkgConfig::ISAL nlohmann_json::nlohmann_json)
