nadcast_test(network_node
  SOURCES player_buffer_test.cpp shard_fetch_test.cpp stripe_state_test.cpp viewer_state_test.cpp
  LIBRARIES nadcast_network_node)
