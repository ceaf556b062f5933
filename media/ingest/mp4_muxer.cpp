#include "media/ingest/mp4_muxer.hpp"

#include <array>
#include <cstring>
#include <utility>

#include "media/ingest/codec_string.hpp"
#include "media/ingest/metadata.hpp"

namespace nadcast {
namespace {

constexpr std::string_view action = "write MP4";

// delay_moov lets the muxer see a frame before it describes the codec, and write an edit list.
// skip_trailer stops it from keeping a table of all fragments.
constexpr const char* kMovflags = "frag_custom+delay_moov+default_base_moof+skip_trailer";

// Rotation, projection and the like.
void copy_side_data(const AVStream& from, AVStream& to, bool transcoded) {
  for (const AVPacketSideData& data : side_data_of(from)) {
    const bool survives_transcoding = data.type == AV_PKT_DATA_DISPLAYMATRIX ||
                                      data.type == AV_PKT_DATA_SPHERICAL ||
                                      data.type == AV_PKT_DATA_STEREO3D;
    if (transcoded && !survives_transcoding) continue;
    std::memcpy(new_side_data(to, data.type, data.size), data.data, data.size);
  }
}

// Apple's players want HEVC's parameter sets in the header, and the name that promises this.
uint32_t sample_entry_for(const AVCodecParameters& codec) {
  constexpr int kBareConfigurationSize = 23;
  return codec.codec_id == AV_CODEC_ID_HEVC && codec.extradata_size > kBareConfigurationSize
             ? MKTAG('h', 'v', 'c', '1')
             : 0;
}

// Chromium takes pixels of 1:1 for no statement, and then stretches a picture that changes its size
// to the shape of the first. Pixels of 2:2 it believes.
void insist_on_square_pixels(ByteBuffer& header) {
  const auto box = std::ranges::search(header, mp4::box("pasp", mp4::fields(1U, 1U)));
  if (!box.empty()) std::ranges::copy(mp4::box("pasp", mp4::fields(2U, 2U)), box.begin());
}

}  // namespace

void describe_coding(const Mp4Track& track, wire::Track::Builder description) {
  using enum wire::Track::Range;
  const AVCodecParameters& codec = *track.codec;
  const ByteBuffer init = Mp4Muxer::header(std::array{&track});
  description.setInit({init.data(), init.size()});
  description.setCodec(codec_string(codec, init));
  description.setTranscoded(track.plan->transcode);
  description.setChannels(static_cast<uint16_t>(codec.ch_layout.nb_channels));
  if (!is_video(codec)) return;
  description.setWidth(codec.width);
  description.setHeight(codec.height);
  description.setRange(!is_hdr(codec.color_trc)                 ? STANDARD
                       : codec.color_trc == AVCOL_TRC_SMPTE2084 ? PQ
                                                                : HLG);
}

ByteBuffer Mp4Muxer::header(std::span<const Mp4Track* const> tracks) {
  Mp4Muxer muxer(tracks, "use_editlist=1");
  for (int index = 0; const Mp4Track* track : tracks) {
    // The muxer derives the edit list from the first frame. Its true pts would make
    // an empty edit, which browsers ignore, of a start that the fragments already state.
    const Packet packet = clone(*track->first_packet);
    packet->stream_index = index++;
    packet->dts = -track->shift;
    packet->pts = 0;
    check(av_write_frame(muxer.context_.get(), packet.get()), action);
  }
  ByteBuffer header;
  muxer.flush_into(header);
  insist_on_square_pixels(header);
  return header;
}

Mp4Muxer::Mp4Muxer(const Mp4Track& track) : Mp4Muxer(std::array{&track}, "use_editlist=0") {
  shift_ = track.shift + track.origin;
}

Mp4Muxer::Mp4Muxer(std::span<const Mp4Track* const> tracks, const char* options) {
  // Must hold a whole moof or moov, as the muxer goes back to fill in their sizes.
  constexpr int kBufferSize = 256 << 10;
  io_.reset(allocated(avio_alloc_context(
      static_cast<uint8_t*>(allocated(av_malloc(kBufferSize))), kBufferSize, 1, this, nullptr,
      // FFmpeg 7 made the bytes const.
      [](void* self, auto* bytes, int size) {
        ByteBuffer* output = static_cast<Mp4Muxer*>(self)->output_;
        if (output != nullptr) output->insert(output->end(), bytes, bytes + size);
        return size;
      },
      nullptr)));

  context_ = make_muxer("mp4", nullptr, action);
  AVFormatContext* context = context_.get();
  context->pb = io_.get();
  context->flags |= AVFMT_FLAG_BITEXACT;
  context->avoid_negative_ts = AVFMT_AVOID_NEG_TS_DISABLED;
  context->strict_std_compliance = FF_COMPLIANCE_EXPERIMENTAL;  // FLAC in MP4.
  check(av_opt_set(context->priv_data, "movflags", kMovflags, 0), action);
  check(av_opt_set_int(context->priv_data, "use_stream_ids_as_track_ids", 1, 0), action);
  check(av_set_options_string(context->priv_data, options, "=", ","), action);
  for (const Mp4Track* track : tracks) add_stream(*track);
  check(avformat_write_header(context, nullptr), action);
}

void Mp4Muxer::add_stream(const Mp4Track& track) {
  const AVStream& source = *track.plan->stream;
  AVStream& stream = *allocated(avformat_new_stream(context_.get(), nullptr));
  check(avcodec_parameters_copy(stream.codecpar, track.codec), action);
  stream.codecpar->codec_tag = sample_entry_for(*track.codec);
  if (is_video(*track.codec))
    stream.sample_aspect_ratio = stream.codecpar->sample_aspect_ratio =
        track.plan->transcode ? track.codec->sample_aspect_ratio : Shape::of(source).pixel;
  stream.disposition = disposition_for(role_of(source));
  stream.id = static_cast<int>(track.id);
  stream.time_base = track.first_packet->time_base;
  for (const auto& [key, value] :
       {std::pair("language", language_of(source)), std::pair("title", name_of(source))}) {
    if (!value.empty()) check(av_dict_set(&stream.metadata, key, value.c_str(), 0), action);
  }
  copy_side_data(source, stream, track.plan->transcode);
}

void Mp4Muxer::write_fragment(std::vector<Sample> samples, ByteBuffer& output) {
  // Has the fragment state its own time, rather than follow on from the one before.
  check(av_opt_set(context_->priv_data, "movflags", "+frag_discont", 0), action);
  for (Sample& sample : samples) {
    const Packet packet = std::move(sample.packet);
    packet->stream_index = 0;
    packet->pts += shift_;
    packet->dts += shift_;
    packet->flags &= AV_PKT_FLAG_KEY;
    check(av_write_frame(context_.get(), packet.get()), action);
  }
  if (!std::exchange(wrote_moov_, true)) {
    ByteBuffer unused_moov;
    flush_into(unused_moov);
  }
  flush_into(output);
}

void Mp4Muxer::flush_into(ByteBuffer& output) {
  output_ = &output;
  const int result = av_write_frame(context_.get(), nullptr);
  avio_flush(io_.get());
  output_ = nullptr;
  check(result, action);
}

}  // namespace nadcast
