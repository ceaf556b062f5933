find_package(spdlog REQUIRED)
find_package(OpenSSL REQUIRED)
find_library(CAF_CORE caf_core REQUIRED)
pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET GLOBAL libsodium)
pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET GLOBAL sqlite3)
pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET libzmq)

add_library(nadcast_actors STATIC
  calls.cpp capability.cpp clock.cpp membership.cpp ports.cpp signature.cpp switch.cpp traffic.cpp
  trace/describe_message.cpp trace/recording.cpp trace/tracer.cpp trace/watched_exchange.cpp)
target_link_libraries(nadcast_actors PUBLIC nadcast_config PRIVATE PkgConfig::SODIUM)

add_library(nadcast_live_host STATIC
  live/actor_system.cpp live/event_loop.cpp live/file_device.cpp live/heap.cpp live/http_server.cpp
  live/ingest_process.cpp live/links.cpp live/live_host.cpp live/multicast_process.cpp
  live/http_exchange.cpp live/link_door.cpp live/link_keys.cpp live/posix.cpp
  live/host_faults.cpp live/host_trace.cpp live/live_actor.cpp live/memory_limit.cpp
  live/node_log.cpp live/loan_socket.cpp live/senders.cpp live/shard_arena.cpp
  live/shard_borrower.cpp live/shard_lender.cpp
  live/client_door.cpp live/client_host.cpp live/packet_socket.cpp live/clients.cpp
  live/tls.cpp)
target_link_libraries(nadcast_live_host
  PUBLIC nadcast_faults Boost::headers OpenSSL::SSL Threads::Threads
  PRIVATE ${CAF_CORE} PkgConfig::SODIUM PkgConfig::ZMQ spdlog::spdlog nlohmann_json::nlohmann_json)

add_library(nadcast_faults STATIC
  faults/active_faults.cpp faults/corruption.cpp faults/fault.cpp faults/fault_json.cpp
  faults/fault_message.cpp faults/faulty_device.cpp faults/index_corruption.cpp
  faults/link_filter.cpp)
target_link_libraries(nadcast_faults
  PUBLIC nadcast_actors PRIVATE nlohmann_json::nlohmann_json PkgConfig::SQLITE)

add_library(nadcast_sim_host STATIC
  sim/memory_device.cpp sim/omega_network.cpp sim/sim_actor.cpp sim/sim_faults.cpp
 sim/sim_host.cpp sim/sim_http.cpp)
target_link_libraries(nadcast_sim_host PUBLIC nadcast_faults PRIVATE PkgConfig::SQLITE)
