#include "network_node/storing/resumable_body.hpp"

namespace nadcast {

void ResumableBody::attach(Exchange exchange, uint64_t offset) {
  assert(offset <= received_);
  connection_.cancel();
  client_ = std::move(exchange);
  client_offset_ = offset;
  reading_ = Reading::kIdle;
  client_->on_hang_up(connection_.guard([this] { interrupt(); }));
  pull();
}

void ResumableBody::read(std::function<void(Result<Bytes>)> on_piece) {
  reader_ = std::move(on_piece);
  pull();
}

// After the end, a request that resumes it is still read, so that its client hears the answer.
void ResumableBody::pull() {
  if (!client_ || reading_ != Reading::kIdle || (!reader_ && !has_ended_)) return;
  reading_ = Reading::kUnderWay;
  const Exchange client = client_;
  client->read(connection_.guard([this](const Result<Bytes>& piece) { on_piece(piece); }));
}

void ResumableBody::on_piece(const Result<Bytes>& piece) {
  if (!piece || (piece->empty() && client_offset_ < size_)) return interrupt();
  reading_ = piece->empty() ? Reading::kDone : Reading::kIdle;
  const uint64_t known = std::min<uint64_t>(received_ - client_offset_, piece->size());
  client_offset_ += piece->size();
  if (has_ended_ || (known == piece->size() && !piece->empty())) return pull();
  received_ = client_offset_;
  has_ended_ = piece->empty();
  std::exchange(reader_, nullptr)(piece->slice(known, piece->size() - known));
}

Exchange ResumableBody::detach() {
  connection_.cancel();
  return std::exchange(client_, nullptr);
}

void ResumableBody::interrupt() {
  detach();
  Task{on_interrupted_}();
}

}  // namespace nadcast
