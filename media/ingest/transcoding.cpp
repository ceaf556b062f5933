#include "media/ingest/transcoding.hpp"

extern "C" {
#include <libavfilter/buffersink.h>
#include <libavfilter/buffersrc.h>
}

#include <fmt/core.h>

namespace nadcast {
namespace {

bool is_drained(int result) {
  return result == AVERROR(EAGAIN) || result == AVERROR_EOF;
}

}  // namespace

Decoder::Decoder(const TrackPlan& plan, FrameSink sink) : sink_(std::move(sink)) {
  const AVCodecParameters& parameters = *plan.stream->codecpar;
  const std::string action = fmt::format("decode {}", avcodec_get_name(parameters.codec_id));
  const AVCodec* codec = avcodec_find_decoder(parameters.codec_id);
  if (codec == nullptr) check(AVERROR_DECODER_NOT_FOUND, action);
  context_.reset(allocated(avcodec_alloc_context3(codec)));
  check(avcodec_parameters_to_context(context_.get(), &parameters), action);
  context_->pkt_timebase = plan.clock;
  // Each of these threads holds frames of its own, and two keep up with the encoder.
  context_->thread_count = is_video(parameters) && !plan.found.is_slide_show ? 2 : 1;
  check(avcodec_open2(context_.get(), codec, nullptr), action);
}

void Decoder::push(const AVPacket* packet) {
  if (avcodec_send_packet(context_.get(), packet) == AVERROR(ENOMEM)) throw std::bad_alloc();
  const Frame frame = make_frame();
  // Good frames may wait behind damaged ones, but some decoders report the same damage for ever.
  for (int errors = 0; errors < 32;) {
    const int result = avcodec_receive_frame(context_.get(), frame.get());
    if (is_drained(result)) return;
    if (result < 0) {
      ++errors;
    } else {
      sink_(*frame);
    }
  }
}

Filter::Filter(AVMediaType type, const std::string& chain, FrameSink sink)
    : graph_(allocated(avfilter_graph_alloc())), sink_(std::move(sink)) {
  constexpr std::string_view action = "convert the decoded frames";
  graph_->nb_threads = 1;
  const std::string whole = chain + (type == AVMEDIA_TYPE_VIDEO ? ",buffersink" : ",abuffersink");
  check(avfilter_graph_parse_ptr(graph_.get(), whole.c_str(), nullptr, nullptr, nullptr), action);
  input_ = graph_->filters[0];
  output_ = graph_->filters[graph_->nb_filters - 1];
  check(avfilter_graph_config(graph_.get(), nullptr), action);
}

void Filter::push(AVFrame* frame) {
  check(av_buffersrc_add_frame(input_, frame), "convert a frame");
  while (true) {
    const Frame filtered = make_frame();
    const int result = av_buffersink_get_frame(output_, filtered.get());
    if (is_drained(result)) return;
    check(result, "convert a frame");
    sink_(*filtered);
  }
}

AVRational Filter::output_clock() const {
  return av_buffersink_get_time_base(output_);
}

Encoder::Encoder(const char* name, const std::function<void(AVCodecContext&)>& configure,
                 std::function<void(Packet)> sink)
    : sink_(std::move(sink)) {
  const std::string action = fmt::format("encode with {}", name);
  const AVCodec* codec = avcodec_find_encoder_by_name(name);
  if (codec == nullptr) check(AVERROR_ENCODER_NOT_FOUND, action);
  context_.reset(allocated(avcodec_alloc_context3(codec)));
  context_->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;
  configure(*context_);
  check(avcodec_open2(context_.get(), codec, nullptr), action);
}

void Encoder::push(const AVFrame* frame) {
  check(avcodec_send_frame(context_.get(), frame), "encode a frame");
  while (true) {
    Packet packet = make_packet();
    const int result = avcodec_receive_packet(context_.get(), packet.get());
    if (is_drained(result)) return;
    check(result, "encode a frame");
    packet->time_base = context_->time_base;
    sink_(std::move(packet));
  }
}

CodecParameters Encoder::parameters() const {
  CodecParameters parameters(allocated(avcodec_parameters_alloc()));
  check(avcodec_parameters_from_context(parameters.get(), context_.get()), "describe the encoding");
  return parameters;
}

}  // namespace nadcast
