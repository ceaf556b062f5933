nadcast_test(sim ONE_THREAD
  SOURCES admission_test.cpp batching_test.cpp caching_test.cpp catalog_log_test.cpp
    catalog_test.cpp clusters_test.cpp degraded_test.cpp determinism_test.cpp direct_test.cpp
    failover_test.cpp figure1_test.cpp
    files_test.cpp healing_test.cpp heavy_load_test.cpp index_damage_test.cpp links_test.cpp
    ladder_test.cpp listing_test.cpp live_playlist_test.cpp resume_test.cpp long_links_test.cpp map_test.cpp rebuild_test.cpp
    memory_test.cpp mixed_traffic_test.cpp names_test.cpp races_test.cpp recording_test.cpp restripe_test.cpp
    renaming_test.cpp returning_test.cpp ring_test.cpp round_scheduling_test.cpp scan_test.cpp shared_urls_test.cpp
    streams_test.cpp survival_test.cpp
    wide_rings_test.cpp world.cpp writes_test.cpp
  LIBRARIES nadcast_lab nadcast_nad_node nlohmann_json::nlohmann_json)
