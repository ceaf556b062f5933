#include "network_node/playing/transfers.hpp"

#include <fmt/core.h>

#include "http/responses.hpp"

namespace nadcast {

void Transfers::start(const Exchange& exchange, const Content& content, const WindowFor& window_for,
                      Task on_sent) {
  Answer answer = answer_for(exchange->request(), content);
  uint64_t from_disks = 0;
  for (const Piece& piece : answer.body) from_disks += piece.range.size();
  if (from_disks == 0 || exchange->request().method == "HEAD")
    return respond(exchange, std::move(answer));
  transfers_[++last_id_] = {exchange, std::move(answer.head), std::move(answer.body),
                            window_for(from_disks), std::move(on_sent)};
  pull(last_id_);
}

void Transfers::pull(uint64_t id) {
  Transfer& transfer = transfers_.at(id);
  for (; !transfer.read && !transfer.pieces.empty(); transfer.pieces.pop_front()) {
    const Piece& piece = transfer.pieces.front();
    if (!piece.prefix.empty()) transfer.unsent.push_back(piece.prefix);
    if (piece.range.size() > 0)
      transfer.read = std::make_unique<RangeRead>(transfer.window, piece.range);
  }
  if (!transfer.read) return send(id, {});
  transfer.read->next([this, id](Result<std::vector<Bytes>> parts) { send(id, std::move(parts)); });
}

void Transfers::send(uint64_t id, Result<std::vector<Bytes>> parts) {
  Transfer& transfer = transfers_.at(id);
  if (!parts) {
    if (transfer.unsent_head) respond_error(transfer.exchange, parts.error());
    transfers_.erase(id);
    return;
  }
  if (transfer.unsent_head)
    transfer.exchange->begin(*std::exchange(transfer.unsent_head, std::nullopt));
  parts->insert(parts->begin(), transfer.unsent.begin(), transfer.unsent.end());
  transfer.unsent.clear();
  // Before the write, as the player's next request can overtake word that it is done.
  if (transfer.on_sent && transfer.pieces.empty() && (!transfer.read || transfer.read->finished()))
    transfer.on_sent();
  transfer.exchange->write(std::move(*parts), [this, id](bool written) {
    Transfer& sent = transfers_.at(id);
    if (sent.read && sent.read->finished()) sent.read.reset();
    if (written && (sent.read || !sent.pieces.empty())) return pull(id);
    transfers_.erase(id);
  });
}

}  // namespace nadcast
