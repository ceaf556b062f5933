file(GLOB policies CONFIGURE_DEPENDS admission/policies/*.cpp)
add_library(nadcast_filemanager STATIC ${policies}
  catalog.cpp catalog_copies.cpp catalog_names.cpp catalog_reading.cpp catalog_service.cpp
  file_manager.cpp circle.cpp direct_clients.cpp grouping.cpp overhead.cpp placement.cpp puts.cpp
  puts_recordings.cpp health_watch.cpp replicas.cpp roster.cpp status.cpp term.cpp
  admission/admission.cpp admission/admission_leases.cpp admission/controller.cpp
  admission/broadcast_orders.cpp admission/disk_orders.cpp admission/ring_orders.cpp
  admission/interval_planner.cpp admission/known_viewers.cpp admission/ledgers.cpp
  admission/admission_reports.cpp admission/admission_rounds.cpp admission/decisions.cpp
  admission/title_checks.cpp
  admission/rules.cpp admission/scheduling_policy.cpp
  admission/receivers.cpp admission/stream.cpp admission/streams.cpp
  admission/transactions.cpp admission/waiting_room.cpp
  healing/healer.cpp healing/old_copies.cpp healing/replacements.cpp healing/survey.cpp
  membership/election.cpp membership/lease.cpp membership/map_changes.cpp membership/map_keeper.cpp
  membership/map_service.cpp membership/voters.cpp
  names/fence.cpp names/name_guard.cpp names/peer_names.cpp names/renames.cpp)
target_link_libraries(nadcast_filemanager PUBLIC nadcast_striping Boost::headers)
