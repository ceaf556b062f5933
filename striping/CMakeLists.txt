pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)

add_library(nadcast_striping STATIC
  catalog_mirror.cpp dispersal.cpp layout.cpp layout_wish.cpp source_choice.cpp stripe_cutter.cpp
  title.cpp tree.cpp unit_cache.cpp
  drives/drive_model.cpp drives/profile_json.cpp drives/profiler.cpp drives/zoning.cpp
  schedule/cycle_time.cpp schedule/ledger.cpp schedule/link_pacer.cpp schedule/news.cpp
  schedule/pace.cpp schedule/popularity.cpp schedule/round_totals.cpp schedule/stream_order.cpp)
target_link_libraries(nadcast_striping
  PUBLIC nadcast_actors PRIVATE PkgConfig::ISAL nlohmann_json::nlohmann_json)
