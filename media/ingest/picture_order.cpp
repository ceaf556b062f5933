#include "media/ingest/picture_order.hpp"

#include <utility>

#include "media/ingest/decode_clock.hpp"

namespace nadcast {

PictureOrder::PictureOrder(const AVCodecParameters& codec, std::function<void(Packet)> sink)
    : context_(allocated(avcodec_alloc_context3(nullptr))),
      parser_(allocated(av_parser_init(codec.codec_id))),
      sink_(std::move(sink)) {
  check(avcodec_parameters_to_context(context_.get(), &codec), "parse the video");
  parser_->flags |= PARSER_FLAG_COMPLETE_FRAMES;
}

void PictureOrder::push(Packet packet) {
  uint8_t* frame = nullptr;
  int frame_size = 0;
  av_parser_parse2(parser_.get(), context_.get(), &frame, &frame_size, packet->data, packet->size,
                   AV_NOPTS_VALUE, AV_NOPTS_VALUE, -1);
  // The key frame of an open group of pictures counts on, and frames after it are shown before it.
  const int order_count = parser_->output_picture_number;
  if (parser_->key_frame == 1 && order_count <= last_order_count_) ++restarts_;
  last_order_count_ = order_count;

  times_.push_back(std::exchange(packet->pts, AV_NOPTS_VALUE));
  unshown_.emplace(Rank(restarts_, order_count), packet.get());
  held_.push_back(std::move(packet));
  if (unshown_.size() > kMaxReorderDepth) show_next();
  // A frame with a damaged count must not hold up all that follow.
  if (held_.size() > 4 * kMaxReorderDepth) flush();
}

void PictureOrder::flush() {
  while (!unshown_.empty()) show_next();
}

void PictureOrder::show_next() {
  unshown_.extract(unshown_.begin()).mapped()->pts = times_.front();
  times_.pop_front();
  while (!held_.empty() && held_.front()->pts != AV_NOPTS_VALUE) {
    sink_(std::move(held_.front()));
    held_.pop_front();
  }
}

}  // namespace nadcast
