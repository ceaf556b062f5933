nadcast_test(media
  SOURCES clips.cpp title.cpp
          changes_test.cpp choice_test.cpp colour_test.cpp copy_test.cpp input_test.cpp
          metadata_test.cpp ordinary_files_test.cpp playlist_test.cpp segments_test.cpp
          subtitles_test.cpp thumbnail_test.cpp transcode_test.cpp
  LIBRARIES nadcast_media)
add_dependencies(media_test nadcast-capture nadcast-ingest)
