nadcast_test(nad_node
  SOURCES index_damage_test.cpp io_queue_test.cpp order_sequence_test.cpp placer_test.cpp
    shard_store_test.cpp stream_table_test.cpp
  LIBRARIES nadcast_nad_node nadcast_live_host nadcast_sim_host)
