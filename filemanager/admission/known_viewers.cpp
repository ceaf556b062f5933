#include "filemanager/admission/known_viewers.hpp"

namespace nadcast {
namespace {

constexpr size_t kViewersPerGeneration = 100'000;
constexpr Duration kBelieveStrangersFor = 10min;

}  // namespace

void KnownViewers::on_seated(ViewerId viewer, TicketId ticket) {
  if (viewer != ViewerId{}) seated_[viewer] = ticket;
}

void KnownViewers::on_ended(ViewerId viewer, TicketId ticket) {
  if (viewer == ViewerId{} || ticket_of(viewer) != ticket) return;
  seated_.erase(viewer);
  note(viewer, true);
}

void KnownViewers::expect_strangers() {
  believe_until_ = clock_.now() + kBelieveStrangersFor;
}

bool KnownViewers::may_be_returning(ViewerId viewer) const {
  return viewer == ViewerId{} || seated_.contains(viewer) ||
         was_admitted(viewer).value_or(clock_.now() < believe_until_);
}

TicketId KnownViewers::ticket_of(ViewerId viewer) const {
  const auto found = seated_.find(viewer);
  return found == seated_.end() ? TicketId{} : found->second;
}

void KnownViewers::note(ViewerId viewer, bool is_admitted) {
  if (viewer == ViewerId{}) return;
  is_admitted |= was_admitted(viewer).value_or(false);
  if (recent_.size() >= kViewersPerGeneration) older_ = std::exchange(recent_, {});
  recent_[viewer] = is_admitted;
}

std::optional<bool> KnownViewers::was_admitted(ViewerId viewer) const {
  for (const Admitted* generation : {&recent_, &older_}) {
    if (const auto found = generation->find(viewer); found != generation->end())
      return found->second;
  }
  return std::nullopt;
}

}  // namespace nadcast
