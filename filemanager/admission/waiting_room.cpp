#include "filemanager/admission/waiting_room.hpp"

namespace nadcast {

void WaitingRoom::add(TicketId ticket, Time since, Batch like) {
  Batch* alone = nullptr;
  Batch*& batch = batching_ && like.is_newcomers()
                      ? open_to_newcomers_[{like.title->id, like.first_unit, like.node}]
                      : alone;
  if (!batch) {
    const auto place = like.gave_up_room ? batches_.begin() : batches_.end();
    const auto handle = batches_.insert(place, std::move(like));
    batch = &*handle;
    handles_[batch] = handle;
  }
  const std::pair entry(since, ticket);
  batch->tickets.insert(std::ranges::upper_bound(batch->tickets, entry), entry);
  batch_of_[ticket] = batch;
}

bool WaitingRoom::has_batch_for(TitleId title) const {
  const auto next = open_to_newcomers_.lower_bound({title, 0, ""});
  return next != open_to_newcomers_.end() && next->second->title->id == title;
}

void WaitingRoom::remove(TicketId ticket) {
  const auto entry = batch_of_.extract(ticket);
  if (!entry) return;
  Batch& batch = *entry.mapped();
  std::erase_if(batch.tickets, [&](const auto& waiting) { return waiting.second == ticket; });
  if (batch.tickets.empty() && !batch.in_transaction) drop(batch);
}

std::vector<TicketId> WaitingRoom::conclude(Batch& batch, bool admitted) {
  batch.in_transaction = false;
  if (!admitted && !batch.tickets.empty()) return {};
  std::vector<TicketId> tickets;
  for (const auto& [since, ticket] : batch.tickets) {
    tickets.push_back(ticket);
    batch_of_.erase(ticket);
  }
  drop(batch);
  return tickets;
}

void WaitingRoom::drop(const Batch& batch) {
  if (batching_ && batch.is_newcomers())
    open_to_newcomers_.erase({batch.title->id, batch.first_unit, batch.node});
  batches_.erase(handles_.extract(&batch).mapped());
}

}  // namespace nadcast
