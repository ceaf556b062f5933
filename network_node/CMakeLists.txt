add_library(nadcast_network_node STATIC
  direct_client.cpp network_node.cpp playout.cpp
  healing/heal_job.cpp healing/heal_jobs.cpp playing/channel.cpp
  playing/contents.cpp playing/entrance.cpp playing/handover.cpp playing/multicasts.cpp
  playing/playback.cpp playing/scan_plan.cpp playing/scanner.cpp playing/scans.cpp playing/transfers.cpp
  playing/viewer.cpp playing/viewer_buffering.cpp playing/viewers.cpp
  playing/viewers_switching.cpp playing/switch_attempt.cpp playing/changeover.cpp
  playing/playback_segments.cpp playing/growth_watch.cpp playing/live_playlists.cpp reading/ladder.cpp
  reading/allowance.cpp reading/disk_watch.cpp reading/dispatcher.cpp
  reading/manifests.cpp reading/playable.cpp reading/range_read.cpp reading/source.cpp
  reading/stripe_delay.cpp reading/stripe_read.cpp reading/unit_layout.cpp
  reading/ticket.cpp reading/window.cpp storing/event_intake.cpp storing/intake.cpp
  storing/media_intake.cpp storing/publisher.cpp storing/recording_intake.cpp
  storing/shard_writer.cpp storing/stripe_copier.cpp storing/tree_writer.cpp storing/upload.cpp
  storing/ladder_job.cpp storing/restore.cpp storing/resumable_body.cpp storing/uploads.cpp)
target_link_libraries(nadcast_network_node PUBLIC nadcast_http nadcast_media)
