#include "media/ingest/input.hpp"

#include <cstring>
#include <sstream>

#include "media/ingest/container.hpp"

namespace nadcast {
namespace {

void restore_rotation(AVStream& stream) {
  std::istringstream numbers{std::string(tag(stream.metadata, kDisplayMatrixTag))};
  std::array<int32_t, kDisplayMatrixSize> matrix{};
  for (int32_t& number : matrix) numbers >> number;
  if (numbers && display_matrix_of(stream) == nullptr)
    std::memcpy(new_side_data(stream, AV_PKT_DATA_DISPLAYMATRIX, sizeof matrix), matrix.data(),
                sizeof matrix);
}

}  // namespace

Input::Input(AVIOContext* io) {
  const AVInputFormat& format = probe_container(io);
  if (&format == av_find_input_format("mpegts")) {
    pids_ = std::make_unique<StablePids>(*io);
    io = pids_->io();
  } else if (&format == av_find_input_format("mov")) {
    mp4_ = std::make_unique<Mp4Source>(*io);
    io = mp4_->io();
  }
  file_ = open_container(io, format);
  if (mp4_) mp4_->complete(*file_);
  for (AVStream* stream : streams()) {
    restore_rotation(*stream);
    // An MP4's time codes may lie at its very end.
    if (stream->codecpar->codec_type == AVMEDIA_TYPE_DATA) stream->discard = AVDISCARD_ALL;
  }
}

bool Input::is(std::string_view format) const {
  const std::string_view names = file_->iformat->name;
  return names.substr(0, names.find(',')) == format;
}

bool Input::states_duration() const {
  return file_->duration > 0 && file_->duration_estimation_method == AVFMT_DURATION_FROM_STREAM;
}

std::map<int, std::set<int>> Input::programmes() const {
  return pids_ ? pids_->programmes() : std::map<int, std::set<int>>();
}

Packet Input::read() {
  if (!unread_.empty()) {
    Packet packet = std::move(unread_.front());
    unread_.pop_front();
    return packet;
  }
  for (Packet packet = make_packet();; av_packet_unref(packet.get())) {
    const int result = av_read_frame(file_.get(), packet.get());
    if (result == AVERROR(EAGAIN)) continue;
    if (file_->pb->error < 0) check(file_->pb->error, "read the upload");
    if (result < 0) {
      // Tags after the end may be an error too, so a stated duration is the better judge.
      has_broken_off_ |= result != AVERROR_EOF && !states_duration();
      return nullptr;
    }
    // The file ends within this frame. Uncompressed sound is good as far as it goes.
    const AVCodecID codec = file_->streams[packet->stream_index]->codecpar->codec_id;
    const bool is_cut = (packet->flags & AV_PKT_FLAG_CORRUPT) != 0 && file_->pb->eof_reached != 0 &&
                        av_get_exact_bits_per_sample(codec) == 0;
    has_broken_off_ |= is_cut;
    if (!is_cut && packet->size > 0) return packet;
  }
}

}  // namespace nadcast
