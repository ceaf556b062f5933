add_library(nadcast_media STATIC backup.cpp dash.cpp frame_list.cpp frame_table.cpp label.cpp
  language.cpp mp4_index.cpp pages.cpp plain_mp4.cpp playlist.cpp recording_playlist.cpp
  scan.cpp timeline.cpp webvtt.cpp)
target_link_libraries(nadcast_media PUBLIC nadcast_messages)

# Only the programs that nadcast runs beside itself link FFmpeg's libraries.
pkg_check_modules(LIBAV REQUIRED IMPORTED_TARGET GLOBAL libavformat libavcodec libavfilter libavutil)
# Its headers insist on this under Clang, unless a standard header happens to come first.
target_compile_definitions(PkgConfig::LIBAV INTERFACE $<$<CXX_COMPILER_ID:Clang>:__STDC_CONSTANT_MACROS>)
pkg_check_modules(UCHARDET REQUIRED IMPORTED_TARGET uchardet)
find_package(CLI11 REQUIRED)
add_library(nadcast_mp4_source STATIC ingest/mp4_source.cpp)
target_link_libraries(nadcast_mp4_source PUBLIC PkgConfig::LIBAV)
add_executable(nadcast-ingest
  ingest/bitstream.cpp
  ingest/codec_choice.cpp
  ingest/codec_string.cpp
  ingest/container.cpp
  ingest/copy_audio.cpp
  ingest/copy_video.cpp
  ingest/cue_text.cpp
  ingest/decode_clock.cpp
  ingest/demuxer.cpp
  ingest/events.cpp
  ingest/ingest.cpp
  ingest/input.cpp
  ingest/level_writer.cpp
  ingest/main.cpp
  ingest/mp4_muxer.cpp
  ingest/metadata.cpp
  ingest/picture.cpp
  ingest/picture_order.cpp
  ingest/rendition.cpp
  ingest/segmenter.cpp
  ingest/silence.cpp
  ingest/spool.cpp
  ingest/stable_pids.cpp
  ingest/stated_size.cpp
  ingest/subtitle_file.cpp
  ingest/subtitles.cpp
  ingest/survey.cpp
  ingest/thumbnail.cpp
  ingest/track_choice.cpp
  ingest/track_plan.cpp
  ingest/transcode_audio.cpp
  ingest/transcode_video.cpp
  ingest/transcoding.cpp)
target_link_libraries(nadcast-ingest PRIVATE
  nadcast_actors nadcast_media nadcast_mp4_source PkgConfig::LIBAV PkgConfig::UCHARDET CLI11::CLI11)

add_executable(nadcast-multicast multicast/main.cpp)
target_link_libraries(nadcast-multicast PRIVATE PkgConfig::LIBAV)

add_library(nadcast_rtmp STATIC capture/amf.cpp capture/rtmp_session.cpp)
add_library(nadcast_remux STATIC capture/remux.cpp)
target_link_libraries(nadcast_remux PUBLIC nadcast_rtmp PkgConfig::LIBAV)

add_executable(nadcast-capture capture/main.cpp)
target_link_libraries(nadcast-capture PRIVATE nadcast_mp4_source nadcast_remux)
