// FFmpeg's libraries with C++ manners: owning pointers, exceptions and chrono.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/opt.h>
#include <libavutil/pixdesc.h>
}

#include <cstdint>
#include <memory>
#include <new>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "config/duration.hpp"
#include "media/mp4_boxes.hpp"

namespace nadcast {

inline std::string error_text(int code) {
  char text[AV_ERROR_MAX_STRING_SIZE];
  return av_make_error_string(text, sizeof text, code);
}

// Passes on the result of a libav call, unless it is an error: then throws "cannot <action>: ...".
inline int check(int result, std::string_view action) {
  if (result < 0) throw MediaError("cannot " + std::string(action) + ": " + error_text(result));
  return result;
}

template <typename T>
T* allocated(T* object) {
  if (object == nullptr) throw std::bad_alloc();
  return object;
}

// Adapts libav's two styles of destructor, `free(T*)` and `free(T**)`, to unique_ptr.
template <auto release>
struct Release {
  template <typename T>
  void operator()(T* object) const {
    if constexpr (requires { release(object); }) {
      release(object);
    } else {
      release(&object);
    }
  }
};

template <typename T, auto release>
using Owned = std::unique_ptr<T, Release<release>>;

inline void free_io(AVIOContext* io) {
  av_free(io->buffer);
  avio_context_free(&io);
}

using Packet = Owned<AVPacket, av_packet_free>;
using Frame = Owned<AVFrame, av_frame_free>;
using Codec = Owned<AVCodecContext, avcodec_free_context>;
using CodecParameters = Owned<AVCodecParameters, avcodec_parameters_free>;
using Io = Owned<AVIOContext, free_io>;
using Container = Owned<AVFormatContext, avformat_close_input>;
using Muxer = Owned<AVFormatContext, avformat_free_context>;

inline Packet make_packet() {
  return Packet(allocated(av_packet_alloc()));
}

inline Packet clone(const AVPacket& packet) {
  return Packet(allocated(av_packet_clone(&packet)));
}

inline Frame make_frame() {
  return Frame(allocated(av_frame_alloc()));
}

inline Muxer make_muxer(const char* format, const char* url, std::string_view action) {
  AVFormatContext* context = nullptr;
  check(avformat_alloc_output_context2(&context, nullptr, format, url), action);
  return Muxer(context);
}

// An input whose bytes come from the callbacks, each of which is passed `source`.
inline Io make_reader(int buffer_size, void* source, int (*read)(void*, uint8_t*, int),
                      int64_t (*seek)(void*, int64_t, int) = nullptr) {
  auto* buffer = static_cast<uint8_t*>(allocated(av_malloc(buffer_size)));
  return Io(allocated(avio_alloc_context(buffer, buffer_size, 0, source, read, nullptr, seek)));
}

// FFmpeg 6.1 moved a stream's side data into its codec's parameters.
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 30, 100)
inline std::span<const AVPacketSideData> side_data_of(const AVStream& stream) {
  return std::span(stream.codecpar->coded_side_data, stream.codecpar->nb_coded_side_data);
}
inline uint8_t* new_side_data(AVStream& stream, AVPacketSideDataType type, size_t size) {
  AVCodecParameters& codec = *stream.codecpar;
  return allocated(av_packet_side_data_new(&codec.coded_side_data, &codec.nb_coded_side_data, type,
                                           size, 0))
      ->data;
}
#else
inline std::span<const AVPacketSideData> side_data_of(const AVStream& stream) {
  return std::span(stream.side_data, stream.nb_side_data);
}
inline uint8_t* new_side_data(AVStream& stream, AVPacketSideDataType type, size_t size) {
  return allocated(av_stream_new_side_data(&stream, type, size));
}
#endif

// How a picture is to be turned. Null if it is not.
inline constexpr size_t kDisplayMatrixSize = 9;
inline const int32_t* display_matrix_of(const AVStream& stream) {
  for (const AVPacketSideData& data : side_data_of(stream)) {
    if (data.type == AV_PKT_DATA_DISPLAYMATRIX && data.size >= kDisplayMatrixSize * sizeof(int32_t))
      return reinterpret_cast<const int32_t*>(data.data);
  }
  return nullptr;
}
// Has its numbers in the Matroska that nadcast-capture makes, as FFmpeg 5 writes no rotation there.
inline constexpr const char* kDisplayMatrixTag = "NADCAST_DISPLAY_MATRIX";

// Takes from the front of `unread`, which must outlive the result.
inline Io read_from(std::string_view& unread) {
  constexpr int kBufferSize = 4096;
  const auto read = [](void* rest, uint8_t* buffer, int size) {
    std::string_view& text = *static_cast<std::string_view*>(rest);
    const size_t count = text.copy(reinterpret_cast<char*>(buffer), size);
    text.remove_prefix(count);
    return count > 0 ? static_cast<int>(count) : AVERROR_EOF;
  };
  return make_reader(kBufferSize, &unread, read);
}

inline bool is_key(const AVPacket& packet) {
  return (packet.flags & AV_PKT_FLAG_KEY) != 0;
}

inline bool is_video(const AVCodecParameters& codec) {
  return codec.codec_type == AVMEDIA_TYPE_VIDEO;
}

inline bool is_audio(const AVCodecParameters& codec) {
  return codec.codec_type == AVMEDIA_TYPE_AUDIO;
}

inline bool has_disposition(const AVStream& stream, int flags) {
  return (stream.disposition & flags) != 0;
}

inline bool is_cover_art(const AVStream& stream) {
  return has_disposition(stream, AV_DISPOSITION_ATTACHED_PIC | AV_DISPOSITION_TIMED_THUMBNAILS);
}

inline std::span<AVStream*> streams_of(const AVFormatContext& file) {
  return {file.streams, file.nb_streams};
}

// Adds a copy of the stream to a muxer of another format.
inline AVStream* copy_track(const AVStream& from, AVFormatContext& muxer) {
  AVStream& to = *allocated(avformat_new_stream(&muxer, nullptr));
  check(avcodec_parameters_copy(to.codecpar, from.codecpar), "copy a track");
  check(av_dict_copy(&to.metadata, from.metadata, 0), "copy a track's tags");
  to.codecpar->codec_tag = 0;
  return &to;
}

// The value of a metadata tag, or nothing.
inline std::string_view tag(const AVDictionary* metadata, const char* key) {
  const AVDictionaryEntry* entry = av_dict_get(metadata, key, nullptr, 0);
  return entry != nullptr ? entry->value : "";
}

inline Micros to_micros(int64_t ticks, AVRational clock) {
  return Micros(av_rescale_q(ticks, clock, {1, std::micro::den}));
}

inline int64_t to_ticks(Micros time, AVRational clock) {
  return av_rescale_q(time.count(), {1, std::micro::den}, clock);
}

}  // namespace nadcast
