find_library(SQLITECPP SQLiteCpp REQUIRED)

add_library(nadcast_nad_node STATIC
  arm.cpp catalog_store.cpp damage.cpp delivery.cpp direct_reads.cpp disk.cpp drive.cpp free_space.cpp
  index_check.cpp index_reader.cpp index_rows.cpp inspector.cpp interval_cache.cpp
  io_order.cpp io_queue.cpp map_store.cpp order_sequence.cpp outbox.cpp
  pacer.cpp placer.cpp pushed_delivery.cpp relay.cpp ring_schedule.cpp
  shard_reads.cpp shard_store.cpp shard_writes.cpp store_format.cpp
  stream_table.cpp unneeded_shards.cpp)
target_link_libraries(nadcast_nad_node PUBLIC nadcast_striping Boost::headers ${SQLITECPP} PkgConfig::SQLITE)
